"""Which changes are still to come, which are in force, and which have taken place."""

import heapq
from dataclasses import dataclass, replace
from typing import NamedTuple

from ehnet.scenario.changes import Change, check_turns, count_turns
from ehnet.scenario.resolved import ResolvedScenario
from ehnet.simulation.records import Record

_NEVER = 2**62


@dataclass(frozen=True)
class ChangeRecord(Record):
    """A change that took place. It was in force from ``first_block`` to ``last_block``, both included."""

    name: str
    do: str
    nodes: list[str]
    first_block: int
    last_block: int


class Step(NamedTuple):
    """The start or the end of a change. Steps are taken in the order of these fields."""

    block: int
    order: int  # of its change in the scenario, or of the process that made it
    serial: int
    turn: int
    ends: bool
    change: Change


class Schedule:
    """Only the next step of each change is held, so one that repeats for a year takes no more room than any."""

    def __init__(self, scenario: ResolvedScenario) -> None:
        self._scenario = scenario
        self._waiting: list[Step] = []  # a heap
        self._serial = 0
        self._turns = 0.0
        self._in_force: dict[int, tuple[int, Step]] = {}  # by serial, the place of its record and its start
        self.taken = 0  # steps
        self.records: list[ChangeRecord] = []
        for order, change in enumerate(scenario.changes):
            if isinstance(change, Change):
                self.add(change, order)

    def __deepcopy__(self, memo: object) -> "Schedule":
        twin = object.__new__(Schedule)
        own = {name: getattr(self, name).copy() for name in ("_waiting", "_in_force", "records")}
        vars(twin).update(vars(self) | own)  # what these hold never changes
        return twin

    @property
    def next_block(self) -> int:
        return self._waiting[0].block if self._waiting else _NEVER

    @property
    def in_force(self) -> list[Step]:
        """The starts of the changes that have not ended, in the order in which they were taken."""
        return [step for _, step in self._in_force.values()]

    def add(self, change: Change, order: int) -> None:
        turns = self._turns + count_turns(self._scenario, change)
        check_turns(turns, f"changes.{change.name}")
        self._turns = turns
        self._serial += 1
        self._queue_start(change, order, self._serial, 0)

    def _queue_start(self, change: Change, order: int, serial: int, turn: int) -> None:
        timing = self._scenario.timing
        start, stop = change.blocks(timing.block, turn)
        while start == stop and change.every and start < timing.blocks:  # no block starts during this turn
            turn += 1
            start, stop = change.blocks(timing.block, turn)
        if start != stop and start < timing.blocks:
            heapq.heappush(self._waiting, Step(start, order, serial, turn, False, change))

    def take(self, block: int) -> list[Step]:
        """Take the steps that are due at the start of a block."""
        steps = []
        while self.next_block <= block:
            step = heapq.heappop(self._waiting)
            steps.append(step)
            self.taken += 1
            if step.ends:
                place, _ = self._in_force.pop(step.serial)
                self.records[place] = replace(self.records[place], last_block=block - 1)
            else:
                self._start(step, block)
            if step.change.every and (step.ends or step.change.do == "charge"):
                self._queue_start(step.change, step.order, step.serial, step.turn + 1)
        return steps

    def _start(self, step: Step, block: int) -> None:
        change = step.change
        timing = self._scenario.timing
        last = block
        if change.do != "charge":
            last = timing.blocks - 1
            self._in_force[step.serial] = len(self.records), step
            stop = change.blocks(timing.block, step.turn)[1]
            if stop is not None and stop < timing.blocks:
                heapq.heappush(self._waiting, step._replace(block=stop, ends=True))
        self.records.append(ChangeRecord(change.name, change.do, nodes_of(self._scenario, change), block, last))


def nodes_of(scenario: ResolvedScenario, change: Change) -> list[str]:
    """Name the nodes that a change happens to. A power is that of every source, and names none."""
    if change.nodes is not None or change.do == "power":
        return list(change.nodes or ())
    return [relay.name for relay in scenario.relays]
