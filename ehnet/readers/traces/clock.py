"""Rows that are out of order. They are sorted only if the clock that stamped them ran on."""

import numpy as np

from ehnet._arrays import Floats
from ehnet._errors import warn
from ehnet._wording import count
from ehnet.readers.calendar import time_of_year
from ehnet.readers.dates import DAY, show_date, show_span
from ehnet.readers.tables.table import Table

_SHUFFLED = 0.4  # the share of the steps that go backwards; in a random order it is a half
_FAR = 300 * DAY
_RESTART = "Split the file here, or correct the times. If the rows are evenly spaced, set harvest.step."
_SEVERAL = "If they are of several sensors, choose one with harvest.where."


def check_order(table: Table, seconds: Floats, values: Floats, step: float, *, dated: bool, pooled: bool) -> None:
    """Refuse a clock that starts again or was never set. ``pooled`` rows are of several sensors, as the user asked."""
    if dated:
        _refuse_an_unset_clock(table, seconds)
    changes = np.diff(seconds)
    if (changes <= 0).sum() == len(changes) or not (changes < 0).any():
        return
    newest_first = np.mean(changes < 0) > 1 - _SHUFFLED
    rows = np.arange(len(seconds))[:: -1 if newest_first else 1]
    seconds = seconds[rows]
    falls = np.flatnonzero(np.diff(seconds) < 0) + 1
    shuffled = len(falls) > max(2, _SHUFFLED * len(changes)) and len(np.unique(seconds)) == len(seconds)
    summer = np.array([dated and _ends_summer_time(seconds[fall - 1], seconds[fall]) for fall in falls[:1000]])
    if not (pooled or shuffled):
        for fall in falls[:1000][~summer]:
            if _starts_again(seconds, values[rows], int(fall), step, dated):
                back = f"from {_show(seconds[fall - 1], dated)} to {_show(seconds[fall], dated)}"
                problem = f"the clock starts again, {back}, as when a logger restarts or its counter overflows"
                table.fail(int(rows[fall]), f"{problem}. {_RESTART} {_SEVERAL}")
    where = f"{table.name}, {table.row_word} {table.lines[rows[falls[0]]]}"
    if summer.all():
        problem = "the clock is put back as summer time ends. The hour that comes twice counts once, with its mean"
        warn(f"{where}: {problem}. If the file has times in UTC too, name them with harvest.time.")
    else:
        warn(f"{where}: the time runs backwards, at {count(len(falls), 'row')} in all. The rows were sorted.")


def _show(seconds: float, dated: bool) -> str:
    return show_date(seconds) if dated else show_span(seconds)


def _refuse_an_unset_clock(table: Table, seconds: Floats) -> None:
    """A clock that has lost its time counts from a New Year long before the other rows."""
    times = np.unique(seconds)
    holes = np.flatnonzero(np.diff(times) > _FAR)
    if not len(holes) or np.median(np.diff(times)) > _FAR:
        return
    last, resumed = times[holes[0]], times[holes[0] + 1]
    early = np.flatnonzero(seconds <= last)
    near_new_year = (time_of_year(times[:1])[0] + DAY) % (365 * DAY) < 2 * DAY
    amid_others = early[0] > 0 and early[-1] < len(seconds) - 1
    if last - times[0] < 27 * DAY and (near_new_year or amid_others or times[0] < 365 * DAY):
        dates = (
            f"{count(len(early), 'row')} from {show_date(times[0])} on, while the others begin on {show_date(resumed)}"
        )
        table.fail(int(early[0]), f"the clock was not set, or was reset. There are {dates}. Remove or correct them.")


def _ends_summer_time(before: float, after: float) -> bool:
    day_of_year = time_of_year(np.array([after]))[0] / DAY
    in_season = 45 < day_of_year < 120 or 245 < day_of_year < 325
    return bool(in_season and 900 < before - after <= 3600 and (after + 3600) % DAY < 5 * 3600)


def _starts_again(seconds: Floats, values: Floats, fall: int, step: float, dated: bool) -> bool:
    """Tell a restart from two rows that changed places, a part that is out of place, and exports that overlap."""
    if seconds[fall - 1] - seconds[fall] <= 2 * step and not (fall > 1 and seconds[fall] <= seconds[0]):
        return False
    if not dated:
        return True
    ahead = seconds[fall:]
    ends = np.flatnonzero((np.diff(ahead) < 0) | (ahead[1:] > seconds[fall - 1]))
    late = fall + np.arange(ends[0] + 1 if len(ends) else len(ahead))
    order = np.argsort(seconds[:fall], kind="stable")
    after = np.searchsorted(seconds[order], seconds[late])
    neighbours = order[np.clip([after - 1, after], 0, fall - 1)]
    distances = np.abs(seconds[neighbours] - seconds[late])
    crowded = distances.min(axis=0) < 0.75 * step
    if crowded.sum() < 2:
        return False
    twins = neighbours[distances.argmin(axis=0), np.arange(len(late))][crowded]
    again = values[late][crowded]
    repeated = np.array_equal(again, values[twins], equal_nan=True)
    return not repeated or (np.ptp(again) == 0 and again[0] != 0)  # one steady value proves no overlap
