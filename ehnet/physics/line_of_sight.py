"""Fading with a line of sight. No closed form gives its outage under amplify-and-forward, so that is integrated."""

import functools
import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from ehnet._arrays import Floats
from ehnet.physics.fading import Fading

_TAIL = 1e-15  # the chance that is left out at either end of a distribution
_GRID = 2**15


@functools.cache
def _gauss(count: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


class LineOfSight(Fading):
    """The distribution is looked up on log-log axes, because a plan asks for it millions of times."""

    @property
    @abstractmethod
    def _sharpness(self) -> float:
        """One over the variance."""

    @abstractmethod
    def _exact(self, power: Floats) -> tuple[Floats, Floats]:
        """Return the distribution function and the density."""

    @functools.cached_property
    def _table(self) -> tuple[float, float, Floats, Floats]:
        low, high = math.log(self.quantile(_TAIL)), math.log(1 + 9 / math.sqrt(self._sharpness) + 30 / self._sharpness)
        cdf, density = self._exact(np.exp(np.linspace(low, high, _GRID)))
        return low, high, np.log(cdf), np.log(density)

    def _look_up(self, column: Floats, power: Floats) -> Floats:
        low, high = self._table[:2]
        place = (np.minimum(np.log(np.maximum(power, 1e-300)), high) - low) * ((_GRID - 1) / (high - low))
        index = np.clip(place, 0, _GRID - 2).astype(np.intp)  # below the table, its first slope goes on
        start = column[index]
        return np.exp(start + (column[index + 1] - start) * (place - index))

    def cdf(self, power: Floats) -> Floats:
        """Return the chance of a power below ``power``."""
        return self._look_up(self._table[2], power)

    def below(self, limit: Floats) -> tuple[Floats, Floats]:
        """Return quadrature nodes and weights, on a new last axis, for the mean of a function over powers < ``limit``.

        The nodes crowd towards the limit, where the outage of the relayed path changes fastest.
        """
        t, weights = _gauss(48 if self._sharpness < 10 else 72)
        span = np.minimum(limit, math.exp(self._table[1]))[..., None]
        # The nodes also crowd towards 0, where the density is infinite for m < 1.
        powers = span * t**4 * (15 - 24 * t + 10 * t**2)
        return powers, span * weights * 60 * t**3 * (1 - t) ** 2 * self._look_up(self._table[3], powers)

    def amplified_cdf(self, snr: Floats, first: Floats, second: Floats) -> Floats:
        """Return the chance that xy/(x+y+1) < ``snr``, for hops x and y with mean SNRs ``first`` and ``second``."""
        # The packet is lost when (x − snr)(y − snr) < snr(snr + 1). Integrate over log(x − snr), where both matter.
        least, most = math.exp(self._table[0]), math.exp(self._table[1])
        product = snr * (snr + 1) + 1e-100
        low = np.maximum(product / np.maximum(second * most - snr, 1e-100), first * least - snr)
        low = np.maximum(low, 1e-9 * snr)
        high = np.minimum(first * most - snr, product / np.maximum(second * least - snr, 1e-100))
        width = np.log(np.maximum(high / low, 1))[..., None]
        t, weights = _gauss(64 if self._sharpness < 4 else 128)
        above = low[..., None] * np.exp(width * t)
        snr_, first_ = snr[..., None], first[..., None]
        density = self._look_up(self._table[3], (snr_ + above) / first_) * above / first_
        lost = self.cdf((snr_ + product[..., None] / above) / second[..., None])
        return self.cdf((snr + low) / first) + (density * lost * width) @ weights


@dataclass(frozen=True)
class Nakagami(LineOfSight):
    """The power has a gamma distribution of shape ``m``."""

    m: float

    @property
    def _sharpness(self) -> float:
        return self.m

    def draw(self, generator: np.random.Generator, out: Floats) -> None:
        generator.standard_gamma(self.m, out=out)
        out /= self.m

    def quantile(self, probability: float) -> float:
        from scipy.special import gammaincinv

        return float(gammaincinv(self.m, probability) / self.m)

    def _exact(self, power: Floats) -> tuple[Floats, Floats]:
        from scipy.special import gammainc

        scaled = self.m * power
        return gammainc(self.m, scaled), self.m * np.exp((self.m - 1) * np.log(scaled) - scaled - math.lgamma(self.m))


@dataclass(frozen=True)
class Rician(LineOfSight):
    """A steady path that is ``k_factor`` times as strong as all scattered ones."""

    k_factor: float

    @property
    def _sharpness(self) -> float:
        return (self.k_factor + 1) ** 2 / (2 * self.k_factor + 1)

    def draw(self, generator: np.random.Generator, out: Floats) -> None:
        out[...] = generator.noncentral_chisquare(2, 2 * self.k_factor, out.shape) / (2 * self.k_factor + 2)

    def quantile(self, probability: float) -> float:
        low, high = -80.0, 5.0
        for _ in range(60):
            middle = (low + high) / 2
            low, high = (middle, high) if self._exact(np.exp(middle))[0] < probability else (low, middle)
        return math.exp(high)

    def _exact(self, power: Floats) -> tuple[Floats, Floats]:
        from scipy.special import chndtr, i0e

        k, scaled = self.k_factor, (self.k_factor + 1) * power
        density = (k + 1) * np.exp(-((np.sqrt(scaled) - math.sqrt(k)) ** 2)) * i0e(2 * np.sqrt(k * scaled))
        return chndtr(2 * scaled, 2, 2 * k), density
