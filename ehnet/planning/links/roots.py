"""Solving for the least power at which a falling excess is at most 0, on one link in a loop or on an array of them.

A smooth excess should be close to a straight line over the power's logarithm. The secant method then needs a handful
of steps, and bisection takes over wherever it strays.
"""

from typing import Any, NamedTuple

from ehnet._compiler import either, rule

PRECISION = 1e-9
ATTEMPTS = 100
# It puts a root that was met from below on the side that passes.
ROUND_UP = 1 + 2 * PRECISION
_SPAN = 200.0  # how far down the logarithm of a power may lie


class Root(NamedTuple):
    """A search under way. Every place is the logarithm of a power."""

    low: Any  # fails
    high: Any  # passes, or is the most that is allowed
    point: Any  # the latest try
    value: Any  # its excess
    slope: Any


@rule
def begin(most: Any, point: Any, value: Any, slope: Any) -> Root:
    """Start from a first try, and a guess of the slope."""
    return Root(either(value <= 0, most - _SPAN, point), either(value <= 0, point, most), point, value, slope)


@rule
def is_done(root: Root, smooth: bool) -> Any:
    return ((abs(root.value) < PRECISION) & smooth) | (root.high - root.low < PRECISION)


@rule
def next_try(root: Root, attempt: int, smooth: bool) -> Any:
    secant = root.point - root.value / either(root.slope < 0, root.slope, -1e-100)
    trusted = (secant > root.low) & (secant < root.high) & (smooth and (attempt < 8 or attempt % 2 == 0))
    middle, below = (root.low + root.high) / 2, root.high - (2 << min(attempt, 10))
    return either(trusted, secant, either(middle > below, middle, below))


@rule
def tried(root: Root, point: Any, value: Any) -> Root:
    """Take in the excess at a new point."""
    slope = (value - root.value) / (point - root.point)
    return Root(either(value <= 0, root.low, point), either(value <= 0, point, root.high), point, value, slope)


@rule
def answer(root: Root, smooth: bool) -> Any:
    return either((abs(root.value) < PRECISION) & smooth, root.point, root.high)
