"""The picture of a run: the harvest, the stored energy, the source power and the outages, on one time axis."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib import dates as mdates
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

from ehnet._arrays import Floats
from ehnet._wording import prefix_for
from ehnet.network.network import Network
from ehnet.readers.dates import DAY
from ehnet.stepping.timeline import Timeline
from ehnet.views.plots.canvas import COLOURS, literal, new_figure

_MOST_LINES = 6  # relays, beyond which their lines would tangle
_MOST_SWINGS = 40  # relays × days, likewise
_MOST_NAMES = 20
_MOST_CHANGES = 6  # that get a row of their own
_MOST_BANDS = 50
_ROW = 11  # points
_LEAST_BLOCKS = 50  # for one step of the outage ratio, which would flicker between 0 and 1 over fewer
_OUTAGE = "#C1272D"
_LEGEND = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False, "fontsize": "small"}


def run_figure(network: Network, timeline: Timeline, ax: Any = None) -> Figure:
    """Leave out what does not vary. With too few axes of the user's, the stored energy and the outages come first."""
    harvest, powers = timeline.harvest, (timeline.source_power, timeline.peak_power)
    wanted = {
        _energy: bool(network.relays),
        _outages: timeline.outages.any() or not network.relays,
        _source_power: np.ptp(powers) > 0,
        _harvest: np.ptp(harvest, axis=0).max(initial=0) > 1e-9 * harvest.max(initial=0),
    }
    heights = {_harvest: 1.5, _energy: 2.7, _source_power: 1.4, _outages: 1.4}
    chosen = [draw for draw, shown in wanted.items() if shown][: None if ax is None else np.size(ax)]
    drawers = [draw for draw in heights if draw in chosen]
    figure, panels = new_figure([heights[draw] for draw in drawers], width=8, ax=ax)
    times = _time_axis(network, timeline, panels)
    for draw, panel in zip(drawers, panels, strict=True):
        draw(panel, times, network, timeline)
        panel.spines["left"].set_position(("outward", 3))  # so that it hides no outage at the very start
        if warmup := network.scenario.timing.warmup:
            panel.axvline(np.interp(warmup, timeline.edges, times), color="0.3", linestyle=":", linewidth=1)
    rows = _changes(panels, times, timeline)
    title = f"{network.scenario.name or 'scenario'}, run {network.streams.run}"
    panels[0].set_title(
        literal(title + " (the warm-up ends at the dotted line)" * bool(warmup)), loc="left", pad=6 + _ROW * rows
    )
    if ax is None:
        figure.align_ylabels()
    return figure


def _changes(panels: list[Any], times: Floats, timeline: Timeline) -> int:
    """Give each change a row of bars above the panels, and a pale band across them. Return the number of rows."""
    spans: dict[str, list[tuple[float, float]]] = {}
    for change in timeline.changes:
        name = change.name if change.name in spans or len(spans) < _MOST_CHANGES else "other changes"
        begin, end = np.interp([change.first_block, change.last_block + 1], timeline.edges, times).tolist()
        spans.setdefault(name, []).append((begin, end - begin))
    top = panels[0]
    for row, (name, own) in enumerate(reversed(spans.items())):
        above = offset_copy(top.get_xaxis_transform(), top.figure, y=_ROW * (row + 0.7), units="points")
        ends = np.array([(begin, begin + length, np.nan) for begin, length in own]).ravel()
        top.plot(
            ends,
            np.ones(len(ends)),
            color="0.25",
            linewidth=4,
            marker="|",
            markersize=6,
            solid_capstyle="butt",
            transform=above,
            clip_on=False,
            scalex=False,
            scaley=False,
        )
        leader = {"color": "0.6", "linewidth": 0.6, "linestyle": ":", "clip_on": False}  # from the bar to its name
        top.plot([own[-1][0], times[-1]], [1, 1], transform=above, scalex=False, scaley=False, zorder=1, **leader)
        top.annotate(
            literal(name),
            (1, 1),
            (6, _ROW * (row + 0.7)),
            "axes fraction",
            "offset points",
            va="center",
            fontsize="small",
        )
        for panel in panels if len(own) <= _MOST_BANDS else ():
            for begin, length in own:
                panel.axvspan(begin, begin + length, color="0.4", alpha=0.12, linewidth=0, zorder=0)
    return len(spans)


def _time_axis(network: Network, timeline: Timeline, panels: list[Any]) -> Floats:
    seconds, calendar = timeline.edges * network.scenario.timing.block, network.harvest.calendar
    if calendar and seconds[-1] >= 600:
        times = calendar.dates(seconds) / DAY + mdates.date2num(np.datetime64(0, "s"))
        for panel in panels:
            panel.xaxis.set_major_locator(locator := mdates.AutoDateLocator(tz="UTC"))
            panel.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator, tz="UTC", show_offset=False))
        label = f"From {calendar.show(0)}"
    else:
        units = ((DAY, "days"), (3600, "h"), (60, "min"))
        size, unit = next(((size, unit) for size, unit in units if seconds[-1] > 3 * size), (1, "s"))
        times, label = seconds / size, f"Time ({unit})"
    for panel in panels:
        panel.set_xlim(times[0], times[-1])
    panels[-1].set_xlabel(label)
    return times


def _scaled(panel: Any, name: str, unit: str, values: Floats) -> float:
    size, prefix = prefix_for(float(values.max(initial=0)))
    panel.set_ylabel(f"{name} ({prefix}{unit})")
    return size


def _harvest(panel: Any, times: Floats, network: Network, timeline: Timeline) -> None:
    rates = timeline.harvest
    rates = rates / _scaled(panel, "Harvest", "W", rates)
    panel.stairs(rates.mean(axis=1), times, baseline=None, color=COLOURS[4], linewidth=1.1, label="mean")
    if np.ptp(rates, axis=1).any():
        band = {"fill": True, "color": COLOURS[4], "alpha": 0.25, "label": "all relays"}
        panel.stairs(rates.max(axis=1), times, baseline=rates.min(axis=1), **band)
        panel.legend(**_LEGEND)
    panel.set_ylim(bottom=0)


def _energy(panel: Any, times: Floats, network: Network, timeline: Timeline) -> None:
    """A relay that never forwards only piles energy up, and would dwarf the others."""
    shown = np.flatnonzero(timeline.forwarded) if timeline.forwarded.any() else np.arange(len(network.relays))
    names, idle = [literal(network.relays[k]) for k in shown], len(network.relays) - len(shown)
    size = _scaled(panel, "Stored energy", "J", timeline.highest[:, shown])
    lowest, highest = timeline.lowest[:, shown].T / size, timeline.highest[:, shown].T / size
    days = (timeline.edges[-1] - timeline.edges[0]) * network.scenario.timing.block / DAY
    if len(shown) <= _MOST_LINES and (len(shown) <= 2 or len(shown) * days <= _MOST_SWINGS):
        for name, colour, low, high in zip(names, COLOURS, lowest, highest, strict=False):
            panel.stairs(high, times, baseline=low, fill=True, color=colour, alpha=0.3, linewidth=0)
            panel.stairs(low, times, baseline=None, color=colour, linewidth=1.1, label=name)
        panel.set_ylim(bottom=0)
        panel.legend(title=f"{idle} idle, not shown" if idle else None, title_fontsize="x-small", **_LEGEND)
        return
    # The square root spreads out the low levels, which are the ones that matter.
    norm = PowerNorm(0.5, 0, max(highest.max(), 1e-300))
    cells = panel.pcolormesh(
        times, np.arange(len(shown) + 1) - 0.5, lowest, cmap=colormaps["viridis"], norm=norm, rasterized=True
    )
    bar = panel.figure.colorbar(cells, cax=panel.inset_axes((1.015, 0, 0.02, 1)))
    bar.set_label(panel.get_ylabel().replace("Stored energy", "Lowest stored energy"))
    every = -(-len(shown) // _MOST_NAMES)
    panel.set_yticks(range(0, len(shown), every), names[::every], fontsize="small")
    panel.set(ylabel="Relays" + " that forward" * bool(idle), ylim=(len(shown) - 0.5, -0.5))
    panel.grid(False)


def _source_power(panel: Any, times: Floats, network: Network, timeline: Timeline) -> None:
    size = _scaled(panel, "Source\npower", "W", timeline.peak_power)
    mean, peak = timeline.source_power / size, timeline.peak_power / size
    panel.stairs(mean, times, baseline=None, color=COLOURS[0], linewidth=1.1, label="mean")
    if not np.allclose(mean, peak):
        panel.stairs(peak, times, baseline=mean, fill=True, color=COLOURS[0], alpha=0.3, label="peak")
        panel.legend(**_LEGEND)


def _outages(panel: Any, times: Floats, network: Network, timeline: Timeline) -> None:
    """The shaded area is the share of pair-blocks that had an outage."""
    edges = timeline.edges
    merged = max(1, min(-(-_LEAST_BLOCKS // int(edges[1] - edges[0])), len(edges) // 25))
    cuts = np.append(np.arange(0, len(edges) - 1, merged), len(edges) - 1)
    ratio = np.add.reduceat(timeline.outages, cuts[:-1]) / (np.diff(edges[cuts]) * len(network.sources))
    panel.stairs(100 * ratio, times[cuts], fill=True, color=_OUTAGE, linewidth=0)
    panel.set(ylabel="Energy\noutages (%)", ylim=(0, 105 * ratio.max() or 1))
