"""``ehnet.Simulation``."""

import time
import weakref
from collections.abc import Iterator
from typing import NoReturn

import networkx as nx
import simpy

from ehnet._errors import ScenarioError, quote, warn
from ehnet._files import StrPath
from ehnet._progress import Progress
from ehnet.api.run_id import RunId
from ehnet.api.runs import Result
from ehnet.api.scenarios import Scenario, resolved_of
from ehnet.logs.events import EnergyOutage, Event, Restarted, Selected, ShutDown
from ehnet.network.graph import Shown
from ehnet.network.network import draw_network
from ehnet.simulation.log_writer import LogWriter, request_log
from ehnet.simulation.run import Run
from ehnet.simulation.simpy_engine import SimpyEngine
from ehnet.simulation.summary import summarise
from ehnet.stepping.seekable_run import SeekableRun
from ehnet.views.text.report import Report

_LEVEL_SET = 'Setting a level here changes nothing in the run. Use Simulation.do("charge", nodes=["R0"], level="1 J").'


class Simulation:
    """One run on the SimPy engine, event by event. Iterating over it gives the events that are still to come.

    Making one makes the first plan, and raises :class:`ScenarioError` if there is none.
    """

    env: simpy.Environment
    """The SimPy environment. Its clock counts half-blocks."""
    graph: nx.Graph
    """The nodes, with ``role`` and ``position``, and the links, with ``distance`` and ``gain``."""

    def __init__(self, scenario: Scenario | StrPath, run: int = 0, *, log: StrPath | None = None) -> None:
        resolved = resolved_of(scenario)
        request = request_log(resolved, log)
        self._run_id = RunId(resolved, run)
        self._run = Run(draw_network(resolved, run))
        self._engine = SimpyEngine(self._run)
        self._seconds, self._warned = self._run.planning_seconds, 0
        self._turn: tuple[int, int | None, str | None] = 0, None, None  # the block, pair and relay that why explains
        self._seekable: SeekableRun | None = None
        self._writer = request and LogWriter(request, self._run)
        if self._writer:
            weakref.finalize(self, self._writer.close)
            self._engine.log_to(self._writer.write)
        self.env, self.graph = self._engine.env, self._run.network.graph
        self._pause(time.perf_counter())

    @property
    def block(self) -> int:
        """The block that the clock is in."""
        return int(self.env.now) // 2

    @property
    def batteries(self) -> dict[str, float]:
        """Each relay's energy now, in joules. Reading it changes nothing."""
        now = min(self.env.now, 2 * self._run.timing.blocks)
        relays = self._run.network.relays
        return Shown(zip(relays, self._run.levels(now), strict=True)).guard(frozenset(relays), _LEVEL_SET)

    @property
    def result(self) -> Result | None:
        """What the run came to, or None until it has ended."""
        if self._run.block < self._run.timing.blocks:
            return None
        return Result(**vars(summarise(self._run, "simpy", self._seconds)), _run_id=self._run_id)

    def step(self) -> Event | None:
        """Return the next event, or None once the run has ended."""
        started = time.perf_counter()
        event = self._engine.step()
        if isinstance(event, Selected | EnergyOutage):
            self._turn = event.block, event.pair, None
        elif isinstance(event, ShutDown | Restarted):
            self._turn = event.block, None, event.node
        self._pause(started, flush=event is None or event.kind == "end")
        return event

    def run(self, until_block: int | None = None) -> Result | None:
        """Go on to the start of a block, or to the end. Return :attr:`result`."""
        if until_block is not None and not (hasattr(until_block, "__index__") and until_block >= self.block):
            mend = "A simulation only goes forward: give a later block, or make a new one."
            raise ScenarioError(f"until_block: {quote(until_block)} is no block from {self.block} on. {mend}")
        started = time.perf_counter()
        try:
            with Progress("Simulating", until_block or self._run.timing.blocks) as progress:
                self._engine.run(until_block, progress.update)
        finally:
            self._pause(started)
        self._turn = max(0, min(self.block, self._run.timing.blocks) - 1), None, None
        return self.result

    def why(self, pair: int | None = None) -> Report:
        """Explain the last selection, energy outage, shutdown or restart, or this pair's turn in the same block."""
        from ehnet.views.text.explain import why_in_block

        self._seekable = self._seekable or SeekableRun(self._run.network)
        return why_in_block(self._seekable, *(self._turn if pair is None else (self._turn[0], pair, None)))

    def _pause(self, started: float, flush: bool = True) -> None:
        self._seconds += time.perf_counter() - started
        if flush and self._writer:
            self._writer.flush()
        while self._warned < len(self._run.notes):
            self._warned += 1
            warn(list(self._run.notes)[self._warned - 1])

    def __iter__(self) -> Iterator[Event]:
        return iter(self.step, None)

    def __reduce__(self) -> NoReturn:
        mend = "Make a new one with the same scenario and run number, and run it to the same block."
        raise TypeError(f"A Simulation holds running processes, so it cannot be copied or pickled. {mend}")

    def __repr__(self) -> str:
        return f"<Simulation of run {self._run_id.run} at block {self.block} of {self._run.timing.blocks}>"
