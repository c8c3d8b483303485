"""How a link's mean power gain falls with distance, and the noise that it meets."""

import math

import numpy as np

from ehnet._arrays import Floats

_LIGHT = 299_792_458.0  # m/s
_THERMAL = 1.380649e-23 * 290  # W/Hz: Boltzmann's constant times the temperature at which noise figures are given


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
