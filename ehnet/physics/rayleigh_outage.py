"""The chance that a packet is lost under Rayleigh fading, from closed forms and one integral over the direct link.

Planners ask for it thousands of times on a few links each, where numpy's calls would cost more than the arithmetic.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ehnet._arrays import Floats
from ehnet._compiler import rule

NODES = 32
_EULER = 0.5772156649015329
_TERMS = np.arange(1, 40)
# With q = u²/4, 1 − u·K1(u) is the sum of (ψ(k) + ψ(k + 1) − log q)·q^k / ((k − 1)!·k!) over k from 1 on.
_DIGAMMAS = 2 * (np.cumsum(1 / _TERMS) - _EULER) - 1 / _TERMS
_FACTORS = 1 / (_TERMS * (_TERMS + 1.0))


class RayleighOutage(NamedTuple):
    """A protocol, with the tables that its formulas need."""

    threshold: float
    decodes: bool
    adds: bool  # the direct copy to the relayed one
    selects: bool  # the stronger of the two
    table: Floats  # (4, terms) the quadrature's nodes and weights, and the two columns of the series


@functools.lru_cache(maxsize=16)
def rayleigh_model(threshold: float, decodes: bool, combines: bool, selects: bool = False) -> RayleighOutage:
    """The nodes crowd towards the threshold, where the outage of the relayed path changes fastest."""
    nodes, weights = np.polynomial.legendre.leggauss(NODES)
    rest, table = (1 - nodes) / 2, np.zeros((4, len(_TERMS)))
    table[:2, :NODES], table[2:] = (1 - rest**3, 1.5 * weights * rest**2), (_DIGAMMAS, _FACTORS)
    return RayleighOutage(threshold, decodes, combines and not selects, selects, table)


@rule
def _below(x: float) -> float:
    """Return 1 − exp(−x) with all its digits."""
    return x * (1 - x / 2 * (1 - x / 3 * (1 - x / 4 * (1 - x / 5)))) if x < 2e-3 else 1 - math.exp(-x)


@rule
def _bessel_loss(model: RayleighOutage, q: float, log_q: float) -> float:
    """Return 1 − u·K1(u) at u = 2·√q, to about 1e-11."""
    if q > 22:  # the series would cancel its own digits here
        u = 2 * math.sqrt(q)
        term = total = 1.0
        for k in range(1, 14):
            term *= (4 - (2 * k - 1) * (2 * k - 1)) / (8 * k * u)
            total += term
        return 1 - math.sqrt(math.pi / 2 * u) * math.exp(-u) * total
    digammas, factors = model.table[2], model.table[3]
    term, total, k = q, 0.0, 0
    while term > 1e-16 * q:
        total += (digammas[k] - log_q) * term
        term *= q * factors[k]
        k += 1
    return total


@rule
def prepare(model: RayleighOutage, direct: float, work: Floats) -> None:
    """Work out what depends on the direct link's mean SNR alone, into ``work``, (3, NODES).

    For each node that is its weight, what the relayed copy has to add to the direct one, and a logarithm of that.
    """
    if not model.adds:
        work[0][0], work[1][0], work[2][0] = 1.0, model.threshold, math.log(model.threshold * (model.threshold + 1))
        return
    span = min(model.threshold / direct, 30.0)  # the density beyond 30 is under 1e-13
    for node in range(NODES):
        power = span * model.table[0][node]
        missing = model.threshold - direct * power
        work[0][node], work[1][node] = span * model.table[1][node] * math.exp(-power), missing
        work[2][node] = math.log(missing * (missing + 1))


@rule
def outage(model: RayleighOutage, first: float, second: float, direct: float, work: Floats) -> float:
    """Return the outage probability at these mean SNRs. ``work`` has been prepared for ``direct``."""
    lost = _outage_by_relay(model, first, second, direct, work)
    return lost * _below(model.threshold / direct) if model.selects else lost


@rule
def _outage_by_relay(model: RayleighOutage, first: float, second: float, direct: float, work: Floats) -> float:
    weights, missings, logs, total = work[0], work[1], work[2], 0.0
    nodes = NODES if model.adds else 1
    if model.decodes:
        for node in range(nodes):
            total += weights[node] * _below(missings[node] / second)
        undecoded = _below(model.threshold / first)
        return undecoded * (_below(model.threshold / direct) if model.adds else 1.0) + (1 - undecoded) * total
    scale, rate = 1 / (first * second), 1 / first + 1 / second
    log_scale = math.log(scale)
    for node in range(nodes):
        missing = missings[node]
        weak = _below(missing * rate)
        loss = _bessel_loss(model, missing * (missing + 1) * scale, logs[node] + log_scale)
        total += weights[node] * (weak + (1 - weak) * loss)
    return total
