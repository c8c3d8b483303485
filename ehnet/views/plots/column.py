"""Laying a finished figure out anew for a journal's column."""

import itertools
import re
import textwrap
import warnings
from typing import Any

from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator
from matplotlib.transforms import blended_transform_factory, offset_copy

from ehnet._errors import ScenarioError, quote, warn

# The point is TeX's, in which \the\columnwidth answers.
_PER_INCH = {"mm": 25.4, "cm": 2.54, "in": 1.0, "pt": 72.27}
_LEAST_MM, _MOST_MM = 50, 500
_LABELS, _SMALL = 8, 7  # points
_MARGIN = 0.08  # inches


def inches_of(width: object) -> float:
    """Read a width such as ``88mm``."""
    found = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*(mm|cm|in|pt)\s*", width.lower()) if isinstance(width, str) else None
    if found is None:
        raise ScenarioError(f"width: {quote(width)} is not a length. Write it as 88mm, 8.8cm, 3.5in or 252pt.")
    inches = float(found[1]) / _PER_INCH[found[2]]
    if not _LEAST_MM <= round(inches * _PER_INCH["mm"], 6) <= _MOST_MM:
        raise ScenarioError(
            f"width: {quote(width)} is too narrow or too wide for a column. Give {_LEAST_MM} to {_MOST_MM} mm, "
            "such as 88mm."
        )
    return inches


def fit(figure: Figure, inches: float) -> None:
    """Make a figure this wide, with text of a fixed size. It grows in height by what no longer fits beside a panel."""
    # Text does not shrink with the figure, so the panels cannot lose as much in height as in width.
    shrink = min(max(inches / figure.get_figwidth(), 0.62), 0.85)
    figure.set_size_inches(inches, shrink * figure.get_figheight())
    legends = {panel: panel.get_legend() for panel in figure.axes}
    for panel, legend in legends.items():
        _restyle(panel)
        if legend:
            legend.remove()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "constrained_layout not applied")  # the check below says it better
        for step in (_wrap_upright_labels, _wrap_level_labels, _part_ticks):
            figure.draw_without_rendering()
            for panel in figure.axes:
                step(panel)
        for panel, legend in legends.items():
            if legend:
                _legend_below(panel, legend)
        figure.draw_without_rendering()
    drawn = figure.get_tightbbox()
    if drawn.x0 < -0.01 or drawn.x1 > inches + 0.01 or any(p.get_position().width < 0.3 for p in figure.axes):
        warn("The picture's labels hardly fit this width. Give a larger width, or use shorter names.")


def _restyle(panel: Any) -> None:
    for text in panel.findobj(Text):
        text.set_fontsize(_SMALL)
    for axes in (panel, *panel.child_axes):  # a colour bar is a child
        axes.tick_params(which="both", labelsize=_SMALL, pad=2)
        axes.xaxis.label.set_fontsize(_LABELS)
        axes.yaxis.label.set_fontsize(_LABELS)
    for line in panel.lines:
        line.set_markersize(0.8 * line.get_markersize())
        line.set_linewidth(0.8 * line.get_linewidth())
    # Two titles would run into each other.
    if aside := panel.get_title("right"):
        panel.set_title("", loc="right")
        panel.set_title(f"{panel.get_title('left')} ({aside})".strip(), loc="left")
    for title in _titles(panel):
        title.set_fontsize(_LABELS)


def _titles(panel: Any) -> list[Text]:
    texts = (child for child in panel.get_children() if isinstance(child, Text) and child not in panel.texts)
    return [text for text in texts if text.get_text()]


def _grow(figure: Any, pixels: float) -> None:
    figure.set_figheight(figure.get_figheight() + pixels / figure.dpi)


def _wrap(text: Text, room: float, upright: bool = False, words_whole: bool = False) -> float:
    """Break text into lines of at most ``room`` pixels, and return how much higher that makes it."""
    lines, before = text.get_text().split("\n"), text.get_window_extent().height
    for length in range(max(map(len, lines)) - 1, 5, -1):
        if text.get_window_extent().size[int(upright)] <= room:
            break
        text.set_text("\n".join(textwrap.fill(line, length, break_long_words=not words_whole) for line in lines))
    return text.get_window_extent().height - before


def _wrap_upright_labels(panel: Any) -> None:
    for axes in (panel, *panel.child_axes):
        _wrap(axes.yaxis.label, 1.05 * panel.bbox.height, upright=True, words_whole=True)


def _wrap_level_labels(panel: Any) -> None:
    figure = panel.figure
    right = figure.bbox.width - _MARGIN * figure.dpi
    for title in _titles(panel):
        _grow(figure, _wrap(title, right - panel.bbox.x0))
    _grow(figure, _wrap(panel.xaxis.label, panel.bbox.width))


def _tick_labels(axis: Any) -> list[tuple[float, Text]]:
    low, high = sorted(axis.get_view_interval())
    ticks = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)
    return [(place, label) for place, label in ticks if low <= place <= high and label.get_text()]


def _crowded(axis: Any) -> bool:
    gap = axis.figure.dpi / 72 * (1.5 if axis.axis_name == "x" else -0.5)
    boxes = [label.get_window_extent().padded(gap) for _, label in _tick_labels(axis)]
    return any(one.overlaps(other) for one, other in itertools.pairwise(boxes))


def _part_ticks(panel: Any) -> None:
    """Numbers and dates that touch are thinned out. Names cannot be, so they are wrapped or stood on end."""
    ticks, axis = _tick_labels(panel.xaxis), panel.xaxis
    if ticks and isinstance(axis.get_major_locator(), FixedLocator):
        before = max(label.get_window_extent().height for _, label in ticks)
        places, names = [place for place, _ in ticks], [label.get_text() for _, label in ticks]
        for angle, room in ((0, 0.9 * panel.bbox.width / len(ticks)), (90, 1.1 * panel.figure.dpi)):
            axis.set_ticks(places, names, rotation=angle)
            labels = axis.get_majorticklabels()
            for label in labels:
                _wrap(label, room, upright=bool(angle), words_whole=True)
            axis.set_ticks(places, [label.get_text() for label in labels])
            if not _crowded(axis):
                break
        _grow(panel.figure, max(label.get_window_extent().height for label in labels) - before)
        return
    for every in range(2, len(ticks)):
        if not _crowded(axis):
            break
        axis.set_major_locator(FixedLocator([place for place, _ in ticks[::every]]))


def _legend_below(panel: Any, old: Any) -> None:
    """Put a legend under its panel, in as few rows as fit."""
    figure, labels = panel.figure, [text.get_text() for text in old.get_texts()]
    # A legend keeps only the bare line of an error bar, without its marker.
    drawn = {label: h for each in figure.axes for h, label in zip(*each.get_legend_handles_labels(), strict=True)}
    drawn |= {label: handle for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)}
    handles = [drawn.get(label, kept) for label, kept in zip(labels, old.legend_handles, strict=True)]
    axis = panel.xaxis.get_tightbbox()
    depth = (panel.bbox.y0 - axis.y0) / figure.dpi if axis else 0.03
    under = offset_copy(blended_transform_factory(figure.transFigure, panel.transAxes), figure, y=-depth)
    room = figure.bbox.width - 2 * _MARGIN * figure.dpi
    form = {"frameon": False, "fontsize": _SMALL, "title_fontsize": _SMALL, "title": old.get_title().get_text()}
    form |= {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": under}
    form |= {"borderaxespad": 0.2, "columnspacing": 1.2, "handletextpad": 0.5, "labelspacing": 0.3}
    for rows in range(1, len(labels) + 1):
        legend = panel.legend(handles, labels, ncols=-(-len(labels) // rows), **form)
        if legend.get_window_extent().width <= room:
            break
    for text in legend.get_texts():
        _wrap(text, room - 4 * _SMALL * figure.dpi / 72)
    _grow(figure, legend.get_window_extent().height)
