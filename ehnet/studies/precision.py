"""Running a point until its interval is narrow enough."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ehnet._arrays import Floats
from ehnet.studies.intervals import Estimate, estimate
from ehnet.studies.rows import Row

FIRST_LOOK = 50  # runs; fewer can look precise by luck
_LEAST_GROWTH, _MOST_GROWTH = 1.25, 4
_LEAST_SEEN = 5  # runs that are not 0; from fewer, a guess at the runs needed can be out by a factor of ten
_MOST_COPIED = 50_000  # runs, beyond which an interval narrows at a steady rate


class Precision(NamedTuple):
    """The half-width that a metric's interval may have, as a share of its mean."""

    metric: str
    share: float

    @classmethod
    def of(cls, text: str | None) -> "Precision | None":
        """Read what ``keys.read_precision`` has written."""
        metric, _, share = (text or "").partition("=")
        return cls(metric, float(share)) if text else None

    def _excess(self, found: Estimate) -> float:
        """Return the half-width over the one that is wanted. A mean of 0 is never precise."""
        if not found.mean or found.low is None or found.high is None:
            return math.inf
        return (found.high - found.low) / 2 / (self.share * found.mean)

    def is_met(self, found: Estimate) -> bool:
        return self._excess(found) <= 1

    def runs_needed(self, values: Floats, runs: int) -> int | None:
        """Return about how many runs would meet the precision, if later ones are like the ``runs`` so far.

        The interval is worked out anew for copies of the values. The rule of the square root would ask for too many,
        because the allowance for a bad run that was missed fades faster than that.
        """
        if (excess := self._excess(estimate(self.metric, values))) <= 1:
            return runs
        if np.count_nonzero(values) < _LEAST_SEEN:
            return None
        copies = 1
        while True:
            copies *= 2
            before, excess = excess, self._excess(estimate(self.metric, np.tile(values, copies)))
            if excess <= 1 or copies * len(values) > _MOST_COPIED:
                break
        rate = max(0.5, math.log2(before / excess))
        needed = max(runs + 1, math.ceil(runs * copies * excess ** (1 / rate)))
        step = 10 ** max(0, len(str(needed)) - 2)  # a third digit would claim too much
        return -(-needed // step) * step

    def runs_wanted(self, rows: Sequence[Row], cap: int) -> int:
        """Return how many runs a point is to have, given all its runs up to the last look.

        That depends on those runs alone, and so neither on the workers nor on an interruption. Each look is a chance
        to stop on a lucky streak, so it goes straight to where the precision is likely to be met.
        """
        values = np.array([value for row in rows if (value := getattr(row, self.metric)) is not None], dtype=float)
        if (excess := self._excess(estimate(self.metric, values))) <= 1:
            return len(rows)
        return min(cap, math.ceil(len(rows) * min(max(1.1 * excess**2, _LEAST_GROWTH), _MOST_GROWTH)))
