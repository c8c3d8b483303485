"""A place between two events of a run, and the ways to move it."""

from collections.abc import Callable
from dataclasses import dataclass

from ehnet.logs.events import EnergyOutage, Event, Forwarded, Selected
from ehnet.scenario.nodes import CONTROLLER
from ehnet.simulation.state import RunState
from ehnet.simulation.tape import Frame, Tape


@dataclass(frozen=True)
class Cursor:
    """It stands in ``frame``, after the first ``done`` events. Every move returns a new cursor."""

    tape: Tape
    frame: Frame
    done: int = 0

    @classmethod
    def at(cls, tape: Tape, block: int) -> "Cursor":
        """Return the place before a block's first event."""
        return cls(tape, tape.frame(block))

    @property
    def past(self) -> list[Event]:
        """The events of this block that have happened."""
        return self.frame.events[: self.done]

    @property
    def ended(self) -> bool:
        return self.frame.block == self.tape.blocks and self.done > 0

    @property
    def in_second_half(self) -> bool:
        return any(event.kind in ("forward", "receive") for event in self.past)

    def levels(self) -> list[float]:
        """Return the batteries here."""
        paid = {event.node: event.battery for event in self.past if isinstance(event, Forwarded)}
        levels = self.frame.middle if self.in_second_half else self.frame.start
        return [paid.get(name, level) for name, level in zip(self.tape.network.relays, levels, strict=True)]

    def forward(self) -> "Cursor":
        """Pass one event, unless the run has ended."""
        if self.done < len(self.frame.events):
            return Cursor(self.tape, self.frame, self.done + 1)
        return self if self.ended else Cursor(self.tape, self.tape.frame(self.frame.block + 1), 1)

    def back(self, events: int) -> "Cursor":
        """Undo events, at most to the start of the run."""
        frame, done = self.frame, self.done - events
        while done <= 0 < frame.block:
            frame = self.tape.frame(frame.block - 1)
            done += len(frame.events)
        return Cursor(self.tape, frame, max(done, 0))

    def latest_turn(self, pair: int | None = None) -> tuple[Frame, Selected | EnergyOutage] | None:
        """Return the last selection or energy outage in this block or the one before."""
        for place in (self, self.back(self.done)):
            for event in reversed(place.past):
                if isinstance(event, Selected | EnergyOutage) and pair in (None, event.pair):
                    return place.frame, event
        return None

    def next_outage(self) -> "Cursor | None":
        """Return the place just after the next energy outage."""
        tape = self.tape
        return self._next(
            lambda event: event.kind == "energy_outage", lambda block: tape.find(block, tape.blocks, RunState.outages)
        )

    def next_at(self, node: str) -> "Cursor | None":
        """Return the place just after the next event at a node."""
        tape, relays, every = self.tape, self.tape.network.relays, self.tape.network.setup.clock.interval_blocks

        def skip(block: int) -> int:
            if node == CONTROLLER:  # it selects, reports an outage, or plans
                return tape.find(block, tape.blocks, lambda s: s.outages() + s.next_plan + sum(s.forwards()))
            if node in relays:  # it forwards, or else takes up the next interval's rate
                k = relays.index(node)
                return tape.find(block, min(-(-block // every) * every, tape.blocks), lambda s: s.forwards()[k])
            return block

        return self._next(lambda event: event.node == node, skip)

    def _next(self, wanted: Callable[[Event], bool], skip: Callable[[int], int]) -> "Cursor | None":
        """``skip`` returns the first block from a given one on that may hold a wanted event."""
        frame, done = self.frame, self.done
        while True:
            for index in range(done, len(frame.events)):
                if wanted(frame.events[index]):
                    return Cursor(self.tape, frame, index + 1)
            if frame.block == self.tape.blocks:
                return None
            frame, done = self.tape.frame(skip(frame.block + 1)), 0
