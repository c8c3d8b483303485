"""What the browser replay shows: an overview of a run, and a window of its blocks event by event.

A scenario and a log both reach it as audited events, so the page has one source and simulates nothing itself.
"""

import copy
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ehnet._errors import ScenarioError, warn
from ehnet._files import StrPath
from ehnet._progress import Progress
from ehnet.logs.audit import audited, auditor_for
from ehnet.logs.auditor import Auditor
from ehnet.logs.events import Changed, Event, Forwarded, Gathered, Harvested, Restarted, Rested
from ehnet.logs.header import Header
from ehnet.logs.reader import Incomplete, LogReader
from ehnet.network.network import Network
from ehnet.readers.calendar import Calendar
from ehnet.scenario.timing import whole_blocks
from ehnet.simulation.episodes import Episodes
from ehnet.simulation.log_writer import encode, header, window
from ehnet.simulation.run import Run, planned_run
from ehnet.simulation.runner import advance, choose_engine
from ehnet.simulation.schedule import ChangeRecord
from ehnet.simulation.simpy_engine import SimpyEngine
from ehnet.stepping.timeline import Timeline, picture_edges, timeline_of
from ehnet.views.browser.episodes import explained, listed
from ehnet.views.browser.frames import as_json, frames_of, rounded
from ehnet.views.sketch import sketched
from ehnet.views.text.report import Report

_PAGE_BYTES = 4_700_000
_MOST_CHANGES = 2000
_MOST_FRAMES = _PAGE_BYTES // 300


@dataclass
class Replay:
    """``frames`` holds one piece of JSON for each block of the window."""

    header: Header
    overview: Timeline
    episodes: Episodes
    first: int = 0
    asked: bool = False  # the user chose the window, so the page opens at its start
    frames: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    whys: dict[int, Report] = field(default_factory=dict)  # by the first block of an episode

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
            "byRadio": header.scenario.rf is not None,
            "toScale": to_scale,
            "capacities": [relay.capacity for relay in header.relays],
            "overview": {
                "blocks": overview.edges.tolist(),
                "outages": overview.outages.tolist(),
                "lowest": [rounded(levels, 4) for levels in overview.lowest],
                "highest": [rounded(levels, 4) for levels in overview.highest],
                "forwarded": overview.forwarded.tolist(),
            },
            "changes": [
                [each.name, each.first_block, each.last_block + 1] for each in overview.changes[:_MOST_CHANGES]
            ],
            "episodes": listed(self.episodes, self.whys, header),
            "episodeCount": self.episodes.count,
            "counted": "The warm-up is left out." if self.header.scenario.time.warmup else "",
            "run": header.run,
            "months": self._months(),
            "first": self.first,
            "asked": self.asked,
        }
        return f'{as_json(about)[:-1]},"frames":[{",".join(self.frames)}]}}'

    def _months(self) -> list[tuple[float, float]]:
        """Return when each month begins, in the run's seconds and in seconds since 1970."""
        if (given := self.header.calendar) is None:
            return []
        calendar = Calendar(given.start, given.leap_days)
        times = list(calendar.months(min(self.header.blocks * self.header.scenario.time.block, 3e10)).values())
        return list(zip(times, calendar.dates(times).tolist(), strict=True))

    def choose(self, asked: range | None, narrow: Callable[[range], range] = lambda blocks: blocks) -> range:
        """Return the blocks that were asked for, or else all, or else those where the energy is tightest.

        That is at the start of the worst episode if there is one. ``narrow`` finds the tightest part of a stretch.
        """
        within = range(self.overview.edges[0], self.overview.edges[-1])
        pairs, relays = len(self.header.ends("source")), len(self.header.relays)
        name = max(len(as_json(node.name)) - 2 for node in self.header.nodes)
        entry = name + 40 * self.header.scenario.control.sees_channel  # bytes for each relay in a selection
        each = 80 + pairs * (270 + 4 * name + entry * relays) + 12 * relays
        each += 330 * len(self.header.nodes) if self.header.scenario.rf else 0
        likely = 4_000_000 // each  # blocks that will fit
        if asked is not None or len(within) <= likely:
            return window(within, asked)
        if self.episodes.worst:
            tightest = self.episodes.worst[0].first_block
        else:
            stretch = self.overview.tightest()
            while len(stretch) > likely // 4 + 1 and (narrower := narrow(stretch)) != stretch:
                stretch = narrower
            tightest = (stretch.start + stretch.stop) // 2
        return range(max(within.start, min(tightest - likely // 4, within.stop - likely)), within.stop)

    def add_frames(
        self,
        events: Iterable[Event],
        auditor: Auditor,
        blocks: range,
        asked: bool,
        explain: Callable[[list[int]], dict[int, Report]] = lambda blocks: {},
    ) -> None:
        """Add the frames of these blocks, as many as fit, and the ``why`` of the episodes that begin in them.

        The auditor has followed each event when it comes.
        """
        self.first, self.asked = blocks.start, asked
        room = _PAGE_BYTES - len(self.to_json())
        for frame in frames_of(events, auditor, blocks):
            if (room := room - len(frame) - 1) < 0:
                break
            self.frames.append(frame)
        held = blocks[: len(self.frames)]
        self.whys = explain([episode.first_block for episode in self.episodes.worst if episode.first_block in held])
        excess = len(self.to_json()) - _PAGE_BYTES
        while excess > 0 and self.frames:
            excess -= len(self.frames.pop()) + 1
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
    replay = Replay(Header.model_validate_json(encode(header(run, everything))), overview, whole.episodes)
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
    explain = partial(explained, copy.deepcopy(go_to(run, blocks.start)))
    auditor = Auditor(Header.model_validate_json(encode(header(run, blocks))))
    engine = SimpyEngine(run, None if blocks.stop == everything.stop else blocks.stop)

    def followed() -> Iterator[Event]:
        for event in iter(engine.step, None):
            auditor.follow(event)
            yield event

    replay.add_frames(followed(), auditor, blocks, asked is not None, explain)
    return replay


def replay_of_log(path: StrPath, asked: range | None) -> Replay:
    """Read once for the overview, and once more as far as the window."""
    with LogReader(path) as log:
        window(log.header.logged, asked)
        auditor = auditor_for(log)
        try:
            replay = _survey(log, auditor, log.header.logged)
        except Incomplete as stop:
            if not (whole := range(log.header.logged.start, auditor.block + auditor.block_is_whole)):
                raise
            warn(str(stop))
            with LogReader(path) as again:
                replay = _survey(again, auditor_for(again), whole, to_end=False)
            replay.notes.append(f"The log is incomplete: it stops at line {stop.line:,}.")
    with LogReader(path) as log:
        auditor = auditor_for(log)
        replay.add_frames(audited(log, auditor), auditor, replay.choose(asked), asked is not None)
    return replay


def _survey(log: LogReader, auditor: Auditor, blocks: range, to_end: bool = True) -> Replay:
    """Work out from a log what ``timeline_of`` does from a run, as far as the page shows it."""
    ledgers, row = auditor.ledgers, 0
    time = log.header.scenario.time
    episodes = Episodes(len(log.header.ends("source")), whole_blocks(min(time.warmup or 0, 1e25), time.block))
    outages: list[int] = []  # the block of each in the present stretch
    overview = Timeline.blank(picture_edges(blocks, time.block, len(ledgers)), len(ledgers))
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
        elif isinstance(event, Gathered | Rested) and event.battery is not None:
            k = index[event.node]
            lowest[k], highest[k] = min(lowest[k], event.battery), max(highest[k], event.battery)
        elif isinstance(event, Changed):
            _note_change(changes, event, log.header.blocks)
            for name, level in zip(event.nodes, event.levels or (), strict=False):
                k = index[name]
                lowest[k], highest[k] = min(lowest[k], level), max(highest[k], level)
        elif event.kind == "shutdown":
            lowest[index[event.node]] = 0.0
        elif event.kind == "energy_outage":
            overview.outages[row] += 1
            outages.append(event.block)
        elif event.kind == "receive" and event.block + 1 == edges[row + 1] and auditor.block_is_whole:
            levels = [ledger.level(2 * event.block + 2) for ledger in ledgers]
            overview.lowest[row], overview.highest[row] = np.minimum(lowest, levels), np.maximum(highest, levels)
            lowest, highest, row = levels, levels.copy(), row + 1
            episodes.note(np.array(outages))
            outages.clear()
            if event.block == blocks[-1] and not to_end:
                break
    return Replay(log.header, replace(overview, changes=changes), episodes)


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
