"""Which column of a trace holds the harvest, and in what unit. Where the file leaves that open, the user says."""

import re
from collections.abc import Collection

from ehnet._errors import ScenarioError, quote, suggest, warn
from ehnet.readers import units
from ehnet.readers.tables.headings import split_heading, words
from ehnet.readers.tables.table import Table

HARVEST_KINDS = ("power", "irradiance", "energy", "irradiation")
_NEVER = r".*\b(clear ?sky|clrsky|accumulated|cumulative|etrn?|toa|uncert\w*|source|flag|qc|illum\w*|std|ir)\b.*"
_COMPONENT = r".*\b(dni|dhi|gni|direct|diffuse|beam|gb|gd|gr|reflected|upwelling)\b.*"
_GLOBAL = r".*\b(ghi|global|allsky sfc sw dwn)\b.*|g( h| i)?"
_LIKELY = r".*\b(irrad\w*|radiation|solar|insolation|poa|gti|power|harvest\w*|energy|pv|yield)\b.*"


def choose_column(table: Table, wanted: str | None, times: Collection[int]) -> int:
    """Return the column that the user or the format names, or else the only likely one."""
    if wanted is not None:
        return _named(table, wanted)
    numeric = [column for column in range(len(table.columns)) if column not in times and table.is_numeric(column)]
    if not numeric:
        raise ScenarioError(f"{table.name}: no column of {quote(table.columns)} holds numbers beside the time.")
    headings = {column: split_heading(table.columns[column]) for column in numeric}
    likely = [
        column
        for column, (name, unit) in headings.items()
        if not re.fullmatch(_NEVER, name) and (kind_of(unit) if unit else re.fullmatch(f"{_GLOBAL}|{_LIKELY}", name))
    ]
    likely = [column for column in likely if not re.fullmatch(_COMPONENT, headings[column][0])] or likely
    horizontal = [column for column in likely if re.fullmatch(_GLOBAL, headings[column][0])]
    tilted = [column for column in likely if re.search(r"\b(poa|gti|tilt\w*)\b", headings[column][0])]
    if len(horizontal) == 1 and tilted and len(likely) == 1 + len(tilted):
        chosen, other = table.columns[horizontal[0]], table.columns[tilted[0]]
        warn(f"{table.name}: {chosen!r} is read, not {other!r}. Set harvest.column (or --column) to choose.")
        return horizontal[0]
    if len(options := likely or numeric) == 1:
        return options[0]
    names = ", ".join(repr(table.columns[column]) for column in options[:12])
    raise ScenarioError(f"{table.name}: the harvest could be in {names}. Name one with harvest.column (or --column).")


def _named(table: Table, wanted: str) -> int:
    for spelling in (str, words, lambda heading: split_heading(heading)[0]):
        found = [column for column, heading in enumerate(table.columns) if spelling(heading) == spelling(wanted)]
        if len(found) > 1:
            places = " and ".join(str(column + 1) for column in found[:2])
            raise ScenarioError(
                f"{table.name}: columns {places} are both {wanted!r}. Set harvest.column to the number."
            )
        if found:
            return found[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(table.columns):
        return int(wanted) - 1
    raise ScenarioError(f"{table.name} has no column {quote(wanted)}. {suggest(wanted, table.columns)}")


def kind_of(unit: str) -> str | None:
    """Return which kind of harvest a unit measures, or None."""
    kind = "power" if unit.lower() in ("dbm", "dbw") else (units.measure(unit) or ("",))[0]
    return kind if kind in HARVEST_KINDS else None


def choose_unit(table: Table, column: int, given: str | None, stated: str) -> str:
    """Return the unit that the user gives, or else the one that the file states."""
    unit, heading = given or stated, table.columns[column]
    if kind_of(unit) is None:
        problem = f"{unit!r} is no unit of power, irradiance or energy" if unit else f"{heading!r} shows no known unit"
        raise ScenarioError(f'{table.name}: {problem}. Set harvest.unit (or --unit) to one like "W/m^2", "mW" or "Wh".')
    if given and kind_of(stated) and units.measure(given) != units.measure(stated):
        warn(f"{table.name}: {heading!r} is in {stated} by the file, but is read in {given}, as harvest.unit says.")
    if not given and re.match("M(W|J|Wh)$", unit):
        warn(f"{table.name}: {unit} in {heading!r} has the prefix mega. If milli is meant, set harvest.unit.")
    return unit
