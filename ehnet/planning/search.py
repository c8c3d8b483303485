"""The search for the least source power that passes a test.

The next power to try follows from the table of the trials so far. So Python and a compiled loop can take turns at one
search.
"""

import math
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ehnet._arrays import Floats
from ehnet._compiler import Loop, rule

T = TypeVar("T")

# The columns of the table.
POWER = 0
PASSES = 1  # 1 or 0
MARGIN = 2
_STRIDE = 3  # the step that led to this trial or, once the verdict has turned, the width of the bracket before it
_MOST_TRIALS = 1000  # 200 cross any span of powers, and 150 more narrow it to any tolerance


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


class Course(NamedTuple):
    """What a search is told. Its steps and widths are in the logarithm of the power."""

    low: float
    high: float
    width: float
    first_step: float
    start: float  # NaN to climb from ``low``
    slope: float


Test = Callable[[float], Trial[T]]
# It makes all of a test's trials in the table. It returns their number and the last witness, or None if it cannot.
AllAtOnce = Callable[[Floats, Course], tuple[int, T | None] | None]


def search(
    test: Test[T],
    low: float,
    high: float,
    tolerance: float,
    first_step: float = 0.3,
    start: Start | None = None,
    all_at_once: AllAtOnce[T] | None = None,
) -> Found[T]:
    """Search from a ``start``, or else climb from ``low``.

    Passing is not quite monotone, so a search from above would stop early more often.
    """
    if low > high:
        return Found(high, None)
    course = Course(float(low), float(high), math.log1p(tolerance), first_step, *(start or (math.nan, math.nan)))
    table = np.empty((_MOST_TRIALS, 4))
    count, witness = (all_at_once and all_at_once(table, course)) or _one_by_one(test, table, course)
    rows = table[:count].tolist()
    latest = {bool(row[PASSES]): index for index, row in enumerate(rows)}
    if True not in latest:
        return Found(high, None)
    power, _, margin, _ = rows[latest[True]]
    passed = Trial(power, witness, margin)
    if False not in latest:
        return Found(low, passed, Start(low, math.nan))
    failed, _, failed_margin, _ = rows[latest[False]]
    return Found(failed, passed, Start(power, (margin - failed_margin) / max(math.log(power / failed), 1e-300)))


def _one_by_one(test: Test[T], table: Floats, course: Course) -> tuple[int, T | None]:
    count = 0
    witness = None
    while not math.isnan(power := float(_next_power.whichever(20, table, count, *course))):
        trial = test(power)
        table[count, :_STRIDE] = power, trial.witness is not None, trial.margin
        witness = witness if trial.witness is None else trial.witness
        count += 1
    return count, witness


@Loop
def _next_power(
    table: Floats, count: int, low: float, high: float, width: float, first_step: float, start: float, slope: float
) -> float:
    return next_power(table, count, Course(low, high, width, first_step, start, slope))


@rule
def next_power(table: Any, count: int, course: Course) -> float:
    """Return the power to try after ``count`` trials, or NaN once the search has ended."""
    climbs = math.isnan(course.start)
    if count == 0:
        table[0, _STRIDE] = course.first_step if climbs else 0.0
        return course.low if climbs else min(course.high, max(course.low, course.start))
    for turn in range(1, count):
        if table[turn, PASSES] != table[0, PASSES]:
            return _narrow(table, count, turn, course.width)
    return _climb(table, count, course) if climbs else _leave_start(table, count, course)


@rule
def _climb(table: Any, count: int, course: Course) -> float:
    """Go up from ``low``, to the first power that passes or to ``high``."""
    latest = table[count - 1]
    if latest[PASSES] or latest[POWER] >= course.high:
        return math.nan
    step = latest[_STRIDE]
    if count > 1:
        ahead = _crossing(table, count) - math.log(latest[POWER])
        trusted = ahead > 0 and count < 6
        step = min(1.05 * ahead + course.width, 3 * step, 1.0) if trusted else min(2 * step + 0.01, 1.0)
    table[count, _STRIDE] = step
    return min(course.high, latest[POWER] * math.exp(step))


@rule
def _leave_start(table: Any, count: int, course: Course) -> float:
    """Go down from a start that passes, or up from one that fails, until the verdict turns."""
    latest = table[count - 1]
    down = latest[PASSES] > 0
    if latest[POWER] == (course.low if down else course.high):
        return math.nan
    here = math.log(latest[POWER])
    if count > 1:
        crossing = _crossing(table, count)
    else:
        crossing = math.nan if course.slope == 0 else here - float(latest[MARGIN]) / course.slope
    ahead = here - crossing if down else crossing - here

    # A trusted step aims just above the crossing, and from there at the failure that is still missing.
    width = course.width
    if not (-width < ahead < 1 and count < 6):
        step = min(2 * latest[_STRIDE] + 0.01, 1.0)
    elif down:
        step = max(ahead - 0.3 * width, 0.95 * width)
    else:
        step = max(ahead, 0.0) + 0.3 * width
    table[count, _STRIDE] = step
    factor = math.exp(step)
    return max(course.low, latest[POWER] / factor) if down else min(course.high, latest[POWER] * factor)


@rule
def _narrow(table: Any, count: int, turn: int, width: float) -> float:
    """Narrow the bracket by interpolation, and bisect where that leaves the bracket or shrinks it too slowly."""
    failed = passed = 0.0
    for trial in range(turn - 1, count):
        if table[trial, PASSES]:
            passed = table[trial, POWER]
        else:
            failed = table[trial, POWER]
    span = math.log(passed / failed)
    if span <= width:
        return math.nan
    bottom = math.log(failed)
    offset = _crossing(table, count) - bottom
    is_inside = -width < offset < span + width
    is_slow = count - 3 > turn and span > table[count - 3, _STRIDE] / 2
    if is_slow or not is_inside:
        offset = span / 2
    elif span - offset < 0.8 * width:
        offset = span - 0.95 * width  # the answer is in hand, and only a failure below it is missing
    else:
        offset = max(offset, 0.0) + 0.1 * width
    table[count, _STRIDE] = span
    return math.exp(bottom + offset)


@rule
def _crossing(table: Any, count: int) -> float:
    """Estimate the logarithm of the power at which the margin is 0, from the three trials nearest to it."""
    first = _nearest(table, count, math.nan, math.nan)
    second = _nearest(table, count, first[0], math.nan)
    if math.isinf(second[0]) or not math.isfinite(table[count - 1, MARGIN]):
        return math.nan
    nearest = (first, second, _nearest(table, count, first[0], second[0]))
    # This is Lagrange interpolation of the power's logarithm as a function of the margin.
    total = 0.0
    for margin, power in nearest:
        weight = 1.0
        for other, _ in nearest:
            if other != margin and other < math.inf and margin < math.inf:
                weight *= other / (other - margin)
        total += math.log(power) * weight if margin < math.inf else 0.0
    return total


@rule
def _nearest(table: Any, count: int, taken: float, also_taken: float) -> tuple[float, float]:
    """Return the margin nearest to 0 but for two, and the latest power that had it. It is infinite if none is left."""
    nearest = math.inf
    power = 1.0
    for trial in range(count):
        margin = float(table[trial, MARGIN])
        if margin != taken and margin != also_taken and (abs(margin) < abs(nearest) or margin == nearest):
            nearest = margin
            power = table[trial, POWER]
    return nearest, power
