"""The time of each row of a table, from whichever columns hold it."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ehnet._arrays import Floats, Ints
from ehnet._errors import ScenarioError, quote, warn
from ehnet.readers import units
from ehnet.readers.dates import DATE_ORDERS, DAY, clock_seconds, date_seconds, split_stamp
from ehnet.readers.tables.headings import find_named, split_heading, words
from ehnet.readers.tables.table import Table

_PARTS = {
    "year": "year|yr|yyyy",
    "month": "month|mo|mon",
    "day": "day|dy|dd",
    "doy": "doy|jday|day of year|julian day",
    "hour": "hours?|hr|hh|hhmm",
    "minute": "minutes?|min|mn",
    "second": "seconds?|sec|ss",
}
_TIME_WORDS = r"time|date|datetime|timestamp|tmstamp|stamp|epoch|unix\w*|utc|elapsed|millis|zeit|datum|measured on"
_TIME = f"(.* )?({_TIME_WORDS})( .*)?|t|ts"
_STEP = 'If the rows are evenly spaced, give their spacing instead, as in harvest.step = "15 min".'


@dataclass(frozen=True)
class RowTimes:
    """One time a row, NaN where a row has none that can be read."""

    seconds: Floats  # since 1970 on the clock of the first row if ``dated``, and otherwise since any moment
    columns: tuple[int, ...] = ()
    dated: bool = True
    utc_offset: float | None = None  # of the first row, in seconds, if the file tells


def time_columns(table: Table) -> list[int]:
    """Return the columns whose headings speak of time."""
    return find_named(table.columns, "|".join([_TIME, *_PARTS.values()]))


def find_times(table: Table, date_order: str | None) -> RowTimes:
    """Read the time of every row."""
    dates, clocks = [], []
    for column in range(len(table.columns)):
        if (cells := table.frame.iloc[:, column].dropna()).dtype.kind in "fiu" or cells.empty:
            continue
        sample = [split_stamp(str(cell)) for cell in cells.iloc[:: max(1, len(cells) // 7)]]
        if 2 * sum(any(date_seconds(date, order) > -np.inf for order in DATE_ORDERS) for date, _ in sample) >= len(
            sample
        ):
            # A spreadsheet gives a plain date the time 00:00, and the true time may be in another column.
            if any(clock_seconds(clock)[0] for _, clock in sample):
                return _from_text(table, (column,), date_order)
            dates.append(column)
        elif 2 * sum(not date and bool(clock) for date, clock in sample) >= len(sample):
            clocks.append(column)
    parts = {part: found[0] for part, pattern in _PARTS.items() if (found := find_named(table.columns, pattern))}
    parts = {part: column for part, column in parts.items() if table.is_numeric(column)}
    named = [column for column in time_columns(table) if table.is_numeric(column)]
    if dates and clocks and not _has_times(table, dates[0]):
        return _from_text(table, (dates[0], clocks[0]), date_order)
    days = _from_text(table, (dates[0],), date_order) if dates else None
    if days is not None and _has_times(table, dates[0]):
        return days
    for column in sorted(set(named) & set(find_named(table.columns, "date|datum"))) if days is None else ():
        if (numbered := _from_numbers(table, column)).dated and not np.nansum(numbered.seconds % DAY):
            days = numbered
    if days is not None or {"month", "day"} <= parts.keys() or "doy" in parts:
        if not clocks and (plain := set(named) & set(find_named(table.columns, "time|zeit"))):
            parts.setdefault("hour", min(plain))
        return _from_parts(table, days, parts, clocks[:1])
    if clocks and "day" not in parts:
        return _from_clocks(table, clocks[0])
    if len(parts) + len(clocks) > 1:
        return _from_parts(table, RowTimes(np.zeros(len(table.lines)), dated=False), parts, clocks[:1])
    if named or (not table.has_header and len(table.columns) > 1 and table.is_numeric(0)):
        return _from_numbers(table, named[0] if named else 0)
    raise ScenarioError(
        f"{table.name}: no column of {quote(table.columns)} holds times such as 2024-06-01 12:00. {_STEP}"
    )


def _has_times(table: Table, column: int) -> bool:
    """Say whether any cell of a column of dates has a time other than midnight."""
    return any(clock_seconds(split_stamp(cell)[1])[0] > 0 for cell in table.distinct(column)[1])


def _factors(texts: list[str]) -> tuple[Ints, list[str]]:
    indices, distinct = pd.factorize(np.array(texts, dtype=object))
    return indices, distinct.tolist()


def _from_text(table: Table, columns: tuple[int, ...], date_order: str | None) -> RowTimes:
    """A year has few distinct dates and times of day, so each is read once."""
    if len(columns) == 2:
        (date_of, dates), (clock_of, clocks) = table.distinct(columns[0]), table.distinct(columns[1])
        dates, clocks = [split_stamp(date)[0] for date in dates], [units.tidy(clock) or "?" for clock in clocks]
    else:
        cells = table.frame.iloc[:, columns[0]]
        if (quick := _from_iso(cells)) is not None:
            return RowTimes(quick, columns)
        texts = [str(cell) for cell in cells.fillna("").tolist()]
        halves = [text.partition(" ")[::2] for text in texts]
        if not all(
            clock[:1].isdigit() and ":" in clock[:3] and ":" not in date for date, clock in (halves[0], halves[-1])
        ):
            halves = [split_stamp(text) for text in texts]
        (date_of, dates), (clock_of, clocks) = (_factors([half[part] for half in halves]) for part in (0, 1))
    times, offsets = np.array([clock_seconds(clock) for clock in clocks]).T
    known = offsets[clock_of][~np.isnan(offsets[clock_of])]
    offset = float(known[0]) if len(known) else None
    of_day = (times - np.nan_to_num(offsets - (offset or 0)))[clock_of]
    orders = [date_order] if date_order else _likely_orders(table.columns[columns[0]], dates)
    readings = [np.array([date_seconds(date, order) for date in dates])[date_of] + of_day for order in orders]
    seconds, dated = _settle_order(readings, table, next(filter(None, dates), ""))
    return RowTimes(seconds, columns, dated, offset)


def _from_iso(cells: pd.Series) -> Floats | None:
    """The usual case, at the speed of pandas."""
    if re.fullmatch(r"\d{4}-\d\d-\d\d[ T][\d:.]+", str(cells.iloc[0])):
        try:
            stamps = pd.to_datetime(cells, format="ISO8601")
            return ((stamps - pd.Timestamp(0)) / pd.Timedelta(seconds=1)).to_numpy(dtype=float)
        except (ValueError, TypeError, OverflowError):
            pass
    return None


def _likely_orders(heading: str, dates: list[str]) -> list[str]:
    said = re.search(r"(dd?) (mm?) y|(mm?) (dd?) y|(yy+) mm? d", words(heading))
    if said:
        return ["day-first" if said[1] else "month-first" if said[3] else "year-first"]
    first = next(filter(None, dates), "")
    if re.fullmatch(r"\d\d?\.\d\d?\.\d{4}", first) and not any(
        re.match(r"\d+\.(1[3-9]|[23]\d)", date) for date in dates
    ):
        return ["day-first"]  # with points, nobody puts the month first
    return list(DATE_ORDERS)


def _settle_order(readings: list[Floats], table: Table, example: str) -> tuple[Floats, bool]:
    """Choose among the readings of the dates, and say whether the calendar is then known."""
    unread = [int(np.isnan(reading).sum()) for reading in readings]
    valid = [reading for reading, count in zip(readings, unread, strict=True) if count == min(unread)]
    if all(np.array_equal(reading, valid[0], equal_nan=True) for reading in valid):
        return valid[0], True
    steps = [np.abs(np.diff(reading[~np.isnan(reading)])) for reading in valid]
    longest = [float(step.max(initial=0)) for step in steps]
    best = int(np.argmin(longest))
    rivals = [index for index in range(len(valid)) if not np.allclose(steps[index], steps[best], rtol=0, atol=1e-3)]
    # Rows within days, that would jump by a month at midnight if read the other way, settle it.
    if not rivals or (np.median(steps[best]) < DAY and all(longest[index] > 8 * longest[best] for index in rivals)):
        alike = [reading for index, reading in enumerate(valid) if index not in rivals]
        return valid[best], all(np.array_equal(reading, valid[best], equal_nan=True) for reading in alike)
    mend = 'Set harvest.date_order (or --date-order) to "day-first" or "month-first".'
    raise ScenarioError(f"{table.name}: dates such as {example!r} could have the day or the month first. {mend}")


def _from_clocks(table: Table, column: int) -> RowTimes:
    """With no dates, a new day begins wherever the clock falls far back."""
    indices, cells = table.distinct(column)
    seconds = np.array([clock_seconds(units.tidy(cell) or "?")[0] for cell in cells])[indices]
    known = ~np.isnan(seconds)
    seconds[known] += DAY * np.cumsum(np.diff(seconds[known], prepend=0) < -DAY / 4)
    return RowTimes(seconds, (column,), dated=False)


def _from_parts(table: Table, days: RowTimes | None, parts: dict[str, int], clocks: list[int]) -> RowTimes:
    """Add up columns such as year, month, day and hour."""

    def part(name: str, default: float) -> Floats:
        if name not in parts:
            return np.full(len(table.lines), default)
        return pd.to_numeric(table.frame.iloc[:, parts[name]], errors="coerce").to_numpy(dtype=float)

    if days is None:
        years = part("year", 2000 if ((part("month", 1) == 2) & (part("day", 1) == 29)).any() else 2001)
        by_month = {"month", "day"} <= parts.keys()
        month, day = (part("month", 1), part("day", 1)) if by_month else (years * 0 + 1, years * 0 + 1)
        indices, codes = pd.factorize(np.nan_to_num(years * 1e4 + month * 100 + day, posinf=0, neginf=0))
        midnight = np.array([date_seconds(f"{code:08.0f}", "year-first") for code in codes])[indices]
        days = RowTimes(midnight + (0 if by_month else DAY * (part("doy", 1) - 1)))
    elif not days.dated and not days.columns:
        days = RowTimes(DAY * part("day", 0), dated=False)
    if clocks:
        of_day = _from_clocks(table, clocks[0]).seconds % DAY
    else:
        hours = part("hour", 0)
        if days.dated and "hour" in parts:
            hours = _hours_of_day(hours, table, parts["hour"])
        of_day = 3600 * hours + 60 * part("minute", 0) + part("second", 0)
    return RowTimes(days.seconds + of_day, (*days.columns, *parts.values(), *clocks), days.dated)


def _is_hhmm(values: Floats) -> bool:
    known = values[~np.isnan(values)]
    return bool(((known % 1 == 0) & (known % 100 < 60) & (known >= 0) & (known <= 2400)).all())


def _hours_of_day(values: Floats, table: Table, column: int) -> Floats:
    """Read numbers beside a date: in the heading's unit, as 1330 for 13:30, as hours, or as parts of a day."""
    name, unit = split_heading(table.columns[column])
    most = np.nanmax(values, initial=0)
    if (measured := units.measure(unit)) is not None and measured[0] == "time":
        return values * measured[1] / 3600
    if (most > 24 or name == "hhmm") and _is_hhmm(values):
        return values // 100 + values % 100 / 60
    if most > 24:
        raise ScenarioError(f"{table.name}: {table.columns[column]!r} holds no times of day like 13:30. {_STEP}")
    return values * 24 if most < 1 and name == "time" else values


def _from_numbers(table: Table, column: int) -> RowTimes:
    """Read a counter, seconds since 1970, or a spreadsheet's day numbers."""
    numbered = table.frame.iloc[:, column].astype(str).str.match(r"\s*[-+.,]?\d").to_numpy(dtype=bool, na_value=False)
    values = np.full(len(numbered), np.nan)
    values[numbered], unit = table.rows(numbered).numbers(column, 'Set harvest.decimal to "." or ",".')
    name, written = split_heading(table.columns[column])
    measured = units.measure(unit or written or name.replace("millis", "ms", name == "millis"))
    known = values[~np.isnan(values)]
    middle, step = (float(np.median(numbers)) if len(numbers) else 0.0 for numbers in (known, np.abs(np.diff(known))))
    if measured is not None and measured[0] == "time":
        return RowTimes(values * measured[1], (column,), dated=5e8 < middle * measured[1] < 5e9)
    digits = [f"{value:.0f}" for value in known[[0, -1]]] if len(known) else ["", ""]
    if all(re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d([0-2]\d){0,1}([0-5]\d){0,2}", text) for text in digits):
        halves = [split_stamp(f"{value:.0f}".ljust(12, "0")) for value in values]
        seconds = np.array([date_seconds(date, "year-first") + clock_seconds(clock)[0] for date, clock in halves])
        if np.isnan(seconds).sum() == np.isnan(values).sum():
            return RowTimes(seconds, (column,))
    for size in (1, 1e-3, 1e-6, 1e-9):
        if 5e8 < middle * size < 5e9:
            return RowTimes(values * size, (column,), utc_offset=0.0)
    if 20_000 < middle < 80_000 and (0 < step <= 1 or name == "date"):
        if "date" in name or abs(step * 1000 - round(step * 1000)) > 1e-6:
            return RowTimes(np.round((values - 25569) * DAY, 3 if 0 < step * DAY < 0.9 else 0), (column,))
        if step < 1:
            raise ScenarioError(f"{table.name}: {table.columns[column]!r} could hold seconds or day numbers. {_STEP}")
    if len(known) > 2 and known.min() >= 100 and _is_hhmm(known):
        warn(f"{table.name}: {table.columns[column]!r} is read as seconds. If 1330 means 13:30 there, write it so.")
    return RowTimes(values, (column,), dated=False)
