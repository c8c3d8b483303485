"""From the readings of an energy counter to the energy between them."""

import numpy as np
import pandas as pd

from ehnet._arrays import Floats


def resets_of(totals: Floats) -> np.ndarray:
    """Mark the falls at which a counter starts again. A small fall is only rounding."""
    changes = np.diff(totals)
    return -changes > np.minimum(0.1 * totals[:-1], max(changes.max(initial=0), 1e-4 * totals.max(initial=0)))


def without_dropouts(totals: Floats) -> Floats:
    """Mask the zeros that a meter reports while it is offline, before it goes on from where it was."""
    last = pd.Series(np.where(totals > 0, totals, np.nan))
    before, after = last.ffill().to_numpy(), last.bfill().to_numpy()
    rises = np.diff(last.dropna().to_numpy())
    usual = np.median(rises[rises > 0]) if (rises > 0).any() else 0
    goes_on = np.isnan(before) | np.isnan(after) | (after >= before)
    return np.where(
        (totals == 0)
        & goes_on
        & (np.fmin(before, after) > 100 * usual)
        & (np.nanmin(last, initial=np.inf) > 100 * usual),
        np.nan,
        totals,
    )


def increases(totals: Floats) -> Floats:
    """Return the energy from each reading to the next. It is NaN where the counter was replaced by another."""
    resets = resets_of(totals)
    highest = pd.Series(totals).groupby(np.append(0, np.cumsum(resets))).cummax().to_numpy()
    gains = np.diff(highest)
    since_reset = np.where(totals[1:] <= 10 * gains[~resets].max(initial=0), totals[1:], np.nan)
    return np.where(resets, since_reset, gains)
