"""From a file on disk to text, however it was saved."""

import codecs
import gzip
import json
import re
import zlib
from pathlib import Path
from typing import Any

from ehnet import _limits
from ehnet._errors import ScenarioError, suggest, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("Windows-1252", "cp850", "cp949", "gbk", "cp932")
_UNIT_SIGN = re.compile(r"/[ck]?(m²|㎡)|[µμ][WJ]")
_KANA = re.compile("[ぁ-ヶー]{2}")
_GARBLED = re.compile(r"\ufffd|[\x80-\xff]{3}|[ƒˆ†‡‹›˜‚]|[\x80-\xffŒŽŠ‘’“”•–—™šœžŸ‰]{4}")
_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)


def read_bytes(path: Path, limit: int) -> bytes:
    """Read a file of at most ``limit`` bytes, and unpack it if it is gzipped."""
    try:
        with path.open("rb") as file:
            data = gzip.open(file).read(limit + 1) if file.peek(2)[:2] == b"\x1f\x8b" else file.read(limit + 1)  # noqa: SIM115
    except FileNotFoundError:
        beside = [other.name for other in path.parent.glob(f"*{path.suffix}")][:1000] if path.suffix.isascii() else []
        hint = suggest(path.name, beside) if beside else "Check the name and the folder."
        raise ScenarioError(f"{path}: there is no such file. {hint}") from None
    except (OSError, EOFError, ValueError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise ScenarioError(f"{path} cannot be read: {reason}. Give the name of a whole, readable file.") from None
    if len(data) > limit:
        raise ScenarioError(f"{path} is past ehnet's limit of {limit // 2**20} MiB. Cut it to the part that you need.")
    return data


def parse_json(text: str, name: str) -> Any:
    """Parse JSON, whose every value takes far more memory than its text."""
    _limits.check(sum(map(text.count, ",[{")), _limits.JSON_VALUES, "values", name)
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise ScenarioError(f"{name}, line {error.lineno}: the JSON is broken ({error.msg}). Correct it.") from None
    except (RecursionError, ValueError):
        raise ScenarioError(
            f"{name}: the JSON is nested past ehnet's limit, or has a huge number. Correct it."
        ) from None


def is_json(text: str) -> bool:
    return re.match(r'\s*(\{\s*["}]|\[\s*[\[{])', text[:1000]) is not None


def decode(data: bytes, name: str) -> str:
    """Return the text in ``data``, with plain line ends and its line numbers kept."""
    text = _decode(data, name).lstrip("\ufeff")
    if "\0" in text.rstrip("\0"):
        raise ScenarioError(f"{name} is not a text file. Save it as UTF-8 text.")
    text = text.rstrip("\0\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return _FENCE.sub("", text) if text.lstrip()[:3] == "```" else text


def _decode(data: bytes, name: str) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    head = data[:2000]
    for encoding, high, low in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if high.count(0) > len(head) / 4 > 4 * low.count(0):
            return data.decode(encoding, errors="replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        pass
    lenient = data.decode(errors="replace")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", lenient)) > 2 * lenient.count("\ufffd") or lenient[0] == "\ufeff":
        page, text = "UTF-8", lenient  # with a stray byte
    else:
        # Numbers, keys and dates are the same in every legacy code page, so the one in which a unit shows will do.
        samples = {page: data[:20_000].decode(page, errors="replace") for page in _CODE_PAGES}
        shown = (page for page, sample in samples.items() if _UNIT_SIGN.search(sample))
        page = "Shift_JIS" if _KANA.search(samples["cp932"]) else next(shown, _CODE_PAGES[0])
        text = data.decode("cp932" if page == "Shift_JIS" else page, errors="replace")
    if odd := _GARBLED.search(text):
        line = text.count("\n", 0, odd.start()) + 1
        problem = f"some letters are not UTF-8, so a name may look wrong. The encoding was taken to be {page}"
        warn(f"{name}, line {line}: {problem}. If it is another, such as Shift-JIS, save the file as UTF-8.")
    return text
