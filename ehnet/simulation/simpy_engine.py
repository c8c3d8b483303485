"""The SimPy engine: the processes wired together, and moved on by events or by blocks."""

from collections import deque
from collections.abc import Callable

import simpy

from ehnet.logs.events import Ended, Event
from ehnet.scenario.nodes import CONTROLLER
from ehnet.simulation.controller import Controller
from ehnet.simulation.processes import World
from ehnet.simulation.run import Run

_STRETCH = 6000  # pair-blocks between two reports of progress


def end_event(run: Run) -> Ended:
    """Describe the end of a run."""
    seconds = float(f"{run.timing.duration:.15g}")
    return Ended(seconds, run.timing.blocks, CONTROLLER, str(run.fingerprint), run.levels())


class SimpyEngine:
    """Takes a run over at the start of its present block, up to the start of the block ``stop`` or to its end.

    At block 0 it lets the controller's process make the first plan at once, which raises if there is none.
    """

    def __init__(self, run: Run, stop: int | None = None) -> None:
        self._run = run
        self._log: Callable[[Event], None] | None = None
        self._stop = run.timing.blocks if stop is None else stop
        self._ends_the_run = stop is None
        self._queue: deque[Event] = deque()  # one step of SimPy can make several events
        self._world = World(run)
        self._world.listener = self._keep
        self.env = self._world.env
        self.controller = Controller(self._world, self._stop)
        self.controller.process.callbacks.append(self._end)
        if run.block == 0:
            self.peek()

    def log_to(self, log: Callable[[Event], None]) -> None:
        """Hand every event to ``log``, from those that are waiting on."""
        self._log = log
        for event in self._queue:
            log(event)

    def _end(self, process: simpy.Event) -> None:
        if isinstance(process.value, BaseException):
            raise process.value  # SimPy would raise a copy, which a user's own kind of error may not survive
        if self._ends_the_run:
            self._keep(end_event(self._run))

    def _keep(self, event: Event) -> None:
        self._queue.append(event)
        if self._log:
            self._log(event)

    @property
    def finished(self) -> bool:
        return self.controller.process.processed

    @property
    def next_start(self) -> int:
        """The first block of which nothing has happened yet, but for the first plan."""
        return max(self._run.block, self.controller.begun + 1)

    def peek(self) -> Event | None:
        """Return the next event and leave it to come, or None after the last."""
        while not self._queue and not self.finished:
            self.env.step()
        return self._queue[0] if self._queue else None

    def step(self) -> Event | None:
        """Return the next event, or None after the last."""
        return self.peek() and self._queue.popleft()

    def run(self, until_block: int | None = None, report: Callable[[int], None] = lambda block: None) -> None:
        """Pass over every event before a block, or over all."""
        stop = self._stop if until_block is None else min(until_block, self._stop)
        while self._queue and (self._queue[0].block < stop or stop == self._stop):
            self._queue.popleft()
        self._world.listener = self._log
        self.controller.is_stepped = False
        try:
            while self.env.now < 2 * stop:
                block = min(stop, int(self.env.now) // 2 + 1 + _STRETCH // len(self._world.sources))
                self.env.run(until=2 * block)
                self.controller.close_block()
                report(block)
            while stop == self._stop and not self.finished:
                self.env.step()
                self._queue.clear()
        finally:
            self._world.listener = self._keep
            self.controller.is_stepped = True
