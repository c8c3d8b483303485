"""Distributions of the fading *power* of a link, each with mean 1."""

import functools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ehnet._arrays import Floats
from ehnet._compiler import rule


class Fading(ABC):
    """What the planners and the engines need to know of a fading model."""

    batch = 512  # links to work on at a time, so that their quadrature stays in the processor's cache

    @abstractmethod
    def draw(self, generator: np.random.Generator, out: Floats) -> None:
        """Fill ``out`` with powers. Drawing in pieces must give the same numbers as drawing at once."""

    @abstractmethod
    def cdf(self, power: Floats) -> Floats:
        """Return the chance of a power below ``power``."""

    @abstractmethod
    def quantile(self, probability: float) -> float:
        """Invert :meth:`cdf`."""

    @abstractmethod
    def below(self, limit: Floats) -> tuple[Floats, Floats]:
        """Return quadrature nodes and weights, on a new last axis, for the mean of a function over powers < ``limit``.

        The nodes crowd towards the limit, where the outage of the relayed path changes fastest.
        """

    @abstractmethod
    def amplified_cdf(self, snr: Floats, first: Floats, second: Floats) -> Floats:
        """Return the chance that xy/(x+y+1) < ``snr``, for hops x and y with mean SNRs ``first`` and ``second``."""


@functools.cache
def _crowded_nodes(count: int) -> tuple[Floats, Floats]:
    """Return Gauss-Legendre nodes and weights on (0, 1), crowded cubically towards 1."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    rest = (1 - nodes) / 2
    return 1 - rest**3, 1.5 * weights * rest**2


@rule
def rayleigh_power(uniform: float) -> float:
    """Turn a uniform number on [0, 1) into an exponential one, which is never smaller."""
    return -math.log(1 - uniform)


def rayleigh_powers(uniform: Floats) -> None:
    """Do :func:`rayleigh_power` in place, many at a time. The last bit may differ, so a stream keeps to one way."""
    np.negative(np.log(np.subtract(1, uniform, out=uniform), out=uniform), out=uniform)


@dataclass(frozen=True)
class Rayleigh(Fading):
    """No line of sight: the power is exponential."""

    def draw(self, generator: np.random.Generator, out: Floats) -> None:
        # On some processors, numpy's logarithm differs in its last bit from the one that compiled code has.
        out.flat[:] = list(map(rayleigh_power, generator.random(out.size).tolist()))

    def cdf(self, power: Floats) -> Floats:
        return -np.expm1(-power)

    def quantile(self, probability: float) -> float:
        return float(-np.log1p(-probability))

    def below(self, limit: Floats) -> tuple[Floats, Floats]:
        nodes, weights = _crowded_nodes(32)
        span = np.minimum(limit, 30.0)[..., None]  # the density beyond 30 is under 1e-13
        powers = span * nodes
        return powers, span * weights * np.exp(-powers)

    def amplified_cdf(self, snr: Floats, first: Floats, second: Floats) -> Floats:
        from scipy.special import k1

        u = np.sqrt(4 * snr * (snr + 1) / (first * second)) + 1e-150  # u·K1(u) tends to 1, but K1(0) is infinite
        return 1 - u * k1(u) * np.exp(snr * (-1 / first - 1 / second))
