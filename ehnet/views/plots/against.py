"""One result against another, with the intervals of both."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ehnet.studies.intervals import Estimate
from ehnet.views.labels import unit_of
from ehnet.views.plots.canvas import literal
from ehnet.views.plots.curves import (
    Curve,
    counts_events,
    draw_beside,
    finish_metric_axis,
    log_axis,
    name_beside,
    scale_of,
    spans_decades,
    styles_of,
)
from ehnet.views.plots.tags import Tag, draw_tags
from ehnet.views.plots.zeros import OPEN, Zero, draw_zeros, name_marker


class Track(NamedTuple):
    """A curve whose places are the swept values of its points, with where each lies on the horizontal axis."""

    curve: Curve
    along: list[Estimate]
    tags: list[str]


def draw_against(panel: Any, tracks: Sequence[Track], x: str, metric: str, differs: bool, beside: str | None) -> None:
    """Join the points in the order of their swept values, if those are numbers, and write the values beside them."""
    across = [found for track in tracks for found in track.along]
    upward = [found for track in tracks for found in (*track.curve.estimates, *track.curve.beside)]
    (x_size, x_title), (size, title) = scale_of(x, across, differs), scale_of(metric, upward, differs)
    is_log = not differs and spans_decades(metric, upward)
    if is_log:
        panel.set_yscale("log")
    seen = [found.mean / x_size for found in across if found.mean]
    x_is_log, left_edge = not differs and spans_decades(x, across), 0.0
    if x_is_log:
        panel.set_xscale("log")
        if unit_of(x):
            log_axis(panel.set_xscale, panel.xaxis, max(seen) / min(seen))
        left_edge = min(seen) / 5  # for the zeros, which have no place of their own
    zeros, zero_tags, tags, markers = [], [], [], set()
    for track, style in zip(tracks, styles_of([track.curve for track in tracks]), strict=True):
        joined = all(isinstance(place, int | float) for place in track.curve.places)
        order = np.argsort(track.curve.places) if joined else np.arange(len(track.tags))
        names = [literal(track.tags[index]) for index in order]
        xs, left, right = np.array(track.along, dtype=float)[order].T / x_size
        ys, low, high = np.array(track.curve.estimates, dtype=float)[order].T / size
        colour, unseen = style["color"], (xs == 0) & (counts_events(x) and not differs)
        is_sure = right == 0
        if x_is_log:
            xs, left, right = (np.where(unseen, np.maximum(values, left_edge), values) for values in (xs, left, right))
        zero = (ys == 0) & np.isfinite(xs) & (counts_events(metric) and not differs)
        zeros += [Zero(xs[i], None if np.isnan(high[i]) else high[i], colour) for i in np.flatnonzero(zero)]
        zero_tags += [(names[i], colour) for i in np.flatnonzero(zero)]
        bars = {"fmt": "none", "ecolor": colour, "elinewidth": 0.8, "alpha": 0.5}
        if is_log and zero.any():
            edge = {"transform": panel.get_xaxis_transform(), "clip_on": False}
            panel.hlines([0] * zero.sum(), left[zero], right[zero], colour, alpha=0.5, **edge)
            ys = np.where(zero, np.nan, ys)
        panel.errorbar(xs, ys, [ys - low, high - ys], [xs - left, right - xs], **bars)
        style |= {"marker": style["marker"] or "o", "linestyle": style["linestyle"] if joined else ""}
        panel.plot(np.where(unseen & x_is_log, np.nan, xs), ys, **style)
        for marker, marked in (("<", unseen & ~zero & ~is_sure), ("o", unseen & ~zero & is_sure)):
            if marked.any():
                panel.plot(xs[marked], ys[marked], marker=marker, color=colour, **OPEN)
                markers.add(marker)
        if beside:
            floor = np.array(track.curve.beside, dtype=float)[order, 0] / size
            draw_beside(panel, xs, floor, colour, joined)
        tags += [
            Tag(names[i], (xs[i], ys[i]), panel.transData, colour) for i in np.flatnonzero(np.isfinite(xs + ys) & ~zero)
        ]
    if beside:
        name_beside(panel, beside, joined)
    for marker in sorted(markers):
        name_marker(panel, marker, "none" if marker == "o" else "none seen, at the left")
    means = [found.mean / size for found in upward if found.mean]
    spots = draw_zeros(panel, zeros, min(means, default=0), spread=False)
    tags += [Tag(name, *spot, colour) for (name, colour), spot in zip(zero_tags, spots, strict=True)]
    if differs:
        panel.axvline(0, color="0.3", linewidth=0.8, zorder=1)
    elif x_is_log and any(found.mean == 0 for found in across):
        panel.set_xlim(left=left_edge)
    elif x_is_log:
        panel.set_xlim(left=max(panel.get_xlim()[0], min(seen) / 30))
    finish_metric_axis(panel, metric, means, is_log, differs)
    panel.set(xlabel=x_title, ylabel=title)
    draw_tags(panel, tags)
