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
from ehnet._compiler import Loop, rule
from ehnet.planning.problem import Budget
from ehnet.planning.solver import Program, Undecided

_ALL_AT_ONCE = 12  # moments
_SLACK = 1e-10
# The solver spends all that a pair does not need at the start elsewhere, and misses that edge by its tolerance. The
# promise of no outage has half a forward to spare, so this much for each candidate does it no harm.
_START_SLACK = 1e-5  # forwards
_LARGEST = 1e7  # caps the coefficients, since a share that covers the need this many times is as good as unlimited


class Division(NamedTuple):
    """Fractions, and how they do when they are checked at every moment."""

    moments: Ints  # (segments,) the last moment whose new energy each segment divides; the first is 0
    fractions: Floats  # (segments, pairs, relays); those of a relay that is no candidate mean nothing
    ratio: float  # the worst of any pair; infinite if none needs a relay
    starts: bool  # whether every pair has its spare forwards at the start
    best: float  # no division does better than this ratio

    @property
    def passes(self) -> bool:
        return passes(self.ratio, self.starts)


@rule
def passes(ratio: float, starts: bool) -> bool:
    return starts and ratio >= 1 - _SLACK


@rule
def worst_ratios(
    worst: Floats, cost: Floats, fractions: Floats, ends: Ints, gains: Floats, needed: Ints, spare: bool
) -> tuple[float, bool]:
    """Write the ``worst`` pair's ratio at each moment. Return the least, and whether every pair can start."""
    least = math.inf
    starts = True
    worst[:] = math.inf
    for pair in range(len(cost)):
        costs = cost[pair]
        candidates = 0
        for relay in range(len(costs)):
            if costs[relay] > 0:
                candidates += 1
        if candidates == 0:
            continue
        spare_forwards = candidates if spare else 0
        affordable = -float(spare_forwards)
        segment = 0
        for moment in range(len(needed)):
            if moment > ends[segment]:
                segment += 1
            own = fractions[segment][pair]
            gained = gains[moment]
            for relay in range(len(costs)):
                if costs[relay] > 0:
                    affordable += own[relay] * gained[relay] / costs[relay]
            if moment == 0 and starts:
                starts = affordable >= -_START_SLACK * candidates
            if needed[moment] > 0:
                ratio = affordable / needed[moment]
                worst[moment] = min(worst[moment], ratio)
                least = min(least, ratio)
    return least, starts


_worst_ratios = Loop(worst_ratios)


class Divider:
    """Solves the program for one supply of energy at many costs.

    It uses constraint generation, because few moments of a long trace bind. The program holds only some moments, and
    its answer is checked at all of them. The most violated are added until none is left, and stay for the next costs.
    """

    def __init__(self, energy: Floats, needed: Ints, spare: bool, budget: Budget, likely: Iterable[int] = ()) -> None:
        """``energy`` is (moments, relays) and ``needed`` (moments,), both summed from the start.

        The moments that are ``likely`` to bind are in the program from the first.
        """
        self._energy = energy
        self._needed = needed
        self._spare = spare
        self._budget = budget
        self._gains = energy.copy()
        self._gains[1:] -= energy[:-1]
        last = len(needed) - 1
        self._ends = np.array([0, last])
        self._worst = np.empty(len(needed))
        self.is_small = len(needed) <= _ALL_AT_ONCE + 1
        if self.is_small:
            self.moments = np.arange(len(needed))
        else:
            self.moments = np.array(sorted({0, *likely, last}))
        self._program: _Fractions | None = None
        self._undivided: Floats | None = None

    def undivided(self, relays: int) -> tuple[Floats, Floats, Ints, Floats, Ints]:
        """Return what :func:`worst_ratios` takes beside the costs, where one pair has all the energy."""
        return self._worst, np.ones((2, 1, relays)), self._ends, self._gains, self._needed

    def divide(self, cost: Floats, enough: float = np.inf, warm: bool = False) -> Division:
        """Return the best division for these costs, NaN for a non-candidate. Stop once ``enough`` is settled.

        A ``warm`` solve starts from the one before. It finds the same ratio, but maybe other fractions that give it.
        """
        wanted = None if len(cost) == 1 else (cost > 0).sum(axis=0)
        if wanted is None or wanted.max(initial=0) <= 1:  # no relay is wanted twice, so there is nothing to choose
            if self._undivided is None:
                self._undivided = np.ones((2, *cost.shape))
            return self._check(self._ends, self._undivided, cost)
        per_joule = np.fmax(1 / cost, 0.0)
        even = 1 / np.maximum(wanted, 1)
        division: Division | None = None

        def so_far() -> Division:
            if division is not None:
                return division
            even_fractions = np.tile(even, (2, len(cost), 1))
            return self._check(self._ends, even_fractions, cost, best=np.inf)

        try:
            while True:
                solution = self._solve(per_joule, must_start=self._spare, warm=warm)
                if solution is None and enough == np.inf:
                    solution = self._solve(per_joule, must_start=False, warm=warm)
                if solution is None:
                    return so_far()._replace(starts=False, best=-np.inf)
                fractions, best = solution
                total = fractions.sum(axis=1, keepdims=True)
                normalised = fractions / np.maximum(total, 1e-12)
                fractions = np.where(total > 1e-12, normalised, even)
                division = self._check(self.moments, fractions, cost, best)
                out_of_reach = best < enough < np.inf
                if out_of_reach or division.ratio >= enough:
                    return division
                if not self._add_worst(best):
                    return division
        except Undecided:
            return so_far()

    def _check(self, moments: Ints, fractions: Floats, cost: Floats, best: float | None = None) -> Division:
        """Work out, without the solver, what the fractions give at every moment."""
        effort = 0.2 * cost.size * len(self._needed)
        ratio, starts = _worst_ratios.whichever(
            effort, self._worst, cost, fractions, moments, self._gains, self._needed, self._spare
        )
        if best is None:
            best = ratio
        return Division(moments, fractions, ratio, starts, best)

    def _add_worst(self, best: float) -> bool:
        """Add each segment's worst moment, if it falls short of the program's ratio. Say whether any did."""
        if len(self.moments) == len(self._needed):
            return False
        worst = self._worst
        ends = self.moments.tolist()
        worst[self.moments] = np.inf
        lowest = [start + int(worst[start:stop].argmin()) for start, stop in itertools.pairwise(ends)]
        violated = [moment for moment in lowest if worst[moment] < best - 1e-7 * abs(best)]
        if not violated:
            return False
        self.moments = np.array(sorted(ends + violated))
        return True

    def _solve(self, per_joule: Floats, must_start: bool, warm: bool) -> tuple[Floats, float] | None:
        # Most of a search changes the costs alone, and then the program need not be built again.
        candidate = per_joule > 0
        form = (candidate.tobytes(), len(self.moments), must_start)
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
        self.form = form
        self._links = np.nonzero(candidate)
        pairs, relays = self._links
        row_of = np.cumsum(candidate.any(axis=1))[pairs] - 1
        candidates = np.bincount(row_of)
        spares = candidates.astype(float) if spare else np.zeros(len(candidates))
        # A first moment with no need has no row of its own here: its energy counts towards the second.
        skipped = 1 if needed[0] == 0 else 0
        row = np.maximum(np.arange(len(needed)) - skipped, 0)
        needed = needed[needed > 0]
        self._gains = gains[:, relays]
        self._needed = needed[row, None]
        self._spares = spares[row_of]

        self._program = program = Program()
        self._ratio = program.variables((1,), -np.inf, _LARGEST, gain=1.0)
        self._fraction = fraction = program.variables(self._gains.shape, upper=self._gains > 0)

        # The fractions of a relay's energy sum to at most 1.
        supply = program.rows((len(gains), candidate.shape[1]), upper=1.0)
        program.add(supply[:, relays], fraction, 1.0)

        # What a pair can afford beyond its need is carried to the next moment, which keeps the matrix sparse.
        surplus = program.variables((len(needed) - 1, len(spares)))
        required = np.zeros((len(needed), len(spares)))
        required[0] = spares / needed[0]
        balance = program.rows(required.shape, lower=required)
        self._fraction_coefficients = program.add(balance[row[:, None], row_of], fraction, 0.0)
        needed_before = np.concatenate([[0], needed[:-1]])
        ratio_coefficients = (needed_before - needed) / needed
        program.add(balance, self._ratio, ratio_coefficients[:, None])
        program.add(balance[:-1], surplus, -1.0)
        carried = needed[:-1] / needed[1:]
        program.add(balance[1:], surplus, carried[:, None])

        # Each pair has its spare forwards at the start.
        self._start_coefficients: Floats | None = None
        if must_start:
            start = program.rows(spares.shape, lower=1.0)
            self._start_coefficients = program.add(start[row_of], fraction[0], 0.0)

    def solve(self, per_joule: Floats, budget: Budget, warm: bool) -> tuple[Floats, float] | None:
        """Return the best fractions, (segments, pairs, relays), and their ratio."""
        forwards = self._gains * per_joule[self._links]
        np.minimum(forwards / self._needed, _LARGEST, out=self._fraction_coefficients)
        if self._start_coefficients is not None:
            np.minimum(forwards[0] / self._spares, _LARGEST, out=self._start_coefficients)
        values = self._program.solve(budget, warm)
        if values is None:
            return None
        fractions = np.zeros((len(forwards), *per_joule.shape))
        pairs, relays = self._links
        fractions[:, pairs, relays] = np.maximum(values[self._fraction], 0)
        return fractions, float(values[self._ratio[0]])
