"""Means with their interval bands: the pictures of studies and of the paper's experiments."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from ehnet._errors import ScenarioError, suggest
from ehnet._wording import prefix_for
from ehnet.studies.intervals import Estimate
from ehnet.studies.paper import FigureData
from ehnet.studies.results import METRICS, Results
from ehnet.views.labels import PREFIXED, show, title_of, unit_of
from ehnet.views.plots.canvas import COLOURS, DASHES, MARKERS, literal, new_figure

Curves = Mapping[str, Sequence[tuple[Any, Estimate]]]


def study_figure(results: Results, metric: str | None = None) -> Figure:
    """Draw one metric or, by default, the source power and the energy outages if there are any."""
    if metric is not None and metric not in METRICS:
        raise ScenarioError(f"{metric!r} is no metric. {suggest(str(metric), METRICS)}")
    points = results.points
    metrics = [metric or "source_power"]
    if metric is None and any(point.estimates["energy_outage_ratio"].mean for point in points):
        metrics.append("energy_outage_ratio")

    def merit(key: str) -> tuple[bool, int]:
        values = [point.settings[key] for point in points]
        return all(isinstance(value, int | float) for value in values), len(set(map(repr, values)))

    axis = max(results.axes, key=merit, default="")
    # A key that moves with the axis tells no curves apart.
    apart = [
        key for key in results.axes if len({repr((p.settings[axis], p.settings[key])) for p in points}) > merit(axis)[1]
    ]
    figure, panels = new_figure(len(metrics), height=1.6 + 2.2 * len(metrics))
    for panel, shown in zip(panels, metrics, strict=True):
        curves: dict[str, list[tuple[Any, Estimate]]] = {}
        for point in points:
            others = [(key, point.settings[key]) for key in apart]
            name = ", ".join(
                value if isinstance(value, str) else f"{key} = {show(key, value)}" for key, value in others
            )
            curves.setdefault(name, []).append(
                (point.settings.get(axis, results.name or "study"), point.estimates[shown])
            )
        draw_curves(panel, curves, axis, shown, legend=panel is panels[0])
        panel.label_outer()
    panels[0].set_title(literal(results.name), loc="left")
    if any(row.status != "ok" for point in points for row in point.rows):
        panels[0].set_title("infeasible and failed runs are left out", loc="right", fontsize="small")
    return figure


def paper_figure(data: FigureData) -> Figure:
    """Draw one of the paper's figures."""
    figure, (panel,) = new_figure()
    draw_curves(
        panel, {name: [point[:2] for point in points] for name, points in data.curves.items()}, data.axis, data.metric
    )
    panel.set_title(f"Figure {data.name}. {data.title}", loc="left", fontsize="medium")
    return figure


def draw_curves(panel: Any, curves: Curves, axis: str, metric: str, legend: bool = True) -> None:
    """Draw bands over a numeric axis, and error bars over any other."""
    values = [value for points in curves.values() for value, _ in points]
    means = [estimate.mean for points in curves.values() for _, estimate in points if estimate.mean]
    numeric = all(isinstance(value, int | float) for value in values)
    names = list(dict.fromkeys(show(axis, value) for value in values))
    x_size, x_label = _scale(axis, max(values) if numeric else None)
    y_size, y_label = _scale(metric, min(means, default=1.0))
    # Curves that differ in two ways take their colour from the first, and their dashes from the second.
    firsts, seconds = (list(dict.fromkeys(name.partition(", ")[part] for name in curves)) for part in (0, 2))
    for index, (name, points) in enumerate(curves.items()):
        first, second = firsts.index(name.partition(", ")[0]), seconds.index(name.partition(", ")[2])
        dashes = DASHES[(second if len(seconds) > 1 else first) % len(DASHES)]
        style = {"color": COLOURS[first % 7], "marker": MARKERS[first % 7], "markersize": 4.5, "label": literal(name)}
        ordered = sorted(points, key=lambda point: point[0]) if numeric else points
        mean, low, high = np.array([estimate for _, estimate in ordered], dtype=float).T / y_size
        if numeric and len(points) > 1:
            x = np.array([value for value, _ in ordered]) / x_size
            panel.plot(x, mean, linestyle=dashes, linewidth=1.4, **style)
            panel.fill_between(x, low, high, color=style["color"], alpha=0.15, linewidth=0)
        else:
            shift = 0.4 * (index + 0.5) / len(curves) - 0.2
            places = [value / x_size if numeric else names.index(show(axis, value)) + shift for value, _ in ordered]
            panel.errorbar(places, mean, [mean - low, high - mean], linestyle="", capsize=3, **style)
    if not numeric:
        panel.set_xticks(range(len(names)), [literal(name) for name in names], rotation=30 * (len("".join(names)) > 60))
        panel.set_xlim(-0.5, len(names) - 0.5)
    elif min(values) > 0 and max(values) / min(values) >= 50:
        _logarithmic(panel.set_xscale, panel.xaxis, max(values) / min(values))
    elif all(isinstance(value, int) for value in values):
        panel.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    if unit_of(metric) and means and max(means) / min(means) > 8:
        _logarithmic(panel.set_yscale, panel.yaxis, max(means) / min(means))
    elif metric == "energy_outage_ratio":
        panel.set_ylim(bottom=0)
    panel.set(xlabel=x_label, ylabel=y_label)
    if legend and any(curves):
        panel.legend(frameon=False, fontsize="small", ncols=1 + len(curves) // 6)


def _scale(key: str, typical: float | None) -> tuple[float, str]:
    unit = "" if typical is None else unit_of(key)
    size, prefix = prefix_for(typical or 1.0) if unit in PREFIXED else (1.0, "")
    return size, title_of(key) + f" ({prefix}{unit})" * bool(unit)


def _logarithmic(set_scale: Any, axis: Any, span: float) -> None:
    set_scale("log")
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if span < 1000 else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
