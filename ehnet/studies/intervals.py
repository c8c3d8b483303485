"""95% intervals for a mean over runs. Outages cluster within a run, so the run is the sample, never the block."""

import math
from typing import NamedTuple

import numpy as np

from ehnet._arrays import Floats


class Estimate(NamedTuple):
    """Each is None where there are too few runs to tell."""

    mean: float | None
    low: float | None
    high: float | None


def _student(runs: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(runs - 1, 0.975))


def mean_of_powers(values: Floats) -> Estimate:
    """Return Student's interval."""
    if len(values) < 2:
        return Estimate(float(values[0]) if len(values) else None, None, None)
    mean = float(np.clip(values.mean(), values.min(), values.max()))
    half = _student(len(values)) * float((values - values[0]).std(ddof=1)) / math.sqrt(len(values))
    return Estimate(mean, max(0.0, mean - half), mean + half)


def mean_of_ratios(values: Floats) -> Estimate:
    """Return an interval inside [0, 1] that stays honest when few runs, or none, differ from 0 or from 1.

    It follows Fay and Feuer's gamma interval (1997): the mean is given a gamma distribution, and the upper end allows
    for one more bad run than was seen. That run is as bad as the worst seen, and worse the fewer there were.
    """
    from scipy.special import gammainccinv, gammaincinv, ndtr

    if (runs := len(values)) < 2:
        return Estimate(float(values[0]), 0.0, 1.0) if runs else Estimate(None, None, None)
    mean = float(np.clip(values.mean(), values.min(), values.max()))
    if values.min() == values.max():
        unseen = 1 - 0.025 ** (1 / runs)  # the share of different runs that could have been missed
        return Estimate(mean, mean * (1 - unseen), mean + (1 - mean) * unseen)
    flipped = mean > 0.5
    rare = 1 - values if flipped else values
    centre, variance, seen = float(rare.mean()), float(rare.var(ddof=1)) / runs, int(np.count_nonzero(rare))
    extra = (rare.max() ** (1 - (1 - seen / runs) ** 3 / math.sqrt(seen + 1)) - centre) / (runs + 1)
    tail = float(ndtr(-_student(runs)))  # so that with many bad runs the interval becomes Student's
    low = gammaincinv(centre**2 / variance, tail) * variance / centre
    centre, variance = centre + extra, variance + extra**2
    high = min(1.0, gammainccinv(centre**2 / variance, tail) * variance / centre)
    low, high = (1 - high, 1 - low) if flipped else (low, high)
    return Estimate(mean, min(float(low), mean), max(float(high), mean))
