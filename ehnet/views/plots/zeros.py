"""Points at which nothing was seen. They are bounds, and no measurements."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.transforms import offset_copy

OPEN = {"linestyle": "", "markerfacecolor": "white", "markersize": 7, "clip_on": False, "zorder": 3}
_APART = 4  # points between markers that share a place


class Zero(NamedTuple):
    """The ``limit`` is the upper end of its interval: 0 if the planner guarantees it, and None if there is none."""

    x: float
    limit: float | None
    colour: Any


def draw_zeros(panel: Any, zeros: Sequence[Zero], least_mean: float, spread: bool = True) -> list[tuple[Any, Any]]:
    """Mark each zero, and return where it went, as a place and its transform.

    A marker stands at its upper limit only if that is below every measured mean. The limit of a few runs is often far
    higher, and there the best point would look like the worst. It then goes to the bottom edge, and the legend gives
    the limit. On a linear axis that edge is 0, and the interval is drawn like any other.

    ``spread`` moves markers of one place a little apart, which must not be done where the place is a result.
    """
    is_log = panel.get_yscale() == "log"
    heights = [zero.limit if is_log and zero.limit and zero.limit < least_mean else 0 for zero in zeros]
    on_edge = [zero.limit for zero, height in zip(zeros, heights, strict=True) if not height and zero.limit != 0]
    highest = None if None in on_edge else max(filter(None, on_edge), default=None)
    edge_label = "none seen" + (f" (95% limit {highest:.3g})" if is_log and highest else "")
    sharing, placed = Counter(zip((zero.x for zero in zeros), heights, strict=True)), Counter[tuple[float, float]]()
    spots, labels = [], {}
    for zero, height in zip(zeros, heights, strict=True):
        spot, marker = (zero.x, height), "o" if zero.limit == 0 else "v"
        shift = spread * min(_APART, 20 / sharing[spot]) * (placed[spot] - (sharing[spot] - 1) / 2)
        placed[spot] += 1
        where = offset_copy(
            panel.transData if height else panel.get_xaxis_transform(), panel.figure, shift, 0, "points"
        )
        panel.plot([zero.x], [height], marker=marker, color=zero.colour, transform=where, **OPEN)
        labels["none" if marker == "o" else "none seen: upper limit" if height else edge_label] = marker
        spots.append((spot, where))
        # A marker with a transform of its own does not count towards the limits of the axes.
        panel.update_datalim([(zero.x, height or 1)], updatey=bool(height))
    for label, marker in labels.items():
        name_marker(panel, marker, label)
    panel.autoscale_view()
    return spots


def name_marker(panel: Any, marker: str, label: str) -> None:
    """Give the open markers of all the curves one entry in the legend."""
    panel.plot([], [], marker=marker, label=label, color="0.3", in_layout=False, **OPEN)
