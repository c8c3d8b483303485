"""``ehnet.size``."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ehnet._errors import warn
from ehnet._files import StrPath, whole
from ehnet.api.scenarios import Scenario, layers_of
from ehnet.scenario.layers import Origin
from ehnet.studies import sizing
from ehnet.studies.results import write_csv
from ehnet.studies.spans import read_span
from ehnet.views.text.sizing import doubts, sizing_report

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Sizing:
    """The answers of :func:`size`."""

    def __init__(self, _searches: list[sizing.Sized]) -> None:
        self._searches = _searches
        self._inputs = {file for sized in _searches for file in sized.point.scenario.files}
        for note in doubts(_searches):
            warn(note)

    @property
    def points(self) -> list[dict[str, Any]]:
        """The ``points`` of ``ehnet size --json``."""
        return [sized.to_dict() for sized in self._searches]

    def to_dict(self) -> dict[str, Any]:
        """Return what ``ehnet size --json`` prints."""
        first = self._searches[0]
        return {"key": first.span.key, "outage": first.goal, "points": self.points, "notes": doubts(self._searches)}

    def summary(self) -> "pd.DataFrame":
        """Return one row a point: the swept keys, the ``value``, and the energy-outage ratio there."""
        import pandas as pd

        return pd.DataFrame(self._rows())

    def _rows(self) -> list[dict[str, Any]]:
        return [
            point["settings"]
            | {name: point[name] for name in ("value", "written", "runs", "years")}
            | {
                f"energy_outage_ratio_{end}".removesuffix("_mean"): ratio
                for end, ratio in point["energy_outage_ratio"].items()
            }
            for point in self.points
        ]

    def to_csv(self, path: StrPath) -> None:
        """Save the :meth:`summary` in a form that is safe to open in a spreadsheet."""
        with whole(path, self._inputs) as draft:
            write_csv(self._rows(), draft)

    def plot(self, path: StrPath | None = None, *, ax: Any = None) -> "Figure":
        """Draw the answers along the first swept key. A ``path`` saves the picture, and ``ax`` is axes to draw on."""
        from ehnet.views.plots import canvas, frontier

        return canvas.finish(frontier.frontier_figure(self._searches, ax), path, self._inputs, own=ax is None)

    def __repr__(self) -> str:
        return str(sizing_report(self._searches))

    def _repr_html_(self) -> str:
        return sizing_report(self._searches).html()


def size(
    scenario: Scenario | StrPath,
    find: str | Mapping[str, Any],
    outage: float | str,
    over: Mapping[Any, Any] | None = None,
    runs: int | None = None,
    *,
    jobs: int | None = None,
) -> Sizing:
    """Find the least value of a key at which the energy-outage ratio is at most ``outage``, to within half a percent.

    ``find`` is ``"battery.capacity=10..2000 mAh"`` or ``{"battery.capacity": ("10 J", "2 kJ")}``. With ``over``, as in
    :func:`sweep`, there is an answer for every point. Every value tried meets the same ``runs`` runs.
    """
    return Sizing(sizing.size(layers_of(scenario), read_span(find, Origin("find")), outage, over, runs, jobs))
