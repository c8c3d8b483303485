"""A log of rare kinds of event at compiled speed. Its lines are those that the SimPy processes would give."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ehnet._arrays import Floats, Ints
from ehnet.block.notes import EVENTS, NEW_RATE, room_for
from ehnet.logs.events import Changed, Ended, EnergyOutage, Harvested, Planned, Restarted, ShutDown
from ehnet.physics.reception import OUTAGE, fingerprint_code
from ehnet.physics.switching import RESTART, SHUTDOWN
from ehnet.scenario.nodes import CONTROLLER
from ehnet.simulation.compiled_engine import advance_compiled
from ehnet.simulation.controller import plan_event
from ehnet.simulation.log_writer import LogRequest, LogWriter, encode
from ehnet.simulation.run import Run
from ehnet.simulation.stamps import seconds_at, stamped

_OF_RELAYS = {NEW_RATE: Harvested.kind, SHUTDOWN: ShutDown.kind, RESTART: Restarted.kind}
_RARE = {*_OF_RELAYS.values(), EnergyOutage.kind, Changed.kind, Planned.kind, Ended.kind}
_RELAY_BLOCKS = 1 << 17  # in a stretch, so that its events are written in a fraction of a second


def is_rare(log: LogRequest) -> bool:
    """Say whether the compiled engine can give all the kinds of event that a log asks for."""
    return log.kinds is not None and _RARE.issuperset(log.kinds)


class RareLog:
    """Takes a run through the blocks of a log.

    A line is put together as text, since an event and its JSON would cost as much as a hundred blocks.
    """

    def __init__(self, run: Run, log: LogRequest, writer: LogWriter) -> None:
        self._run = run
        self._stop = log.blocks.stop
        self._kinds = log.kinds or ()
        self._writer = writer
        self._length = float(2 * run.network.hardware.half_block)
        outage = f'"kind":"{EnergyOutage.kind}","node":"{CONTROLLER}"'
        self._outages = [f'{outage},"pair":{pair}}}' for pair in range(len(run.network.sources))]
        self._names = [encode(name) for name in run.network.relays]
        self._wanted = np.array([_OF_RELAYS.get(what) in self._kinds for what in range(NEW_RATE + 1)])
        relays = len(self._names) if self._wanted.any() else 0
        self._notes = room_for(relays=relays, blocks=1 + _RELAY_BLOCKS // max(1, relays))
        self._announced = -1  # the latest block whose new rates have been written at a stop

    def advance(self, report: Callable[[int], None]) -> None:
        """Run up to the end of the logged blocks."""
        run = self._run
        while run.block < self._stop:
            run.between_blocks()
            self._announce()
            advance_compiled(run, min(self._stop, run.next_stop), report, self._notes, self._write_stretch)

    def _announce(self) -> None:
        """Write what has happened between two blocks, where the engine has stopped."""
        run = self._run
        block = self._announced = run.block
        for change in run.course.events(block):
            self._writer.write(change)
        has_new_plan = block == run.planned_at and Planned.kind in self._kinds
        if has_new_plan and block == 0:
            self._writer.write(plan_event(run, 0.0))
        if self._wanted[NEW_RATE] and (block % run.timing.interval_blocks == 0 or run.is_newly_shaded()):
            events = [(block, relay, NEW_RATE, battery.level) for relay, battery in enumerate(run.state.batteries)]
            self._writer.write_lines(self._relay_lines(np.array(events).reshape(-1, 4)))
        if has_new_plan and block > 0:
            self._writer.write(plan_event(run, seconds_at(block, self._length)))

    def _write_stretch(self, codes: NDArray[np.uint16], first: int) -> None:
        events = self._notes.events[: self._notes.filled[EVENTS]]
        self._notes.filled[EVENTS] = 0
        blocks: Ints = np.zeros(0, np.int64)
        lines = []
        if EnergyOutage.kind in self._kinds and codes.min() <= (highest := fingerprint_code(OUTAGE, True)):
            rows, pairs = np.divmod(np.flatnonzero(codes <= highest), codes.shape[1])
            blocks = first + rows
            lines = stamped(blocks, self._length, self._outages, pairs)
        if len(events):
            is_written = (events[:, 0] == self._announced) & (events[:, 2] == NEW_RATE)
            events = events[self._wanted[events[:, 2].astype(int)] & ~is_written]
        if len(events):
            # Within a block, the relays' events come before any selection.
            lines = self._relay_lines(events) + lines
            order = np.argsort(np.concatenate([events[:, 0], blocks]), kind="stable")
            lines = [lines[place] for place in order.tolist()]
        self._writer.write_lines(lines)

    def _relay_lines(self, events: Floats) -> list[str]:
        timing = self._run.timing
        state = self._run.state
        supply = state.supply
        blocks, relays, whats = events[:, :3].astype(np.int64).T
        rates = supply.rates[blocks // supply.interval_blocks - supply.first_interval, relays]
        left = np.minimum(timing.interval_blocks - blocks % timing.interval_blocks, timing.blocks - blocks)
        heads = stamped(blocks, self._length, [""], np.zeros_like(blocks))
        numbers = _written(np.stack([rates, rates * left * timing.block, events[:, 3]]))
        lines = []
        for head, relay, what, rate, energy, level in zip(
            heads, relays.tolist(), whats.tolist(), *numbers, strict=True
        ):
            own = ""
            if what == NEW_RATE:
                own = f'"rate":{rate},"energy":{energy},'
            elif what == RESTART:
                own = f'"energy":{state.switches[relay].boot!r},'
            lines.append(f'{head}"kind":"{_OF_RELAYS[what]}","node":{self._names[relay]},{own}"battery":{level}}}')
        return lines


def _written(table: Floats) -> list[list[str]]:
    """Return numbers as JSON has them. That is slow and many recur, so each is written once."""
    bits, places = np.unique(table.ravel().view(np.int64), return_inverse=True)
    texts = np.array([*map(repr, bits.view(float).tolist())], object)
    return texts[places].reshape(table.shape).tolist()
