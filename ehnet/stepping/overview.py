"""A whole run at a glance: its batteries and outages at a few hundred moments."""

from dataclasses import dataclass, field

import numpy as np

from ehnet._progress import Progress
from ehnet.simulation.runner import advance, choose_engine
from ehnet.simulation.state import RunState

_MOST_LEVELS = 60_000  # moments × relays


@dataclass
class Overview:
    """The levels at the start of some blocks, and the energy outages from each of those to the next."""

    blocks: list[int] = field(default_factory=list)
    levels: list[list[float]] = field(default_factory=list)
    outages: list[int] = field(default_factory=list)
    forwarded: list[int] = field(default_factory=list)
    first_outage: int | None = None


def moments(first: int, stop: int, relays: int) -> list[int]:
    """Spread blocks evenly from ``first`` to ``stop``, both included."""
    count = min(stop - first, 600, max(2, _MOST_LEVELS // max(1, relays)))
    return np.unique(np.rint(np.linspace(first, stop, count + 1)).astype(np.int64)).tolist()


def overview_of(state: RunState) -> Overview:
    """Take a run from its start to its end."""
    overview, engine = (
        Overview(moments(0, state.timing.blocks, len(state.network.relays))),
        choose_engine(state.network, "auto"),
    )
    so_far = []
    with Progress("Simulating", state.timing.blocks) as progress:
        for block in overview.blocks:
            advance(state, block, engine, progress.update)
            overview.levels.append(state.levels())
            so_far.append(state.outages())
    overview.outages = np.diff(so_far).tolist()
    overview.forwarded = state.forwards()
    overview.first_outage = state.first_outage()
    return overview
