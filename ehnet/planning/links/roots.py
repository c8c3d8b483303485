"""Solving for the least power at which a falling excess is at most 0, on one link in a loop or on an array of them.

A smooth excess should be close to a straight line over the power's logarithm. The secant method then needs a handful
of steps, and bisection takes over wherever it strays.
"""

from typing import Any, NamedTuple

from ehnet._compiler import either, rule

PRECISION = 1e-9
ATTEMPTS = 100
# This factor moves a root that was approached from below to the side that passes.
ROUND_UP = 1 + 2 * PRECISION
_SPAN = 200.0  # how far down the logarithm of a power may lie


class Root(NamedTuple):
    """The state of a search. ``low``, ``high`` and ``point`` are logarithms of powers."""

    low: Any  # fails
    high: Any  # passes, or is the most that is allowed
    point: Any  # the latest try
    value: Any  # its excess
    slope: Any


@rule
def begin(most: Any, point: Any, value: Any, slope: Any) -> Root:
    """Start from a first try, and a guess of the slope."""
    passes = value <= 0
    low = either(passes, most - _SPAN, point)
    high = either(passes, point, most)
    return Root(low, high, point, value, slope)


@rule
def is_done(root: Root, smooth: bool) -> Any:
    """Say whether the latest try is on the root, or the bracket is narrow enough."""
    on_root = (abs(root.value) < PRECISION) & smooth
    is_narrow = root.high - root.low < PRECISION
    return on_root | is_narrow


@rule
def next_try(root: Root, attempt: int, smooth: bool) -> Any:
    """Return the secant step where it can be trusted, and otherwise a bisection step."""
    slope = either(root.slope < 0, root.slope, -1e-100)
    secant = root.point - root.value / slope
    # After eight attempts every other step bisects, so that the bracket is sure to shrink.
    secant_allowed = smooth and (attempt < 8 or attempt % 2 == 0)
    trusted = (secant > root.low) & (secant < root.high) & secant_allowed
    # The bracket can begin very wide, so a bisection goes only so far below its top. That distance doubles each time.
    middle = (root.low + root.high) / 2
    farthest = root.high - (2 << min(attempt, 10))
    bisection = either(middle > farthest, middle, farthest)
    return either(trusted, secant, bisection)


@rule
def tried(root: Root, point: Any, value: Any) -> Root:
    """Take in the excess at a new point."""
    slope = (value - root.value) / (point - root.point)
    passes = value <= 0
    low = either(passes, root.low, point)
    high = either(passes, point, root.high)
    return Root(low, high, point, value, slope)


@rule
def answer(root: Root, smooth: bool) -> Any:
    """Return the latest try if it is on the root, and otherwise the top of the bracket."""
    on_root = (abs(root.value) < PRECISION) & smooth
    return either(on_root, root.point, root.high)
