"""How a link's mean power gain falls with distance, and the noise that it meets."""

import math
from typing import Any, NamedTuple

import numpy as np

from ehnet._arrays import Floats

_LIGHT = 299_792_458.0  # m/s
_THERMAL = 1.380649e-23 * 290  # W/Hz: Boltzmann's constant times the temperature at which noise figures are given


class Gains(NamedTuple):
    """Mean power gains, or the same over the noise: mean SNRs per watt. A link that does not exist has 0."""

    first: Floats  # (pairs, relays) source to relay
    second: Floats  # (pairs, relays) relay to destination
    direct: Floats  # (pairs,)

    def as_lists(self) -> "Gains":
        """Return the form that Python reads fastest."""
        lists: list[Any] = [gains.tolist() for gains in self]
        return Gains(*lists)

    def as_arrays(self) -> "Gains":
        """Undo :meth:`as_lists`."""
        return Gains(*(np.array(gains, dtype=float) for gains in self))


def path_gain(
    distance: Floats, *, reference_distance: float, reference_loss: float, exponent: float, min_distance: float
) -> Floats:
    """Return the log-distance gain 10^(−L0/10)·(d0/d)^n. Distances are in metres and ``reference_loss`` in dB."""
    return 10 ** (-reference_loss / 10) * (reference_distance / np.maximum(distance, min_distance)) ** exponent


def free_space_loss(distance: float, frequency: float) -> float:
    """Return Friis's loss between isotropic antennas, in dB."""
    return 20 * math.log10(4 * math.pi * distance * frequency / _LIGHT)


def noise_density(noise_figure: float) -> float:
    """Return the W/Hz of a receiver whose noise figure is given in dB."""
    return _THERMAL * 10 ** (noise_figure / 10)
