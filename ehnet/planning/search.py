"""The search for the least source power that passes a test."""

import math
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

T = TypeVar("T")


class Trial(NamedTuple, Generic[T]):
    """The test's verdict on one power."""

    power: float
    witness: T | None  # what shows that it passed; None if it failed
    margin: float = math.nan  # rises with the power and crosses 0 near the answer; it only steers the search


class Start(NamedTuple):
    """The answer of a search that was much like this one."""

    power: float
    slope: float  # of the margin, over the power's logarithm; NaN if it is not known


class Found(NamedTuple, Generic[T]):
    """A power that failed (or the lowest), and a trial within the tolerance above it that passed, if any did."""

    failed: float
    passed: Trial[T] | None
    start: Start | None = None


Test = Callable[[float], Trial[T]]


def search(
    test: Test[T], low: float, high: float, tolerance: float, first_step: float = 0.3, start: Start | None = None
) -> Found[T]:
    """Search from a ``start``, or else climb from ``low``.

    Passing is not quite monotone, so a search from above would stop early more often.
    """
    if low > high:
        return Found(high, None)
    width = math.log1p(tolerance)
    trials = _climb(test, low, high, width, first_step) if start is None else _stray(test, low, high, width, start)
    if (trials[0].witness is None) == (trials[-1].witness is None):  # it has come to one end of the span
        return Found(high, None) if trials[0].witness is None else Found(low, trials[-1], Start(low, math.nan))

    (failed, passed), spans = sorted(trials[-2:], key=lambda trial: trial.power), [math.inf] * 3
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
    return Found(failed.power, passed, Start(passed.power, (passed.margin - failed.margin) / max(span, 1e-300)))


def _climb(test: Test[T], low: float, high: float, width: float, step: float) -> list[Trial[T]]:
    """Return trials from ``low`` up to the first that passes, or to ``high``."""
    trials = [test(low)]
    while (failed := trials[-1]).witness is None and failed.power < high:
        if len(trials) > 1:
            ahead = _crossing(trials) - math.log(failed.power)
            trusted = ahead > 0 and len(trials) < 6
            step = min(1.05 * ahead + width, 3 * step, 1.0) if trusted else min(2 * step + 0.01, 1.0)
        trials.append(test(min(high, failed.power * math.exp(step))))
    return trials


def _stray(test: Test[T], low: float, high: float, width: float, start: Start) -> list[Trial[T]]:
    """Return trials that go down from a start that passes, or up from one that fails, until the verdict turns."""
    trials = [test(min(high, max(low, start.power)))]
    down, step = trials[0].witness is not None, 0.0
    while ((latest := trials[-1]).witness is not None) == down and latest.power != (low if down else high):
        here = math.log(latest.power)
        crossing = _crossing(trials) if len(trials) > 1 else here - latest.margin / (start.slope or math.nan)
        ahead = here - crossing if down else crossing - here
        if -width < ahead < 1 and len(trials) < 6:
            # It aims just above the crossing, and from there at the failure that is still missing.
            step = max(ahead - 0.3 * width, 0.95 * width) if down else max(ahead, 0) + 0.3 * width
        else:
            step = min(2 * step + 0.01, 1.0)
        trials.append(
            test(max(low, latest.power / math.exp(step)) if down else min(high, latest.power * math.exp(step)))
        )
    return trials


def _crossing(trials: list[Trial[T]]) -> float:
    """Estimate the logarithm of the power at which the margin is 0, from the three trials nearest to it."""
    known = {margin: power for power, _, margin in trials if math.isfinite(margin)}
    if len(known) < 2 or not math.isfinite(trials[-1].margin):
        return math.nan
    nearest, total = sorted(known, key=abs)[:3], 0.0
    for one in nearest:
        weight = 1.0
        for other in nearest:
            weight *= other / (other - one) if other != one else 1.0
        total += math.log(known[one]) * weight
    return total
