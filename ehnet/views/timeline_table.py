"""A run's timeline as a table."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ehnet import _limits
from ehnet._arrays import Ints
from ehnet._errors import ScenarioError
from ehnet.network.network import Network
from ehnet.scenario.layers import Layers
from ehnet.scenario.timing import Timing, exact_blocks, in_seconds
from ehnet.scenario.values import number
from ehnet.stepping.timeline import Timeline

if TYPE_CHECKING:
    import pandas as pd


def table_edges(timing: Timing, relays: int, step: object, name: str) -> Ints:
    """Cut a run into rows of ``step``, by default an interval. A row also ends where the warm-up does."""
    try:
        size = timing.interval_blocks
        if step is not None:
            size = exact_blocks(number("time")(in_seconds(step, timing.block)), timing.block, name, Layers())
    except ValueError as error:
        raise ScenarioError(str(error) if isinstance(error, ScenarioError) else f"{name}: {error}") from None
    _limits.check(timing.blocks // size, _limits.INTERVALS, "rows", name)
    _limits.check(timing.blocks // size * relays, _limits.RATES, "rows × relays", name)
    return np.union1d(np.arange(0, timing.blocks, min(size, timing.blocks)), [timing.warmup, timing.blocks])


def timeline_table(network: Network, timeline: Timeline) -> "pd.DataFrame":
    """Return one row a stretch, in SI units."""
    import pandas as pd

    timing, calendar, blocks = network.scenario.timing, network.harvest.calendar, timeline.edges[:-1]
    columns: dict[str, Any] = {"time": (blocks * timing.block).round(12), "block": blocks}
    if calendar:
        columns["date"] = pd.to_datetime(np.rint(calendar.dates(columns["time"]) * 1e6).astype("datetime64[us]"))
    if timing.warmup:
        columns["warmup"] = blocks < timing.warmup
    columns |= {"source_power": timeline.source_power, "pair_blocks": np.diff(timeline.edges) * len(network.sources)}
    columns |= {"energy_outages": timeline.outages, "delivered": timeline.delivered}
    harvested = timeline.harvest * np.diff(timeline.edges)[:, None] * timing.block
    for k, relay in enumerate(network.relays):
        own = {"harvested": harvested[:, k], "lowest": timeline.lowest[:, k], "highest": timeline.highest[:, k]}
        columns |= {f"{relay}_{name}": values for name, values in own.items()}
    return pd.DataFrame(columns)
