"""Schedules as quotas: how many of a pair's blocks each relay serves in each segment of time.

The programs here follow each battery's level, so they know of capacities and drains. They only propose:
``certified`` accepts nothing that it has not rehearsed.
"""

import numpy as np

from ehnet._arrays import Floats, Ints
from ehnet._compiler import Loop
from ehnet.control.shares import Shares
from ehnet.physics.battery import ENOUGH
from ehnet.planning.problem import Problem
from ehnet.planning.solver import Program

_ALL_AT_ONCE = 48  # intervals


def as_shares(edges: Ints, quotas: Floats, cost: Floats) -> Shares:
    """Spread quotas, (segments, pairs, relays), evenly in time: each share gains its quota's cost in its segment."""
    totals = quotas.sum(axis=2, keepdims=True)
    parts = quotas / np.maximum(totals, 1e-300)
    fill = np.ascontiguousarray(parts * np.nan_to_num(cost) / 2)
    return Shares(
        initial=np.zeros(cost.shape),
        edges=edges[:-1].copy(),
        fractions=fill,
        reserve=np.zeros((0, cost.shape[1])),
        follow_harvest=False,
    )


class _Levels:
    """The part that both programs share: a level is at most the one before, plus the gain, less the forwards."""

    def __init__(self, problem: Problem, cost: Floats, lengths: Ints, gains: Floats, room: Floats, whole: bool) -> None:
        self.program = program = Program()
        self._cost = cost
        self.pairs, self.relays = np.nonzero(cost * ENOUGH <= problem.hardware.capacity)
        self.relayed_pairs = np.flatnonzero(~np.isnan(cost).all(axis=1))
        # Whole quotas count blocks, and others are parts of their segment. Energy is scaled to match.
        self.blocks: Floats | Ints
        most: Ints | float
        if whole:
            self.blocks = np.ones((len(lengths), 1))
            self.unit = np.nanmin(cost)
            most = lengths[:, None]
        else:
            self.blocks = lengths[:, None]
            self.unit = np.nanmin(cost) * lengths.mean()
            most = np.inf
        self.spending = self.blocks * cost[self.pairs, self.relays] / self.unit
        self.quota = program.variables(self.spending.shape, upper=most, whole=whole)
        self.level = program.variables(gains.shape, upper=room / self.unit)
        initial = np.zeros(gains.shape)
        initial[0] = problem.initial
        self.balance = self.spend_rows((gains + initial) / self.unit)
        program.add(self.balance[1:], self.level[:-1], -1.0)

    def spend_rows(self, upper: Floats) -> Ints:
        """Add rows that limit each level plus what was spent in its segment."""
        rows = self.program.rows(self.level.shape, upper=upper)
        self.program.add(rows, self.level, 1.0)
        self.program.add(rows[:, self.relays], self.quota, self.spending)
        return rows

    def demand_rows(self, blocks: Floats | Ints) -> Ints:
        """Add rows that set the sum of each pair's quotas."""
        shape = (len(self.level), len(self.relayed_pairs))
        rows = self.program.rows(shape, lower=blocks[:, None], upper=blocks[:, None])
        row_of_link = np.searchsorted(self.relayed_pairs, self.pairs)
        self.program.add(rows[:, row_of_link], self.quota, 1.0)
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
    lengths = np.diff(edges)
    capacity = problem.hardware.capacity
    gathered = problem.gathered(problem.net, 2 * edges[1:] - 1)
    gains = np.diff(gathered, axis=0, prepend=0)
    levels = _Levels(problem, cost, lengths, gains, capacity, whole=True)
    levels.demand_rows(lengths)
    if np.isfinite(capacity).any() or (problem.net < 0).any():
        # From one mid-block to the next, a level goes from L to L + gain, held between `lowest` and `highest`.
        interval = np.searchsorted(problem.edges, edges[:-1], side="right") - 1
        after = problem.net[interval]
        before = gains - after
        from_full = np.clip(capacity + before, 0, capacity)
        highest = np.clip(from_full + after, 0, capacity)
        from_empty = np.clip(before, 0, capacity)
        lowest = np.clip(from_empty + after, 0, capacity)
        single = (lengths == 1)[:, None]
        levels.spend_rows(np.where(single, highest, np.inf) / levels.unit)
        can_empty = single & (np.minimum(before, gains) < 0)
        if can_empty.any():
            # A binary variable says whether a battery ran empty. `most` is the big M that lifts its row otherwise.
            income = np.maximum(before, 0) + np.maximum(after, 0)
            most = (problem.initial + np.cumsum(income, axis=0)) / levels.unit
            emptied = levels.program.variables(gains.shape, upper=can_empty, whole=True)
            levels.program.add(levels.balance, emptied, (gains - lowest) / levels.unit)
            once_emptied = levels.spend_rows(lowest / levels.unit + most)
            levels.program.add(once_emptied, emptied, most)
    values = levels.program.solve(problem.budget)
    if values is None:
        return None
    return np.rint(levels.quotas(values))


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
        """Leave a relay out of each dark spell that empties its battery anyway, since saving for it is of no use."""
        dark = self._gains < 0
        if not dark.any():
            return
        idle_levels = self._levels_after(0.0 * self._gains, floor=0.0)
        emptied = (idle_levels <= 0) & dark
        spell = np.cumsum(~dark, axis=0)
        for relay in np.flatnonzero(emptied.any(axis=0)):
            emptying_spells = spell[emptied[:, relay], relay]
            lost = dark[:, relay] & np.isin(spell[:, relay], emptying_spells)
            self._gains[lost, relay] = 0
            self._room[lost, relay] = 0
            changes = np.flatnonzero(np.diff(lost, prepend=False, append=False))
            starts = changes[::2]
            self._cuts = np.union1d(self._cuts, [*changes, *(starts + 1)])

    def _levels_after(self, spent: Floats, floor: float = -np.inf) -> Floats:
        """Return the level at the end of each interval."""
        levels = np.empty(self._gains.shape)
        _add_up.whichever(0.5 * levels.size, levels, self._problem.initial, self._gains - spent, floor, self._room)
        return levels

    def solve(self, cost: Floats) -> tuple[float, Ints, Floats]:
        """Return how many times over the need can be met, and the segments' edges and quotas that do it."""
        while True:
            cuts = self._cuts
            edges = self._problem.edges[cuts]
            gains = np.add.reduceat(self._gains, cuts[:-1])
            room = self._room[cuts[1:] - 1]
            levels = _Levels(self._problem, cost, np.diff(edges), gains, room, whole=False)
            ratio = levels.program.variables((1,), upper=4.0, gain=1.0)
            demand = levels.demand_rows(np.zeros(len(gains)))
            levels.program.add(demand, ratio, -1.0)
            idle = levels.program.rows((1,), upper=0.0)
            written_off = room[:, levels.relays] == 0
            levels.program.add(idle, levels.quota[written_off], 1.0)
            values = levels.program.solve(self._problem.budget)
            if values is None:
                return 0.0, edges, np.zeros(0)
            best = float(values[ratio[0]])
            quotas = levels.quotas(values)
            if best < 1:
                return best, edges, quotas
            per_block = np.nansum(quotas * cost, axis=1) / best**0.75
            if not self._cut_where_short(per_block, slack=levels.unit * 1e-7):
                return best, edges, quotas

    def _cut_where_short(self, per_block: Floats, slack: float) -> bool:
        """Cut at the first dip of each battery below 0, and where it last overflowed. Say whether any cut is new."""
        spent = np.repeat(per_block, np.diff(self._cuts), axis=0) * self._lengths[:, None]
        levels = self._levels_after(spent)
        found = set()
        for start, stop in zip(self._cuts[:-1], self._cuts[1:], strict=True):
            is_short = levels[start:stop].min(axis=0) < -slack
            for relay in np.flatnonzero(is_short):
                lowest = start + int(levels[start:stop, relay].argmin())
                full = np.flatnonzero(levels[:lowest, relay] >= self._room[:lowest, relay])
                found.add(lowest + 1)
                if len(full):
                    found.add(full[-1] + 1)
        before = len(self._cuts)
        self._cuts = np.union1d(self._cuts, list(found)).astype(np.int64)
        return len(self._cuts) > before


@Loop
def _add_up(levels: Floats, initial: Floats, changes: Floats, floor: float, room: Floats) -> None:
    """Write each battery's level after every change, held between the floor and its room."""
    for relay in range(len(initial)):
        level = initial[relay]
        for interval in range(len(changes)):
            level = min(max(level + changes[interval][relay], floor), room[interval][relay])
            levels[interval, relay] = level
