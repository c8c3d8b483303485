"""The steps from a table to a trace, in order."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ehnet._arrays import Floats
from ehnet._errors import ScenarioError, collecting, quote, warn
from ehnet.readers import units
from ehnet.readers.dates import DAY, show_date, show_span, show_zone, zone_in
from ehnet.readers.tables.headings import split_heading, words
from ehnet.readers.tables.table import Table
from ehnet.readers.traces import clock, periods, sensors, sun, totals
from ehnet.readers.traces.notes import Site, slope_in
from ehnet.readers.traces.reading import STAMPS, Decision, Reading, Trace
from ehnet.readers.traces.sources import Document
from ehnet.readers.traces.time_cells import STEP, RowTimes
from ehnet.readers.traces.time_columns import find_times, time_columns
from ehnet.readers.traces.timed_rows import LONGEST_BRIDGE, Slots, TimedRows, late_rows, usual_step
from ehnet.readers.traces.value_column import GLOBAL, choose_columns, is_horizontal, parts_of_the_light
from ehnet.readers.traces.values import HARVEST_KINDS, kind_of, read_values


def understand(opened: Callable[[], Document], reading: Reading) -> Trace:
    # An absurd number may overflow on its way to being refused or masked.
    with collecting() as messages, np.errstate(all="ignore"):
        trace = _understand(opened(), reading)
    return replace(trace, warnings=tuple(messages))


def _understand(source: Document, reading: Reading) -> Trace:
    source = _keeping(source, sensors.rows_where(source.table, reading.where or ()))
    table, times = source.table, _times(source, reading)
    if reading.where != () and source.format.reader is None:
        sensors.refuse_several(table, times.seconds, times.columns)
    columns = choose_columns(source, reading, {*times.columns, *time_columns(table)})
    timed = _having_times(table, times, columns[0])
    source, times = _keeping(source, timed), times.rows(timed)
    values, heading = read_values(source, columns, reading), " + ".join(table.columns[column] for column in columns)
    if np.isnan(values.numbers).all():
        raise ScenarioError(
            f"{table.name}: {heading!r} holds no value. Name another with harvest.column (or --column)."
        )

    energy, irradiance = values.kind in ("energy", "irradiation"), values.kind in ("irradiance", "irradiation")
    step = reading.step or (
        usual_step(times.seconds, table.name) if times.lengths is None else float(np.median(times.lengths))
    )
    if energy and step > 2 * DAY and reading.reading is None:
        periods.refuse_a_mean_day(table.name, heading, values.units[0])
    kind = periods.decide_reading(source, heading, times, values.numbers, step, energy=energy, given=reading.reading)
    stamps = Decision(
        "start", "since each reading is taken at its stamp" if kind.value != "mean" else "of rows one step apart"
    )
    if kind.value == "mean" and not reading.step:
        stamps = periods.decide_stamps(source, heading, times, step, light=irradiance, given=reading.stamps)
    stamp = STAMPS[stamps.value]
    slots = Slots.of(
        table.name, times.seconds - step * stamp, step, dated=times.dated, omits_leap_day=source.format.omits_leap_day
    )
    in_file_order = slots.origin + step * stamp + slots.times[slots.of_row]
    clock.check_order(source.table, in_file_order, values.numbers, step, dated=times.dated, pooled=reading.where == ())
    rows, rates = _arrange(slots, times, values.numbers, stamp, kind.value, energy)

    site, offset, given = source.site, times.utc_offset, dict(reading.site or ())
    if given:
        site, offset = (
            Site(given["latitude"], given["longitude"]),
            zone_in(given["zone"]) if "zone" in given else offset,
        )
    if times.utc_offset not in (None, offset):
        zones = f"its times are in {show_zone(times.utc_offset or 0)}, but are read in {show_zone(offset or 0)}"
        warn(f"{table.name}: {zones}, as harvest.site says. Unless the file is wrong, leave the zone out of that key.")
    horizontal = is_horizontal([table.columns[column] for column in columns], slope_in(table.notes))
    if irradiance:
        sun.refuse_glare(source.table, rows, rates, site if times.dated else None, horizontal)
    if irradiance and site and times.dated:
        surely = horizontal and bool(re.fullmatch(GLOBAL, words(heading)))
        sun.warn_of_night_light(table.name, rows, site, offset, horizontal=surely)
    own_stamps = stamps.value == (source.format.stamps or "start")
    pinned = reading._replace(
        time=tuple(map(table.label, times.columns)) if times.columns and not reading.step else None,
        date_order=times.date_order or reading.date_order,
        stamps=stamps.value if kind.value == "mean" and not reading.step else None,
        column=tuple(map(table.label, columns)),
        unit=values.units[0] if len(set(values.units)) == 1 else None,
        decimal="," if table.decimal == "," else reading.decimal,
        efficacy=reading.efficacy if values.lux else None,
        reading=kind.value,
    )
    return Trace(
        name=table.name,
        format=source.format.name,
        time=", ".join(table.columns[column] for column in times.columns) if pinned.time else "",
        column=heading
        + (f" × {table.columns[table.find(reading.current, 'harvest.current')]}" if reading.current else ""),
        unit=" + ".join(dict.fromkeys(values.units)),
        stamps=stamps,
        reading=kind,
        pinned=pinned,
        irradiance=irradiance,
        horizontal=horizontal,
        parts=parts_of_the_light(table, heading),
        samples=len(values.numbers),
        missing=int(np.isnan(values.numbers).sum()),
        mean=float(
            np.nanmean(rates) if kind.value == "mean" else np.average(rows.rates, weights=rows.ends - rows.starts)
        ),
        timed_rows=rows,
        dated=times.dated,
        site=site,
        utc_offset=offset,
        sun_after=step * stamp + source.delay if own_stamps and source.delay is not None else None,
        text_digest=source.digest,
    )


def _keeping(source: Document, rows: np.ndarray) -> Document:
    return replace(source, table=source.table.rows(rows), times=source.times and source.times.rows(rows))


def _times(source: Document, reading: Reading) -> RowTimes:
    table = source.table
    if reading.step is not None:
        return RowTimes(np.arange(len(table.lines), dtype=np.float64) * reading.step, tuple(time_columns(table)), False)
    if source.times is not None and not reading.time:
        return source.times
    if source.format.name == "series" and not reading.time and len(table.columns) == 1:
        raise ScenarioError(f"{table.name} has no index of times. Give it a DatetimeIndex. {STEP}")
    times = find_times(table, reading.time, reading.date_order)
    return replace(times, utc_offset=source.utc_offset) if times.utc_offset is None and times.dated else times


def _having_times(table: Table, times: RowTimes, column: int) -> np.ndarray:
    """Mark the rows that have a time. Only a total or a legend below them may lack one."""
    timed = np.abs(np.nan_to_num(times.seconds, nan=np.inf)) < 2e6 * DAY
    last = len(timed) - int(timed[::-1].argmax()) - 1
    for row in np.flatnonzero(~timed):
        stamp = " ".join(str(table.frame.iat[row, index]) for index in times.columns[:2]).replace("nan", "").strip()
        if (
            row < last
            and kind_of(unit := split_heading(str(table.frame.iat[row, column]))[1]) in HARVEST_KINDS
            and unit != split_heading(table.columns[column])[1]
        ):
            table.fail(int(row), f"a new header changes the unit to {unit}. Split the file here, or convert the rows.")
        has_value = units.split(units.tidy(str(table.frame.iat[row, column]))) is not None
        if not timed.any() or not times.columns or (has_value and (row < last or stamp[:1].isdigit())):
            example = show_date(times.seconds[last]) if times.dated and timed.any() else "the others"
            table.fail(int(row), f"the time {quote(stamp)} cannot be read. Write it like {example}, or remove the row.")
    return timed


def _arrange(
    slots: Slots, times: RowTimes, values: Floats, stamp: float, kind: str, energy: bool
) -> tuple[TimedRows, Floats]:
    """Put the rows in time. Also return each row's rate, which for an energy depends on the time that it covers."""
    if kind != "total":
        starts, ends = slots.periods(stamp, times.lengths, held=kind == "held")
        rates = values / (ends - starts)[slots.of_row] if energy else values
        return slots.rows(starts, ends, slots.merged(rates)), rates
    return _between_readings(slots, slots.merged(values))


def _between_readings(slots: Slots, readings: Floats) -> tuple[TimedRows, Floats]:
    name, step, moments = slots.name, slots.step, slots.times[~np.isnan(readings)]
    readings = totals.without_glitches(moments, readings[~np.isnan(readings)], step)
    moments, readings = moments[~np.isnan(readings)], readings[~np.isnan(readings)]
    gains, lengths = totals.increases(readings) if len(moments) > 1 else np.array([np.nan]), np.diff(moments)
    if np.isnan(gains).all():
        raise ScenarioError(f"{name}: a running total needs two readings in a row. Check harvest.reading.")
    pauses = late_rows(lengths, step) & (lengths > LONGEST_BRIDGE)
    # What a daily counter shows in the morning came just before, and not all through the night.
    nights = np.flatnonzero(pauses & totals.resets_of(readings))
    pauses[nights] = False
    if (spread := pauses & (gains > 2 * np.nanmax(gains[~pauses], initial=0))).any():
        pause = f"{show_span(lengths[spread][0])} with no reading, from {show_span(moments[:-1][spread][0])} on"
        warn(f"{name}: the energy of {pause}, is spread evenly. Set harvest.start so that the run avoids it.")
    moments, gains = np.insert(moments, nights + 1, moments[nights + 1] - step), np.insert(gains, nights, 0.0)
    rates = gains / np.diff(moments)
    if (
        (gains > 0).any()
        and np.nanmax(gains) > 50 * np.quantile(gains[gains > 0], 0.75, method="lower")
        and not spread.any()
    ):
        leap = f"the running total leaps, {show_span(moments[np.nanargmax(gains)])} into the file"
        warn(f"{name}: {leap}. If that is a fault, remove the row, or set harvest.start so that the run avoids it.")
    return slots.rows(moments[:-1], moments[1:], rates), rates[
        np.searchsorted(moments[1:-1], slots.times[slots.of_row])
    ]
