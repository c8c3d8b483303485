"""Users' own SimPy processes. They live in an environment of their own, which is moved on between two blocks.

So they run beside either engine, and the compiled one plays all the blocks between two of their wake-ups.
"""

import functools
import inspect
import math
import random
import traceback
import zlib
from collections.abc import Callable, Generator, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import simpy

from ehnet import _limits
from ehnet._arrays import Graph
from ehnet._errors import ScenarioError, quote
from ehnet._plugins import PlugIn, plug_in_name
from ehnet.network.graph import levels_shown
from ehnet.network.network import Network
from ehnet.network.streams import Purpose
from ehnet.scenario.changes import Change, OwnProcess, read_change
from ehnet.scenario.layers import plain
from ehnet.scenario.resolved import ResolvedScenario
from ehnet.scenario.timing import in_seconds
from ehnet.scenario.values import number

if TYPE_CHECKING:
    from ehnet.simulation.run import Run

_ROUNDING = 1e-9  # half-blocks
_UNREPEATABLE = (
    "A process in changes draws from the module random or numpy.random, so this run cannot be repeated or forked. "
    "Draw from sim.random."
)


def half_blocks_in(time: Any, block: float) -> float:
    """Read what ``wait`` is given."""
    try:
        seconds = number("time", zero=True)(in_seconds(plain(time, str, "wait"), block))
    except ValueError as error:
        raise ScenarioError(f"wait: {error}") from None
    half_blocks = 2 * seconds / block
    return round(half_blocks) if math.isclose(half_blocks, round(half_blocks), rel_tol=1e-12) else half_blocks


def change_from_call(scenario: ResolvedScenario, name: str, kind: Any, keys: dict[str, Any], earliest: int) -> Change:
    """Check the arguments of ``do``."""

    def place(key: str) -> str:
        return f"do({quote(kind)}): {key}".removesuffix(": ")

    table = {key: plain(value, place, key) for key, value in {"do": kind, **keys}.items()}
    return read_change(scenario, name, table, place, earliest)


class Handle:
    """What a user's process is given. It offers the parts of a ``Simulation`` that a process may use."""

    def __init__(self, processes: "OwnProcesses", name: str, order: int) -> None:
        self._processes = processes
        self._name = name
        self._order = order
        self.env = processes.env
        """The SimPy environment of the users' processes. Its clock counts half-blocks."""

    @functools.cached_property
    def random(self) -> np.random.Generator:
        """A generator of this process alone, fixed by the seed, the run and the process's name."""
        return self._processes.network.streams(Purpose.PROCESS, zlib.crc32(self._name.encode(errors="replace")))

    @property
    def block(self) -> int:
        """The block that is about to start."""
        self._processes.count_call(self._name)
        return self._processes.block

    @property
    def batteries(self) -> dict[str, float]:
        """Each relay's energy in joules, before any change of this block."""
        levels = self._processes.read(self._name, lambda run: run.levels())
        return levels_shown(self._processes.network.relays, levels)

    @property
    def graph(self) -> Graph:
        """The network with the gains in force, before any change of this block."""
        return self._processes.read(self._name, lambda run: run.graph)

    def wait(self, time: float | str) -> simpy.Event:
        """Return an event to yield. The process goes on at the first block that starts once this time has passed."""
        self._processes.count_call(self._name)
        return self.env.timeout(half_blocks_in(time, self._processes.network.scenario.timing.block))

    def do(self, kind: str, **keys: Any) -> None:
        """Make a change, with the keys of a scenario's changes. ``at`` defaults to the block that is about to start."""
        self._processes.count_call(self._name)
        if (run := self._processes.run) is not None:
            name = str(keys.pop("name", self._name))
            run.add_change(change_from_call(run.network.scenario, name, kind, keys, run.block), self._order)


class OwnProcesses:
    """A generator cannot be copied. So a copy starts the processes again, and hands them all that they once read."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.next_block = 0
        self.block = 0
        self.run: Run | None = None  # while they are awake, and not going over the past
        self._woken_at: int | None = None
        self._journal: list[Any] = []
        self._recalled: Iterator[Any] = iter(())
        self._is_started = False
        self._calls = 0
        self._caller = ""

    def __deepcopy__(self, memo: object) -> "OwnProcesses":
        twin = OwnProcesses(self.network)
        twin.next_block = self.next_block
        twin._woken_at = self._woken_at
        twin._journal = self._journal.copy()
        return twin

    def wake(self, run: "Run") -> None:
        """Let every process that is due at the start of the run's block go on, until it waits again."""
        if not self._is_started:
            self._start()
        self.run = run
        before = _shared_generators()
        try:
            self._go_through(run.block)
        finally:
            self.run = None
        if _shared_generators() != before:
            run.notes[_UNREPEATABLE] = None
        self._woken_at = run.block
        self.next_block = self._due()

    def _start(self) -> None:
        self.env = simpy.Environment()
        self._is_started = True
        for order, change in enumerate(self.network.scenario.changes):
            if isinstance(change, OwnProcess):
                self.env.process(self._live(change, Handle(self, change.name, order)))
        self._recalled = iter(self._journal)
        while self._woken_at is not None and self._due() <= self._woken_at:
            self._go_through(self._due())

    def _due(self) -> int:
        blocks = self.network.scenario.timing.blocks
        return math.ceil(min(self.env.peek() - _ROUNDING, 2 * blocks) / 2)

    def _go_through(self, block: int) -> None:
        self.block = block
        self._calls = 0
        while self._due() <= block:
            self.count_call(self._caller)
            try:
                self.env.step()
            except ScenarioError:
                raise
            except Exception as error:  # of a process that another one has started
                raise _failure(self._caller, "a process that it started", block, error) from error

    def _live(self, process: OwnProcess, handle: Handle) -> Generator[simpy.Event, Any, None]:
        self._caller = process.name
        label = plug_in_name(process.function)
        try:
            steps = PlugIn(process.function, f"changes.{process.name}", "__call__")(handle)
            if not inspect.isgenerator(steps):
                raise ScenarioError('it never waits, since it has no yield. Let it wait, as in: yield sim.wait("1 s")')
            yield from _checked(steps)
        except Exception as error:
            raise _failure(process.name, label, self.block, error) from error

    def count_call(self, name: str) -> None:
        self._caller = name
        self._calls += 1
        if self._calls > _limits.CALLS_IN_A_BLOCK:
            calls = f"it makes more than {_limits.CALLS_IN_A_BLOCK:,} calls in block {self.block}, and never waits"
            raise ScenarioError(f'changes.{name}: {calls}. Let time pass, as in: yield sim.wait("1 block")')

    def read(self, name: str, reader: Callable[["Run"], Any]) -> Any:
        self.count_call(name)
        if self.run is None:
            return next(self._recalled)
        self._journal.append(reader(self.run))
        return self._journal[-1]


def _shared_generators() -> tuple[object, ...]:
    """Return what moves when anything draws from ``random`` or ``numpy.random``."""
    numpy_state: Any = np.random.get_state(legacy=False)
    return random.getstate(), repr({name: np.ravel(part)[0] for name, part in numpy_state["state"].items()})


def _checked(steps: Generator[Any, Any, Any]) -> Generator[simpy.Event, Any, None]:
    """Pass on what a process yields, and what SimPy answers, but refuse anything that is not an event."""
    resume: Callable[[Any], Any] = steps.send
    answer = None
    while True:
        try:
            event = resume(answer)
        except StopIteration:
            return
        if not isinstance(event, simpy.Event):
            raise ScenarioError(f'it yields {quote(event)}, which is not an event. Write: yield sim.wait("1 s")')
        try:
            answer = yield event
            resume = steps.send
        except Exception as error:  # an interrupt, or an event that has failed
            answer = error
            resume = steps.throw


def _failure(name: str, label: str, block: int, error: Exception) -> ScenarioError:
    if str(error).startswith("changes."):
        return ScenarioError(str(error))
    if isinstance(error, ScenarioError):
        return ScenarioError(f"changes.{name}: {label}, in block {block}: {error}")
    frame = traceback.extract_tb(error.__traceback__)[-1]
    raised = f"raised {type(error).__name__} ({error}) at {frame.filename}, line {frame.lineno}"
    return ScenarioError(f"changes.{name}: in block {block}, {label} {raised}. Correct it there.")
