"""TOML as people type it, and the values of ``--set`` and ``--over``."""

import re
import tomllib
import unicodedata
from decimal import Decimal
from typing import Any

from ehnet import _limits
from ehnet._errors import ScenarioError, quote, warn

_RANGE = re.compile(
    r"(-?\d{1,15}(?:\.\d{1,15})?)\s*\.\.\s*(-?\d{1,15}(?:\.\d{1,15})?)(?::(\d{1,15}(?:\.\d{1,15})?))?\s*([^\d.:].*)?"
)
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
    """Read ``A,B,C``, where each may be a range such as ``2..20``, ``2..20:3`` or ``10..40:10mW``."""
    values: list[Any] = []
    for item in _split(text):
        if not item:
            raise ScenarioError(f"{place}: {quote(text)} has an empty value. Write something like 2,4,8 or 2..20.")
        if (match := _RANGE.fullmatch(item)) is None:
            if re.match(r"[\d.]+ ?[^\W\d].{0,9}\.\.\d", item):
                raise ScenarioError(f"{place}: {quote(item)} is no range. Put the unit last, as in 10..30:5mW.")
            values.append(parse_value(item))
            continue
        first, last, step = Decimal(match[1]), Decimal(match[2]), Decimal(match[3] or 1)
        if last < first or step == 0 or (match[3] is None and (last - first) % 1):
            raise ScenarioError(
                f"{place}: {quote(item)} is no range. Write FIRST..LAST:STEP, as in 2..20 or 0.1..0.5:0.1."
            )
        count = int((last - first) / step) + 1
        _limits.check(len(values) + count, _limits.SWEEP_POINTS, "points", place)
        values += [parse_value(f"{first + index * step:f} {match[4] or ''}") for index in range(count)]
    bare = [value for value in values if isinstance(value, int | float) and value >= 1]
    if bare and isinstance(values[-1], str) and re.fullmatch(r"[\d.]+ ?[^\W\d].*", values[-1]):
        warn(f"{place}: {quote(bare[0])} has no unit, so it is not in that of {quote(values[-1])}. Give each its own.")
    return values


def _split(text: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes."""
    items, depth, start = [], 0, 0
    for match in re.finditer(r"\"[^\"]*\"|'[^']*'|[\[\]{},]", text):
        depth += (match[0] in "[{") - (match[0] in "]}")
        if match[0] == "," and depth == 0:
            items.append(text[start : match.start()].strip())
            start = match.end()
    return [*items, text[start:].strip()]
