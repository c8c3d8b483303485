"""Means with their intervals along one axis."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from ehnet._wording import prefix_for
from ehnet.studies.intervals import Estimate
from ehnet.views.labels import title_of, unit_of
from ehnet.views.plots.canvas import COLOURS, DASHES, MARKERS, literal
from ehnet.views.plots.zeros import Zero, draw_zeros

MOST_IN_LEGEND = 14
_DECADES = 30  # a ratio of highest to lowest from which an axis is logarithmic
_FRAMED = {"framealpha": 0.9, "edgecolor": "0.8"}  # or the markers of a legend among the data would read as data


class Curve(NamedTuple):
    """Curves that differ in two ways take their colour from the first of their ``names``, and dashes from the rest."""

    names: tuple[str, ...]
    places: list[Any]  # numbers, or names
    estimates: list[Estimate]
    beside: Sequence[Estimate] = ()  # of a second metric, which is drawn as a dashed line


def metric_label(metric: str, typical: float, differs: bool = False) -> tuple[float, str]:
    """Return the size of the unit that suits a metric, and what its axis is called."""
    size, prefix = prefix_for(typical) if unit_of(metric) else (1.0, "")
    title = f"Δ {title_of(metric)[0].lower()}{title_of(metric)[1:]}" if differs else title_of(metric)
    return size, title + f" ({prefix}{unit_of(metric)})" * bool(unit_of(metric))


def spans_decades(metric: str, estimates: Sequence[Estimate]) -> bool:
    """Say whether a metric needs a logarithmic axis."""
    means = [found.mean for found in estimates if found.mean]
    return bool(means) and max(means) / min(means) > (
        8 if unit_of(metric) else np.inf if metric == "longest_burst" else _DECADES
    )


def counts_events(metric: str) -> bool:
    """Say whether a metric is 0 where no outage or loss was seen."""
    return "outage" in metric or metric in ("loss_ratio", "longest_burst")


def scale_of(metric: str, estimates: Sequence[Estimate], differs: bool) -> tuple[float, str]:
    """Return the size of the unit that suits these estimates, and what their axis is called."""
    sizes = (abs(found.mean) for found in estimates if found.mean)
    return metric_label(metric, (max if differs else min)(sizes, default=1), differs)


def draw_curves(
    panel: Any, curves: Sequence[Curve], label: str, metric: str, differs: bool = False, beside: str | None = None
) -> None:
    """Draw bands over a numeric axis, and error bars over any other.

    ``differs`` says that they are differences, and ``beside`` names the metric of the curves' dashed lines.
    """
    places = [place for curve in curves for place in curve.places]
    estimates = [found for curve in curves for found in (*curve.estimates, *curve.beside)]
    numeric, names = all(isinstance(place, int | float) for place in places), list(dict.fromkeys(places))
    size, metric_title = scale_of(metric, estimates, differs)
    is_log, zeros = not differs and spans_decades(metric, estimates), list[Zero]()
    if is_log:
        panel.set_yscale("log")
    for index, (curve, style) in enumerate(zip(curves, styles_of(curves), strict=True)):
        shift = 0.4 * (index + 0.5) / len(curves) - 0.2
        x = np.array(curve.places if numeric else [names.index(place) + shift for place in curve.places], dtype=float)
        mean, low, high = np.array(curve.estimates, dtype=float)[order := x.argsort()].T / size
        x = x[order]
        zero = (mean == 0) & (is_log or (counts_events(metric) and not differs))
        zeros += [Zero(x[i], None if np.isnan(high[i]) else high[i], style["color"]) for i in np.flatnonzero(zero)]
        if is_log:
            mean, low, high = (np.where(zero, np.nan, values) for values in (mean, low, high))
        if joined := numeric and len(x) > 1:
            panel.plot(x, mean, **style)
            panel.fill_between(x, low, high, color=style["color"], alpha=0.15, linewidth=0)
        else:
            panel.errorbar(
                x,
                mean,
                [mean - low, high - mean],
                capsize=3,
                **style | {"linestyle": "", "marker": style["marker"] or "o"},
            )
        if beside:
            draw_beside(panel, x, np.array(curve.beside, dtype=float)[order, 0] / size, style["color"], joined)
    if beside:
        name_beside(panel, beside, joined)
    means = [found.mean / size for found in estimates if found.mean]
    draw_zeros(panel, zeros, min(means, default=0))
    if numeric:
        number_axis(panel.set_xscale, panel.xaxis, places, label)
    else:
        panel.set_xticks(range(len(names)), [literal(name) for name in names], rotation=30 * (len("".join(names)) > 60))
        panel.set_xlim(-0.5, len(names) - 0.5)
    finish_metric_axis(panel, metric, means, is_log, differs)
    panel.set(xlabel=literal(label), ylabel=metric_title)


def draw_beside(panel: Any, x: Any, means: Any, colour: Any, joined: bool, label: str = "") -> None:
    """Draw a metric that a curve is held against: a dashed line, or a dash at each point that is not joined."""
    style = {"linestyle": "--" if joined else "", "linewidth": 1.1, "marker": "_", "markersize": 4 if joined else 14}
    if panel.get_yscale() == "log":
        means = np.where(np.equal(means, 0), np.nan, means)
    panel.plot(x, means, color=colour, label=label, **style)


def name_beside(panel: Any, metric: str, joined: bool) -> None:
    """Give the dashed lines of all the curves one entry in the legend."""
    draw_beside(panel, [], [], "0.3", joined, title_of(metric).lower())


def finish_metric_axis(panel: Any, metric: str, means: list[float], is_log: bool, differs: bool) -> None:
    """Give the vertical axis its ticks and its limits."""
    if is_log and unit_of(metric):
        log_axis(panel.set_yscale, panel.yaxis, max(means) / min(means))
    elif is_log:
        limits = [line.get_ydata()[0] for line in panel.lines if line.get_marker() == "v" and len(line.get_ydata())]
        least = min([*means, *filter(None, limits)])
        # Bounds on the bottom edge need a gap between them and the lowest point.
        bottom = min(panel.get_ylim()[0], least / 3) if 0 in limits else panel.get_ylim()[0]
        panel.set_ylim(max(bottom, least / 30), min(panel.get_ylim()[1], 1.3))
    elif differs:
        panel.axhline(0, color="0.3", linewidth=0.8, zorder=1)
    elif counts_events(metric) and (metric != "loss_ratio" or any(line.get_marker() == "v" for line in panel.lines)):
        panel.set_ylim(bottom=0)


def styles_of(curves: Sequence[Curve]) -> list[dict[str, Any]]:
    """Return how each curve is drawn."""
    firsts, rests = (list(dict.fromkeys(curve.names[part] for curve in curves)) for part in (slice(1), slice(1, None)))
    styles = []
    for curve in curves:
        first, rest = firsts.index(curve.names[:1]), rests.index(curve.names[1:])
        style = {
            "marker": MARKERS[first % 7],
            "markersize": 4.5,
            "linewidth": 1.4,
            "label": literal(", ".join(curve.names)),
        }
        style["color"] = (
            COLOURS[first] if len(firsts) <= len(COLOURS) else colormaps["viridis"](0.9 * first / (len(firsts) - 1))
        )
        style["linestyle"] = DASHES[(rest if len(rests) > 1 else first) % len(DASHES)]
        if curve.beside:  # the dashes are taken
            style["linestyle"] = ("-", ":", "-.")[rest % 3]
        if "lower-bound" in curve.names:  # a good planner lies on it, so it goes behind as a broad pale stroke
            style |= {
                "marker": "",
                "linewidth": 6,
                "alpha": 0.35,
                "zorder": 1.5,
                "linestyle": "-",
                "solid_capstyle": "round",
            }
        styles.append(style)
    return styles


def number_axis(set_scale: Any, axis: Any, places: Sequence[float], label: str) -> None:
    """Make an axis logarithmic where uneven values span decades, and keep whole numbers whole."""
    steps = np.diff(sorted(set(places)))
    if (
        min(places) > 0
        and max(places) / min(places) >= 50
        and "(dB" not in label
        and (len(steps) < 3 or steps.max() > 2 * steps.min())
    ):
        log_axis(set_scale, axis, max(places) / min(places))
    elif all(float(place).is_integer() for place in places):
        axis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))


def log_axis(set_scale: Any, axis: Any, span: float) -> None:
    """Make an axis logarithmic, with plain numbers. ``span`` is the ratio of its highest value to its lowest."""
    set_scale("log")
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if span < 1000 else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def draw_legend(panels: Sequence[Any]) -> None:
    """Put one legend in the panel that has most of its entries. A long one stands beside it, and names only some."""
    entries = {
        label: handle for panel in panels for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    labels = list(entries)
    if len(labels) > MOST_IN_LEGEND:
        labels = [labels[index] for index in np.linspace(0, len(labels) - 1, MOST_IN_LEGEND).round().astype(int)]
    beside = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False} if len(labels) > 6 else {}
    title = f"{len(labels)} of {len(entries)} curves" if len(labels) < len(entries) else None
    if labels:
        max(panels, key=lambda panel: len(panel.get_legend_handles_labels()[1])).legend(
            [entries[label] for label in labels], labels, title=title, fontsize="small", **(beside or _FRAMED)
        )
