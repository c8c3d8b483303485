"""From the readings of an energy counter to the energy between them."""

import numpy as np
import pandas as pd

from ehnet._arrays import Floats

_MOST_FALLS = 20_000
_LONGEST_GLITCH = 5000  # rows


def resets_of(totals: Floats) -> np.ndarray:
    """Mark the falls at which a counter starts again. A small fall is only rounding."""
    changes = np.diff(totals)
    return -changes > np.minimum(0.1 * totals[:-1], max(changes.max(initial=0), 1e-4 * totals.max(initial=0)))


def without_glitches(moments: Floats, totals: Floats, step: float) -> Floats:
    """Mask what a meter reports wrongly before it goes on from where it was, such as 0 while it is offline."""
    totals, rises = totals.copy(), np.diff(totals)
    usual = float(np.quantile(rises[rises > 0], 0.75, method="lower")) if (rises > 0).any() else 0.0
    if usual and totals[0] == 0 and rises[first := int((rises > 0).argmax())] > 100 * usual:
        totals[: first + 1] = np.nan
    for last in np.flatnonzero(resets_of(np.nan_to_num(totals)) | (-rises > 10 * usual))[:_MOST_FALLS]:
        if np.isnan(totals[last]):
            continue
        if last and rises[last - 1] > 10 * usual and totals[last + 1] >= totals[last - 1] > 0:
            totals[last] = np.nan
        elif (later := totals[last + 1 : last + _LONGEST_GLITCH] >= totals[last]).any():
            back = last + 1 + int(later.argmax())
            if moments[back] - moments[last] <= 4 * step or rises[back - 1] > max(20 * usual, -0.9 * rises[last]):
                totals[last + 1 : back] = np.nan
    return totals


def increases(totals: Floats) -> Floats:
    """Return the energy from each reading to the next. It is NaN where the counter was replaced by another."""
    resets = resets_of(totals)
    highest = pd.Series(totals).groupby(np.append(0, np.cumsum(resets))).cummax().to_numpy()
    gains = np.diff(highest)
    since_reset = np.where(totals[1:] <= 10 * gains[~resets].max(initial=0), totals[1:], np.nan)
    # A logger that averages shows a reset as several falls, and only the last can hold new energy.
    since_reset[:-1][resets[1:]] = 0.0
    return np.where(resets, since_reset, gains)
