"""The search for the least source power that passes a test."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Trial(Generic[T]):
    """The test's verdict on one power."""

    power: float
    witness: T | None  # what shows that it passed; None if it failed
    margin: float = math.nan  # rises with the power and crosses 0 near the answer; it only steers the search


def search(
    test: Callable[[float], Trial[T]], low: float, high: float, tolerance: float, first_step: float = 0.3
) -> tuple[float, Trial[T] | None]:
    """Return a power that failed (or ``low``), and a trial within ``tolerance`` above it that passed, if any did.

    The search climbs from ``low``. Passing is not quite monotone, so a search from above would stop early more often.
    """
    if low > high:
        return high, None
    width = math.log1p(tolerance)
    trials = [test(low)]
    failed, step = trials[0], first_step
    while trials[-1].witness is None:
        failed = trials[-1]
        if failed.power >= high:
            return high, None
        if len(trials) > 1:
            ahead = _crossing(trials) - math.log(failed.power)
            step = (
                min(1.05 * ahead + width, 3 * step, 1.0) if ahead > 0 and len(trials) < 6 else min(2 * step + 0.01, 1.0)
            )
        trials.append(test(min(high, failed.power * math.exp(step))))

    passed, spans = trials[-1], [math.inf] * 3
    while (span := math.log(passed.power / failed.power)) > width:
        bottom = math.log(failed.power)
        offset = _crossing(trials) - bottom
        if not -width < offset < span + width or span > spans[-3] / 2:
            offset = span / 2
        elif span - offset < 0.8 * width:
            offset = span - 0.95 * width  # the answer is in hand, and only a failure below it is missing
        else:
            offset = max(offset, 0) + 0.1 * width
        spans.append(span)
        trials.append(test(math.exp(bottom + offset)))
        failed, passed = (trials[-1], passed) if trials[-1].witness is None else (failed, trials[-1])
    return failed.power, passed


def _crossing(trials: list[Trial[T]]) -> float:
    """Estimate the logarithm of the power at which the margin is 0, from the three trials nearest to it."""
    known = {trial.margin: math.log(trial.power) for trial in trials if math.isfinite(trial.margin)}
    nearest = sorted(known, key=abs)[:3]
    if len(nearest) < 2 or not math.isfinite(trials[-1].margin):
        return math.nan
    return sum(known[one] * math.prod(other / (other - one) for other in nearest if other != one) for one in nearest)
