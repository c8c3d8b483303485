"""How a link's mean power gain falls with distance."""

import numpy as np

from ehnet._arrays import Floats


def path_gain(
    distance: Floats, *, reference_distance: float, reference_loss: float, exponent: float, min_distance: float
) -> Floats:
    """Return the log-distance gain 10^(−L0/10)·(d0/d)^n. Distances are in metres and ``reference_loss`` in dB."""
    return 10 ** (-reference_loss / 10) * (reference_distance / np.maximum(distance, min_distance)) ** exponent
