"""What the browser replay shows: an overview of a run, and a window of its blocks event by event.

A scenario and a log both reach it as audited events, so the page has one source and simulates nothing itself.
"""

import copy
import itertools
import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ehnet._errors import ScenarioError, warn
from ehnet._files import StrPath
from ehnet._progress import Progress
from ehnet.logs.audit import audited, auditor_for
from ehnet.logs.auditor import Auditor
from ehnet.logs.events import (
    Changed,
    EnergyOutage,
    Event,
    Forwarded,
    Harvested,
    Received,
    Restarted,
    Selected,
    SelectedOnChannel,
    describe,
)
from ehnet.logs.header import Header
from ehnet.logs.reader import Incomplete, LogReader
from ehnet.network.network import Network
from ehnet.readers.calendar import Calendar
from ehnet.simulation.log_writer import encode, header, window
from ehnet.simulation.run import Run, planned_run
from ehnet.simulation.runner import advance, choose_engine
from ehnet.simulation.schedule import ChangeRecord
from ehnet.simulation.simpy_engine import SimpyEngine
from ehnet.stepping.timeline import Timeline, picture_edges, timeline_of
from ehnet.views.sketch import sketched

_PAGE_BYTES = 4_700_000
_MOST_CHANGES = 2000
_MOST_FRAMES = _PAGE_BYTES // 300


@dataclass
class Replay:
    """``frames`` holds one piece of JSON for each block of the window."""

    header: Header
    overview: Timeline
    first: int = 0
    asked: bool = False  # the user chose the window, so the page opens at its start
    frames: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def scope(self) -> str:
        """Say how much of the run the replay holds."""
        if len(self.frames) == self.header.blocks:
            return f"It replays all {self.header.blocks:,} blocks."
        shown = f"It replays blocks {self.first}..{self.first + len(self.frames) - 1} of {self.header.blocks:,}"
        if len(self.frames) == (covered := self.overview.edges)[-1] - covered[0]:
            return f"{shown}, which is all that the log holds."
        return f"{shown}, with an overview of {covered[0]}..{covered[-1] - 1}. ehnet view --blocks chooses others."

    def to_json(self) -> str:
        header, overview = self.header, self.overview
        places = [node.position[:2] for node in header.nodes if node.position]
        to_scale = len(places) == len(header.nodes)
        places = places if to_scale else sketched([node.role for node in header.nodes])
        nodes = [
            {"name": node.name, "role": node.role, "at": at} for node, at in zip(header.nodes, places, strict=True)
        ]
        about = {
            "title": f"{header.scenario.name}, run {header.run}",
            "notes": [self.scope(), *self.notes],
            "blockSeconds": header.scenario.time.block,
            "nodes": nodes,
            "toScale": to_scale,
            "capacities": [relay.capacity for relay in header.relays],
            "overview": {
                "blocks": overview.edges.tolist(),
                "outages": overview.outages.tolist(),
                "lowest": [_rounded(levels, 4) for levels in overview.lowest],
                "highest": [_rounded(levels, 4) for levels in overview.highest],
                "forwarded": overview.forwarded.tolist(),
            },
            "changes": [
                [each.name, each.first_block, each.last_block + 1] for each in overview.changes[:_MOST_CHANGES]
            ],
            "months": self._months(),
            "first": self.first,
            "asked": self.asked,
        }
        return f'{_json(about)[:-1]},"frames":[{",".join(self.frames)}]}}'

    def _months(self) -> list[tuple[float, float]]:
        """Return when each month begins, in the run's seconds and in seconds since 1970."""
        if (given := self.header.calendar) is None:
            return []
        calendar = Calendar(given.start, given.leap_days)
        times = list(calendar.months(min(self.header.blocks * self.header.scenario.time.block, 3e10)).values())
        return list(zip(times, calendar.dates(times).tolist(), strict=True))

    def choose(self, asked: range | None, narrow: Callable[[range], range] = lambda blocks: blocks) -> range:
        """Return the blocks that were asked for, or else all, or else those where the energy is tightest.

        That is at the first outage if there is one. ``narrow`` finds the tightest part of a stretch.
        """
        within = range(self.overview.edges[0], self.overview.edges[-1])
        pairs, relays = len(self.header.ends("source")), len(self.header.relays)
        name = max(len(_json(node.name)) - 2 for node in self.header.nodes)
        listed = name + 40 * self.header.scenario.control.sees_channel  # bytes for each relay in a selection
        likely = 4_000_000 // (80 + pairs * (270 + 4 * name + listed * relays) + 12 * relays)  # blocks that will fit
        if asked is not None or len(within) <= likely:
            return window(within, asked)
        if (tightest := self.overview.first_outage) is None:
            stretch = self.overview.tightest()
            while len(stretch) > likely // 4 + 1 and (narrower := narrow(stretch)) != stretch:
                stretch = narrower
            tightest = (stretch.start + stretch.stop) // 2
        return range(max(within.start, min(tightest - likely // 4, within.stop - likely)), within.stop)

    def add_frames(self, events: Iterable[Event], auditor: Auditor, blocks: range, asked: bool) -> None:
        """Add the frames of these blocks, as many as fit. The auditor has followed each event when it comes."""
        self.first, self.asked = blocks.start, asked
        room = _PAGE_BYTES - len(self.to_json())
        for frame in _frames(events, auditor, blocks):
            if (room := room - len(frame) - 1) < 0:
                break
            self.frames.append(frame)
        if not self.frames:
            raise ScenarioError("Not one block of this network fits into a page of 5 MB. Use ehnet step.")
        if asked and len(self.frames) < len(blocks):
            warn(f"Only the first {len(self.frames):,} of these blocks fit into a page of 5 MB.")


def replay_of_run(network: Network, asked: range | None) -> Replay:
    """Run once for the overview, and once more as far as the window."""
    run, timing = planned_run(network), network.scenario.timing
    everything, whole = range(timing.blocks), copy.deepcopy(run)
    window(everything, asked)
    overview = timeline_of(whole, picture_edges(everything, timing.block, len(network.relays)))
    replay = Replay(Header.model_validate_json(encode(header(run, everything))), overview)
    for note in whole.notes:
        warn(note)

    def go_to(moved: Run, block: int) -> Run:
        with Progress("Simulating", block) as progress:
            advance(moved, block, choose_engine(network, "auto"), progress.update)
        return moved

    def narrow(stretch: range) -> range:
        go_to(run, stretch.start - _MOST_FRAMES)
        edges = np.unique(np.linspace(stretch.start, stretch.stop, 51).astype(np.int64))
        closer = timeline_of(go_to(copy.deepcopy(run), stretch.start), edges)
        return replace(closer, forwarded=overview.forwarded).tightest()

    blocks = replay.choose(asked, narrow)
    go_to(run, blocks.start)
    auditor = Auditor(Header.model_validate_json(encode(header(run, blocks))))
    engine = SimpyEngine(run, None if blocks.stop == everything.stop else blocks.stop)

    def followed() -> Iterator[Event]:
        for event in iter(engine.step, None):
            auditor.follow(event)
            yield event

    replay.add_frames(followed(), auditor, blocks, asked is not None)
    return replay


def replay_of_log(path: StrPath, asked: range | None) -> Replay:
    """Read once for the overview, and once more as far as the window."""
    with LogReader(path) as log:
        window(log.header.logged, asked)
        auditor = auditor_for(log)
        try:
            replay = Replay(log.header, _survey(log, auditor, log.header.logged))
        except Incomplete as stop:
            if not (whole := range(log.header.logged.start, auditor.block + auditor.block_is_whole)):
                raise
            warn(str(stop))
            with LogReader(path) as again:
                replay = Replay(log.header, _survey(again, auditor_for(again), whole, to_end=False))
            replay.notes.append(f"The log is incomplete: it stops at line {stop.line:,}.")
    with LogReader(path) as log:
        auditor = auditor_for(log)
        replay.add_frames(audited(log, auditor), auditor, replay.choose(asked), asked is not None)
    return replay


def _survey(log: LogReader, auditor: Auditor, blocks: range, to_end: bool = True) -> Timeline:
    """Work out from a log what ``timeline_of`` does from a run, as far as the page shows it."""
    ledgers, row, first_outage = auditor.ledgers, 0, None
    overview = Timeline.blank(picture_edges(blocks, log.header.scenario.time.block, len(ledgers)), len(ledgers))
    index, edges = {ledger.name: k for k, ledger in enumerate(ledgers)}, overview.edges.tolist()
    lowest = [ledger.level(2 * blocks.start) for ledger in ledgers]
    highest = lowest.copy()
    changes: list[ChangeRecord] = []
    for start in auditor.changes.starts:
        _note_change(changes, start, log.header.blocks)
    for event in audited(log, auditor):
        if isinstance(event, Forwarded | Harvested | Restarted):
            k, paid = index[event.node], event.energy * (event.kind != "harvest")
            lowest[k], highest[k] = min(lowest[k], event.battery), max(highest[k], event.battery + paid)
            overview.forwarded[k] += event.kind == "forward"
        elif isinstance(event, Changed):
            _note_change(changes, event, log.header.blocks)
            for name, level in zip(event.nodes, event.levels or (), strict=False):
                k = index[name]
                lowest[k], highest[k] = min(lowest[k], level), max(highest[k], level)
        elif event.kind == "shutdown":
            lowest[index[event.node]] = 0.0
        elif event.kind == "energy_outage":
            overview.outages[row] += 1
            first_outage = event.block if first_outage is None else first_outage
        elif event.kind == "receive" and event.block + 1 == edges[row + 1] and auditor.block_is_whole:
            levels = [ledger.level(2 * event.block + 2) for ledger in ledgers]
            overview.lowest[row], overview.highest[row] = np.minimum(lowest, levels), np.maximum(highest, levels)
            lowest, highest, row = levels, levels.copy(), row + 1
            if event.block == blocks[-1] and not to_end:
                break
    return replace(overview, first_outage=first_outage, changes=changes)


def _note_change(changes: list[ChangeRecord], event: Changed, blocks: int) -> None:
    if event.phase == "start":
        last = event.block if event.do == "charge" else blocks - 1
        changes.append(ChangeRecord(event.name, event.do, event.nodes, event.block, last))
        return
    for place in reversed(range(len(changes))):
        record = changes[place]
        if (record.name, record.do, record.nodes, record.last_block) == (event.name, event.do, event.nodes, blocks - 1):
            changes[place] = replace(record, last_block=event.block - 1)
            return


def _frames(events: Iterable[Event], auditor: Auditor, blocks: range) -> Iterator[str]:
    """Describe each block. A frame repeats the rates and the costs only when they have changed."""
    index = {ledger.name: k for k, ledger in enumerate(auditor.ledgers)}
    shown: dict[str, Any] = {}
    for block, group in itertools.groupby(events, lambda event: event.block):
        if block < blocks.start:
            continue
        frame: dict[str, Any] = {"events": [], "paid": {}, "served": {}, "delivered": {}}
        for event in group:
            frame["events"].append([event.time, event.node, event.kind, describe(event)])
            if event.kind == "transmit" and "middle" not in frame:
                frame["middle"] = _rounded(ledger.level(2 * block + 1) for ledger in auditor.ledgers)
                costs = [{k: _rounded([cost])[0] for k, cost in own.items()} for own in auditor.costs]
                now = {"rates": _rounded(ledger.rate for ledger in auditor.ledgers), "costs": costs}
                frame |= {key: value for key, value in now.items() if shown.get(key) != value}
                shown = now
                if off := [k for k, ledger in enumerate(auditor.ledgers) if ledger.off]:
                    frame["off"] = off
            elif isinstance(event, Selected | EnergyOutage):
                frame["served"][event.pair] = index[event.relay] if isinstance(event, Selected) else "outage"
                if isinstance(event, SelectedOnChannel):
                    snrs = {index[name]: _rounded(hops, 4) for name, hops in event.snrs.items()}
                    frame.setdefault("snrs", {})[event.pair] = snrs
            elif isinstance(event, Forwarded):
                frame["paid"][index[event.node]] = _rounded([event.battery])[0]
            elif isinstance(event, Received):
                frame["delivered"][event.pair] = event.delivered
                if auditor.block_is_whole:
                    yield _json(frame)
                    if block == blocks[-1]:
                        return


def _rounded(values: Iterable[float], digits: int = 7) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values]


def _json(value: object) -> str:
    """With no "<" in it, nothing in a name can end the element that holds the data."""
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")
