"""The time of each row, from the columns that are known to hold it."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ehnet._arrays import Floats, Ints
from ehnet._errors import ScenarioError, warn
from ehnet.readers import units
from ehnet.readers.dates import DATE_ORDERS, DAY, ELAPSED, clock_seconds, date_seconds, elapsed_seconds, split_stamp
from ehnet.readers.tables.headings import split_heading, words
from ehnet.readers.tables.table import Table

STEP = 'If the rows are evenly spaced, give their spacing instead, as in harvest.step = "15 min".'
SPAN = re.compile(r"(.*\d:\d\d\S*?|\d{4}-\d\d-\d\d)(?:/| - | to )(\d{2,4}[-./]\d\d[-./]\d\d.*)")


@dataclass(frozen=True)
class RowTimes:
    """One time a row, NaN where a row has none that can be read."""

    seconds: Floats  # since 1970 on the clock of the first row if ``dated``, and otherwise since any moment
    columns: tuple[int, ...] = ()
    dated: bool = True
    utc_offset: float | None = None  # of the first row, in seconds, if the file tells
    date_order: str | None = None  # if the dates would allow another
    lengths: Floats | None = None  # if each row gives both its start and its end
    counts_to_24: bool = False  # its days run from just after 0:00 to 24:00
    index_name: str = ""  # of a pandas index, which stands in for a heading

    def rows(self, keep: np.ndarray) -> "RowTimes":
        return replace(self, seconds=self.seconds[keep], lengths=None if self.lengths is None else self.lengths[keep])


def seconds_of(stamps: pd.Series | pd.DatetimeIndex) -> Floats:
    """Return the seconds since 1970 of pandas' times without a zone."""
    return ((stamps - pd.Timestamp(0)) / pd.Timedelta(seconds=1)).to_numpy(dtype=float)


def from_index(index: pd.DatetimeIndex) -> RowTimes:
    """Put pandas' times on the clock of the first."""
    if index.tz is None:
        return RowTimes(seconds_of(index))
    offset = index.dropna()[0].utcoffset().total_seconds()
    return RowTimes(seconds_of(index.tz_convert(None)) + offset, utc_offset=offset)


def _factors(texts: list[str]) -> tuple[Ints, list[str]]:
    indices, distinct = pd.factorize(np.array(texts, dtype=object))
    return indices, distinct.tolist()


def _counts_to_24(of_day: Floats) -> bool:
    return bool(np.nanmax(of_day, initial=0) == DAY and 0 < np.nanmin(of_day, initial=DAY) <= 3600)


def from_text(table: Table, columns: tuple[int, ...], date_order: str | None) -> RowTimes:
    """Read a date with or without a time, in one column or two. A year has few distinct ones, so each is read once."""
    if len(columns) == 2:
        (date_of, dates), (clock_of, clocks) = table.distinct(columns[0]), table.distinct(columns[1])
        dates, clocks = [split_stamp(date)[0] for date in dates], [units.tidy(clock) or "?" for clock in clocks]
    else:
        cells = table.frame.iloc[:, columns[0]]
        if (quick := _from_iso(cells)) is not None:
            return replace(quick, columns=columns)
        texts = [str(cell) for cell in cells.fillna("").tolist()]
        halves = [text.partition(" ")[::2] for text in texts]
        if not all(
            clock[:1].isdigit() and ":" in clock[:3] and ":" not in date for date, clock in (halves[0], halves[-1])
        ):
            halves = [split_stamp(text) for text in texts]
        (date_of, dates), (clock_of, clocks) = (_factors([half[part] for half in halves]) for part in (0, 1))
    times, offsets = np.array(
        [(elapsed_seconds(clock), np.nan) if ELAPSED.fullmatch(clock) else clock_seconds(clock) for clock in clocks]
    ).T
    if len(set(offsets[~np.isnan(offsets)])) > 1 and np.nanstd((-offsets - times) % DAY) == 0:
        offsets[:] = np.nan  # 10:00-11:00 is a period, and has no zone
    known = offsets[clock_of][~np.isnan(offsets[clock_of])]
    offset = float(known[0]) if len(known) else None
    of_day = (times - np.nan_to_num(offsets - (offset or 0)))[clock_of]
    orders = [date_order] if date_order else _likely_orders(table.columns[columns[0]], dates)
    readings = {order: np.array([date_seconds(date, order) for date in dates])[date_of] + of_day for order in orders}
    example = next(filter(None, dates), "")
    order, dated = _settle_order(readings, table, example)
    mattered = dated and re.fullmatch(r"\d\d?\W\d\d?\W\d+", example)
    return RowTimes(
        readings[order], columns, dated, offset, order if mattered else None, None, _counts_to_24(times[clock_of])
    )


def _from_iso(cells: pd.Series) -> RowTimes | None:
    """The usual case, at the speed of pandas."""
    if match := re.fullmatch(r"\d{4}-\d\d-\d\d[ T][\d:.]+(Z|[-+]\d\d:\d\d)?", str(cells.iloc[0])):
        zone = match[1] or ""
        if zone and not cells.str.endswith(zone).all():
            return None
        try:
            seconds = seconds_of(pd.to_datetime(cells.str[: -len(zone)] if zone else cells, format="ISO8601"))
        except (ValueError, TypeError, OverflowError):
            return None
        return RowTimes(seconds, utc_offset=clock_seconds(f"0:00{zone}")[1] if zone else None)
    return None


def from_span(table: Table, columns: tuple[int, ...], date_order: str | None) -> RowTimes:
    """Read a start and an end, in one column or two."""
    if len(columns) == 1:
        halves = table.frame.iloc[:, columns[0]].astype(str).str.extract(SPAN)
        table = replace(table, frame=halves, columns=[table.columns[columns[0]]] * 2)
    start, end = (from_text(table, (column,), date_order) for column in (columns if len(columns) == 2 else (0, 1)))
    lengths = end.seconds - (end.utc_offset or 0) - start.seconds + (start.utc_offset or 0)
    return replace(start, columns=columns, lengths=lengths if (lengths[~np.isnan(start.seconds)] > 0).all() else None)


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


def _settle_order(readings: dict[str, Floats], table: Table, example: str) -> tuple[str, bool]:
    """Choose among the readings of the dates, and say whether the calendar is then known."""
    unread = {order: int(np.isnan(reading).sum()) for order, reading in readings.items()}
    valid = [order for order, count in unread.items() if count == min(unread.values())]

    def agree(orders: list[str]) -> bool:
        return all(np.array_equal(readings[order], readings[orders[0]], equal_nan=True) for order in orders)

    if agree(valid):
        return valid[0], True
    steps = {order: np.abs(np.diff(readings[order][~np.isnan(readings[order])])) for order in valid}
    longest = {order: float(step.max(initial=0)) for order, step in steps.items()}
    best = min(valid, key=longest.__getitem__)
    rivals = [order for order in valid if not np.allclose(steps[order], steps[best], rtol=0, atol=1e-3)]
    # Rows within days, that would jump by a month at midnight if read the other way, settle it.
    if not rivals or (np.median(steps[best]) < DAY and all(longest[order] > 8 * longest[best] for order in rivals)):
        return best, agree([order for order in valid if order not in rivals])
    mend = 'Set harvest.date_order (or --date-order) to "day-first" or "month-first".'
    raise ScenarioError(f"{table.name}: dates such as {example!r} could have the day or the month first. {mend}")


def _clocks(table: Table, column: int) -> Floats:
    indices, cells = table.distinct(column)
    return np.array([elapsed_seconds(units.tidy(cell)) for cell in cells])[indices]


def from_clocks(table: Table, column: int) -> RowTimes:
    """With no dates, a new day begins wherever the clock falls far back."""
    return RowTimes(_over_midnight(_clocks(table, column)), (column,), dated=False)


def _over_midnight(seconds: Floats) -> Floats:
    known = ~np.isnan(seconds)
    seconds[known] += DAY * np.cumsum(np.diff(seconds[known], prepend=0) < -DAY / 4)
    return seconds


def floats_in(table: Table, column: int) -> Floats:
    return pd.to_numeric(table.frame.iloc[:, column], errors="coerce").to_numpy(dtype=float)


def midnights(codes: Floats) -> Floats:
    """Read dates such as 20240601."""
    indices, distinct = pd.factorize(np.nan_to_num(codes, posinf=0, neginf=0))
    return np.array([date_seconds(f"{code:08.0f}", "year-first") for code in distinct])[indices]


def from_parts(table: Table, days: RowTimes | None, parts: dict[str, int]) -> RowTimes:
    """Add up columns such as year, month, day and hour. The part "clock" holds text such as 13:30."""

    def part(name: str, default: float) -> Floats:
        return floats_in(table, parts[name]) if name in parts else np.full(len(table.lines), default)

    by_month = "month" in parts and ("day" in parts or ("year" in parts and "doy" not in parts))
    if days is None and (by_month or "doy" in parts):
        years = part("year", 2000 if ((part("month", 1) == 2) & (part("day", 1) == 29)).any() else 2001)
        years = np.where(years < 100, years + np.where(years < 70, 2000, 1900), years)
        codes = years * 1e4 + (part("month", 1) * 100 + part("day", 1) if by_month else 101)
        days = RowTimes(midnights(codes) + (0 if by_month else DAY * (part("doy", 1) - 1)))
    elif days is None:
        days = RowTimes(DAY * part("day", 0), dated=False)
    if "clock" in parts:
        of_day = _clocks(table, parts["clock"])
    else:
        hours = part("hour", 0)
        if days.dated and "hour" in parts:
            hours = _hours_of_day(hours, table, parts["hour"])
        of_day = np.round(3600 * hours + 60 * part("minute", 0) + part("second", 0), 6)
    columns = (*days.columns, *parts.values())
    return replace(days, seconds=days.seconds + of_day, columns=columns, counts_to_24=_counts_to_24(of_day))


def is_hhmm(values: Floats) -> bool:
    known = values[~np.isnan(values)]
    return bool(((known % 1 == 0) & (known % 100 < 60) & (known >= 0) & (known <= 2400)).all())


def _hours_of_day(values: Floats, table: Table, column: int) -> Floats:
    """Read numbers beside a date: in the heading's unit, as 1330 for 13:30, as hours, or as parts of a day."""
    name, unit = split_heading(table.columns[column])
    most = np.nanmax(values, initial=0)
    if (measured := units.measure(unit)) is not None and measured[0] == "time":
        return values * measured[1] / 3600
    if (most >= 100 or (most > 24 and len(values) <= 60) or name == "hhmm") and is_hhmm(values):
        return values // 100 + values % 100 / 60
    if most > 24:
        raise ScenarioError(f"{table.name}: {table.columns[column]!r} holds no times of day like 13:30. {STEP}")
    return values * 24 if most < 1 and name == "time" else values


def from_numbers(table: Table, column: int) -> RowTimes:
    """Read a counter, seconds since 1970, dates such as 202406011330, or a spreadsheet's day numbers."""
    cells = table.frame.iloc[:, column]
    numbered = np.full(len(cells), True)
    if cells.dtype.kind not in "fiu":
        numbered = cells.astype(str).str.match(r"\s*[-+.,]?\d").to_numpy(dtype=bool, na_value=False)
    values = np.full(len(numbered), np.nan)
    values[numbered], unit = table.rows(numbered).numbers(column, 'Set harvest.decimal to "." or ",".')
    name, written = split_heading(table.columns[column])
    measured = units.measure(unit or written or {"millis": "ms", "micros": "us"}.get(name, name))
    known = values[~np.isnan(values)]
    middle, step = (float(np.median(numbers)) if len(numbers) else 0.0 for numbers in (known, np.abs(np.diff(known))))
    if measured is not None and measured[0] == "time":
        return RowTimes(values * measured[1], (column,), dated=5e8 < middle * measured[1] < 5e9)
    if (compact := _from_compact(values, known)) is not None:
        return replace(compact, columns=(column,))
    if (
        1e8 < middle < 1e10
        and (short := _from_compact(values + 2e11, known + 2e11)) is not None
        and evenness(short.seconds) > evenness(values)
    ):
        return replace(short, columns=(column,))  # a year of two digits
    for size in (1, 1e-3, 1e-6, 1e-9):
        if 5e8 < middle * size < 5e9:
            return RowTimes(values * size, (column,), utc_offset=0.0)
    if 20_000 < middle < 80_000 and (0 < step <= 1 or name == "date"):
        if "date" in name or abs(step * 1000 - round(step * 1000)) > 1e-6:
            return RowTimes(np.round((values - 25569) * DAY, 3 if 0 < step * DAY < 0.9 else 0), (column,))
        if step < 1:
            raise ScenarioError(f"{table.name}: {table.columns[column]!r} could hold seconds or day numbers. {STEP}")
    if len(known) > 2 and is_hhmm(known):
        as_clock = _over_midnight(values // 100 * 3600 + values % 100 * 60)
        if evenness(as_clock) == 1 > evenness(values):
            return RowTimes(as_clock, (column,), dated=False)
        if known.min() >= 100:
            warn(f"{table.name}: {table.columns[column]!r} is read as seconds, and 1330 not as 13:30. {STEP}")
    return RowTimes(values, (column,), dated=False)


def _from_compact(values: Floats, known: Floats) -> RowTimes | None:
    digits = [f"{value:.0f}" for value in known[[0, -1]]] if len(known) else [""]
    if not all(re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d([0-2]\d){0,1}([0-5]\d){0,2}", text) for text in digits):
        return None
    days, clock = np.divmod(values * 10.0 ** (14 - len(digits[0])), 1e6)
    of_day = clock // 1e4 * 3600 + clock // 100 % 100 * 60 + clock % 100
    seconds = np.where((of_day <= DAY) & (clock // 100 % 100 < 60), midnights(days) + of_day, np.nan)
    same = np.isnan(seconds).sum() == np.isnan(values).sum()
    return RowTimes(seconds, counts_to_24=_counts_to_24(of_day)) if same else None


def evenness(seconds: Floats) -> float:
    """Return the share of the spacings that are the usual one."""
    spacings = np.diff(seconds[np.isfinite(seconds)])
    usual = float(np.median(spacings)) if len(spacings) else 0
    return float(np.mean(np.abs(spacings - usual) < 1e-4 * abs(usual))) if usual else 0.0
