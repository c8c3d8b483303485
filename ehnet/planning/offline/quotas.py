"""Schedules as quotas: how many of a pair's blocks each relay serves in each segment of time.

The programs here follow each battery's level, so they know of capacities and drains. They only propose:
``certified`` accepts nothing that it has not rehearsed.
"""

import numpy as np

from ehnet._arrays import Floats, Ints
from ehnet.control.shares import Shares
from ehnet.physics.battery import ENOUGH
from ehnet.planning.problem import Problem
from ehnet.planning.solver import Program

_ALL_AT_ONCE = 48  # intervals


def as_shares(edges: Ints, quotas: Floats, cost: Floats) -> Shares:
    """Spread quotas, (segments, pairs, relays), evenly in time: each share gains its quota's cost in its segment."""
    parts = quotas / np.maximum(quotas.sum(axis=2, keepdims=True), 1e-300)
    fill = np.ascontiguousarray(parts * np.nan_to_num(cost) / 2)
    return Shares(np.zeros(cost.shape), edges[:-1].copy(), fill, np.zeros((0, cost.shape[1])), follow_harvest=False)


class _Levels:
    """The part that both programs share: a level is at most the one before, plus the gain, less the forwards."""

    def __init__(self, problem: Problem, cost: Floats, lengths: Ints, gains: Floats, room: Floats, whole: bool) -> None:
        self.program = program = Program()
        self._cost = cost
        self.pairs, self.relays = np.nonzero(cost * ENOUGH <= problem.hardware.capacity)
        self.needy = np.flatnonzero(~np.isnan(cost).all(axis=1))
        # Whole quotas count blocks, and others are parts of their segment. Energy is scaled to match.
        self.blocks = np.ones((len(lengths), 1)) if whole else lengths[:, None]
        self.unit = np.nanmin(cost) * (1 if whole else lengths.mean())
        self.spending = self.blocks * cost[self.pairs, self.relays] / self.unit
        self.quota = program.variables(self.spending.shape, upper=lengths[:, None] if whole else np.inf, whole=whole)
        self.level = program.variables(gains.shape, upper=room / self.unit)
        first = np.outer(np.arange(len(lengths)) == 0, problem.initial)
        self.balance = self.spend_rows((gains + first) / self.unit)
        program.add(self.balance[1:], self.level[:-1], -1.0)

    def spend_rows(self, upper: Floats) -> Ints:
        """Add rows that limit each level plus what was spent in its segment."""
        rows = self.program.rows(self.level.shape, upper=upper)
        self.program.add(rows, self.level, 1.0)
        self.program.add(rows[:, self.relays], self.quota, self.spending)
        return rows

    def demand_rows(self, blocks: Floats | Ints) -> Ints:
        """Add rows that set the sum of each pair's quotas."""
        rows = self.program.rows((len(self.level), len(self.needy)), blocks[:, None], blocks[:, None])
        self.program.add(rows[:, np.searchsorted(self.needy, self.pairs)], self.quota, 1.0)
        return rows

    def quotas(self, values: Floats) -> Floats:
        quotas = np.zeros((len(self.level), *self._cost.shape))
        quotas[:, self.pairs, self.relays] = np.maximum(values[self.quota], 0)
        return quotas


def whole_quotas(problem: Problem, cost: Floats, edges: Ints) -> Floats | None:
    """Return whole quotas that keep every battery above 0 in the last block of each segment, or None.

    With one block a segment this is exact. With longer ones, None still proves that no schedule exists, provided that
    no net rate is negative.
    """
    lengths, capacity = np.diff(edges), problem.hardware.capacity
    gains = np.diff(problem.gathered(problem.net, 2 * edges[1:] - 1), axis=0, prepend=0)
    levels = _Levels(problem, cost, lengths, gains, capacity, whole=True)
    levels.demand_rows(lengths)
    if np.isfinite(capacity).any() or (problem.net < 0).any():
        # From one mid-block to the next, a level goes from L to L + gain, held between these two.
        after = problem.net[np.searchsorted(problem.edges, edges[:-1], side="right") - 1]
        before = gains - after
        highest = np.clip(np.clip(capacity + before, 0, capacity) + after, 0, capacity)
        lowest = np.clip(np.clip(before, 0, capacity) + after, 0, capacity)
        single = (lengths == 1)[:, None]
        levels.spend_rows(np.where(single, highest, np.inf) / levels.unit)
        if (can_empty := single & (np.minimum(before, gains) < 0)).any():
            most = (problem.initial + np.cumsum(np.maximum(before, 0) + np.maximum(after, 0), axis=0)) / levels.unit
            emptied = levels.program.variables(gains.shape, upper=can_empty, whole=True)
            levels.program.add(levels.balance, emptied, (gains - lowest) / levels.unit)
            levels.program.add(levels.spend_rows(lowest / levels.unit + most), emptied, most)
    values = levels.program.solve(problem.budget)
    return None if values is None else np.rint(levels.quotas(values))


class FluidQuotas:
    """Fractional quotas for long runs. Intervals are merged, and cut apart only where the merged answer fails."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._lengths = np.diff(problem.edges)
        self._gains = problem.net * 2 * self._lengths[:, None]
        self._room = np.tile(problem.hardware.capacity, (len(self._gains), 1))
        self._cuts = np.arange(len(problem.edges))
        if len(self._gains) > _ALL_AT_ONCE:
            self._cuts = np.linspace(0, len(self._gains), 9).astype(np.int64)
        self._write_off_dark_spells()

    def _write_off_dark_spells(self) -> None:
        """Nothing is worth saving for a spell that empties a battery anyway, so the relay sits that spell out."""
        if not (dark := self._gains < 0).any():
            return
        emptied = (self._follow(0.0 * self._gains, floor=0.0) <= 0) & dark
        spell = np.cumsum(~dark, axis=0)
        for relay in np.flatnonzero(emptied.any(axis=0)):
            lost = dark[:, relay] & np.isin(spell[:, relay], spell[emptied[:, relay], relay])
            self._gains[lost, relay] = self._room[lost, relay] = 0
            changes = np.flatnonzero(np.diff(lost, prepend=False, append=False))
            self._cuts = np.union1d(self._cuts, [*changes, *(changes[::2] + 1)])

    def _follow(self, spent: Floats, floor: float = -np.inf) -> Floats:
        """Return the level at the end of each interval."""
        level, levels = self._problem.initial, np.empty(self._gains.shape)
        for interval, change in enumerate(self._gains - spent):
            level = levels[interval] = np.clip(level + change, floor, self._room[interval])
        return levels

    def solve(self, cost: Floats) -> tuple[float, Ints, Floats]:
        """Return how many times over the need can be met, and the segments' edges and quotas that do it."""
        while True:
            cuts, edges = self._cuts, self._problem.edges[self._cuts]
            gains, room = np.add.reduceat(self._gains, cuts[:-1]), self._room[cuts[1:] - 1]
            levels = _Levels(self._problem, cost, np.diff(edges), gains, room, whole=False)
            ratio = levels.program.variables((1,), upper=4.0, gain=1.0)
            levels.program.add(levels.demand_rows(np.zeros(len(gains))), ratio, -1.0)
            idle = levels.program.rows((1,), upper=0.0)
            levels.program.add(idle, levels.quota[room[:, levels.relays] == 0], 1.0)
            values = levels.program.solve(self._problem.budget)
            best, quotas = (0.0, np.zeros(0)) if values is None else (float(values[ratio[0]]), levels.quotas(values))
            if best < 1 or not self._cut_where_short(np.nansum(quotas * cost, axis=1) / best**0.75, levels.unit * 1e-7):
                return best, edges, quotas

    def _cut_where_short(self, per_block: Floats, slack: float) -> bool:
        """Cut at the first dip of each battery below 0, and where it last overflowed. Say whether any cut is new."""
        levels = self._follow(np.repeat(per_block, np.diff(self._cuts), axis=0) * self._lengths[:, None])
        found = set()
        for start, stop in zip(self._cuts[:-1], self._cuts[1:], strict=True):
            for relay in np.flatnonzero(levels[start:stop].min(axis=0) < -slack):
                lowest = start + int(levels[start:stop, relay].argmin())
                full = np.flatnonzero(levels[:lowest, relay] >= self._room[:lowest, relay])
                found |= {lowest + 1, *(full[-1:] + 1)}
        self._cuts, before = np.union1d(self._cuts, list(found)).astype(np.int64), len(self._cuts)
        return len(self._cuts) > before
