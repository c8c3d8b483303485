"""Distributions of the fading *power* of a link, each with mean 1."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ehnet._arrays import Floats
from ehnet._compiler import rule


class Fading(ABC):
    """What the planners and the engines need to know of a fading model."""

    @abstractmethod
    def draw(self, generator: np.random.Generator, out: Floats) -> None:
        """Fill ``out`` with powers. Drawing in pieces must give the same numbers as drawing at once."""

    @abstractmethod
    def quantile(self, probability: float) -> float:
        """Return the power that the link stays below with this probability."""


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
        # This is `rayleigh_power`, with fewer calls.
        # On some processors, numpy's logarithm differs in its last bit from the one that compiled code has.
        out.flat[:] = list(map(math.log, (1 - generator.random(out.size)).tolist()))
        np.negative(out, out=out)

    def quantile(self, probability: float) -> float:
        return float(-np.log1p(-probability))
