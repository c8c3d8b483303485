"""The picture of a sizing: the least value that meets the goal, along the first swept key."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from ehnet.studies.sizing import Sized
from ehnet.views.labels import goal_words, neat, on_axis, show, title_of, unit_of
from ehnet.views.plots.canvas import COLOURS, DASHES, MARKERS, literal, new_figure
from ehnet.views.plots.curves import draw_legend
from ehnet.views.plots.zeros import OPEN

_MOST_LABELS = 12
_LOGARITHMIC = 8  # the ratio of highest to lowest from which an axis is


def _label(key: str, unit: str) -> str:
    return literal(title_of(key) + f" ({unit or unit_of(key)})" * bool(unit or unit_of(key)))


def _scale(axis: Any, set_scale: Any, values: Any) -> None:
    if min(values) > 0 and max(values) / min(values) > _LOGARITHMIC:
        set_scale("log")
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if max(values) / min(values) < 1000 else (1,)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
        axis.set_minor_formatter(NullFormatter())


def frontier_figure(searches: list[Sized], ax: Any = None) -> Figure:
    """With nothing swept, show the ratio at every value tried."""
    figure, (panel,) = new_figure(ax=ax)
    first = searches[0]
    (_frontier if first.point.settings else _trials)(panel, searches)
    name = first.point.scenario.name or "scenario"
    panel.set_title(
        literal(f"{name}: {goal_words(first.goal.metric)} of at most {100 * first.goal.most:.3g}%"), loc="left"
    )
    draw_legend([panel])
    return figure


def _trials(panel: Any, searches: list[Sized]) -> None:
    (sized,) = searches
    values = sorted(sized.trials)
    panel.plot(
        values, [100 * sized.ratio(sized.trials[value]) for value in values], "o-", color=COLOURS[0], markersize=4
    )
    zeros = [value for value in values if sized.ratio(sized.trials[value]) == 0]
    if clear := [value for value in zeros if sized.trials[value].saw_none(sized.goal.metric)]:
        panel.plot(clear, [0] * len(clear), marker="v", color=COLOURS[0], label="none seen", **OPEN)
    panel.axhline(100 * sized.goal.most, color="0.3", linestyle=":", label="goal")
    if sized.value is not None:
        answer = f"{sized.value:g} {neat(sized.span.unit)}" + ", which does not last" * (not sized.lasts)
        panel.axvline(sized.value, color=COLOURS[1], linestyle="--", label=literal(answer))
    _scale(panel.xaxis, panel.set_xscale, values)
    panel.set(
        xlabel=_label(sized.span.key, neat(sized.span.unit)), ylabel=f"{goal_words(sized.goal.metric).capitalize()} (%)"
    )


def _frontier(panel: Any, searches: list[Sized]) -> None:
    span, (key, *others) = searches[0].span, searches[0].point.settings
    places: list[Any] = [sized.point.settings[key] for sized in searches]
    typed = [sized.point.typed.get(key) for sized in searches]
    if numeric := all(isinstance(place, int | float) for place in places):
        places, unit = on_axis(key, places, typed)
        if all(isinstance(place, int) for place in places):
            panel.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        _scale(panel.xaxis, panel.set_xscale, places)
    else:
        places, unit = [literal(show(key, place, own)) for place, own in zip(places, typed, strict=True)], ""
    curves: dict[str, list[tuple[Any, float | None]]] = {}
    for place, sized in zip(places, searches, strict=True):
        name = ", ".join(show(other, sized.point.settings[other], sized.point.typed.get(other)) for other in others)
        curves.setdefault(name, []).append((place, sized.value))
    beyond = set()
    for index, (name, curve) in enumerate(curves.items()):
        x, y = zip(*(sorted(curve, key=lambda both: both[0]) if numeric else curve), strict=True)
        colour, dashes = COLOURS[index % len(COLOURS)], DASHES[index % len(DASHES)] if numeric else "none"
        style = {"color": colour, "linestyle": dashes, "marker": MARKERS[index % len(MARKERS)], "markersize": 5}
        panel.plot(x, np.array(y, dtype=float), label=literal(name), **style)
        for place, found in curve if len(searches) <= _MOST_LABELS else ():
            if found is not None:
                panel.annotate(f"{found:g}", (place, found), (5, 4), textcoords="offset points", fontsize="small")
        for value, marker, words in ((None, "^", "more is needed"), (span.low, "v", "less may do")):
            if ends := [place for place, found in curve if found == value]:
                height = [span.high if value is None else value] * len(ends)
                panel.plot(
                    ends,
                    height,
                    marker,
                    color=colour,
                    markerfacecolor="white",
                    markersize=8,
                    label=words * (words not in beyond),
                )
                beyond.add(words)
    if fading := [(place, sized.value) for place, sized in zip(places, searches, strict=True) if sized.lasts is False]:
        panel.plot(*zip(*fading, strict=True), "x", color="0.1", markersize=11, label="does not last")
    _scale(panel.yaxis, panel.set_yscale, [span.high if sized.value is None else sized.value for sized in searches])
    panel.margins(0.08)
    least = _label(span.key, neat(span.unit))
    panel.set(xlabel=_label(key, unit), ylabel=f"Least {least[0].lower()}{least[1:]}")
