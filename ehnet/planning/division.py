"""Dividing each relay's energy among the pairs, so that the worst ratio of affordable to needed forwards is highest.

Algorithm 1 and the lower bound are both this program. They differ in the moments that they check, and in whether
a pair keeps one spare forward for each candidate.
"""

from dataclasses import dataclass

import numpy as np

from ehnet._arrays import Floats, Ints
from ehnet.planning.problem import Budget
from ehnet.planning.solver import Program, Undecided

_ALL_AT_ONCE = 12  # moments
_SLACK = 1e-10
_LARGEST = 1e7  # coefficient; one share that covers the need this often may as well be endless


@dataclass(frozen=True)
class Division:
    """Fractions, and how they do when they are checked at every moment."""

    moments: Ints  # (segments,) the last moment whose new energy each segment divides; the first is 0
    fractions: Floats  # (segments, pairs, relays)
    ratios: Floats  # (pairs,) each pair's worst ratio; infinite if it needs no relay
    starts: bool  # whether every pair has its spare forwards at the start
    best: float  # no division does better than this ratio

    @property
    def ratio(self) -> float:
        return float(self.ratios.min())

    @property
    def passes(self) -> bool:
        return self.starts and self.ratio >= 1 - _SLACK


class Divider:
    """Solves the program for one supply of energy at many costs.

    Few moments of a long trace bind. So the program holds only some, its answer is checked at all of them, and the
    worst join it until none is left. Those that have joined stay for the next costs.
    """

    def __init__(self, energy: Floats, needed: Ints, spare: bool, budget: Budget) -> None:
        """``energy`` is (moments, relays) and ``needed`` (moments,), both summed from the start."""
        self._energy, self._needed, self._spare, self._budget = energy, needed, spare, budget
        self._gains = np.diff(energy, axis=0, prepend=0)
        last = len(needed) - 1
        self._moments = np.arange(last + 1) if last <= _ALL_AT_ONCE else np.array([0, last])
        self.undecided = False

    def divide(self, cost: Floats, enough: float = np.inf) -> Division:
        """Return the best division for these costs, NaN for a non-candidate. Stop once ``enough`` is settled."""
        candidate = ~np.isnan(cost)
        per_joule = np.where(candidate, 1 / cost, 0.0)
        even = candidate / np.maximum(candidate.sum(axis=0), 1)
        division = self._check(np.array([0, len(self._needed) - 1]), np.stack([even, even]), per_joule, np.inf)[0]
        if candidate.sum(axis=0).max(initial=0) <= 1:  # no relay is wanted twice
            return Division(division.moments, division.fractions, division.ratios, division.starts, division.ratio)
        try:
            while True:
                solution = self._solve(per_joule, must_start=self._spare)
                if solution is None:
                    solution = self._solve(per_joule, must_start=False) if enough == np.inf else None
                if solution is None:
                    return Division(division.moments, division.fractions, division.ratios, False, -np.inf)
                fractions, best = solution
                total = fractions.sum(axis=1, keepdims=True)
                fractions = np.where(total > 1e-12, fractions / np.maximum(total, 1e-12), even)
                division, ratios = self._check(self._moments, fractions, per_joule, best)
                if best < enough < np.inf or division.ratio >= enough or not self._add_worst(ratios, best):
                    return division
        except Undecided:
            self.undecided = True
            return division

    def _check(self, moments: Ints, fractions: Floats, per_joule: Floats, best: float) -> tuple[Division, Floats]:
        """Work out, without the solver, what the fractions give at every moment."""
        segment = np.searchsorted(moments, np.arange(len(self._needed)))
        worth = fractions * per_joule
        forwards = np.stack([np.einsum("jk,jk->j", self._gains, worth[segment, m]) for m in range(len(per_joule))], 1)
        candidates = (per_joule > 0).sum(axis=1)
        affordable = np.cumsum(forwards, axis=0) - candidates * self._spare
        due = self._needed > 0
        ratios = np.full(affordable.shape, np.inf)
        ratios[due] = np.where(candidates > 0, affordable[due] / self._needed[due, None], np.inf)
        starts = bool((affordable[0] >= -_SLACK * candidates).all())
        return Division(moments, fractions, ratios.min(axis=0), starts, best), ratios

    def _add_worst(self, ratios: Floats, best: float) -> bool:
        """Add each segment's worst moment, if it falls short of the program's ratio. Say whether any did."""
        worst = ratios.min(axis=1)
        worst[self._moments] = np.inf
        bounds = zip(self._moments[:-1] + 1, self._moments[1:] + 1, strict=True)
        found = [start + int(worst[start:stop].argmin()) for start, stop in bounds]
        found = [moment for moment in found if worst[moment] < best - 1e-7 * abs(best)]
        self._moments = np.union1d(self._moments, found).astype(np.int64)
        return bool(found)

    def _solve(self, per_joule: Floats, must_start: bool) -> tuple[Floats, float] | None:
        """Every row is divided by the forwards needed so far, because the solver misjudges rows that are far from 1."""
        pairs, relays = np.nonzero(per_joule)
        row_of = np.unique(pairs, return_inverse=True)[1]
        spare = np.bincount(row_of) * float(self._spare)
        needed = self._needed[self._moments].astype(float)
        forwards = np.diff(self._energy[self._moments], axis=0, prepend=0)[:, relays] * per_joule[pairs, relays]
        # A first moment with no need has no row of its own here: its energy counts towards the second.
        row = np.maximum(np.arange(len(needed)) - (needed[0] == 0), 0)
        needed = needed[needed > 0]

        program = Program()
        ratio = program.variables((1,), -np.inf, _LARGEST, gain=1.0)
        fraction = program.variables(forwards.shape, upper=forwards > 0)
        program.add(program.rows((len(forwards), per_joule.shape[1]), upper=1.0)[:, relays], fraction, 1.0)
        # What a pair can afford beyond its need is carried to the next moment, which keeps the matrix sparse.
        surplus = program.variables((len(needed) - 1, len(spare)))
        balance = program.rows(
            (len(needed), len(spare)), lower=np.outer(np.arange(len(needed)) == 0, spare / needed[0])
        )
        program.add(balance[row[:, None], row_of], fraction, np.minimum(forwards / needed[row, None], _LARGEST))
        program.add(balance, ratio, -(np.diff(needed, prepend=0) / needed)[:, None])
        program.add(balance[:-1], surplus, -1.0)
        program.add(balance[1:], surplus, (needed[:-1] / needed[1:])[:, None])
        if must_start:
            start = program.rows(spare.shape, lower=1.0)
            program.add(start[row_of], fraction[0], np.minimum(forwards[0] / spare[row_of], _LARGEST))

        if (values := program.solve(self._budget)) is None:
            return None
        fractions = np.zeros((len(forwards), *per_joule.shape))
        fractions[:, pairs, relays] = np.maximum(values[fraction], 0)
        return fractions, float(values[ratio[0]])
