"""A measured trace: from any file to samples in watts or W/m², each with the time that it covers."""

import functools
import hashlib
import importlib.util
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ehnet._arrays import Floats
from ehnet._errors import ScenarioError, collecting, quote, warn
from ehnet.readers import units
from ehnet.readers.dates import DAY, show_date
from ehnet.readers.traces.timed_rows import TimedRows, arrange

if TYPE_CHECKING:
    from ehnet.readers.tables.table import Table
    from ehnet.readers.traces.time_columns import RowTimes

_NEGATIVE_CODES = (
    -99,
    -99.9,
    -99.99,
    -999,
    -999.9,
    -999.99,
    -6999,
    -7999,
    -9900,
    -9999,
    -9999.9,
    -9999.99,
    -99999,
    -999999,
)
_POSITIVE_CODES = (9999, 9999.9, 9999.99, 99999, 999999)
_BRIGHTEST = 2000.0  # W/m²: the edge of a cloud can add to the 1361 above the air, but never this much


class Reading(NamedTuple):
    """What a user may have to say about a file. Each is the ``harvest`` key of the same name."""

    column: str | None = None
    unit: str | None = None
    step: float | None = None
    date_order: str | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class Trace:
    """A file as it was understood."""

    name: str
    format: str
    column: str
    unit: str
    irradiance: bool  # or else power
    samples: int
    missing: int
    mean: float  # of the samples present
    timed_rows: TimedRows
    dated: bool
    utc_offset: float | None
    digest: str  # of the times and values, so that saving the file in another way changes nothing
    text_digest: str
    warnings: tuple[str, ...]


def shipped_by_pvlib(name: str) -> Path | None:
    """Return the file that ``pvlib:NAME`` stands for, without the wait for pvlib's import."""
    prefix, _, rest = name.partition(":")
    spec = importlib.util.find_spec("pvlib") if prefix.lower() == "pvlib" and rest else None
    if spec is None or spec.origin is None:
        return None
    folder = Path(spec.origin).parent / "data"
    return next((path for path in folder.iterdir() if path.name.lower() == rest.lower()), folder / Path(rest).name)


def read_trace(path: Path, reading: Reading) -> Trace:
    """Read a trace. Every point of a sweep asks for it, so a file that has not changed is understood only once."""
    from ehnet.readers.tables.table import read_text

    trace = _understand(read_text(path), str(path), reading)
    for message in trace.warnings:
        warn(message)
    return trace


@functools.lru_cache(maxsize=2)
def _understand(text: str, name: str, reading: Reading) -> Trace:
    from ehnet.readers.tables import headings, table
    from ehnet.readers.traces import formats, time_columns, value_column

    kind = formats.recognise(text)
    # An absurd number may overflow on its way to being refused or masked.
    with collecting() as messages, np.errstate(over="ignore", invalid="ignore"):
        rows, times = formats.read_with_pvlib(kind, text, name) or (
            table.parse_table(text, name, reading.decimal),
            None,
        )
        if reading.step is not None:
            seconds = np.arange(len(rows.lines), dtype=np.float64) * reading.step
            times = time_columns.RowTimes(seconds, tuple(time_columns.time_columns(rows)), False)
        times = times or time_columns.find_times(rows, reading.date_order)
        usual = (
            kind.column if kind.name != "pvgis" or kind.column in rows.columns else None
        )  # only a typical year has it
        column = value_column.choose_column(
            rows, reading.column or usual, {*times.columns, *time_columns.time_columns(rows)}
        )
        timed = _having_times(rows, times, column)
        values, unit = rows.rows(timed).numbers(column, 'Set harvest.decimal (or --decimal) to "." or ",".')
        heading = rows.columns[column]
        stated = unit or formats.stated_unit(kind, text, heading) or headings.split_heading(heading)[1]
        unit = value_column.choose_unit(rows, column, reading.unit, stated)
        measures = value_column.kind_of(unit)
        signed, values = values, _in_si(values, unit)
        if measures in ("power", "energy") and unit[:2].lower() != "db" and signed[~np.isnan(values)].sum() < 0:
            warn(f"{name}: {heading!r} is mostly negative, which counts as no harvest. Check its sign.")
        if np.isnan(values).all():
            raise ScenarioError(f"{name}: {heading!r} holds no value. Name another with harvest.column (or --column).")
        energy = measures in ("energy", "irradiation")
        timed_rows, rates = arrange(
            name,
            times.seconds[timed],
            values,
            dated=times.dated,
            step=reading.step,
            stamps_end=kind.stamps_end and not reading.step,
            energy=energy,
        )
        irradiance = measures in ("irradiance", "irradiation")
        if irradiance and np.nanmax(rates) > _BRIGHTEST:
            where = f"{name}, line {rows.lines[timed][np.nanargmax(rates)]}"
            warn(f"{where}: {np.nanmax(rates):,.0f} W/m² is more than the sun gives. Check the column and its unit.")
        present = values[~np.isnan(values)]
        if energy and _is_a_counter(present):
            warn(f"{name}: {heading!r} rises like a running total, but is read as the energy of each row.")
    digest = hashlib.sha256(
        np.concatenate([[irradiance], timed_rows.starts, timed_rows.ends, timed_rows.rates]).tobytes()
    )
    return Trace(
        name=name,
        format=kind.name,
        column=heading,
        unit=unit,
        irradiance=irradiance,
        samples=len(values),
        missing=len(values) - len(present),
        mean=float(np.nanmean(rates)),
        timed_rows=timed_rows,
        dated=times.dated,
        utc_offset=times.utc_offset,
        digest=digest.hexdigest(),
        text_digest=hashlib.sha256(text.encode(errors="replace")).hexdigest(),
        warnings=tuple(messages),
    )


def _is_a_counter(values: Floats) -> bool:
    """Say whether values only rise, apart from falling back to about 0 now and then."""
    changes = np.diff(values)
    falls = changes < 0
    resets = (values[1:][falls] <= 0.2 * values[:-1][falls]).all()
    return bool(len(values) > 5 and resets and (changes > 0).sum() > 2 + 3 * falls.sum())


def _having_times(table: "Table", times: "RowTimes", column: int) -> np.ndarray:
    """Mark the rows that have a time. Only a total or a legend below them may lack one."""
    timed = np.abs(np.nan_to_num(times.seconds, nan=np.inf)) < 2e6 * DAY
    last = len(timed) - int(timed[::-1].argmax()) - 1
    for row in np.flatnonzero(~timed):
        stamp = " ".join(str(table.frame.iat[row, index]) for index in times.columns[:2]).replace("nan", "").strip()
        has_value = units.split(units.tidy(str(table.frame.iat[row, column]))) is not None
        if not timed.any() or (has_value and (row < last or stamp[:1].isdigit())):
            example = show_date(times.seconds[last]) if times.dated and timed.any() else "the others"
            table.fail(int(row), f"the time {quote(stamp)} cannot be read. Write it like {example}, or remove the row.")
    return timed


def _in_si(values: Floats, unit: str) -> Floats:
    """Mask the codes for a missing value first, and only then take what is negative as 0."""
    if unit.lower() in ("dbm", "dbw"):
        levels = np.where((values <= -999) | (values >= 999), np.nan, values)
        return 10 ** (levels / 10) * (1e-3 if unit.lower() == "dbm" else 1)
    high = np.isin(values, _POSITIVE_CODES)
    others = np.nanmax(values[~high], initial=0)  # a logger that counts in µW can truly read 9999
    coded = np.isin(values, _NEGATIVE_CODES) | (high & (values > 2 * others)) | (np.abs(values) > 1e30)
    return np.maximum(np.where(coded, np.nan, values), 0) * (units.measure(unit) or ("", 1.0))[1] + 0.0
