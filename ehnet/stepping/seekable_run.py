"""A run that can be taken to any block, forwards or backwards."""

import bisect
import copy
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ehnet._progress import Progress
from ehnet.control.policy import Policy
from ehnet.logs.events import Changed, Event
from ehnet.network.network import Network
from ehnet.physics.switching import Switch
from ehnet.simulation.episodes import Episode
from ehnet.simulation.run import Run, planned_run
from ehnet.simulation.runner import advance, choose_engine
from ehnet.simulation.simpy_engine import SimpyEngine, end_event
from ehnet.simulation.turn import Turn
from ehnet.stepping.branch import Branch

_NEAR = 2000  # pair-blocks that SimPy covers in a blink
_STRETCH_SECONDS = 0.05  # between saved states
_MOST_SAVED = 200
_RECORDS_KEPT = 64


class Hindsight(NamedTuple):
    """Each relay's harvest in joules, from the block of a causal plan up to the start of the block ``stop``."""

    stop: int
    expected: list[float]
    came: list[float]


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
    switches: Sequence[Switch]  # once this block's shutdowns and restarts are done
    rates: list[float]  # watts
    changes: list[Changed]  # the starts of those in force
    planned_at: int
    planned_rates: list[float]  # as they were when the plan was made
    hindsight: Hindsight | None  # only in a block with an energy outage


class SeekableRun:
    """It only ever runs forward, from a copy of a saved state. So every record is that of a straight run."""

    def __init__(self, network: Network) -> None:
        self.network, self.blocks = network, network.scenario.timing.blocks
        self._saved = [planned_run(network)]  # in the order of their blocks
        self._head: Run | None = None  # where the latest work ended
        self._records: dict[int, BlockRecord] = {}
        self._engine = choose_engine(network, "auto")
        self._stretch = max(1, _NEAR // len(network.sources))
        self.notes = dict(self._saved[0].notes)

    def following(self, branch: Branch) -> "SeekableRun":
        """Return the run of a branch with one more change. What has been worked out before that change is kept."""
        start = branch.latest_start
        if start == 0:
            return SeekableRun(branch.network)
        twin = copy.copy(self)
        twin.network = branch.network
        twin._saved = [copy.deepcopy(run) for run in self._saved if run.block <= start]
        for run in twin._saved:
            branch.catch_up(run)
        twin._head = None
        twin._records = {}
        twin.notes = dict(self.notes)
        return twin

    def worst_episode(self) -> Episode | None:
        """Return the episode with the most energy outages, which takes the whole run to find."""
        run = self._run_to(self._take(self.blocks), self.blocks)
        self._leave(run)
        return next(iter(run.episodes.worst), None)

    def find_level(self, first: int, relay: int, is_reached: Callable[[float], bool]) -> int:
        """Return the first block from ``first`` on during which a battery reaches some level, or else the run's end."""
        run = copy.deepcopy(self._run_to(self._take(first), first))
        stretch = 1
        with Progress("Simulating", self.blocks - first) as progress:
            while run.block < self.blocks:
                probe = copy.deepcopy(run)
                battery = probe.state.batteries[relay]
                battery.lowest = battery.highest = probe.levels()[relay]
                self._advance(probe, min(self.blocks, run.block + stretch))
                battery = probe.state.batteries[relay]
                if not any(map(is_reached, (battery.lowest, battery.highest, probe.levels()[relay]))):
                    run = probe
                    stretch *= 2
                elif stretch > 1:
                    stretch = max(1, stretch // 4)
                else:
                    break
                progress.update(run.block - first)
        return run.block

    def record(self, block: int) -> BlockRecord:
        """Return a block's record."""
        if block not in self._records:
            # Whoever steps back one block will soon want the one before it too.
            first = max(0, block - _RECORDS_KEPT // 2) if block + 1 in self._records else block
            run = self._run_to(self._take(first), first)
            for each in range(first, block + 1):
                self._records.pop(each, None)
                self._records[each] = record_block(run)
            self._leave(run)
            while len(self._records) > _RECORDS_KEPT:
                del self._records[next(iter(self._records))]
        return self._records[block]

    def find(self, first: int, stop: int, counter: Callable[[Run], int]) -> int:
        """Return the first block from ``first`` on in which a counter rises, or else ``stop``."""
        run = self._run_to(self._take(first), first)
        before = counter(run)

        def has_risen(reached: Run) -> bool:
            nonlocal first
            first = reached.block if counter(reached) == before else first
            return counter(reached) > before

        if has_risen(run := self._run_to(run, stop, has_risen)):
            stop, run = run.block, self._run_to(self._take(first), first)
            while stop - run.block > 1:
                probe = copy.deepcopy(run)
                self._advance(probe, (run.block + stop) // 2)
                run, stop = (run, probe.block) if has_risen(probe) else (probe, stop)
        self._leave(run)
        return run.block

    def _take(self, block: int) -> Run:
        """Return the latest state at hand that is not past a block. If its taker is interrupted, nothing is spoilt."""
        saved = self._saved[bisect.bisect_right(self._saved, block, key=_block_of) - 1]
        head, self._head = self._head, None
        return head if head and _block_of(saved) <= _block_of(head) <= block else copy.deepcopy(saved)

    def _leave(self, run: Run) -> None:
        self._head = run
        self.notes |= run.notes

    def _run_to(self, run: Run, stop: int, enough: Callable[[Run], bool] = lambda state: False) -> Run:
        first = run.block
        with Progress("Simulating", stop - first) as progress:
            while run.block < stop and not enough(run):
                started, goal = time.perf_counter(), run.block + self._stretch
                self._advance(run, min(goal, stop))
                if goal <= stop:
                    if time.perf_counter() - started < _STRETCH_SECONDS:
                        self._stretch *= 2
                    self._save(run)
                progress.update(run.block - first)
        return run

    def _advance(self, run: Run, stop: int) -> None:
        near = (stop - run.block) * len(self.network.sources) < _NEAR / 10
        advance(run, stop, "simpy" if near else self._engine)

    def _save(self, run: Run) -> None:
        if len(self._saved) >= _MOST_SAVED:
            del self._saved[1::2]
        bisect.insort(self._saved, copy.deepcopy(run), key=_block_of)


def _block_of(run: Run) -> int:
    return run.block


def record_block(run: Run) -> BlockRecord:
    """Take a run through its present block, and return all that happened."""
    block = run.block
    start = run.levels()
    outages = run.outages()
    events: list[Event] = []
    middle: list[float] = []
    turns: dict[int, Turn] = {}

    def keep(event: Event) -> None:
        events.append(event)
        if event.kind in ("transmit", "gather"):  # the block's rates are in force, and nothing is paid yet
            middle[:] = run.levels(2.0 * block + 1)

    if block == run.timing.blocks:
        events.append(end_event(run))
    else:
        engine = SimpyEngine(run, block + 1)
        engine.log_to(keep)
        engine.controller.turns = turns
        engine.run()
    sunlight = run.course.sunlight
    planned_at = run.planned_at or 0
    last = min(block, run.timing.blocks - 1)
    return BlockRecord(
        block=block,
        events=events,
        start=start,
        middle=middle or start,
        policy=run.state.policy,
        turns=turns,
        outages_before=outages,
        switches=copy.deepcopy(run.state.switches),
        rates=sunlight.gathered(np.array([last, last + 1]))[0].tolist(),
        changes=[run.course.event_of(step) for step in run.course.schedule.in_force],
        planned_at=planned_at,
        planned_rates=sunlight.gathered(np.array([planned_at, planned_at + 1]))[0].tolist(),
        hindsight=_hindsight(run) if run.outages() > outages else None,
    )


def _hindsight(run: Run) -> Hindsight | None:
    """Hold the forecast in force against the harvest, up to the present or to the end of the forecast."""
    if run.expected is None or run.planned_at is None or run.network.scenario.given_powers:
        return None
    edges = run.timing.edges(run.planned_at, run.block)[: len(run.expected) + 1]
    expected = np.diff(edges) @ run.expected[: len(edges) - 1]
    came = run.course.sunlight.gathered(edges).sum(axis=0)
    return Hindsight(int(edges[-1]), (expected * run.timing.block).tolist(), (came * run.timing.block).tolist())
