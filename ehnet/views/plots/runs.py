"""Pictures of one run: its topology, and its batteries over time."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ehnet._wording import prefix_for
from ehnet.network.network import Network
from ehnet.simulation.state import RunState
from ehnet.stepping.overview import overview_of
from ehnet.views.plots.canvas import COLOURS, DASHES, literal, new_figure

_MOST_NAMES = 60
_MOST_LINES = 14


def topology(network: Network, relay_power: list[list[float | None]]) -> Figure:
    """Draw the nodes from above, with a line through every candidate of every pair."""
    figure, (panel,) = new_figure(height=5.2)
    at = {name: position[:2] for name, position in network.graph.nodes(data="position")}
    for pair, powers in enumerate(relay_power):
        for relay in (relay for relay, power in zip(network.relays, powers, strict=True) if power):
            path = np.array([at[network.sources[pair]], at[relay], at[network.destinations[pair]]])
            panel.plot(*path.T, color=COLOURS[pair % 7], linestyle=DASHES[pair % 4], linewidth=0.9, zorder=1)
    used = [relay for k, relay in enumerate(network.relays) if any(powers[k] for powers in relay_power)]
    unused = sorted(set(network.relays) - set(used))
    groups = [("source", network.sources, "^", "k"), ("destination", network.destinations, "s", "k")]
    groups += [("candidate", used, "o", "0.45"), ("other relay", unused, "o", "white")]
    for label, names, marker, fill in groups:
        if names:
            panel.scatter(
                *np.array([at[name] for name in names]).T, 45, marker=marker, color=fill, edgecolor="k", label=label
            )
    for name in at if len(at) <= _MOST_NAMES else ():
        panel.annotate(literal(name), at[name], (0, 6), textcoords="offset points", ha="center", fontsize="small")
    panel.set_aspect("equal", adjustable="datalim")
    panel.set(xlabel="x (m)", ylabel="y (m)")
    panel.margins(0.08)
    panel.set_title(literal(f"{network.scenario.name or 'scenario'}, run {network.streams.run}"), loc="left")
    figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize="small")
    return figure


def batteries(network: Network) -> Figure:
    """Draw the levels of the relays that forward, and shade the times with energy outages."""
    overview = overview_of(RunState(network))
    duration = network.scenario.timing.duration
    seconds, unit = next(((s, u) for s, u in ((86400, "days"), (3600, "h"), (60, "min")) if duration > 3 * s), (1, "s"))
    times = np.array(overview.blocks) * network.scenario.timing.block / seconds
    levels = np.array(overview.levels).T
    busiest = sorted(range(len(levels)), key=lambda k: -overview.forwarded[k])[:_MOST_LINES]
    shown = sorted([k for k in busiest if overview.forwarded[k]] or busiest)
    size, prefix = prefix_for(float(levels[shown].max(initial=0)))
    figure, (panel,) = new_figure(width=7)
    for index, k in enumerate(shown):
        style = {"color": COLOURS[index % 7], "linestyle": DASHES[index % 4], "linewidth": 1.3}
        panel.plot(times, levels[k] / size, label=literal(network.relays[k]), **style)
    handles: list[Line2D] = list(panel.lines)
    if any(overview.outages):
        hit = np.repeat(np.array(overview.outages) > 0, 2)
        across = {"transform": panel.get_xaxis_transform(), "color": "0.82", "linewidth": 0.5, "zorder": 0}
        handles.append(panel.fill_between(np.repeat(times, 2)[1:-1], 0, 1, where=hit, label="energy outage", **across))
    panel.set(xlabel=f"Time ({unit})", ylabel=f"Battery ({prefix}J)", xlim=(0, times[-1]), ylim=(0, None))
    others = f" ({len(shown)} of {len(levels)} relays, the busiest)" * (len(shown) < len(levels))
    panel.set_title(literal(f"{network.scenario.name or 'scenario'}, run {network.streams.run}{others}"), loc="left")
    if handles:
        figure.legend(handles=handles, loc="outside right center", frameon=False, fontsize="small")
    return figure
