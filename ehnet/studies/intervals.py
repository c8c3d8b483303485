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
    extra = (_worse(rare.max(), seen, runs) - centre) / (runs + 1)
    tail = float(ndtr(-_student(runs)))  # so that with many bad runs the interval becomes Student's
    low = gammaincinv(centre**2 / variance, tail) * variance / centre
    centre, variance = centre + extra, variance + extra**2
    high = min(1.0, gammainccinv(centre**2 / variance, tail) * variance / centre)
    low, high = (1 - high, 1 - low) if flipped else (low, high)
    return Estimate(mean, min(float(low), mean), max(float(high), mean))


def _worse(worst: float, seen: int, runs: int) -> float:
    """Return the ratio of a bad run that may have been missed."""
    return worst ** (1 - (1 - seen / runs) ** 3 / math.sqrt(seen + 1))


def mean_of_lengths(values: Floats) -> Estimate:
    """Return an interval for amounts that are often 0 and have no known bound, such as the lengths of bursts."""
    if len(values) < 2 or values.max() == 0:
        return Estimate(float(values.mean()) if len(values) else None, None, None)
    if values.min() == values.max():
        return mean_of_powers(values)
    bound = 4 * float(values.max())  # which keeps their mean, as a ratio, on the side of 0
    return Estimate(*(bound * (value or 0.0) for value in mean_of_ratios(values / bound)))


def mean_of_differences(values: Floats, are_ratios: bool) -> Estimate:
    """Return an interval that stays honest when few runs differ at all.

    The gains and the losses each get an interval of their own, and the two are joined as in Zou and
    Donner's method of variance recovery (2008). A side that no run has shown may be missing by bad luck.
    """
    if (runs := len(values)) < 2:
        return mean_of_powers(values)
    unseen = 1 - 0.025 ** (1 / runs)
    if values.min() == values.max():  # a run that was not drawn could differ by anything from −1 to 1
        same = float(values[0])
        return Estimate(same, same - (1 + same) * unseen * are_ratios, same + (1 - same) * unseen * are_ratios)
    sides = np.maximum([values, -values], 0)
    worst, seen = float(np.abs(values).max()), int(np.count_nonzero(values))
    unseen *= (_worse(worst, seen, runs) if are_ratios else worst) * (1 - seen / runs)
    mean_of = mean_of_ratios if are_ratios else mean_of_lengths
    spans = [mean_of(side) if side.any() else Estimate(0.0, 0.0, unseen) for side in sides]
    (gain, least_gain, most_gain), (loss, least_loss, most_loss) = np.array(spans, dtype=float).tolist()
    spread = float(sides[0].std() * sides[1].std())
    opposed = 2 * gain * loss / spread if spread else 0.0  # minus twice their correlation, as no run has both

    def joined(one: float, other: float) -> float:
        return math.sqrt(one**2 + other**2 + opposed * one * other)

    mean = float(values.mean())
    return Estimate(
        mean, mean - joined(gain - least_gain, most_loss - loss), mean + joined(most_gain - gain, loss - least_loss)
    )


def is_ratio(metric: str) -> bool:
    return metric.endswith("ratio") or metric == "outage_floor"


def estimate(metric: str, values: Floats) -> Estimate:
    """Return the interval that suits a metric."""
    if is_ratio(metric):
        return mean_of_ratios(values)
    return mean_of_lengths(values) if metric == "longest_burst" else mean_of_powers(values)
