"""Words beside points, placed so that they cover neither each other nor a point."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.transforms import Bbox

_MOST = 60
_CORNERS = ((1, 1), (-1, -1), (-1, 1), (1, -1))
_AWAY = 3  # points


class Tag(NamedTuple):
    text: str
    place: tuple[float, float]
    transform: Any
    colour: Any


def draw_tags(panel: Any, tags: Sequence[Tag]) -> None:
    """Write each tag at a free corner of its point. One that finds none is left out."""
    tags = [tag for tag in tags if tag.text]
    notes = [
        panel.annotate(
            tag.text, tag.place, (0, 0), tag.transform, "offset points", color=tag.colour, fontsize="x-small", zorder=4
        )
        for tag in tags[:: 1 + len(tags) // _MOST]
    ]
    for note in notes:
        note.set(in_layout=False, bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.3})
    panel.add_artist(_Placer(notes, tags))


class _Placer(Artist):
    """Draws nothing, but moves the notes just before they are drawn, when the panel has its final size."""

    def __init__(self, notes: list[Any], tags: Sequence[Tag]) -> None:
        super().__init__()
        self._notes, self._tags = notes, tags
        self.set(in_layout=False, zorder=0)

    def draw(self, renderer: Any) -> None:
        reach = renderer.points_to_pixels(_AWAY - 1)
        taken = [Bbox([tag.transform.transform(tag.place)] * 2).padded(reach) for tag in self._tags]
        for note in self._notes:
            inside = note.axes.bbox.padded(reach)
            for right, up in _CORNERS:
                note.set(visible=True, ha="left" if right > 0 else "right", va="bottom" if up > 0 else "top")
                note.xyann = (_AWAY * right, _AWAY * up)
                box = note.get_window_extent(renderer)
                if inside.contains(*box.min) and inside.contains(*box.max) and not box.count_overlaps(taken):
                    taken.append(box)
                    break
            else:
                note.set_visible(False)
