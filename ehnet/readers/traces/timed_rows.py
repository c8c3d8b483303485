"""A trace in time: which stretch each row covers, where the gaps are, and the energy between any two moments."""

from dataclasses import dataclass

import numpy as np

from ehnet._arrays import Floats, Ints
from ehnet._errors import ScenarioError, warn
from ehnet._wording import count
from ehnet.readers.calendar import Calendar, time_of_year
from ehnet.readers.dates import DAY

LONGEST_BRIDGE = 3600.0
_A_LEAP_YEAR = 946_684_800.0  # the start of 2000


@dataclass(frozen=True)
class TimedRows:
    """The rows that hold a value, in order. Times are in seconds from the start of the first row of the file."""

    starts: Floats
    ends: Floats
    rates: Floats
    span: float
    step: float  # the usual spacing
    origin: float  # the start of the first row, on the file's clock
    typical: bool  # a typical year, whose months come from different years
    leap_days: bool  # whether 29 February takes time in it

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.origin, self.leap_days)

    def gaps(self) -> tuple[Floats, Floats]:
        """Return where each stretch without a value begins and ends."""
        begins, ends = np.append(0.0, self.ends), np.append(self.starts, self.span)
        wide = ends - begins > 1e-5
        return begins[wide], ends[wide]

    def energy(self, bridge: bool) -> tuple[Floats, Floats]:
        """Return moments, and the energy up to each, between which the rate is constant.

        A gap holds nothing or, with ``bridge``, rows on the straight line between its neighbours.
        """
        times, rates = self.starts, self.rates
        begins, ends = self.gaps()
        if len(begins):
            rows = np.clip(np.rint((ends - begins) / self.step), 1, max(1, 2_000_000 // len(begins))).astype(int)
            gap = np.repeat(np.arange(len(rows)), rows)
            place = np.arange(len(gap)) - np.repeat(np.cumsum(rows) - rows, rows)
            after = np.searchsorted(self.starts, ends - 1e-6)
            left, right = rates[np.maximum(after - 1, 0)], rates[np.minimum(after, len(rates) - 1)]
            filled = left[gap] + (right - left)[gap] * (place + 1) / (rows[gap] + 1)
            times = np.concatenate([times, begins[gap] + (ends - begins)[gap] * place / rows[gap]])
            order = np.argsort(times, kind="stable")
            times, rates = times[order], np.concatenate([rates, filled * bridge])[order]
        times = np.append(times, self.span)
        return times, np.append(0.0, np.cumsum(rates * np.diff(times)))


def _typical_year(seconds: Floats, step: float) -> tuple[Floats, bool] | None:
    """If the year jumps where one month runs on into the next, return times without that, and if it is a leap year."""
    jumps = np.flatnonzero(np.abs(np.diff(seconds)) > 300 * DAY)
    if len(jumps) and step < DAY and (midnight := _on_leap_day(seconds)).sum() == 1 and not seconds[midnight] % DAY:
        seconds = seconds + DAY * midnight  # 24:00 on 28 February
    onward = (time_of_year(seconds[jumps + 1]) - time_of_year(seconds[jumps])) % (365 * DAY)
    if not len(jumps) or (onward > step + DAY).any():
        return None
    of_year, first = time_of_year(seconds), seconds[0]
    changes = np.diff(of_year)
    if leap := bool(
        ((changes < -step / 2) & (changes > -300 * DAY)).any() or (_on_leap_day(seconds).any() and not changes.all())
    ):
        of_year = time_of_year(seconds, leap=True)
        first = _A_LEAP_YEAR + of_year[0]
    return of_year + (365 + leap) * DAY * np.cumsum(np.diff(of_year, prepend=0) < -300 * DAY) + first - of_year[0], leap


def _on_leap_day(seconds: Floats) -> np.ndarray:
    return time_of_year(seconds, leap=True) // DAY == 59


def _lacks_leap_day(seconds: Floats, step: float) -> bool:
    """Say whether the rows pass from 28 February of a leap year straight to March."""
    after = np.flatnonzero(np.abs(np.diff(seconds) - DAY - step) < step / 2) + 1
    return bool(_on_leap_day(seconds[after] - DAY).any() and not _on_leap_day(seconds).any())


def usual_step(seconds: Floats, name: str) -> float:
    spacings = np.sort(np.abs(np.diff(np.round(seconds - seconds[0], 6))))
    if not len(spacings := spacings[spacings > 0]):
        raise ScenarioError(f"{name}: all rows have one time. Set harvest.step (or --step) to the time between them.")
    in_order = np.diff(np.unique(np.round(seconds - seconds[0], 6)))
    if np.mean(in_order == np.median(in_order)) > 0.9:  # whatever order the file has them in
        spacings = np.sort(in_order)
    return round(float(spacings[(len(spacings) - 1) // 2]), 6)


def late_rows(spacings: Floats, step: float) -> np.ndarray:
    """Mark the spacings that are so long that rows must be missing."""
    even = (
        not len(spacings)
        or np.mean(np.abs(spacings - step) < 0.1 * step) > 0.8
        or not (np.round(spacings / step, 3) % 1).any()
    )
    late = spacings > max(1.5 * step, 0 if even else min(10 * step, LONGEST_BRIDGE))
    # Three equal spacings in a row are a logger that was set to another step.
    equal = np.abs(np.diff(spacings)) < 0.1 * step
    for third in np.flatnonzero(equal[1:] & equal[:-1] & late[2:] & (spacings[2:] <= LONGEST_BRIDGE)):
        late[third : third + 3] = False
    return late


@dataclass(frozen=True)
class Slots:
    """The distinct times of a file in order, in seconds from ``origin``, and which of them each row has."""

    name: str
    times: Floats
    of_row: Ints
    step: float
    origin: float
    typical: bool
    leap_days: bool

    @classmethod
    def of(cls, name: str, seconds: Floats, step: float, *, dated: bool, omits_leap_day: bool) -> "Slots":
        typical = _typical_year(seconds, step) if dated else None
        seconds, leap_days = typical or (seconds, True)
        if dated and not typical and omits_leap_day and _lacks_leap_day(seconds, step):
            seconds, leap_days = seconds.min() + Calendar(seconds.min(), leap_days=False).times(seconds), False
        times, of_row = np.unique(np.round(seconds - seconds.min(), 6), return_inverse=True)
        return cls(name, times, of_row, step, float(seconds.min()), typical is not None, leap_days)

    def merged(self, values: Floats) -> Floats:
        """Return one value for each time."""
        present = ~np.isnan(values)
        counts = np.bincount(self.of_row[present], minlength=len(self.times))
        if (counts > 1).any():
            repeats = count(int(present.sum() - (counts > 0).sum()), "row")
            problem = (
                f"an earlier row's time repeats in {repeats}. Their mean is used, which is right at the end "
                "of summer time"
            )
            warn(f"{self.name}: {problem}. If they are of several sensors, choose one with harvest.where.")
        return np.bincount(self.of_row[present], values[present], len(self.times)) / np.where(counts, counts, np.nan)

    def periods(self, stamp: float, lengths: Floats | None, held: bool) -> tuple[Floats, Floats]:
        """Return when each row starts and ends, where ``stamp`` of a usual step was taken off the times before."""
        times, step, spacings = self.times, self.step, np.diff(self.times)
        if lengths is not None:
            own = np.zeros(len(times))
            own[self.of_row] = lengths
            joins = spacings - own[:-1] <= np.minimum(60, 0.1 * own[:-1])  # as when a row ends at 10:59:59
            return times, np.append(np.where(joins, times[1:], (times + own)[:-1]), times[-1] + own[-1])
        late = late_rows(spacings, step) & (not held)
        between = times[1:] - stamp * (spacings - step)
        starts = np.append(times[0], np.where(late, times[1:], between))
        return starts, np.append(np.where(late, times[:-1] + step, between), times[-1] + step)

    def rows(self, starts: Floats, ends: Floats, rates: Floats) -> TimedRows:
        kept = ~np.isnan(rates)
        if not (ends > starts).all():
            mend = "Name the right column with harvest.time, or set harvest.step."
            raise ScenarioError(f"{self.name}: some times are too close together to tell their rows apart. {mend}")
        span = float(ends[-1])
        return TimedRows(
            starts[kept], ends[kept], rates[kept], span, self.step, self.origin, self.typical, self.leap_days
        )
