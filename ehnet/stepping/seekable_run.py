"""A run that can be taken to any block, forwards or backwards."""

import bisect
import copy
import time
from collections.abc import Callable
from dataclasses import dataclass

from ehnet._progress import Progress
from ehnet.control.policy import Policy
from ehnet.logs.events import Event
from ehnet.network.network import Network
from ehnet.physics.switching import Switch
from ehnet.simulation.run import Run
from ehnet.simulation.runner import advance, choose_engine
from ehnet.simulation.simpy_engine import SimpyEngine, end_event
from ehnet.simulation.turn import Turn

_NEAR = 2000  # pair-blocks that SimPy covers in a blink
_STRETCH_SECONDS = 0.05  # between saved states
_MOST_SAVED = 200
_RECORDS_KEPT = 64


@dataclass(frozen=True)
class BlockRecord:
    """All that happens in one block. The record after the last block holds the end alone."""

    block: int
    events: list[Event]
    start: list[float]  # the batteries
    middle: list[float]  # the same at mid-block, before any relay has paid
    policy: Policy
    turns: dict[int, Turn]  # of the pairs that got a relay or had an energy outage
    outages_before: int
    switches: list[Switch]  # once this block's shutdowns and restarts are done


class SeekableRun:
    """It only ever runs forward, from a copy of a saved state. So every record is that of a straight run."""

    def __init__(self, network: Network) -> None:
        self.network, self.blocks = network, network.scenario.timing.blocks
        self._saved = [Run(network)]  # in the order of their blocks
        self._head: Run | None = None  # where the latest work ended
        self._records: dict[int, BlockRecord] = {}
        self._engine = choose_engine(network, "auto")
        self._stretch = max(1, _NEAR // len(network.sources))
        self.notes = dict(self._saved[0].notes)

    def record(self, block: int) -> BlockRecord:
        """Return a block's record."""
        if block not in self._records:
            # Whoever steps back one block will soon want the one before it too.
            first = max(0, block - _RECORDS_KEPT // 2) if block + 1 in self._records else block
            state = self._run_to(self._take(first), first)
            for each in range(first, block + 1):
                self._records.pop(each, None)
                self._records[each] = _record_block(state)
            self._leave(state)
            while len(self._records) > _RECORDS_KEPT:
                del self._records[next(iter(self._records))]
        return self._records[block]

    def find(self, first: int, stop: int, counter: Callable[[Run], int]) -> int:
        """Return the first block from ``first`` on in which a counter rises, or else ``stop``."""
        state = self._run_to(self._take(first), first)
        before = counter(state)

        def has_risen(reached: Run) -> bool:
            nonlocal first
            first = reached.energy.block if counter(reached) == before else first
            return counter(reached) > before

        if has_risen(state := self._run_to(state, stop, has_risen)):
            stop, state = state.energy.block, self._run_to(self._take(first), first)
            while stop - state.energy.block > 1:
                probe = copy.deepcopy(state)
                self._advance(probe, (state.energy.block + stop) // 2)
                state, stop = (state, probe.energy.block) if has_risen(probe) else (probe, stop)
        self._leave(state)
        return state.energy.block

    def _take(self, block: int) -> Run:
        """Return the latest state at hand that is not past a block. If its taker is interrupted, nothing is spoilt."""
        saved = self._saved[bisect.bisect_right(self._saved, block, key=_block_of) - 1]
        head, self._head = self._head, None
        return head if head and _block_of(saved) <= _block_of(head) <= block else copy.deepcopy(saved)

    def _leave(self, state: Run) -> None:
        self._head = state
        self.notes |= state.notes

    def _run_to(self, state: Run, stop: int, enough: Callable[[Run], bool] = lambda state: False) -> Run:
        first = state.energy.block
        with Progress("Simulating", stop - first) as progress:
            while state.energy.block < stop and not enough(state):
                started, goal = time.perf_counter(), state.energy.block + self._stretch
                self._advance(state, min(goal, stop))
                if goal <= stop:
                    if time.perf_counter() - started < _STRETCH_SECONDS:
                        self._stretch *= 2
                    self._save(state)
                progress.update(state.energy.block - first)
        return state

    def _advance(self, state: Run, stop: int) -> None:
        near = (stop - state.energy.block) * len(self.network.sources) < _NEAR / 10
        advance(state, stop, "simpy" if near else self._engine)

    def _save(self, state: Run) -> None:
        if len(self._saved) >= _MOST_SAVED:
            del self._saved[1::2]
        bisect.insort(self._saved, copy.deepcopy(state), key=_block_of)


def _block_of(state: Run) -> int:
    return state.energy.block


def _record_block(state: Run) -> BlockRecord:
    block, start, outages = state.energy.block, state.levels(), state.outages()
    if block == state.timing.blocks:
        return BlockRecord(block, [end_event(state)], start, start, state.policy, {}, outages, state.energy.switches)
    events: list[Event] = []
    middle: list[float] = []
    turns: dict[int, Turn] = {}

    def keep(event: Event) -> None:
        events.append(event)
        if event.kind == "transmit" and not middle:  # the block's rates are in force, and nothing is paid yet
            middle.extend(state.levels(2.0 * block + 1))

    engine = SimpyEngine(state, block + 1, keep)
    engine.controller.turns = turns
    engine.run()
    return BlockRecord(block, events, start, middle, state.policy, turns, outages, copy.deepcopy(state.energy.switches))
