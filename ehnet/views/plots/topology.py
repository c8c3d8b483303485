"""The picture of a plan: the nodes from above."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ehnet.network.network import Network
from ehnet.views.plots.canvas import COLOURS, DASHES, literal, new_figure
from ehnet.views.sketch import sketched

_MOST_NAMES = 60


def topology(network: Network, relay_power: list[list[float | str | None]], ax: Any = None) -> Figure:
    """Draw the nodes from above, with a line through every candidate of every pair."""
    figure, (panel,) = new_figure([5.2], ax=ax)
    at = {name: position[:2] for name, position in network.graph.nodes(data="position") if position}
    to_scale = len(at) == len(network.graph)
    if not to_scale:
        at = dict(zip(network.graph, sketched([role for _, role in network.graph.nodes(data="role")]), strict=True))
    for pair, powers in enumerate(relay_power):
        for relay in (relay for relay, power in zip(network.relays, powers, strict=True) if power):
            path = np.array([at[network.sources[pair]], at[relay], at[network.destinations[pair]]])
            panel.plot(*path.T, color=COLOURS[pair % 7], linestyle=DASHES[pair % 4], linewidth=0.9, zorder=1)
    used = [relay for k, relay in enumerate(network.relays) if any(powers[k] for powers in relay_power)]
    unused = sorted(set(network.relays) - set(used))
    groups = [("source", network.sources, "^", "k"), ("destination", network.destinations, "s", "k")]
    groups += [("candidate", used, "o", "0.45"), ("other relay", unused, "o", "white")]
    groups.append(("beacon", [beacon.name for beacon in network.scenario.beacons], "D", COLOURS[4]))
    for label, names, marker, fill in groups:
        if names:
            panel.scatter(
                *np.array([at[name] for name in names]).T, 45, marker=marker, color=fill, edgecolor="k", label=label
            )
    for name in at if len(at) <= _MOST_NAMES else ():
        panel.annotate(literal(name), at[name], (0, 6), textcoords="offset points", ha="center", fontsize="small")
    panel.set_aspect("equal", adjustable="datalim")
    if to_scale:
        panel.set(xlabel="x (m)", ylabel="y (m)")
    else:
        panel.set(xlabel="A sketch, since some nodes have no position", xticks=[], yticks=[])
    panel.margins(0.08)
    panel.set_title(literal(f"{network.scenario.name or 'scenario'}, run {network.streams.run}"), loc="left")
    panel.legend(loc="upper center", bbox_to_anchor=(0.5, -0.11), ncols=5, frameon=False, fontsize="small")
    return figure
