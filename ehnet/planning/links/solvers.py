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

# The mean SNRs per watt, but the second hop's whole SNR when solving for the source; the most that is allowed; a guess
# of the answer and of the slope; and the source powers from which and up to which the relay is a candidate.
FIRST, SECOND, DIRECT, MOST, START, SLOPE, FROM, UNTIL = range(8)
_PERFECT = 1e40  # the SNR of a hop that never fails, as a multiple of the threshold
_TINY = 1e-300
_BATCH = 16  # links at a time, so that their quadrature stays in the processor's cache


@rule
def _is_candidate(low: Any, source_power: float, high: Any) -> Any:
    return (low <= source_power) & (source_power < high)


@rule
def _settled(power: Any, most: Any, hopeless: Any, for_source: bool) -> Any:
    """A candidate that fails at its peak does so by rounding alone."""
    return either(hopeless & for_source, math.nan, either(hopeless | (power * ROUND_UP > most), most, power * ROUND_UP))


@dataclass(frozen=True)
class RayleighSolver:
    """Goes link by link."""

    model: RayleighOutage
    allowed: float  # the outage probability

    def solve(self, links: Floats, source_power: float) -> Floats:
        out, effort = np.empty((2, links.shape[1])), 250 * links.shape[1]
        _solve_rayleigh.whichever(effort, out, links, *self.model, self.allowed, source_power, np.empty((3, NODES)))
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
    first, second, direct = snrs
    if for_source:
        first, direct = power * first, power * direct
        prepare(model, direct, work)
    lost = outage(model, first, second if for_source else power * second, direct, work)
    return math.log(max((lost - limits[0]) / (limits[1] - limits[0]), _TINY))


@Loop
def _solve_rayleigh(
    out: Floats,
    links: Floats,
    threshold: float,
    decodes: bool,
    combines: bool,
    table: Floats,
    allowed: float,
    source_power: float,
    work: Floats,
) -> None:
    model, prepared = RayleighOutage(threshold, decodes, combines, table), 0.0
    for_source = source_power != source_power
    scale = 1.0 if for_source else source_power
    for link in range(len(links[0])):
        if not (for_source or _is_candidate(links[FROM][link], source_power, links[UNTIL][link])):
            out[0, link] = math.nan
            continue
        snrs, floor = (scale * links[FIRST][link], links[SECOND][link], scale * links[DIRECT][link]), 0.0
        most, start = links[MOST][link], links[START][link]
        if not for_source:
            if snrs[2] != prepared:
                prepared = snrs[2]
                prepare(model, prepared, work)
            # Above what a perfect second hop leaves, the outage is nearly proportional to one over the relay's power.
            floor = min(outage(model, snrs[0], _PERFECT * threshold, prepared, work), allowed * (1 - 1e-12))
        value = _excess(model, snrs, start, for_source, (floor, allowed), work)
        root = begin(math.log(most), math.log(start), value, links[SLOPE][link])
        hopeless = start == most and value > PRECISION
        for attempt in range(ATTEMPTS):
            if hopeless or is_done(root, True):
                break
            point = next_try(root, attempt, True)
            root = tried(root, point, _excess(model, snrs, math.exp(point), for_source, (floor, allowed), work))
        out[0, link] = _settled(math.exp(answer(root, True)), most, hopeless, for_source)
        out[1, link] = root.slope


class _ArraySolver(ABC):
    """Works on all links at once."""

    def solve(self, links: Floats, source_power: float) -> Floats:
        if math.isnan(source_power):
            return self._solve(links[:FROM], for_source=True)
        out, candidate = np.full((2, links.shape[1]), np.nan), _is_candidate(links[FROM], source_power, links[UNTIL])
        links = links[:FROM, candidate]
        links[[FIRST, DIRECT]] *= source_power
        out[:, candidate] = self._solve(links, for_source=False)
        return out

    @abstractmethod
    def _solve(self, links: Floats, for_source: bool) -> Floats:
        """Here only the SNRs of the unknown power are per watt."""


@dataclass(frozen=True)
class LineOfSightSolver(_ArraySolver):
    """Each link takes thousands of nodes of quadrature."""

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
            return np.log(np.maximum((self._outage(*snrs) - floor[which]) / (self.allowed - floor[which]), _TINY))

        return _solve_arrays(excess, distinct, for_source, smooth=True)[:, copies]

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
    """``excess`` takes the three mean SNRs of some links, and their indices."""
    scaled = np.array([for_source, not for_source, for_source])[:, None]

    def at(powers: Floats, which: np.ndarray) -> Floats:
        return excess(links[:MOST, which] * np.where(scaled, powers, 1.0), which)

    if not links.size:
        return np.empty((2, 0))
    most, start = links[MOST], links[START] if smooth else links[MOST]
    value = at(start, np.arange(len(most)))
    roots = np.array(begin(np.log(most), np.log(start), value, links[SLOPE]))
    hopeless = (start == most) & ~(value <= PRECISION * smooth)
    with np.errstate(all="ignore"):
        for attempt in range(ATTEMPTS):
            if not len(which := np.flatnonzero(~(hopeless | is_done(Root(*roots), smooth)))):
                break
            point = next_try(root := Root(*roots[:, which]), attempt, smooth)
            roots[:, which] = tried(root, point, at(np.exp(point), which))
    root = Root(*roots)
    return np.array([_settled(np.exp(answer(root, smooth)), most, hopeless, for_source), root.slope])


Solver = RayleighSolver | LineOfSightSolver | UtilitySolver
