"""The pictures of studies and of the paper's experiments."""

from typing import Any

import numpy as np
from matplotlib.colors import CenteredNorm, LogNorm, Normalize
from matplotlib.figure import Figure

from ehnet._errors import ScenarioError, warn
from ehnet._wording import count
from ehnet.studies.intervals import Estimate
from ehnet.studies.paper import FigureData
from ehnet.studies.results import PointResult, Results
from ehnet.views.labels import on_axis, show, title_of
from ehnet.views.metrics import BESIDE, check_metrics
from ehnet.views.plots.against import Track, draw_against
from ehnet.views.plots.canvas import literal, new_figure
from ehnet.views.plots.curves import Curve, counts_events, draw_curves, draw_legend, metric_label, spans_decades

_MOST_CURVES = 7  # beyond which two axes make a heat map
_MOST_NAMED = 10  # single points in a legend


def study_figure(results: Results, metric: str | None = None, x: str | None = None, ax: Any = None) -> Figure:
    """Draw one metric or, by default, those that have something to show, along a swept key or against ``x``."""
    points, against = results.points, results.against
    check_metrics(metric, x, results.metrics, differs=bool(against))
    if not points:
        raise ScenarioError("The study has no points yet, so there is nothing to draw.")
    if against:  # its own difference is 0
        points = [point for point in points if point.settings[against[0]] != against[1].settings[against[0]]] or points
    along, apart = _roles(results, points, x)
    if x and len(points) <= _MOST_NAMED and isinstance(_places(points, along)[0][0], str):
        along, apart = [], along + apart  # points that no line joins may lie on each other, but a legend names all
    metrics = [metric] if metric else [_counterpart(points, x)] if x else _worth_showing(points)
    for name in (*metrics, *([x] if x else [])):
        if all(_estimate(point, name).mean is None for point in points):
            warn(f"No point has a value of {name}, so the picture has none to show.")
    figure, panels = new_figure([3.9] if len(metrics) == 1 else [2.9] * len(metrics), ax=ax)
    is_map = len(apart) == 1 and len({repr(point.settings[apart[0]]) for point in points}) > _MOST_CURVES
    for panel, shown in zip(panels, metrics, strict=False):
        beside = BESIDE[shown] if BESIDE.get(shown) in results.metrics and not against else None
        if x:
            draw_against(panel, _tracks(points, along, apart, x, shown, beside), x, shown, bool(against), beside)
        elif is_map:
            _heat_map(panel, points, along, apart, shown)
        else:
            places, label = _places(points, along, results.name or "study")
            draw_curves(panel, _curves(points, places, apart, shown, beside), label, shown, bool(against), beside)
        if ax is None:
            panel.label_outer()
    draw_legend(panels)
    title = results.name
    if against:
        others = {show(against[0], point.settings[against[0]], point.typed.get(against[0])) for point in points}
        title += f": {others.pop() if len(others) == 1 else 'each'} minus {_name(against[1], against[0])}, run by run"
    if x and _are_tagged(along, x):
        title += f" (labels: {', '.join(_lower(title_of(key)) for key in along)})"
    if ax is None:
        panels[0].set_title(literal(title.removeprefix(": ").strip()), loc="left", fontsize="medium")
    if any(row.status != "ok" for point in points for row in point.rows):
        panels[0].set_title("infeasible and failed runs are left out", loc="right", fontsize="x-small")
    return figure


def _roles(results: Results, points: list[PointResult], x: str | None) -> tuple[list[str], list[str]]:
    """Return the keys that run along the horizontal axis, and those that tell the curves apart."""
    values = {key: {repr(point.settings[key]) for point in points} for key in results.axes}

    def merit(key: str) -> tuple[bool, bool, int]:
        numeric = len(values[key]) > 1 and all(isinstance(point.settings[key], int | float) for point in points)
        return numeric, key == f"control.{x}", len(values[key])

    varying = [key for key in results.axes if len(values[key]) > 1]
    if not (axis := max(results.axes, key=merit, default="")):
        return [], []
    along = [axis, *(key for key in results.moving_with(axis) if key in varying and key != axis)]
    return along, [key for key in varying if key not in along]


def _worth_showing(points: list[PointResult]) -> list[str]:
    """A power that the user has given is no result, and then the losses are."""
    if all(point.carries_bits for point in points):
        return ["throughput" if Results("", points).trades_time_or_rate else "loss_ratio"]
    outages = [point.estimates["energy_outage_ratio"].mean for point in points]
    given = all(point.is_given("control.source_power") for point in points)
    powers = {point.estimates["source_power"].mean for point in points}
    varies = not given and (len(powers) > 1 or len(points) == 1)
    swept = given and len(powers) > 1
    shown = {
        "source_power": varies,
        "loss_ratio": swept or (given and not any(outages)),
        "energy_outage_ratio": any(outages),
    }
    return [metric for metric, wanted in shown.items() if wanted] or ["source_power"]


def _counterpart(points: list[PointResult], x: str) -> str:
    """Return the metric to draw against ``x``: what a power buys, or the power that anything else costs."""
    if "power" not in x:
        return "source_power"
    shown = _worth_showing(points)
    return "energy_outage_ratio" if "energy_outage_ratio" in shown and "loss_ratio" not in shown else "loss_ratio"


def _are_tagged(along: list[str], x: str) -> bool:
    """A swept source power can be read off its own axis."""
    return bool(along) and along[0] != f"control.{x}"


def _lower(title: str) -> str:
    return title[0].lower() + title[1:]


def _estimate(point: PointResult, metric: str) -> Estimate:
    if point.difference:
        return point.difference[metric]
    found = point.estimates[metric]
    return found if len(point.values(metric)) > 1 or found == (0, 0, 0) else Estimate(found.mean, None, None)


def _name(point: PointResult, key: str) -> str:
    value = point.settings[key]
    if key in ("topology.relays", "topology.pairs") and isinstance(value, int):
        return count(value, key.removeprefix("topology.")[:-1])
    shown = show(key, value, point.typed.get(key))
    return shown if isinstance(value, str) else f"{title_of(key)} = {shown}"


def _places(points: list[PointResult], keys: list[str], name: str = "") -> tuple[list[Any], str]:
    """Return each point's place on an axis, and the axis's label."""
    if not keys:
        return [name] * len(points), ""
    values, typed = [point.settings[keys[0]] for point in points], [point.typed.get(keys[0]) for point in points]
    if not all(isinstance(value, int | float) for value in values):
        texts = [", ".join(show(key, point.settings[key], point.typed.get(key)) for key in keys) for point in points]
        return texts, ", ".join(map(title_of, keys))
    places, unit = on_axis(keys[0], values, typed)
    same = [title_of(key) for key in keys if [point.settings[key] for point in points] == values]
    title = " and ".join([same[0], *(_lower(other) for other in same[1:])])
    return places, title + f" ({unit})" * bool(unit)


def _groups(points: list[PointResult], apart: list[str]) -> dict[tuple[str, ...], list[int]]:
    """Return the indices of each curve's points, by its names."""
    groups: dict[tuple[str, ...], list[int]] = {}
    for index, point in enumerate(points):
        groups.setdefault(tuple(_name(point, key) for key in apart), []).append(index)
    return groups


def _curves(
    points: list[PointResult], places: list[Any], apart: list[str], metric: str, beside: str | None
) -> list[Curve]:
    return [
        Curve(
            names,
            [places[index] for index in own],
            [_estimate(points[index], metric) for index in own],
            [_estimate(points[index], beside) for index in own] if beside else (),
        )
        for names, own in _groups(points, apart).items()
    ]


def _tracks(
    points: list[PointResult], along: list[str], apart: list[str], x: str, metric: str, beside: str | None
) -> list[Track]:
    curves = _curves(points, _places(points, along)[0], apart, metric, beside)
    if not along:  # dashes cannot tell single points apart, so each gets a colour
        curves = [curve._replace(names=(", ".join(curve.names),)) for curve in curves]
    tags = [
        ", ".join(dict.fromkeys(show(key, point.settings[key], point.typed.get(key)) for key in along))
        for point in points
    ]
    return [
        Track(
            curve,
            [_estimate(points[index], x) for index in own],
            [tags[index] * _are_tagged(along, x) for index in own],
        )
        for curve, own in zip(curves, _groups(points, apart).values(), strict=True)
    ]


def _heat_map(panel: Any, points: list[PointResult], along: list[str], apart: list[str], metric: str) -> None:
    """Each point is one cell, whatever the spacing of the values."""
    estimates, differs = [_estimate(point, metric) for point in points], bool(points[0].difference)
    size, label = metric_label(metric, max(abs(found.mean or 0) for found in estimates) or 1, differs)
    indices = []
    for keys, axis in ((apart, panel.yaxis), (along, panel.xaxis)):
        places, title = _places(points, keys)
        ticks = list(dict.fromkeys(places)) if isinstance(places[0], str) else sorted(set(places))
        indices.append([ticks.index(place) for place in places])
        shown = range(0, len(ticks), -(-len(ticks) // 10))
        axis.set_ticks(shown, [literal(tick if isinstance(tick := ticks[n], str) else f"{tick:.4g}") for n in shown])
        axis.set_label_text(literal(title))
    cells = np.full([max(index) + 1 for index in indices], np.nan)
    cells[indices[0], indices[1]] = np.array([found.mean for found in estimates], dtype=float) / size
    is_log = not differs and spans_decades(metric, estimates)
    norm = CenteredNorm() if differs else LogNorm() if is_log else Normalize()
    image = panel.imshow(cells, "RdBu_r" if differs else "viridis", norm, aspect="auto", origin="lower")
    if (is_log or (counts_events(metric) and not differs)) and (cells == 0).any():
        panel.plot(*np.nonzero(cells == 0)[::-1], "v", color="0.5", markerfacecolor="white", markersize=4)
        label += "\n▽ none seen"
    panel.figure.colorbar(image, cax=panel.inset_axes((1.02, 0, 0.035, 1)), label=label)
    panel.grid(False)


def paper_figure(data: FigureData) -> Figure:
    """Draw one of the paper's figures."""
    figure, (panel,) = new_figure()
    curves = [
        Curve(tuple(name.split(", ")), [place for place, *_ in points], [found for _, found, _ in points])
        for name, points in data.curves.items()
    ]
    draw_curves(panel, curves, title_of(data.axis), data.metric)
    draw_legend([panel])
    panel.set_title(f"Figure {data.name}. {data.title}", loc="left", fontsize="medium")
    return figure
