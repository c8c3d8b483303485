"""The numbers of a trace in SI units: its unit, its codes for a missing value, sums, volts times amps, and lux."""

import re
from typing import NamedTuple

import numpy as np

from ehnet._arrays import Floats
from ehnet._errors import ScenarioError, quote, warn
from ehnet.readers import units
from ehnet.readers.tables.headings import find_named, split_heading, warn_of_mega
from ehnet.readers.traces.notes import missing_code_in, units_in
from ehnet.readers.traces.reading import Reading
from ehnet.readers.traces.sources import Document

HARVEST_KINDS = ("power", "irradiance", "energy", "irradiation")
_NEGATIVE_CODES = -np.array(
    [99, 99.9, 99.99, 999, 999.9, 999.99, 6999, 7999, 9900, 9999, 9999.9, 9999.99, 99999, 999999]
)
_POSITIVE_CODES = (9999, 9999.9, 9999.99, 32767, 65535, 99999, 999999)
_NEGATIVE = (
    "is mostly negative, which counts as no harvest. "
    "If the logger counts harvest as negative, turn the sign with pandas and pass it as harvest.series."
)


class Values(NamedTuple):
    numbers: Floats  # NaN where one is missing
    kind: str  # one of HARVEST_KINDS
    units: tuple[str, ...]  # of each column, as written
    lux: bool = False


def kind_of(unit: str) -> str | None:
    """Return which kind of quantity a unit measures, or None."""
    return "power" if unit.lower() in ("dbm", "dbw") else (units.measure(unit) or (None,))[0]


def read_values(source: Document, columns: tuple[int, ...], reading: Reading) -> Values:
    """Return the sum of some columns. A row that lacks one of them is missing."""
    table = source.table
    if reading.current:
        return _volts_times_amps(source, columns, table.find(reading.current, "harvest.current"), reading.unit)
    parts = [_harvest(source, column, reading) for column in columns]
    if len({part.kind for part in parts}) > 1:
        both = quote([table.columns[column] for column in columns])
        raise ScenarioError(
            f"{table.name}: {both} measure different things, and cannot be summed. Check harvest.column."
        )
    total = np.sum([part.numbers for part in parts], axis=0)
    return Values(total, parts[0].kind, tuple(part.units[0] for part in parts), any(part.lux for part in parts))


def _written(source: Document, column: int) -> tuple[Floats, str]:
    """Return a column's numbers, and the unit that the file gives them or ""."""
    table, heading = source.table, source.table.columns[column]
    numbers, carried = table.numbers(column, 'Set harvest.decimal (or --decimal) to "." or ",".')
    by_format = (unit for pattern, unit in source.format.units.items() if re.fullmatch(pattern, heading, re.I))
    legend = units_in(table.notes, heading)
    if source.format.per_area:  # and each row holds the energy of its hour or day
        legend = [re.sub(r"^([kM]?(J|Wh))$", r"\1/m^2", re.sub("/(day|hr)$", "", unit)) for unit in legend]
    stated = carried or next(by_format, "") or split_heading(heading)[1] or next(filter(kind_of, legend[::-1]), "")
    for unit_column in find_named(table.columns, "units?( of measure(ment)?)?|uom") if not stated else ():
        if len(cells := [cell for cell in map(units.tidy, table.distinct(unit_column)[1]) if kind_of(cell)]) > 1:
            raise ScenarioError(
                f"{table.name}: the rows are in {quote(cells)}. Choose those of one unit with harvest.where."
            )
        stated = cells[0] if cells else ""
    return np.where(numbers == missing_code_in(table.notes), np.nan, numbers), stated


def _harvest(source: Document, column: int, reading: Reading) -> Values:
    name, heading, given = source.table.name, source.table.columns[column], reading.unit
    signed, stated = _written(source, column)
    unit = given or stated
    if (kind := kind_of(unit)) not in (*HARVEST_KINDS, "illuminance"):
        problem = (
            f"{unit!r} is not a unit of power, irradiance or energy"
            if given
            else f"{heading!r} shows no known unit of harvest"
        )
        mend = 'Set harvest.unit (or --unit) to one like "W/m^2", "mW" or "Wh".'
        if kind == "voltage":
            mend = "Name the column of amps with harvest.current (or --current)."
        raise ScenarioError(f"{name}: {problem}. {mend}")
    if (
        given
        and kind_of(stated) in (*HARVEST_KINDS, "illuminance", "voltage", "current")
        and units.measure(given.removesuffix("/day")) != units.measure(stated.removesuffix("/day"))
    ):
        warn(f"{name}: {heading!r} is in {stated} by the file, but is read in {given}, as harvest.unit says.")
    if not given:
        warn_of_mega(name, heading, unit, "set harvest.unit")
    numbers = _in_si(signed, unit)
    if kind in ("power", "energy") and unit[:2].lower() != "db" and signed[~np.isnan(numbers)].sum() < 0:
        warn(f"{name}: {heading!r} {_NEGATIVE}")
    if kind != "illuminance":
        return Values(numbers, str(kind), (unit,))
    if reading.efficacy is None:
        mend = "Set harvest.efficacy (or --efficacy): about 120 lm/W in daylight, and 300 under white LEDs."
        raise ScenarioError(
            f"{name}: {heading!r} is in {unit}, and how many watts that is depends on the light. {mend}"
        )
    return Values(numbers / reading.efficacy, "irradiance", (unit,), lux=True)


def _volts_times_amps(source: Document, columns: tuple[int, ...], current: int, given: str | None) -> Values:
    """The user's unit may be that of the voltage, or that of the product of the numbers as they stand."""
    table = source.table
    (amps, amp_unit), written = _written(source, current), [_written(source, column) for column in columns]
    if np.nansum(np.sign(amps)) < 0 and np.nansum(amps) < 0:
        warn(f"{table.name}: {table.columns[current]!r} {_NEGATIVE}")
    if given and kind_of(given) == "power" and given[:2].lower() != "db":
        sizes = [(units.measure(unit) or ("", 1.0))[1] for unit in (given, amp_unit, written[0][1])]
        if kind_of(amp_unit) == "current" and not np.isclose(sizes[0], sizes[1] * sizes[2], atol=0):
            problem = f"the current is in {amp_unit}, but its product with the voltage is read in {given}"
            warn(f"{table.name}: {problem}, as harvest.unit says.")
        volts = np.sum([_in_si(numbers, given) for numbers, _ in written], axis=0)
        return Values(volts * _in_si(amps, "A"), "power", (given,))
    volt_units = tuple(given or stated for _, stated in written)
    if kind_of(amp_unit) != "current" or {kind_of(unit) for unit in volt_units} != {"voltage"}:
        both = f"{table.columns[columns[0]]!r} and {table.columns[current]!r}"
        mend = 'Set harvest.unit to the unit of their product, such as "mW" for volts times milliamps.'
        raise ScenarioError(f"{table.name}: {both} do not show that they are a voltage and a current. {mend}")
    volts = np.sum([_in_si(numbers, unit) for (numbers, _), unit in zip(written, volt_units, strict=True)], axis=0)
    return Values(volts * _in_si(amps, amp_unit), "power", volt_units)


def _in_si(values: Floats, unit: str) -> Floats:
    """Mask the codes for a missing value first, and only then take what is negative as 0."""
    if unit.lower() in ("dbm", "dbw"):
        levels = np.where((values <= -999) | (values >= 999), np.nan, values)
        return 10 ** (levels / 10) * (1e-3 if unit.lower() == "dbm" else 1)
    high = np.isin(values, _POSITIVE_CODES)
    others = np.nanmax(values[~high], initial=0)  # a logger that counts in µW can truly read 9999
    far_below = values < min(-999, -100 * others) if others else False
    coded = np.isin(values, _NEGATIVE_CODES) | far_below | (high & (values > 2 * others)) | (np.abs(values) > 1e30)
    return np.maximum(np.where(coded, np.nan, values), 0) * (units.measure(unit) or ("", 1.0))[1] + 0.0
