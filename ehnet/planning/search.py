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
    if start is None:
        trials = _bracket_from_below(test, low, high, width, first_step)
    else:
        trials = _bracket_from_start(test, low, high, width, start)

    # If the verdict never changed, the trials have come to one end of the span.
    first_passes = trials[0].witness is not None
    last_passes = trials[-1].witness is not None
    if first_passes and last_passes:
        return Found(low, trials[-1], Start(low, math.nan))
    if not first_passes and not last_passes:
        return Found(high, None)

    # Narrow the bracket by interpolation, and bisect where that leaves the bracket or shrinks it too slowly.
    failed, passed = sorted(trials[-2:], key=lambda trial: trial.power)
    spans = [math.inf] * 3
    while (span := math.log(passed.power / failed.power)) > width:
        bottom = math.log(failed.power)
        offset = _crossing(trials) - bottom
        is_inside = -width < offset < span + width
        is_slow = span > spans[-3] / 2
        if is_slow or not is_inside:
            offset = span / 2
        elif span - offset < 0.8 * width:
            offset = span - 0.95 * width  # the answer is in hand, and only a failure below it is missing
        else:
            offset = max(offset, 0) + 0.1 * width
        spans.append(span)
        latest = test(math.exp(bottom + offset))
        trials.append(latest)
        if latest.witness is None:
            failed = latest
        else:
            passed = latest
    slope = (passed.margin - failed.margin) / max(span, 1e-300)
    return Found(failed.power, passed, Start(passed.power, slope))


def _bracket_from_below(test: Test[T], low: float, high: float, width: float, step: float) -> list[Trial[T]]:
    """Return trials from ``low`` up to the first that passes, or to ``high``."""
    trials = [test(low)]
    while trials[-1].witness is None and trials[-1].power < high:
        failed = trials[-1]
        if len(trials) > 1:
            ahead = _crossing(trials) - math.log(failed.power)
            trusted = ahead > 0 and len(trials) < 6
            interpolated = min(1.05 * ahead + width, 3 * step, 1.0)
            doubled = min(2 * step + 0.01, 1.0)
            step = interpolated if trusted else doubled
        power = min(high, failed.power * math.exp(step))
        trials.append(test(power))
    return trials


def _bracket_from_start(test: Test[T], low: float, high: float, width: float, start: Start) -> list[Trial[T]]:
    """Return trials that go down from a start that passes, or up from one that fails, until the verdict turns."""
    power = min(high, max(low, start.power))
    latest = test(power)
    trials = [latest]
    down = latest.witness is not None
    end = low if down else high
    step = 0.0
    while latest.power != end:
        here = math.log(latest.power)
        if len(trials) > 1:
            crossing = _crossing(trials)
        elif start.slope == 0:
            crossing = math.nan
        else:
            crossing = here - latest.margin / start.slope
        ahead = here - crossing if down else crossing - here

        # A trusted step aims just above the crossing, and from there at the failure that is still missing.
        trusted = -width < ahead < 1 and len(trials) < 6
        if not trusted:
            step = min(2 * step + 0.01, 1.0)
        elif down:
            step = max(ahead - 0.3 * width, 0.95 * width)
        else:
            step = max(ahead, 0) + 0.3 * width

        factor = math.exp(step)
        power = max(low, latest.power / factor) if down else min(high, latest.power * factor)
        latest = test(power)
        trials.append(latest)
        passes = latest.witness is not None
        if passes != down:
            break
    return trials


def _crossing(trials: list[Trial[T]]) -> float:
    """Estimate the logarithm of the power at which the margin is 0, from the three trials nearest to it."""
    known = {margin: power for power, _, margin in trials if math.isfinite(margin)}
    if len(known) < 2 or not math.isfinite(trials[-1].margin):
        return math.nan
    # This is Lagrange interpolation of the power's logarithm as a function of the margin.
    nearest = sorted(known, key=abs)[:3]
    total = 0.0
    for one in nearest:
        weight = 1.0
        for other in nearest:
            if other != one:
                weight *= other / (other - one)
        total += math.log(known[one]) * weight
    return total
