"""The date at each moment of a stretch of time, in a real year or in a typical one."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ehnet._arrays import Floats
from ehnet.readers.dates import DAY, clock_seconds, date_seconds, show_date, split_stamp

YEAR = 365 * DAY
_MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])


def time_of_year(seconds: Floats, leap: bool = False) -> Floats:
    """Return the seconds since 1 January. Unless ``leap``, 29 February counts as the 28th."""
    days = (seconds // DAY).astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    month, day = months.astype(int) % 12, (days - months).astype(int)
    day = day + (month > 1) if leap else np.where(month == 1, np.minimum(day, 27), day)
    return (_MONTH_STARTS[month] + day) * DAY + seconds % DAY


def without_leap_days(dates: Floats) -> Floats:
    """Turn seconds since 1970 into what they would be if no year had a 29 February."""
    return (dates // DAY).astype("datetime64[D]").astype("datetime64[Y]").astype(int) * YEAR + time_of_year(dates)


def read_date(text: str) -> tuple[float, float] | None:
    """Return a typed date and time in seconds since 1970, and its zone or NaN. Return None if it is unclear."""
    date, clock = split_stamp(text)
    of_day, zone = clock_seconds(clock)
    midnights = {date_seconds(date, order) for order in ("day-first", "month-first")}
    known = [midnight for midnight in midnights if not math.isnan(midnight)]
    return (known[0] + of_day, zone) if len(known) == 1 and not math.isnan(of_day) else None


@dataclass(frozen=True)
class Calendar:
    """Dates are in seconds since 1970 on the trace's own clock, and times in seconds from ``start``."""

    start: float
    leap_days: bool = True  # a typical year has none, and its dates pass over 29 February

    def dates(self, times: ArrayLike) -> Floats:
        if self.leap_days:
            return self.start + np.asarray(times, dtype=float)
        years, of_year = np.divmod(without_leap_days(np.array(self.start)) + np.asarray(times, dtype=float), YEAR)
        month = np.searchsorted(_MONTH_STARTS * DAY, of_year, side="right") - 1
        first = (12 * years.astype(int) + month).astype("datetime64[M]").astype("datetime64[s]").astype(float)
        return first + of_year - _MONTH_STARTS[month] * DAY

    def times(self, dates: ArrayLike) -> Floats:
        """Undo :meth:`dates`."""
        both = np.append(np.asarray(dates, dtype=float), self.start)
        both = both if self.leap_days else without_leap_days(both)
        return both[:-1] - both[-1]

    def later(self, seconds: float) -> "Calendar":
        return Calendar(float(self.dates(seconds)), self.leap_days)

    def show(self, time: float) -> str:
        return show_date(float(self.dates(time)))

    def months(self, duration: float) -> dict[str, float]:
        """Return each month that begins before a time, as "2024-06", with when it begins."""
        first, last = self.dates([0, duration * (1 - 1e-12)]).astype("datetime64[s]").astype("datetime64[M]")
        months = np.arange(first, last + np.timedelta64(1, "M"))
        return dict(
            zip(map(str, months), self.times(months.astype("datetime64[s]").astype(float)).tolist(), strict=True)
        )
