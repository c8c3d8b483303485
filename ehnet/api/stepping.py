"""``ehnet.Simulation``."""

import copy
import functools
import time
import weakref
from collections.abc import Iterator
from typing import Any, NoReturn

import networkx as nx
import numpy as np
import simpy

from ehnet._errors import ScenarioError, collecting, quote, warn
from ehnet._files import StrPath
from ehnet._progress import Progress
from ehnet.api.run_id import RunId
from ehnet.api.runs import Result
from ehnet.api.scenarios import Scenario, layers_of, load, resolved_of, scenario_of
from ehnet.logs.events import EnergyOutage, Event, Restarted, Selected, ShutDown
from ehnet.network.graph import levels_shown
from ehnet.network.streams import Purpose
from ehnet.simulation.log_writer import LogRequest, LogWriter, request_log
from ehnet.simulation.own_processes import half_blocks_in
from ehnet.simulation.run import Run
from ehnet.simulation.runner import advance
from ehnet.simulation.simpy_engine import SimpyEngine
from ehnet.simulation.steady import network_of
from ehnet.simulation.summary import summarise
from ehnet.stepping.branch import Branch
from ehnet.stepping.seekable_run import SeekableRun
from ehnet.views.text.report import Report

_CHECKPOINT_EVERY = 300  # blocks, which a fork in the middle of a block may have to do again


class Simulation:
    """One run on the SimPy engine, event by event. Iterating over it gives the events that are still to come.

    Args:
        scenario: A :class:`Scenario`, or the file or name of one.
        run: The run's number, which with the seed fixes every random draw.
        log: A file to write the events to.

    Raises:
        ScenarioError: If the input is bad, or no source power works. The first plan is made at once.
    """

    env: simpy.Environment
    """The SimPy environment. Its clock counts half-blocks."""

    def __init__(self, scenario: Scenario | StrPath, run: int = 0, *, log: StrPath | None = None) -> None:
        self._scenario = scenario if isinstance(scenario, Scenario) else load(scenario)
        resolved = resolved_of(self._scenario)
        request = request_log(resolved, log)
        self._branch = Branch(network_of(resolved, run), layers_of(self._scenario))
        self._warned: set[str] = set()
        self._writer: LogWriter | None = None
        self._take_over(Run(self._branch.network), request)

    def _take_over(self, run: Run, log: LogRequest | None = None) -> None:
        """Go on with a run that stands at the start of a block."""
        engine = SimpyEngine(run)  # it raises if there is no first plan, and then nothing here has changed
        self._run = run
        self._engine = engine
        self.env = engine.env
        self._seconds = run.planning_seconds
        self._turn: tuple[int, int | None, str | None] = 0, None, None  # the block, pair and relay that why explains
        self._seekable: SeekableRun | None = None
        self._passed = (run.block, 0)  # a block, and how many of its events the user has been given
        self._checkpoint: Run | None = None
        engine.controller.on_checkpoint = self._keep_checkpoint
        engine.controller.checkpoint_at = run.block
        self._log = log
        if self._writer:
            self._writer.close()
        self._writer = None if log is None else LogWriter(log, run)
        if self._writer:
            weakref.finalize(self, self._writer.close)
            engine.log_to(self._writer.write)
        self._pause(time.perf_counter())

    def _keep_checkpoint(self) -> None:
        self._checkpoint = copy.deepcopy(self._run)
        self._engine.controller.checkpoint_at = self._run.block + _CHECKPOINT_EVERY

    @property
    def block(self) -> int:
        """The block that the clock is in."""
        return int(self.env.now) // 2

    @property
    def batteries(self) -> dict[str, float]:
        """Each relay's energy now, in joules. Reading it changes nothing."""
        now = min(self.env.now, 2 * self._run.timing.blocks)
        return levels_shown(self._run.network.relays, self._run.levels(now))

    @property
    def graph(self) -> nx.Graph:
        """The nodes, with ``role`` and ``position``, and the links, with ``distance`` and the ``gain`` in force."""
        return self._run.graph

    @property
    def scenario(self) -> Scenario:
        """The scenario with the changes that :meth:`do` has made. Running it from the start gives this very run."""
        if layers_of(self._scenario) is not self._branch.layers:
            with collecting():  # each change has given its warnings
                self._scenario = scenario_of(self._branch.layers)
        return self._scenario

    @functools.cached_property
    def random(self) -> np.random.Generator:
        """A numpy generator for your own use, fixed by the seed and the run. It moves no draw of the run."""
        return self._run.network.streams(Purpose.OUTSIDE)

    @property
    def result(self) -> Result | None:
        """What the run came to, or None until it has ended."""
        if self._run.block < self._run.timing.blocks:
            return None
        network = self._branch.network
        return Result(
            **vars(summarise(self._run, "simpy", self._seconds)), _run_id=RunId(network.scenario, network.streams.run)
        )

    def step(self) -> Event | None:
        """Return the next event, or None once the run has ended."""
        started = time.perf_counter()
        event = self._engine.step()
        if event is not None:
            block, count = self._passed
            self._passed = (block, count + 1) if event.block == block else (event.block, 1)
        if isinstance(event, Selected | EnergyOutage):
            self._turn = event.block, event.pair, None
        elif isinstance(event, ShutDown | Restarted):
            self._turn = event.block, None, event.node
        self._pause(started, flush=event is None or event.kind == "end")
        return event

    def run(self, until_block: int | None = None) -> Result | None:
        """Go on to the start of the block ``until_block``, or to the end. Return :attr:`result`."""
        if until_block is not None and not (hasattr(until_block, "__index__") and until_block >= self.block):
            mend = "A simulation only goes forward: give a later block, or fork it before you go on."
            raise ScenarioError(
                f"until_block: {quote(until_block)} must be a block number, {self.block} or later. {mend}"
            )
        started = time.perf_counter()
        before = self.block
        try:
            with Progress("Simulating", until_block or self._run.timing.blocks) as progress:
                self._engine.run(until_block, progress.update)
        finally:
            self._pause(started)
        if self.block > before:
            self._passed = (self.block, int(self._engine.finished))
        self._turn = max(0, min(self.block, self._run.timing.blocks) - 1), None, None
        return self.result

    def do(self, kind: str, **keys: Any) -> None:
        """Make a change in this run.

        Args:
            kind: ``"fail"``, ``"shade"``, ``"obstruct"``, ``"charge"`` or ``"power"``.
            **keys: The keys of a scenario's change, such as ``nodes=["R0"]`` and ``lasts="1 s"``, and a ``name`` if you
                like. ``at`` counts from the start of the run. It defaults to the next start of a block, which is now if
                the run stands at one.

        Raises:
            ScenarioError: If the change is bad, or lies in the past. The run then stays as it was.
        """
        run = self._run
        is_untouched = self._passed == (0, 0) and self._engine.next_start == 0
        earliest = max(self._engine.next_start, int(not is_untouched))
        branch = self._branch.with_change(kind, keys, earliest)
        if is_untouched:  # the first plan has to see a change at block 0
            self._take_over(Run(branch.network), self._log)
        else:
            branch.catch_up(run)
            if earliest == run.block:  # so that the batteries and the graph show it at once
                run.situation()
        self._branch = branch
        self._seekable = None

    def wait(self, time: float | str) -> simpy.Event:
        """Return an event for a process of your own to yield. ``time`` is seconds, or text such as ``"10 blocks"``."""
        return self.env.timeout(half_blocks_in(time, self._run.timing.block))

    def fork(self) -> "Simulation":
        """Return an independent copy that stands at the same event, and meets the same weather and fading.

        The copy writes no log. A process that you have started in :attr:`env` yourself stays behind.
        """
        twin = object.__new__(Simulation)
        twin._scenario = self._scenario
        twin._branch = self._branch
        twin._warned = set(self._warned)
        twin._writer = None
        if "random" in vars(self):
            twin.random = copy.deepcopy(self.random)
        block, count = self._passed
        self._engine.controller.flush()
        if block == self._run.block > self._engine.controller.begun:
            run = copy.deepcopy(self._run)
        else:  # SimPy's processes cannot be copied in the middle of a block, so the copy does its first part again
            saved = self._checkpoint
            run = copy.deepcopy(saved) if saved and saved.block <= block else Run(self._branch.network)
            self._branch.catch_up(run)
            advance(run, block, "simpy")
        twin._take_over(run)
        for _ in range(count):
            twin.step()
        twin._turn = self._turn
        twin._seconds = self._seconds
        return twin

    def why(self, pair: int | None = None) -> Report:
        """Explain the last selection, energy outage, shutdown or restart, or the turn of a ``pair`` in that block."""
        from ehnet.views.text.explain import why_in_block

        self._seekable = self._seekable or SeekableRun(self._branch.network)
        return why_in_block(self._seekable, *(self._turn if pair is None else (self._turn[0], pair, None)))

    def _pause(self, started: float, flush: bool = True) -> None:
        self._seconds += time.perf_counter() - started
        if flush and self._writer:
            self._writer.flush()
        for note in self._run.notes:
            if note not in self._warned:
                self._warned.add(note)
                warn(note)

    def __iter__(self) -> Iterator[Event]:
        return iter(self.step, None)

    def __reduce__(self) -> NoReturn:
        mend = "Use fork() for a copy. To repeat the run elsewhere, pass on its scenario."
        raise TypeError(f"A Simulation holds running processes, so it cannot be copied or pickled. {mend}")

    def __repr__(self) -> str:
        return f"<Simulation of run {self._run.network.streams.run} at block {self.block} of {self._run.timing.blocks}>"
