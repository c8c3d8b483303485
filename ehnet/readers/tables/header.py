"""From the rows of a header to one heading for each column."""

import re

from ehnet._errors import ScenarioError
from ehnet.readers import units
from ehnet.readers.tables.headings import split_heading

_OTHER_UNITS = re.compile(
    r"(?i)[(\[]?(|-+|%|ts|rn|utc|text|°?[cf]|deg\w* ?[cf]?|°|[hk]?pa|mbar|m/s|km/h|[ymdhs/:. -]{5,})[)\]]?"
)
# What a logger says, in a row of its own, of how it took each value.
_METHODS = {"", "smp", "avg", "min", "max", "tot", "std", "wvc", "tmx", "tmn", "analog", "counter", "status"}


def column_names(rows: list[list[str]], spaced: bool, name: str) -> list[str]:
    """Return the row that names the columns, each name with its unit if a lower row gives one."""
    while len(rows) > 1 and any(rows[-1]) and len(rows[-1]) == len(rows[-2]) and _is_methods(rows[-1], rows[-2]):
        rows = rows[:-1]
    last = rows[-1]
    if spaced:
        last = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", " ".join(cell.replace(" ", "_") for cell in last))
        last = last[1:] if last[0] in ("#", "%") and len(last) > 1 else last
    above = [row for row in rows[:-1] if len(row) == len(last) and all(row[1:2]) and (row[0] or all(row[1:]))]
    if above and rows[-2] is above[-1] and _is_units(last):
        names = next((row for row in reversed(above) if _tells_apart(row)), above[-1])
        last = [_with_unit(heading, unit.strip("()[]-"), name) for heading, unit in zip(names, last, strict=True)]
    return [last[0].lstrip("#% "), *last[1:]]


def _is_methods(row: list[str], above: list[str]) -> bool:
    has_units = _is_units(above) and any(units.measure(cell.strip("()[]")) for cell in above)
    if has_units and not row[0] and not _is_units(row):
        return True
    return all(cell.lower() in _METHODS for cell in row)


def _is_units(row: list[str]) -> bool:
    if sum(cell.lower() in ("year", "day", "hour", "minute", "second") for cell in row) > 1:
        return False
    known = sum(bool(_OTHER_UNITS.fullmatch(cell) or units.measure(cell.strip("()[]"))) for cell in row)
    return 2 * known > len(row) or row[:2] == ["TS", "RN"] or all(re.fullmatch(r"[(\[].*[)\]]|", cell) for cell in row)


def _tells_apart(row: list[str]) -> bool:
    named = [cell for cell in row if cell]
    return len(set(named)) == len(named) and not all(cell.lower() in _METHODS for cell in named)


def _with_unit(heading: str, unit: str, name: str) -> str:
    own = split_heading(heading)[1]
    if not unit or (own and units.measure(own) == units.measure(unit)):
        return heading
    if own and units.measure(unit) and heading.endswith((")", "]")):
        raise ScenarioError(f"{name}: {heading!r} has {unit!r} in the row of units. Keep the one that is right.")
    return f"{heading} ({unit})".strip()
