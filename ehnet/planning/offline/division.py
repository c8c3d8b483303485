"""Dividing each relay's energy among the pairs, so that the worst ratio of affordable to needed forwards is highest.

Algorithm 1 and the lower bound are both this program. They differ in the moments that they check, and in whether
a pair keeps one spare forward for each candidate.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ehnet._arrays import Bools, Floats, Ints
from ehnet._compiler import Loop, rule
from ehnet.planning.offline.small_division import MOST_MOMENTS, UNDECIDED, Room, best_fractions, room_for, wanted
from ehnet.planning.problem import Budget
from ehnet.planning.solver import Program, Undecided

_SLACK = 1e-10
# The solver spends all that a pair does not need at the start elsewhere, and misses that edge by its tolerance. The
# promise of no outage has half a forward to spare, so this much for each candidate does it no harm.
_START_SLACK = 1e-5  # forwards
_LARGEST = 1e7  # caps the coefficients, since a share that covers the need this many times is as good as unlimited


class Division(NamedTuple):
    """Fractions, and how they do when they are checked at every moment."""

    moments: Ints  # (segments,) the last moment whose new energy each segment divides; the first is 0
    fractions: Floats  # (segments, pairs, relays); those of a relay that is not a candidate mean nothing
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


@rule
def add_worst(moments: Ints, count: int, worst: Floats, best: float) -> int:
    """Add each segment's worst moment to the first ``count``, if it falls short of the ratio. Return the new count."""
    total = count
    for segment in range(count - 2, -1, -1):
        lowest = -1
        least = best - 1e-7 * abs(best)
        for moment in range(moments[segment] + 1, moments[segment + 1]):
            if worst[moment] < least:
                lowest = moment
                least = worst[moment]
        if lowest >= 0:
            for place in range(total, segment + 1, -1):
                moments[place] = moments[place - 1]
            moments[segment + 1] = lowest
            total += 1
    return total


_add_worst = Loop(add_worst)


class Work(NamedTuple):
    """One supply of energy, with the arrays in which :func:`divide_small` leaves a division."""

    energy: Floats
    gains: Floats
    needed: Ints
    ends: Ints  # the first moment and the last
    worst: Floats
    moments: Ints  # those in the program, and room for more
    fractions: Floats


@rule
def divide_small(cost: Floats, work: Work, room: Room, count: int) -> tuple[float, bool, float, int, int]:
    """Do :meth:`Divider.divide` without the library, for Algorithm 1's test, with ``count`` moments in the program.

    Return the ratio, whether it starts, the best ratio, the new count, and the segments, or 0 if there was no choice.
    """
    is_shared = False
    for relay in range(cost.shape[1]):
        is_shared |= wanted(cost, relay) > 1
    if not is_shared:
        work.fractions[:2] = 1.0
    best = ratio = 0.0
    starts = False
    while not is_shared or count <= len(work.fractions):
        moments = work.moments[:count] if is_shared else work.ends[:]
        if is_shared:
            best = best_fractions(cost, work.energy, work.needed, moments, room, work.fractions)
            if not best > -math.inf:
                return 0.0, False, best, count, 0
        ratio, starts = worst_ratios(work.worst, cost, work.fractions, moments, work.gains, work.needed, True)
        if not is_shared:
            return ratio, starts, ratio, count, 0
        more = count if best < 1 or ratio >= 1 else add_worst(work.moments, count, work.worst, best)
        if more == count:
            # The best ratio is proved only from above, so the fractions have to reach it.
            is_reached = starts and (count < len(work.needed) or ratio >= best - 1e-8 * max(1.0, abs(best)))
            return ratio, starts, best if is_reached else UNDECIDED, count, count
        count = more
    return ratio, starts, UNDECIDED, count, 0


_divide_small = Loop(divide_small, has_long_rows=True)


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
        self.is_small = len(needed) <= MOST_MOMENTS
        if self.is_small:
            self.moments = np.arange(len(needed))
        else:
            self.moments = np.array(sorted({0, *likely, last}))
        self._program: _Fractions | None = None
        self._workspace: tuple[Work, Room] | None = None
        self._undivided: Floats | None = None

    def workspace(self, pairs: int) -> tuple[Work, Room] | None:
        """Return what :func:`divide_small` takes, or None if the program is too large for it."""
        relays = self._energy.shape[1]
        most = min(len(self._needed), MOST_MOMENTS) if pairs > 1 else 2
        if self._workspace is None and (room := room_for(pairs, relays, most)):
            given = self._energy, self._gains, self._needed, self._ends, self._worst
            self._workspace = Work(*given, np.empty(len(self._needed), np.int64), np.empty((most, pairs, relays))), room
        if self._workspace is not None:
            self._workspace[0].moments[: len(self.moments)] = self.moments
        return self._workspace

    def test(self, cost: Floats) -> Division:
        """Do :meth:`divide` until a ratio of 1 is settled, and ask the library only if that cannot be avoided."""
        if (workspace := self.workspace(len(cost))) is not None:
            work = workspace[0]
            loop = _divide_small.compiled if Loop.pays(12 * cost.size * len(self.moments)) else divide_small
            ratio, starts, best, count, segments = loop(cost, *workspace, len(self.moments))
            if not math.isnan(best):
                self.moments = work.moments[:count].copy()
                return self.division(work.moments, work.fractions, segments, float(ratio), bool(starts), float(best))
        return self.divide(cost, enough=1.0, warm=True)

    def division(
        self, moments: Ints, fractions: Floats, segments: int, ratio: float, starts: bool, best: float
    ) -> Division:
        """Copy a division out of the arrays of :func:`divide_small`."""
        ends = moments[:segments].copy() if segments else self._ends
        return Division(ends, fractions[: len(ends)].copy(), ratio, starts, best)

    def divide(self, cost: Floats, enough: float = np.inf, warm: bool = False) -> Division:
        """Return the best division for these costs, NaN for a non-candidate. Stop once ``enough`` is settled.

        A ``warm`` solve starts from the one before. It finds the same ratio, but maybe other fractions that give it.
        """
        sharers = None if len(cost) == 1 else (cost > 0).sum(axis=0)
        if sharers is None or sharers.max(initial=0) <= 1:  # no relay is wanted twice, so there is nothing to choose
            if self._undivided is None:
                self._undivided = np.ones((2, *cost.shape))
            return self._check(self._ends, self._undivided, cost)
        per_joule = np.fmax(1 / cost, 0.0)
        even = 1 / np.maximum(sharers, 1)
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
        count = len(self.moments)
        moments = np.concatenate([self.moments, self.moments])
        self.moments = moments[: _add_worst.whichever(0.1 * len(self._worst), moments, count, self._worst, best)]
        return len(self.moments) > count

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
