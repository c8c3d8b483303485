"""Dividing each relay's energy among the pairs, so that the worst ratio of affordable to needed forwards is highest.

Algorithm 1 and the lower bound are both this program. They differ in the moments that they check, and in whether
a pair keeps one spare forward for each candidate.
"""

from dataclasses import dataclass, replace

import numpy as np

from ehnet._arrays import Bools, Floats, Ints
from ehnet.planning.problem import Budget
from ehnet.planning.solver import Program, Undecided

_ALL_AT_ONCE = 12  # moments
_SLACK = 1e-10
# The solver spends all that a pair does not need at the start elsewhere, and misses that edge by its tolerance. The
# promise of no outage has half a forward to spare, so this much for each candidate does it no harm.
_START_SLACK = 1e-5  # forwards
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
        self._due = int(needed[0] == 0)  # the first moment with a need
        last = len(needed) - 1
        self._moments = np.arange(last + 1) if last <= _ALL_AT_ONCE else np.array([0, last])
        self._program: _Fractions | None = None

    def divide(self, cost: Floats, enough: float = np.inf) -> Division:
        """Return the best division for these costs, NaN for a non-candidate. Stop once ``enough`` is settled."""
        candidate = ~np.isnan(cost)
        per_joule, wanted = np.where(candidate, 1 / cost, 0.0), candidate.sum(axis=0)
        even = candidate / np.maximum(wanted, 1)
        division: Division | None = None

        def so_far() -> Division:
            ends = np.array([0, len(self._needed) - 1])
            return division or self._check(ends, np.array([even, even]), per_joule, np.inf)[0]

        if wanted.max(initial=0) <= 1:  # no relay is wanted twice, so there is nothing to choose
            division = so_far()
            return replace(division, best=division.ratio)
        try:
            while True:
                solution = self._solve(per_joule, must_start=self._spare)
                if solution is None and enough == np.inf:
                    solution = self._solve(per_joule, must_start=False)
                if solution is None:
                    return replace(so_far(), starts=False, best=-np.inf)
                fractions, best = solution
                total = fractions.sum(axis=1, keepdims=True)
                fractions = np.where(total > 1e-12, fractions / np.maximum(total, 1e-12), even)
                division, ratios = self._check(self._moments, fractions, per_joule, best)
                if best < enough < np.inf or division.ratio >= enough or not self._add_worst(ratios, best):
                    return division
        except Undecided:
            return so_far()

    def _check(self, moments: Ints, fractions: Floats, per_joule: Floats, best: float) -> tuple[Division, Floats]:
        """Work out, without the solver, what the fractions give at every moment."""
        worth = fractions * per_joule
        if len(moments) == len(self._needed):
            forwards = (worth @ self._gains[:, :, None])[:, :, 0]
        else:
            segments = np.split(self._gains, moments[:-1] + 1)
            forwards = np.concatenate([gains @ own.T for gains, own in zip(segments, worth, strict=True)])
        candidates = (per_joule > 0).sum(axis=1)
        affordable = forwards.cumsum(axis=0) - candidates * self._spare
        starts = bool((affordable[0] >= -_START_SLACK * candidates).all())
        ratios, due = np.full(affordable.shape, np.inf), self._due
        np.divide(affordable[due:], self._needed[due:, None], out=ratios[due:], where=candidates > 0)
        return Division(moments, fractions, ratios.min(axis=0), starts, best), ratios

    def _add_worst(self, ratios: Floats, best: float) -> bool:
        """Add each segment's worst moment, if it falls short of the program's ratio. Say whether any did."""
        if len(self._moments) == len(self._needed):
            return False
        worst = ratios.min(axis=1)
        worst[self._moments] = np.inf
        bounds = zip(self._moments[:-1] + 1, self._moments[1:] + 1, strict=True)
        found = [start + int(worst[start:stop].argmin()) for start, stop in bounds]
        found = [moment for moment in found if worst[moment] < best - 1e-7 * abs(best)]
        self._moments = np.union1d(self._moments, found).astype(np.int64)
        return bool(found)

    def _solve(self, per_joule: Floats, must_start: bool) -> tuple[Floats, float] | None:
        # Most of a search changes the costs alone, and then the program need not be built again.
        form = ((per_joule > 0).tobytes(), len(self._moments), must_start)
        if self._program is None or self._program.form != form:
            gains = np.diff(self._energy[self._moments], axis=0, prepend=0)
            self._program = _Fractions(form, per_joule > 0, gains, self._needed[self._moments], self._spare, must_start)
        return self._program.solve(per_joule, self._budget)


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
        program.add(balance, self._ratio, -(np.diff(needed, prepend=0) / needed)[:, None])
        program.add(balance[:-1], surplus, -1.0)
        program.add(balance[1:], surplus, (needed[:-1] / needed[1:])[:, None])
        self._start = program.add(program.rows(spares.shape, 1.0)[row_of], fraction[0], 0.0) if must_start else None

    def solve(self, per_joule: Floats, budget: Budget) -> tuple[Floats, float] | None:
        """Return the best fractions, (segments, pairs, relays), and their ratio."""
        forwards = self._gains * per_joule[self._links]
        np.minimum(forwards / self._needed, _LARGEST, out=self._worth)
        if self._start is not None:
            np.minimum(forwards[0] / self._spares, _LARGEST, out=self._start)
        if (values := self._program.solve(budget)) is None:
            return None
        fractions = np.zeros((len(forwards), *per_joule.shape))
        fractions[:, self._links[0], self._links[1]] = np.maximum(values[self._fraction], 0)
        return fractions, float(values[self._ratio[0]])
