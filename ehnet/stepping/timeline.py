"""A run stretch by stretch: its counts, and the true lowest and highest level of every battery."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ehnet._arrays import Floats, Ints
from ehnet._progress import Progress
from ehnet.physics.reception import mean_power
from ehnet.simulation.run import Run
from ehnet.simulation.runner import advance, choose_engine
from ehnet.simulation.schedule import ChangeRecord

_MOST_STRETCHES = 750
_MOST_LEVELS = 40_000  # stretches × relays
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
    timeline, engine = Timeline.blank(edges, len(run.network.relays)), choose_engine(run.network, "auto")
    before = run.forwards()
    harvested = [run.harvested()]
    with Progress("Simulating", edges[-1] - edges[0]) as progress:
        for row, stop in enumerate(edges[1:].tolist()):
            run.state = run.state._replace(tallies=[tally.afresh(run.block) for tally in run.state.tallies])
            for battery, level in zip(run.state.batteries, run.levels(), strict=True):
                battery.lowest = battery.highest = level
            advance(run, stop, engine, lambda block: progress.update(block - edges[0]))
            # A level changes evenly between the moments at which it is settled, so its extremes are at those.
            levels = [(b.lowest, b.highest, now) for b, now in zip(run.state.batteries, run.levels(), strict=True)]
            timeline.lowest[row], timeline.highest[row] = [*map(min, levels)], [*map(max, levels)]
            timeline.outages[row] = sum(tally.outages for tally in run.state.tallies)
            timeline.delivered[row] = sum(tally.delivered for tally in run.state.tallies)
            timeline.source_power[row] = mean_power(run.state.tallies, stop)
            if run.state.radio is not None:
                harvested.append(run.harvested())
            timeline.peak_power[row] = max(tally.peak_power for tally in run.state.tallies)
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
