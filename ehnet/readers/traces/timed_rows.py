"""A trace in time: which stretch each row covers, where the gaps are, and the energy between any two moments."""

from dataclasses import dataclass

import numpy as np

from ehnet._arrays import Floats
from ehnet._errors import ScenarioError, warn
from ehnet.readers.calendar import time_of_year
from ehnet.readers.dates import DAY

LONGEST_BRIDGE = 3600.0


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


def _typical_year(seconds: Floats, step: float) -> Floats | None:
    """Return times with the years left out, if the year jumps where one month runs on into the next."""
    jumps = np.flatnonzero(np.abs(np.diff(seconds)) > 300 * DAY)
    onward = (time_of_year(seconds[jumps + 1]) - time_of_year(seconds[jumps])) % (365 * DAY)
    if not len(jumps) or (onward > step + DAY).any():
        return None
    of_year = time_of_year(seconds)
    if (np.diff(of_year) < -step / 2).sum() > (np.diff(of_year) < -300 * DAY).sum():  # 29 February has rows of its own
        of_year = time_of_year(seconds, leap=True)
    return of_year + 365 * DAY * np.cumsum(np.diff(of_year, prepend=0) < -300 * DAY) + seconds[0] - of_year[0]


def _usual_step(seconds: Floats, name: str) -> float:
    spacings = np.sort(np.abs(np.diff(np.round(seconds - seconds[0], 6))))
    if not len(spacings := spacings[spacings > 0]):
        raise ScenarioError(f"{name}: all rows have one time. Set harvest.step (or --step) to the time between them.")
    return round(float(spacings[(len(spacings) - 1) // 2]), 6)


def arrange(
    name: str, seconds: Floats, values: Floats, *, dated: bool, step: float | None, stamps_end: bool, energy: bool
) -> tuple[TimedRows, Floats]:
    """Put rows in time. Also return each row's rate, which for a row of ``energy`` depends on the time it covers."""
    step = step or _usual_step(seconds, name)
    seconds = seconds - step * stamps_end
    typical = _typical_year(seconds, step) if dated else None
    seconds = seconds if typical is None else typical
    backward = int((np.diff(seconds) < 0).sum())
    if backward and (np.diff(seconds) > 0).any():
        warn(f"{name}: the time runs backwards at {backward} rows, as when summer time ends. The rows were sorted.")
    origin = float(seconds.min())
    starts, slot = np.unique(np.round(seconds - origin, 6), return_inverse=True)
    spacings = np.diff(starts)
    # A row lasts until the next one, unless that is so late that rows must be missing.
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
    ends = np.append(np.where(late, starts[:-1] + step, starts[1:]), starts[-1] + step)
    rates = values / (ends - starts)[slot] if energy else values
    present = ~np.isnan(rates)
    counts = np.bincount(slot[present], minlength=len(starts))
    if (counts > 1).any():
        warn(
            f"{name}: {int(present.sum() - (counts > 0).sum())} rows repeat an earlier row's time. Their mean is used."
        )
    means = np.bincount(slot[present], rates[present], len(starts))[counts > 0] / counts[counts > 0]
    return TimedRows(
        starts[counts > 0], ends[counts > 0], means, float(ends[-1]), step, origin, typical is not None
    ), rates
