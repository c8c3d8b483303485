"""A place between two events of a run, and the ways to move it."""

from collections.abc import Callable
from dataclasses import dataclass

from ehnet.logs.events import Changed, EnergyOutage, Event, Forwarded, Gathered, Restarted, Rested, Selected, ShutDown
from ehnet.scenario.nodes import CONTROLLER
from ehnet.simulation.run import Run
from ehnet.stepping.seekable_run import BlockRecord, SeekableRun


@dataclass(frozen=True)
class Cursor:
    """It stands in ``record``, after the first ``done`` events. Every move returns a new cursor."""

    run: SeekableRun
    record: BlockRecord
    done: int = 0

    @classmethod
    def at(cls, run: SeekableRun, block: int) -> "Cursor":
        """Return the place before a block's first event."""
        return cls(run, run.record(block))

    @property
    def past(self) -> list[Event]:
        """The events of this block that have happened."""
        return self.record.events[: self.done]

    @property
    def ended(self) -> bool:
        return self.record.block == self.run.blocks and self.done > 0

    @property
    def in_second_half(self) -> bool:
        return any(event.kind in ("forward", "rest", "receive") for event in self.past)

    def levels(self) -> list[float]:
        """Return the batteries here."""
        paying = (Forwarded, Rested) if self.in_second_half else (Restarted, Gathered)
        paid: dict[str, float] = {}
        for event in self.past:
            if isinstance(event, paying) and event.battery is not None:
                paid[event.node] = event.battery
            elif isinstance(event, Changed) and event.levels and not self.in_second_half:
                paid |= zip(event.nodes, event.levels, strict=True)
        levels = self.record.middle if self.in_second_half else self.record.start
        return [paid.get(name, level) for name, level in zip(self.run.network.relays, levels, strict=True)]

    def forward(self) -> "Cursor":
        """Pass one event, unless the run has ended."""
        if self.done < len(self.record.events):
            return Cursor(self.run, self.record, self.done + 1)
        return self if self.ended else Cursor(self.run, self.run.record(self.record.block + 1), 1)

    def back(self, events: int) -> "Cursor":
        """Undo events, at most to the start of the run."""
        record, done = self.record, self.done - events
        while done <= 0 < record.block:
            record = self.run.record(record.block - 1)
            done += len(record.events)
        return Cursor(self.run, record, max(done, 0))

    def latest_turn(self, pair: int | None = None) -> tuple[BlockRecord, Selected | EnergyOutage] | None:
        """Return the last selection or energy outage in this block or the one before."""
        for place in (self, self.back(self.done)):
            for event in reversed(place.past):
                if isinstance(event, Selected | EnergyOutage) and pair in (None, event.pair):
                    return place.record, event
        return None

    def next_outage(self) -> "Cursor | None":
        """Return the place just after the next energy outage."""
        run = self.run
        return self._next(
            lambda event: event.kind == "energy_outage", lambda block: run.find(block, run.blocks, Run.outages)
        )

    def latest_switch(self) -> ShutDown | Restarted | None:
        """Return the event just passed, if it is a shutdown or a restart."""
        return last if self.past and isinstance(last := self.past[-1], ShutDown | Restarted) else None

    def next_switch(self, kind: str) -> "Cursor | None":
        """Return the place just after the next shutdown, or the next restart."""
        run = self.run
        return self._next(
            lambda event: event.kind == kind, lambda block: run.find(block, run.blocks, lambda s: sum(s.switchings()))
        )

    def next_change(self) -> "Cursor | None":
        """Return the place just after the next start or end of a change."""
        run = self.run
        return self._next(
            lambda event: event.kind == "change",
            lambda block: run.find(block, run.blocks, lambda s: s.course.schedule.taken),
        )

    def next_level(self, relay: int, is_reached: Callable[[float], bool]) -> "Cursor | None":
        """Return the first later place at which a battery has reached some level."""
        run = self.run
        record = self.record
        done = self.done + 1
        while True:
            places = [Cursor(run, record, index) for index in range(done, len(record.events) + 1)]
            for place in places:
                if is_reached(place.levels()[relay]):
                    return place
            if record.block == run.blocks:
                return None
            # A level that peaks just before a forward is at no place between two events.
            if done == 0 and is_reached(record.middle[relay]):
                return [place for place in places if not place.in_second_half][-1]
            following = run.record(record.block + 1)
            if not is_reached(following.start[relay]):
                following = run.record(run.find_level(following.block, relay, is_reached))
            record = following
            done = 0

    def next_at(self, node: str) -> "Cursor | None":
        """Return the place just after the next event at a node."""
        run, relays, every = self.run, self.run.network.relays, self.run.network.scenario.timing.interval_blocks

        def skip(block: int) -> int:
            if node == CONTROLLER:  # it selects, reports an outage or a change, or plans
                return run.find(
                    block, run.blocks, lambda s: s.outages() + s.next_plan + sum(s.forwards()) + s.course.schedule.taken
                )
            # A relay forwards, shuts down or restarts, or else takes up the next interval's rate.
            if node in relays and not run.network.scenario.by_radio:
                k = relays.index(node)
                return run.find(
                    block,
                    min(-(-block // every) * every, run.blocks),
                    lambda s: s.forwards()[k] + s.switchings()[k] + s.course.schedule.taken,
                )
            return block

        return self._next(lambda event: event.node == node, skip)

    def _next(self, wanted: Callable[[Event], bool], skip: Callable[[int], int]) -> "Cursor | None":
        """``skip`` returns the first block from a given one on that may hold a wanted event."""
        record, done = self.record, self.done
        while True:
            for index in range(done, len(record.events)):
                if wanted(record.events[index]):
                    return Cursor(self.run, record, index + 1)
            if record.block == self.run.blocks:
                return None
            record, done = self.run.record(skip(record.block + 1)), 0
