"""Which columns of a table hold the time of its rows."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ehnet._errors import ScenarioError, collecting, quote, warn
from ehnet.readers import units
from ehnet.readers.dates import DATE_ORDERS, DAY, ELAPSED, clock_seconds, date_seconds, split_stamp, zone_in
from ehnet.readers.tables.headings import find_named, split_heading, words
from ehnet.readers.tables.table import Table
from ehnet.readers.traces import time_cells
from ehnet.readers.traces.time_cells import SPAN, STEP, RowTimes, evenness, floats_in

# Each part of a time, with its headings and the most that it can be.
_PARTS = {
    "year": ("year|yr|yy|yyyy|jahr", 2200),
    "month": ("month|mo|mon|monat", 12),
    "day": ("day|dy|dd|tag", 31),
    "doy": ("doy|jday|day of year|julian day", 366),
    "hour": ("hours?|hr|hh|hhmm|hour (ending|beginning|utc|[a-z]st)|stunde", 2400),
    "minute": ("minutes?|min|mn", 60),
    "second": ("seconds?|sec|ss", 60),
}
_TIME_WORDS = (
    r"time|date|datetime|timestamp|tmstamp|stamp|epoch|unix\w*|utc|elapsed|millis|micros|zeit|datum|measured on"
)
_TIME = f"(.* )?({_TIME_WORDS}|yyyymmdd\\w*)( .*)?|t|ts"
_TIME_OF_DAY = "time|zeit|(utc|lst|local) time|utc|gmt|[a-z]st"
_EVENT = r"(.* )?(sun ?(rise|set)|moon\w*|dawn|dusk|noon|tmx|tmn|max\w*|min(imum)? .*|peak|gust|duration|uptime)( .*)?"
START, END = (
    r"(.* )?(\w*start\w*|begin\w*|from|von)( .*)?",
    r"(.* )?((period|interval|time)?end(e|ing|time)?|to|until|bis|stop)( .*)?",
)


def time_columns(table: Table) -> list[int]:
    """Return the columns whose headings speak of time."""
    return find_named(table.columns, "|".join([_TIME, *(pattern for pattern, _ in _PARTS.values())]))


def find_times(table: Table, wanted: tuple[str, ...] | None, date_order: str | None) -> RowTimes:
    """Read the time of every row, from the columns that the user names or else from the only likely ones."""
    if wanted:
        columns = table.find_all(wanted, "harvest.time")
        times = _read(table, {column: _form_of(table, column) for column in columns}, date_order)
    else:
        times = _choose(table, date_order)
    zones = (zone_in(table.columns[column]) for column in times.columns if times.dated and times.utc_offset is None)
    return replace(times, utc_offset=next((zone for zone in zones if zone is not None), times.utc_offset))


def _form_of(table: Table, column: int) -> str:
    """Say what a column holds: a "span", a "stamp", a "date", a "day number", a "clock", a "number" or other "text"."""
    cells = table.frame.iloc[:, column].dropna()
    sample = [str(cell).strip() for cell in cells.iloc[:: max(1, len(cells) // 7)]]
    if not sample:
        return "text"
    if cells.dtype.kind not in "fiu":
        halves = [split_stamp(cell) for cell in sample]
        if 2 * sum(bool(SPAN.fullmatch(cell[:100])) for cell in sample) > len(sample):
            return "span"
        dates = sum(any(date_seconds(date, order) > -np.inf for order in DATE_ORDERS) for date, _ in halves)
        if 2 * dates >= len(sample):
            # A spreadsheet gives a plain date the time 00:00, and the true time may be in another column.
            every = itertools.chain(sample, map(str, cells.iloc[:50]), _distinct_cells(table, column))
            return "stamp" if any(clock_seconds(split_stamp(cell)[1])[0] > 0 for cell in every) else "date"
        clocks = sum(
            not date or bool(ELAPSED.fullmatch(cell)) for cell, (date, _) in zip(sample, halves, strict=True) if cell
        )
        if 2 * clocks >= len(sample):
            return "clock"
        if not table.is_numeric(column):
            return "text"
    compact = all(re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d(\.0)?", cell) for cell in sample)
    if compact or (column in find_named(table.columns, "date|datum") and re.fullmatch(r"[2-7]\d{4}(\.0)?", sample[0])):
        numbered = time_cells.from_numbers(table, column)
        if numbered.dated and not np.nansum(numbered.seconds % DAY):
            return "day number"
    return "number"


def _distinct_cells(table: Table, column: int) -> Iterator[str]:
    yield from table.distinct(column)[1]


def _read(table: Table, forms: dict[int, str], date_order: str | None) -> RowTimes:
    """Read some columns as one time, each by its form."""
    columns, kinds = tuple(forms), list(forms.values())
    if kinds in (["span"], ["stamp", "stamp"]):
        return time_cells.from_span(table, columns, date_order)
    if kinds in (["stamp"], ["date"], ["date", "clock"], ["stamp", "clock"]):
        return time_cells.from_text(table, columns, date_order)
    if kinds == ["clock", "date"]:
        return time_cells.from_text(table, columns[::-1], date_order)
    if kinds == ["clock"]:
        return time_cells.from_clocks(table, columns[0])
    if kinds in (["number"], ["day number"]) and _part_named(table, columns[0]) != "doy":
        return time_cells.from_numbers(table, columns[0])
    days = None
    if kinds[0] in ("date", "day number"):
        days, columns = _read(table, {columns[0]: kinds[0]}, date_order), columns[1:]
    parts = _parts(table, {column: forms[column] for column in columns}, dated=days is not None)
    return time_cells.from_parts(table, days, parts)


def _part_named(table: Table, column: int) -> str | None:
    if words(table.columns[column]) != "mm":
        return _part_in(table.columns[column])
    # Its neighbours tell a month from a minute, and both from a column of rain.
    beside = {_part_in(heading) for heading in table.columns[max(column - 1, 0) : column + 2]}
    if column and _part_in(table.columns[column - 1]) == "hour":
        return "minute"
    return "month" if beside & {"year", "day"} else None


def _part_in(heading: str) -> str | None:
    return next((part for part, (pattern, _) in _PARTS.items() if find_named([heading], pattern)), None)


def _parts(table: Table, forms: dict[int, str], dated: bool) -> dict[str, int]:
    """A column whose heading does not say is the part that comes next."""
    following = {"year": "month", "month": "day", "day": "hour", "doy": "hour", "hour": "minute", "minute": "second"}
    parts: dict[str, int] = {}
    part: str | None = "hour" if dated else "year"
    for column, form in forms.items():
        most = np.nanmax(floats_in(table, column), initial=0)
        if (part == "month" and most > 12) or (part == "year" and len(forms) == 2):
            part = "doy"
        part = "clock" if form == "clock" else _part_named(table, column) or part
        if part is None or part in parts or form not in ("number", "clock"):
            mend = (
                "Set harvest.time to a date and a time of day, or to year, month, day, hour and minute, in that order."
            )
            raise ScenarioError(f"{table.name}: {table.columns[column]!r} does not hold times or parts of them. {mend}")
        parts[part], part = column, following.get(part)
    return parts


def _choose(table: Table, date_order: str | None) -> RowTimes:
    forms = {column: _form_of(table, column) for column in range(len(table.columns))}
    events = find_named(table.columns, _EVENT)
    plain = {column: form for column, form in forms.items() if column not in events or form == "number"}
    candidates = _candidates(table, plain) or _candidates(table, forms)
    if not candidates:
        problem = f"no column of {quote(table.columns)} holds times such as 2024-06-01 12:00"
        raise ScenarioError(f"{table.name}: {problem}. Name the columns with harvest.time (or --time). {STEP}")
    readings = []
    for columns in candidates[:6]:
        try:
            with collecting() as messages:
                readings.append((_trimmed(table, {column: forms[column] for column in columns}, date_order), messages))
        except ScenarioError:
            if not readings:
                raise
    chosen = _likeliest(table, [times for times, _ in readings])
    for message in next(messages for times, messages in readings if times is chosen):
        warn(message)
    return chosen


def _candidates(table: Table, forms: dict[int, str]) -> list[tuple[int, ...]]:
    """Return each set of columns that could give the time."""

    def having(*wanted: str) -> list[int]:
        return [column for column, form in forms.items() if form in wanted]

    stamps, dates, clocks, numbers = (
        having("span", "stamp"),
        having("date", "day number"),
        having("clock"),
        having("number"),
    )
    parts: dict[str, int] = {}
    for column in numbers:
        if part := _part_named(table, column):
            values = floats_in(table, column)
            if not ((values < 0) | (values > _PARTS[part][1])).any() or not (dates or stamps or part != "day"):
                parts.setdefault(part, column)
    monthly = {"year", "month"} <= parts.keys() and not {"day", "doy"} & parts.keys() and not (stamps or dates)
    calendar = (
        [parts["month"]]
        if monthly
        else [
            parts[part]
            for part in (("month", "day") if {"month", "day"} <= parts.keys() else ("doy",))
            if part in parts
        ]
    )
    days: list[tuple[int, ...]] = [(column,) for column in dates] or [
        (*([parts["year"]] if "year" in parts else []), *calendar)
    ] * bool(calendar)
    if days and (of_day := set(numbers) & set(find_named(table.columns, _TIME_OF_DAY))):
        parts.setdefault("hour", min(of_day))
    finer = tuple(parts[part] for part in itertools.takewhile(parts.__contains__, ("hour", "minute", "second")))
    named = find_named(table.columns, f"{_TIME}|{_TIME_OF_DAY}|{_PARTS['hour'][0]}")
    starts, ends = (
        [column for column in having("stamp") if column in find_named(table.columns, side)] for side in (START, END)
    )
    found: list[tuple[int, ...]] = [(column,) for column in stamps]
    if len(starts) == len(ends) == 1 and starts != ends:
        found = [(*starts, *ends), *(own for own in found if own[0] not in starts + ends)]
    found += [(*day, clock) for day in days for clock in clocks]
    found += [(*day, *finer) for day in days if not set(clocks) & set(named)]
    if found:
        return found
    day = (parts["day"],) if "day" in parts else ()
    if clocks:
        return [(*day, clock) for clock in clocks]
    if len(counted := (*day, *(parts[part] for part in ("hour", "minute", "second") if part in parts))) > 1:
        return [counted]
    timed = [column for column in time_columns(table) if column in numbers]
    timed = timed or [column for column in numbers if _counts_time(table, column)]
    return [(column,) for column in timed] or [(0,)] * (not table.has_header and len(forms) > 1 and 0 in numbers)


def _counts_time(table: Table, column: int) -> bool:
    in_time = (units.measure(split_heading(table.columns[column])[1]) or ("",))[0] == "time"
    return in_time and bool((np.diff(floats_in(table, column)) > 0).all())


def _trimmed(table: Table, forms: dict[int, str], date_order: str | None) -> RowTimes:
    """Leave out a column that only has the name of a part, such as a minimum, if the rows are even without it."""
    times = _read(table, forms, date_order)
    *others, last = forms
    if (
        others
        and times.dated
        and _part_named(table, last) in ("hour", "minute", "second")
        and evenness(times.seconds) < 0.9
    ):
        coarser = _trimmed(table, {column: forms[column] for column in others}, date_order)
        if evenness(coarser.seconds) >= 0.9 and _distinct(coarser) == len(table.lines) > 2:
            return coarser
    return times


def _distinct(times: RowTimes) -> int:
    return len(np.unique(times.seconds[~np.isnan(times.seconds)]))


def _likeliest(table: Table, readings: list[RowTimes]) -> RowTimes:
    """Choose among several columns of times, or refuse."""
    if len(readings) == 1:
        return readings[0]
    counts = [_distinct(times) for times in readings]
    readings = [times for times, count in zip(readings, counts, strict=True) if 2 * count > max(counts)] or readings[:1]
    named = find_named(table.columns, f"{_TIME}|{START}|{END}")
    even = {id(times): evenness(times.seconds) for times in readings}
    best = max(readings, key=lambda times: (even[id(times)], times.columns[0] in named))
    rivals = [times for times in readings if times is not best and not _same_clock(best, times)]
    if not any(times.dated for times in readings):  # counters, whose units may be unknown
        rivals = [times for times in rivals if even[id(times)] < 0.9 or even[id(best)] < 0.9]
    leftmost = best.columns[0] == min(times.columns[0] for times in readings)
    if not rivals or (leftmost and even[id(best)] >= 0.9 > max(even[id(times)] for times in rivals)):
        return best
    one, other = (" with ".join(repr(table.columns[column]) for column in times.columns) for times in (best, rivals[0]))
    raise ScenarioError(
        f"{table.name}: the time could be in {one} or in {other}. Name one with harvest.time (or --time)."
    )


def _same_clock(one: RowTimes, other: RowTimes) -> bool:
    """Say whether two readings differ only by a zone, summer time or a delay that is small beside the step."""
    apart = (one.seconds - other.seconds)[np.isfinite(one.seconds - other.seconds)]
    if len(apart) < 2 or _distinct(one) < 2:
        return True
    step, off = (
        np.median(np.abs(np.diff(np.unique(one.seconds[np.isfinite(one.seconds)])))),
        np.abs(apart - np.median(apart)),
    )
    return bool(np.mean(np.minimum(off, np.abs(off - 3600)) <= max(0.1 * step, 5 * one.dated)) > 0.95)
