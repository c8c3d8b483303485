"""The least power that meets the target on each of many links, with the other end's power given.

A solver takes ``links``, with one column a link and the rows that are named below, and a source power. With NaN for
that, it solves for the source power. It returns two rows: the least power, and the slope of the excess there.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ehnet._arrays import Floats
from ehnet._compiler import Loop, either, rule
from ehnet._plugins import PlugIn
from ehnet._progress import pulse
from ehnet.physics import line_of_sight_outage
from ehnet.physics.line_of_sight import LineOfSight
from ehnet.physics.rayleigh_outage import NODES, RayleighOutage, outage, prepare
from ehnet.physics.reception import Receiver
from ehnet.planning.links.roots import ATTEMPTS, PRECISION, ROUND_UP, Root, answer, begin, is_done, next_try, tried

# The rows of `links`.
FIRST = 0  # the first hop's mean SNR per watt
SECOND = 1  # the second hop's mean SNR per watt, or its whole mean SNR when solving for the source
DIRECT = 2  # the direct link's mean SNR per watt
MOST = 3  # the most power that is allowed
START = 4  # a guess of the answer
SLOPE = 5  # a guess of the slope
FROM = 6  # the source power from which the relay is a candidate
UNTIL = 7  # the source power up to which it is one

_PERFECT = 1e40  # the SNR of a hop that never fails, as a multiple of the threshold
_TINY = 1e-300
_BATCH = 16  # links at a time, so that their quadrature stays in the processor's cache


@rule
def _is_candidate(low: Any, source_power: float, high: Any) -> Any:
    return (low <= source_power) & (source_power < high)


@rule
def _final_power(power: Any, most: Any, hopeless: Any, for_source: bool) -> Any:
    """Round a root up, but not beyond ``most``. A link is ``hopeless`` if it fails even at that power.

    A hopeless source gets NaN. A hopeless relay gets its peak, because a candidate fails there by rounding alone.
    """
    rounded = power * ROUND_UP
    capped = either(hopeless | (rounded > most), most, rounded)
    return either(hopeless & for_source, math.nan, capped)


@dataclass(frozen=True)
class RayleighSolver:
    """Solves for Rayleigh fading, one link after another."""

    model: RayleighOutage
    allowed: float  # the outage probability

    def solve(self, links: Floats, source_power: float) -> Floats:
        count = links.shape[1]
        out = np.empty((2, count))
        work = np.empty((3, NODES))
        effort = 250 * count
        _solve_rayleigh.whichever(effort, out, links, *self.model, self.allowed, source_power, work)
        pulse()
        return out


@rule
def _excess(
    model: RayleighOutage,
    snrs: tuple[float, float, float],
    power: float,
    for_source: bool,
    limits: tuple[float, float],
    work: Floats,
) -> float:
    """Return the logarithm of the outage probability over the allowed one, both measured from the floor."""
    first, second, direct = snrs
    floor, allowed = limits
    if for_source:
        first = power * first
        direct = power * direct
        prepare(model, direct, work)
    else:
        second = power * second
    lost = outage(model, first, second, direct, work)
    ratio = (lost - floor) / (allowed - floor)
    return math.log(max(ratio, _TINY))


@rule
def solve_rayleigh(
    out: Floats,
    links: Floats,
    threshold: float,
    decodes: bool,
    adds: bool,
    selects: bool,
    table: Floats,
    allowed: float,
    source_power: float,
    work: Floats,
) -> None:
    model = RayleighOutage(threshold, decodes, adds, selects, table)
    prepared = 0.0  # the direct link's SNR for which `work` has been prepared
    for_source = math.isnan(source_power)
    scale = 1.0 if for_source else source_power
    for link in range(len(links[0])):
        if not (for_source or _is_candidate(links[FROM][link], source_power, links[UNTIL][link])):
            out[0, link] = math.nan
            continue
        first = scale * links[FIRST][link]
        direct = scale * links[DIRECT][link]
        snrs = (first, links[SECOND][link], direct)
        most = links[MOST][link]
        start = links[START][link]
        floor = 0.0
        if not for_source:
            if direct != prepared:
                prepared = direct
                prepare(model, prepared, work)
            # Above what a perfect second hop leaves, the outage is nearly proportional to one over the relay's power.
            perfect = outage(model, first, _PERFECT * threshold, prepared, work)
            floor = min(perfect, allowed * (1 - 1e-12))
        limits = (floor, allowed)
        value = _excess(model, snrs, start, for_source, limits, work)
        root = begin(math.log(most), math.log(start), value, links[SLOPE][link])
        hopeless = start == most and value > PRECISION
        for attempt in range(ATTEMPTS):
            if hopeless or is_done(root, True):
                break
            point = next_try(root, attempt, True)
            value = _excess(model, snrs, math.exp(point), for_source, limits, work)
            root = tried(root, point, value)
        power = math.exp(answer(root, True))
        out[0, link] = _final_power(power, most, hopeless, for_source)
        out[1, link] = root.slope


_solve_rayleigh = Loop(solve_rayleigh)


class _ArraySolver(ABC):
    """Works on all links at once."""

    def solve(self, links: Floats, source_power: float) -> Floats:
        if math.isnan(source_power):
            return self._solve(links[:FROM], for_source=True)
        out = np.full((2, links.shape[1]), np.nan)
        candidate = _is_candidate(links[FROM], source_power, links[UNTIL])
        links = links[:FROM, candidate]
        links[[FIRST, DIRECT]] *= source_power
        out[:, candidate] = self._solve(links, for_source=False)
        return out

    @abstractmethod
    def _solve(self, links: Floats, for_source: bool) -> Floats:
        """Here only the SNRs of the unknown power are per watt."""


@dataclass(frozen=True)
class LineOfSightSolver(_ArraySolver):
    """Solves for fading with a line of sight, where each link takes thousands of nodes of quadrature."""

    fading: LineOfSight
    receiver: Receiver
    allowed: float

    def _solve(self, links: Floats, for_source: bool) -> Floats:
        distinct, copies = np.unique(links, axis=1, return_inverse=True)  # a symmetric layout has many alike
        floor = np.zeros(distinct.shape[1])
        if not for_source:
            perfect = self._outage(distinct[FIRST], floor + _PERFECT * self.receiver.threshold, distinct[DIRECT])
            floor = np.minimum(perfect, self.allowed * (1 - 1e-12))

        def excess(snrs: Floats, which: np.ndarray) -> Floats:
            lost = self._outage(*snrs)
            ratio = (lost - floor[which]) / (self.allowed - floor[which])
            return np.log(np.maximum(ratio, _TINY))

        solved = _solve_arrays(excess, distinct, for_source, smooth=True)
        return solved[:, copies]

    def _outage(self, first: Floats, second: Floats, direct: Floats) -> Floats:
        lost = np.empty(len(first))
        for start in range(0, len(first), _BATCH):
            pulse()
            batch = slice(start, start + _BATCH)
            snrs = first[batch], second[batch], direct[batch]
            lost[batch] = line_of_sight_outage.outage(self.fading, self.receiver, *snrs, 1e-13 * self.allowed)
        return lost


@dataclass(frozen=True)
class UtilitySolver(_ArraySolver):
    """Bisects, since a user's utility need not be smooth."""

    utility: PlugIn
    target: float

    def _solve(self, links: Floats, for_source: bool) -> Floats:
        def excess(snrs: Floats, which: np.ndarray) -> Floats:
            pulse()
            return self.target - self.utility.numbers(which.shape, *snrs, least=-np.inf)

        return _solve_arrays(excess, links, for_source, smooth=False)


def _solve_arrays(
    excess: Callable[[Floats, np.ndarray], Floats], links: Floats, for_source: bool, smooth: bool
) -> Floats:
    """Find every link's root at once. ``excess`` takes the three mean SNRs of some links, and their indices."""
    scaled = np.array([for_source, not for_source, for_source])[:, None]

    def at(powers: Floats, which: np.ndarray) -> Floats:
        snrs = links[:MOST, which] * np.where(scaled, powers, 1.0)
        return excess(snrs, which)

    if not links.size:
        return np.empty((2, 0))
    most = links[MOST]
    start = links[START] if smooth else most
    value = at(start, np.arange(len(most)))
    roots = np.array(begin(np.log(most), np.log(start), value, links[SLOPE]))
    tolerance = PRECISION if smooth else 0.0
    hopeless = (start == most) & ~(value <= tolerance)
    with np.errstate(all="ignore"):
        for attempt in range(ATTEMPTS):
            finished = hopeless | is_done(Root(*roots), smooth)
            which = np.flatnonzero(~finished)
            if not len(which):
                break
            root = Root(*roots[:, which])
            point = next_try(root, attempt, smooth)
            value = at(np.exp(point), which)
            roots[:, which] = tried(root, point, value)
    root = Root(*roots)
    powers = np.exp(answer(root, smooth))
    return np.array([_final_power(powers, most, hopeless, for_source), root.slope])


Solver = RayleighSolver | LineOfSightSolver | UtilitySolver
