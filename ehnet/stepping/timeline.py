"""A run stretch by stretch: its counts, and the true lowest and highest level of every battery."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ehnet._arrays import Floats, Ints
from ehnet._progress import Progress
from ehnet.block.loop import chunks
from ehnet.block.notes import (
    DELIVERED,
    HARVESTED,
    HIGHEST,
    LOWEST,
    MEAN_POWER,
    OUTAGES,
    PEAK_POWER,
    Notes,
    begin_row,
    note_row,
    room_for,
)
from ehnet.simulation.compiled_engine import advance_compiled
from ehnet.simulation.run import Run
from ehnet.simulation.runner import LONG, advance, choose_engine
from ehnet.simulation.schedule import ChangeRecord

_MOST_STRETCHES = 750
_MOST_LEVELS = 40_000  # stretches × relays
_NOTED_AT_ONCE = 1 << 16  # stretches × (relays + pairs)
_ROW_EFFORT = 20  # pair-blocks that SimPy could do while it is set up for one more stretch
# Stretches that divide a day, or are whole days, show no beat against the sun.
_ROUND_SECONDS = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10_800, *(86_400 * days for days in (1, 2, 7)))


@dataclass(frozen=True)
class Timeline:
    """One row a stretch, and where there are columns, one a relay."""

    edges: Ints  # (stretches + 1,) blocks
    outages: Ints
    delivered: Ints
    source_power: Floats  # the mean
    peak_power: Floats
    lowest: Floats
    highest: Floats
    forwarded: Ints  # (relays,) in all the stretches
    harvest: Floats  # the mean rates, in watts
    changes: Sequence[ChangeRecord] = ()

    @classmethod
    def blank(cls, edges: Ints, relays: int) -> "Timeline":
        stretches = len(edges) - 1
        counts, powers = np.zeros((2, stretches), np.int64), np.zeros((2, stretches))
        levels = np.zeros((2, stretches, relays))
        return cls(
            edges,
            counts[0],
            counts[1],
            powers[0],
            powers[1],
            levels[0],
            levels[1],
            np.zeros(relays, np.int64),
            np.zeros((stretches, relays)),
        )

    def tightest(self) -> range:
        """Return the blocks of the stretch in which the relays that forward have the least energy."""
        row = int(self.lowest[:, self.forwarded > 0].sum(axis=1).argmin())
        return range(self.edges[row], self.edges[row + 1])


def picture_edges(blocks: range, block: float, relays: int) -> Ints:
    """Cut blocks into as many stretches as a picture can show."""
    least = -(-len(blocks) // min(_MOST_STRETCHES, max(2, _MOST_LEVELS // max(1, relays))))
    rounder = (round(seconds / block) for seconds in _ROUND_SECONDS if seconds / block >= least)
    size = next((size for size in rounder if size <= len(blocks) // 90), least) if least > 1 else 1
    return np.append(np.arange(blocks.start, blocks.stop, size), blocks.stop)


def timeline_of(run: Run, edges: Ints) -> Timeline:
    """Take a run from ``edges[0]``, where it stands, to ``edges[-1]``. Its own counts and accounts are used up."""
    relays = len(run.network.relays)
    pairs = len(run.network.sources)
    timeline = Timeline.blank(edges, relays)
    engine = choose_engine(run.network, "auto", LONG - _ROW_EFFORT * max(0, len(edges) - 1 - _MOST_STRETCHES))
    before = run.forwards()
    harvested = np.zeros((len(edges), relays))
    if run.state.radio is not None:
        harvested[0] = run.harvested()
    begin_row(run.state, run.block)
    with Progress("Simulating", edges[-1] - edges[0]) as progress:
        for first, stop in chunks(0, len(edges) - 1, _NOTED_AT_ONCE // (relays + pairs)):
            notes = room_for(edges[first + 1 : stop + 1], relays, pairs)
            _take_notes(run, notes, engine, lambda block: progress.update(block - edges[0]))
            _fill(timeline, slice(first, stop), notes)
            harvested[first + 1 : stop + 1] = notes.relays[:, HARVESTED]
    if run.state.radio is None:
        gathered = run.course.sunlight.gathered(edges)
    else:
        gathered = np.diff(harvested, axis=0) / run.timing.block
    return replace(
        timeline,
        forwarded=np.subtract(run.forwards(), before).astype(np.int64),
        harvest=gathered / np.diff(edges)[:, None],
        changes=run.course.schedule.records,
    )


def _take_notes(run: Run, notes: Notes, engine: str, report: Callable[[int], None]) -> None:
    if engine == "fast":
        advance_compiled(run, int(notes.stops[-1]), report, notes)
        return
    for stop in notes.stops.tolist():
        advance(run, stop, engine, report)
        note_row(run.state, notes, stop)


def _fill(timeline: Timeline, rows: slice, notes: Notes) -> None:
    timeline.lowest[rows] = notes.relays[:, LOWEST]
    timeline.highest[rows] = notes.relays[:, HIGHEST]
    timeline.outages[rows] = notes.pairs[:, OUTAGES].sum(axis=1)
    timeline.delivered[rows] = notes.pairs[:, DELIVERED].sum(axis=1)
    timeline.peak_power[rows] = notes.pairs[:, PEAK_POWER].max(axis=1)
    means = notes.pairs[:, MEAN_POWER]
    above_first = means - means[:, :1]
    # Python's sum rounds otherwise than numpy's, and is the one in a run's own mean power.
    sums = np.array([*map(sum, above_first.tolist())]) if above_first.any() else 0.0
    timeline.source_power[rows] = means[:, 0] + sums / means.shape[1]
