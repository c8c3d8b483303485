"""TOML as people type it, and the values of ``--set`` and ``--over``."""

import itertools
import json
import math
import re
import tomllib
import unicodedata
from decimal import Context, Decimal
from typing import Any

from ehnet import _limits
from ehnet._errors import ScenarioError, quote, warn
from ehnet._wording import printable
from ehnet.readers import units

_NUMBER = r"\d{1,15}(?:\.\d{1,15})?(?:e[-+]?\d\d?)?"
_RANGE = re.compile(rf"(-?{_NUMBER})\s*\.\.\s*(-?{_NUMBER})(?::([x*×]?)({_NUMBER}))?\s*([^\d.:].*)?")
# What a word processor makes of quotes and minus signs.
_TYPESET = str.maketrans("“”„‘’−", '"""\'\'-')


def parse_toml(text: str, label: str) -> dict[str, Any]:
    """Parse a scenario file."""
    if not text.strip():
        warn(f"{label} is empty, so every key has its default.")
    # The parser's time grows with the square of a dotted key's length.
    if re.search(r"(?m)^[ \t\[]*+(?:[\w\"' -]++\.){100}", text):
        raise ScenarioError(f"{label}: a key is nested past ehnet's limit of {_limits.NESTING} levels. Shorten it.")
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(_retyped(text))
    except tomllib.TOMLDecodeError as error:
        raise ScenarioError(_explain(str(error), text, label)) from None
    except (RecursionError, ValueError):
        raise ScenarioError(
            f"{label}: a value is too long, or nested past {_limits.NESTING} levels. Simplify it."
        ) from None


def _retyped(text: str) -> str:
    """Mend what an editor did to the syntax, and leave the text inside plain quotes alone."""
    parts = re.split(r'("[^"\n]*")', text)
    parts[::2] = [unicodedata.normalize("NFKC", part).translate(_TYPESET) for part in parts[::2]]
    return "".join(parts)


def _explain(problem: str, text: str, label: str) -> str:
    lines = text.rstrip().split("\n")
    match = re.search(r" \(at line (\d+), column \d+\)", problem)
    number = min(int(match[1]), len(lines)) if match else len(lines)
    line, reason = lines[number - 1].strip(), re.sub(r" \(at .*\)$", "", problem)
    if "overwrite" in reason or "twice" in reason or "Duplicate" in reason:
        mend = "This is given twice. Keep one."
    elif "\\" in line and ("escape" in reason.lower() or "hex" in reason):
        mend = "Between double quotes a backslash is special. Write a path with / or in single quotes."
    elif bare := re.fullmatch(r"([\w.]+)\s*=\s*([^\"'\[{#]+?)\s*(#.*)?", line[:200]):
        mend = f'Text and numbers with units need quotes: {bare[1]} = "{bare[2]}"'
    else:
        mend = f"This is not TOML ({reason[:200].lower()}). Write key = value, and close every quote and bracket."
    return f"{label}, line {number}: {quote(line)}: {mend}"


def line_of(text: str, key: str) -> int | None:
    """Return the number of the line that sets a dotted key or opens a section."""
    wanted, section = key.lower(), ""
    for number, line in enumerate(text.lower().split("\n"), start=1):
        head = re.sub(r"[\s\"']", "", line[:300].partition("#")[0].partition("=")[0])
        if head.startswith("[") and "=" not in line and head.strip("[]")[:1].isalpha():
            section = head.strip("[]")
            if section == wanted:
                return number
        elif "=" in line and head:
            full = f"{section}.{head}".lstrip(".")
            if wanted == full or wanted.startswith(f"{full}."):
                return number
    return None


def parse_value(text: str) -> Any:
    """Read a value from the command line: as TOML if it is, and otherwise as text that needs no quotes."""
    text = text.strip()
    try:
        if "\n" not in text and "#" not in text:
            return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        if text[:1] == "[" and text[-1:] == "]" and text.count("[") <= _limits.NESTING:
            return [parse_value(item) for item in _split(text[1:-1])]
    return text


def parse_assignments(texts: list[str], flag: str, example: str) -> dict[str, str]:
    """Split each ``KEY=VALUE``."""
    assigned = {}
    for text in texts:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not (key and equals and value):
            raise ScenarioError(f"{flag} {quote(text)}: write KEY=VALUE, as in {flag} {example}.")
        if key in assigned:
            raise ScenarioError(f"{flag}: {key[:200]} is given twice. Keep one.")
        assigned[key] = value
    return assigned


def parse_values(text: str, place: str) -> list[Any]:
    """Read ``A,B,C``, where each may be a range such as ``2..20``, ``10..40:10mW`` or ``1..1000:x10mJ``."""
    values: list[Any] = []
    for item in _split(text):
        if not item:
            raise ScenarioError(f"{place}: {quote(text)} has an empty value. Write something like 2,4,8 or 2..20.")
        if match := _RANGE.fullmatch(item):
            values += [parse_value(f"{number:f} {match[5] or ''}") for number in _range(match, len(values), place)]
        elif re.match(r"[\d.]+ ?[^\W\d].{0,9}\.\.\d", item):
            raise ScenarioError(f"{place}: {quote(item)} is not a range. Put the unit last, as in 10..30:5mW.")
        else:
            values.append(parse_value(item))
    return _sharing_units(values, place)


def _range(match: re.Match[str], before: int, place: str) -> list[Decimal]:
    first, last, grows, step = Decimal(match[1]), Decimal(match[2]), bool(match[3]), Decimal(match[4] or 1)
    if (
        last < first
        or step <= grows
        or (grows and first <= 0)
        or (match[4] is None and last - first != int(last - first))
    ):
        forms = "FIRST..LAST:STEP, as in 2..20 or 0.1..0.5:0.1, or with a factor above 1, as in 1..1000:x10"
        raise ScenarioError(f"{place}: {quote(match[0])} is not a range. Write {forms}.")
    if not grows:
        _limits.check(before + (count := int((last - first) / step) + 1), _limits.SWEEP_POINTS, "points", place)
        return [first + index * step for index in range(count)]
    steps = (last / first).ln() / step.ln()
    if round(steps) and abs(steps - round(steps)) < 0.02:  # so that x3.16 means half a decade, and ends at LAST
        steps, step = Decimal(round(steps)), (last / first) ** (Decimal(1) / round(steps))
    _limits.check(before + int(steps) + 1, _limits.SWEEP_POINTS, "points", place)
    return [Context(prec=6).create_decimal(first * step**index).normalize() for index in range(int(steps) + 1)]


def _sharing_units(values: list[Any], place: str) -> list[Any]:
    """Let a unit go with the bare numbers before it, as in ``25,50,100 cm^2``."""
    values, start = list(values), 0
    for index, value in enumerate(values):
        if isinstance(value, int | float) and not isinstance(value, bool):
            continue
        bare, start = values[start:index], index + 1
        number, unit = units.split(units.tidy(value)) or ("", "") if isinstance(value, str) else ("", "")
        size = 0.01 if unit == "%" else (units.measure(unit) or ("", None))[1]
        if not bare or not (size or unit.lower().startswith(("db", "block"))):
            continue
        if size and _is_in_si([*bare, float(parse_value(number)) if re.fullmatch(_NUMBER, number) else 0], size):
            warn(
                f"{place}: {quote(bare[0])} is read in SI units, and not in those of {quote(value)}. Give each its own."
            )
        else:
            values[index - len(bare) : index] = [f"{number!r} {unit}" for number in bare]
    return values


def _is_in_si(numbers: list[float], size: float) -> bool:
    """Say whether bare numbers lead up to the last one far better without its unit, as in ``0.01,0.02,40 mW``."""
    in_si = [*numbers[:-1], numbers[-1] * size]
    if min(numbers) <= 0 or size == 1 or not all(low < high for low, high in itertools.pairwise(in_si)):
        return False
    return max(in_si) / min(in_si) < min(max(numbers) / min(numbers), 30)


def _split(text: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes."""
    items, depth, start = [], 0, 0
    for match in re.finditer(r"\"[^\"]*\"|'[^']*'|[\[\]{},]", text):
        depth += (match[0] in "[{") - (match[0] in "]}")
        if match[0] == "," and depth == 0:
            items.append(text[start : match.start()].strip())
            start = match.end()
    return [*items, text[start:].strip()]


def to_toml(value: Any, literal: bool = False) -> str:
    """Undo :func:`parse_value`. With ``literal``, text goes into single quotes where it can."""
    if isinstance(value, dict):
        return (
            "{" + ", ".join(f"{to_toml(key, literal)} = {to_toml(item, literal)}" for key, item in value.items()) + "}"
        )
    if isinstance(value, list):
        return "[" + ", ".join(to_toml(item, literal) for item in value) + "]"
    if hasattr(value, "isoformat"):
        return value.isoformat()
    if literal and isinstance(value, str) and "'" not in value and printable(value) == value.replace("\n", ""):
        return f"'{value}'"
    text = "inf" if value == math.inf else json.dumps(value, ensure_ascii=False)
    return "".join(char if printable(char) == char else f"\\U{ord(char):08x}" for char in text)
