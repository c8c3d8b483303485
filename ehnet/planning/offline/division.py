"""Dividing each relay's energy among the pairs, so that the worst ratio of affordable to needed forwards is highest.

Algorithm 1 and the lower bound are both this program. They differ in the moments that they check, and in whether
a pair keeps one spare forward for each candidate.
"""

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ehnet._arrays import Bools, Floats, Ints
from ehnet._compiler import Loop
from ehnet.planning.problem import Budget
from ehnet.planning.solver import Program, Undecided

_ALL_AT_ONCE = 12  # moments
_SLACK = 1e-10
# The solver spends all that a pair does not need at the start elsewhere, and misses that edge by its tolerance. The
# promise of no outage has half a forward to spare, so this much for each candidate does it no harm.
_START_SLACK = 1e-5  # forwards
_LARGEST = 1e7  # coefficient; one share that covers the need this often may as well be endless


class Division(NamedTuple):
    """Fractions, and how they do when they are checked at every moment."""

    moments: Ints  # (segments,) the last moment whose new energy each segment divides; the first is 0
    fractions: Floats  # (segments, pairs, relays); those of a relay that is no candidate mean nothing
    ratio: float  # the worst of any pair; infinite if none needs a relay
    starts: bool  # whether every pair has its spare forwards at the start
    best: float  # no division does better than this ratio

    @property
    def passes(self) -> bool:
        return self.starts and self.ratio >= 1 - _SLACK


@Loop
def _follow(
    worst: Floats, cost: Floats, fractions: Floats, ends: Ints, gains: Floats, needed: Ints, spare: bool
) -> tuple[float, bool]:
    """Write the ``worst`` pair's ratio at each moment. Return the least, and whether every pair can start."""
    least, starts = math.inf, True
    worst[:] = math.inf
    for pair in range(len(cost)):
        costs, candidates, segment = cost[pair], 0, 0
        for relay in range(len(costs)):
            candidates += costs[relay] > 0
        affordable = -1.0 * candidates * spare
        for moment in range(len(needed) if candidates else 0):
            segment += moment > ends[segment]
            own, gained = fractions[segment][pair], gains[moment]
            for relay in range(len(costs)):
                if costs[relay] > 0:
                    affordable += own[relay] * gained[relay] / costs[relay]
            starts = starts and (moment > 0 or affordable >= -_START_SLACK * candidates)
            if needed[moment] > 0:
                worst[moment] = min(worst[moment], affordable / needed[moment])
                least = min(least, affordable / needed[moment])
    return least, starts


class Divider:
    """Solves the program for one supply of energy at many costs.

    Few moments of a long trace bind. So the program holds only some, its answer is checked at all of them, and the
    worst join it until none is left. Those that have joined stay for the next costs.
    """

    def __init__(self, energy: Floats, needed: Ints, spare: bool, budget: Budget, likely: Iterable[int] = ()) -> None:
        """``energy`` is (moments, relays) and ``needed`` (moments,), both summed from the start.

        The moments that are ``likely`` to bind are in the program from the first.
        """
        self._energy, self._needed, self._spare, self._budget = energy, needed, spare, budget
        self._gains = energy.copy()
        self._gains[1:] -= energy[:-1]
        self._ends, self._worst = np.array([0, len(needed) - 1]), np.empty(len(needed))
        self.is_small = len(needed) <= _ALL_AT_ONCE + 1
        self.moments = np.arange(len(needed)) if self.is_small else np.array(sorted({0, *likely, len(needed) - 1}))
        self._program: _Fractions | None = None
        self._whole: Floats | None = None

    def divide(self, cost: Floats, enough: float = np.inf, warm: bool = False) -> Division:
        """Return the best division for these costs, NaN for a non-candidate. Stop once ``enough`` is settled.

        A ``warm`` solve starts from the one before. It finds the same ratio, but maybe other fractions that give it.
        """
        wanted = None if len(cost) == 1 else (cost > 0).sum(axis=0)
        if wanted is None or wanted.max(initial=0) <= 1:  # no relay is wanted twice, so there is nothing to choose
            self._whole = np.ones((2, *cost.shape)) if self._whole is None else self._whole
            return self._check(self._ends, self._whole, cost)
        per_joule, even = np.fmax(1 / cost, 0.0), 1 / np.maximum(wanted, 1)
        division: Division | None = None

        def so_far() -> Division:
            return division or self._check(self._ends, np.tile(even, (2, len(cost), 1)), cost, np.inf)

        try:
            while True:
                solution = self._solve(per_joule, self._spare, warm)
                if solution is None and enough == np.inf:
                    solution = self._solve(per_joule, False, warm)
                if solution is None:
                    return so_far()._replace(starts=False, best=-np.inf)
                fractions, best = solution
                total = fractions.sum(axis=1, keepdims=True)
                fractions = np.where(total > 1e-12, fractions / np.maximum(total, 1e-12), even)
                division = self._check(self.moments, fractions, cost, best)
                if best < enough < np.inf or division.ratio >= enough or not self._add_worst(best):
                    return division
        except Undecided:
            return so_far()

    def _check(self, moments: Ints, fractions: Floats, cost: Floats, best: float | None = None) -> Division:
        """Work out, without the solver, what the fractions give at every moment."""
        inputs = cost, fractions, moments, self._gains, self._needed, self._spare
        ratio, starts = _follow.whichever(0.2 * cost.size * len(self._needed), self._worst, *inputs)
        return Division(moments, fractions, ratio, starts, ratio if best is None else best)

    def _add_worst(self, best: float) -> bool:
        """Add each segment's worst moment, if it falls short of the program's ratio. Say whether any did."""
        if len(self.moments) == len(self._needed):
            return False
        worst, ends = self._worst, self.moments.tolist()
        worst[self.moments] = np.inf
        found = [start + int(worst[start:stop].argmin()) for start, stop in itertools.pairwise(ends)]
        if found := [moment for moment in found if worst[moment] < best - 1e-7 * abs(best)]:
            self.moments = np.array(sorted(ends + found))
        return bool(found)

    def _solve(self, per_joule: Floats, must_start: bool, warm: bool) -> tuple[Floats, float] | None:
        # Most of a search changes the costs alone, and then the program need not be built again.
        form = ((candidate := per_joule > 0).tobytes(), len(self.moments), must_start)
        if self._program is None or self._program.form != form:
            gains = self._energy[self.moments]
            gains[1:] -= gains[:-1]
            self._program = _Fractions(form, candidate, gains, self._needed[self.moments], self._spare, must_start)
        return self._program.solve(per_joule, self._budget, warm)


class _Fractions:
    """The linear program. Each row is divided by the forwards needed, because the solver misjudges rows far from 1."""

    def __init__(
        self, form: object, candidate: Bools, gains: Floats, needed: Ints, spare: bool, must_start: bool
    ) -> None:
        self.form, self._links = form, np.nonzero(candidate)
        pairs, relays = self._links
        row_of = np.cumsum(candidate.any(axis=1))[pairs] - 1
        spares = np.bincount(row_of) * float(spare)
        # A first moment with no need has no row of its own here: its energy counts towards the second.
        row = np.maximum(np.arange(len(needed)) - (needed[0] == 0), 0)
        needed = needed[needed > 0]
        self._gains, self._needed, self._spares = gains[:, relays], needed[row, None], spares[row_of]

        self._program = program = Program()
        self._ratio = program.variables((1,), -np.inf, _LARGEST, gain=1.0)
        self._fraction = fraction = program.variables(self._gains.shape, upper=self._gains > 0)
        program.add(program.rows((len(gains), candidate.shape[1]), upper=1.0)[:, relays], fraction, 1.0)
        # What a pair can afford beyond its need is carried to the next moment, which keeps the matrix sparse.
        surplus = program.variables((len(needed) - 1, len(spares)))
        at_first = (np.arange(len(needed)) == 0)[:, None] * (spares / needed[0])
        balance = program.rows(at_first.shape, lower=at_first)
        self._worth = program.add(balance[row[:, None], row_of], fraction, 0.0)
        program.add(balance, self._ratio, ((np.concatenate([[0], needed[:-1]]) - needed) / needed)[:, None])
        program.add(balance[:-1], surplus, -1.0)
        program.add(balance[1:], surplus, (needed[:-1] / needed[1:])[:, None])
        self._start = program.add(program.rows(spares.shape, 1.0)[row_of], fraction[0], 0.0) if must_start else None

    def solve(self, per_joule: Floats, budget: Budget, warm: bool) -> tuple[Floats, float] | None:
        """Return the best fractions, (segments, pairs, relays), and their ratio."""
        forwards = self._gains * per_joule[self._links]
        np.minimum(forwards / self._needed, _LARGEST, out=self._worth)
        if self._start is not None:
            np.minimum(forwards[0] / self._spares, _LARGEST, out=self._start)
        if (values := self._program.solve(budget, warm)) is None:
            return None
        fractions = np.zeros((len(forwards), *per_joule.shape))
        fractions[:, self._links[0], self._links[1]] = np.maximum(values[self._fraction], 0)
        return fractions, float(values[self._ratio[0]])
