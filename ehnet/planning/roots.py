"""Solving for the least power on many links at once."""

from collections.abc import Callable

import numpy as np

from ehnet._arrays import Floats

_PRECISION = 1e-9
_SPAN = 200.0  # how far down the logarithm of a power may lie


def least_power(excess: Callable[[Floats], Floats], most: Floats, *, slope: float, smooth: bool = True) -> Floats:
    """Return, entry by entry, the least power up to ``most`` at which a falling ``excess`` is at most 0, or else NaN.

    A ``smooth`` excess should be close to a straight line of about this ``slope`` over the power's logarithm.
    The secant method then needs a handful of steps. Bisection takes over wherever it strays.
    """
    point = high = np.log(most)
    low = high - _SPAN
    value = excess(most)
    hopeless = ~(value <= _PRECISION * smooth)
    slopes = np.full(most.shape, slope)
    with np.errstate(all="ignore"):
        for attempt in range(100):
            passed = value <= 0
            low, high = np.where(passed, low, point), np.where(passed, point, high)
            close = (np.abs(value) < _PRECISION) & smooth
            done = hopeless | close | (high - low < _PRECISION)
            if np.count_nonzero(done) == done.size:
                break
            guess = point - value / slopes
            trusted = (guess > low) & (guess < high) & (smooth and (attempt < 8 or attempt % 2 == 0))
            if np.count_nonzero(trusted | done) < done.size:
                guess = np.where(trusted, guess, np.maximum((low + high) / 2, high - 2.0 ** (attempt + 1)))
            guess = np.where(done, point, guess)
            following = excess(np.exp(guess))
            slopes, point, value = (following - value) / (guess - point), guess, following
    # The last factor puts a root that was met from below on the side that passes.
    return np.where(hopeless, np.nan, np.minimum(np.exp(np.where(close, point, high)) * (1 + 2 * _PRECISION), most))
