"""``ehnet.size``."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ehnet._errors import warn
from ehnet._files import StrPath, warn_if_not_csv, whole
from ehnet.api.scenarios import Scenario, layers_of
from ehnet.scenario.layers import Origin
from ehnet.studies import sizing
from ehnet.studies.results import write_csv
from ehnet.studies.spans import read_span
from ehnet.views.tables import write_table
from ehnet.views.text.sizing import doubts, sizing_report

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Sizing:
    """The answers of :func:`size`, with one for each point.

    Attributes:
        points: A dict for each combination of the swept values.
    """

    def __init__(self, _searches: list[sizing.Sized]) -> None:
        self._searches = _searches
        self._inputs = {file for sized in _searches for file in sized.point.scenario.files}
        for note in doubts(_searches):
            warn(note)

    @property
    def points(self) -> list[dict[str, Any]]:
        """The ``points`` of ``ehnet size --json``, with a dict for each combination of the swept values.

        Its ``value`` is the answer in SI units, and ``written`` is the same in the unit of the range. Both are None if
        even the upper end of the range fails. ``lasts`` is False if the answer depends on the batteries' first charge.
        """
        return [sized.to_dict() for sized in self._searches]

    def to_dict(self) -> dict[str, Any]:
        """Return what ``ehnet size --json`` prints.

        Returns:
            A dict of the ``key`` that was sized, the allowed ``outage`` or ``loss`` ratio, the ``points`` and the
            ``notes``.
        """
        first = self._searches[0]
        goal = {"outage": None, "loss": None} | {
            "loss" if first.goal.metric == "loss_ratio" else "outage": first.goal.most
        }
        return {"key": first.span.key, **goal, "points": self.points, "notes": doubts(self._searches)}

    def summary(self) -> "pd.DataFrame":
        """Return the answers as a table.

        Returns:
            A DataFrame with one row a point. It has the swept keys, the answer as a ``value`` in SI units and as
            ``written``, the ``runs`` and the simulated ``years`` behind it, and the ``energy_outage_ratio`` there, with
            the ``_low`` and ``_high`` ends of its 95% interval. A point with no answer has the ratio at the upper end
            of the range. Under a goal for the ``loss``, the ``loss_ratio`` follows. The last column is ``lasts``.
        """
        import pandas as pd

        return pd.DataFrame(self._rows())

    def _rows(self) -> list[dict[str, Any]]:
        metrics = dict.fromkeys(["energy_outage_ratio", self._searches[0].goal.metric])
        return [
            point["settings"]
            | {name: point[name] for name in ("value", "written", "runs", "years")}
            | {f"{name}_{end}".removesuffix("_mean"): ratio for name in metrics for end, ratio in point[name].items()}
            | {"lasts": point["lasts"]}
            for point in self.points
        ]

    def to_csv(self, path: StrPath) -> None:
        """Save the :meth:`summary` as CSV, in a form that is safe to open in a spreadsheet.

        Args:
            path: The file to write.

        Raises:
            ScenarioError: If the file cannot be written, or would replace an input, a scenario or a study.
        """
        with whole(path, self._inputs) as draft:
            write_csv(self._rows(), draft)
        warn_if_not_csv(path)

    def to_table(self, path: StrPath) -> None:
        """Save the printed table for a paper, with its units, its intervals and the notes that explain them.

        Args:
            path: The file to write. It ends in ``.tex`` for LaTeX, or in ``.md`` for Markdown.

        Raises:
            ScenarioError: If the name has another ending, or the file cannot be written or would replace an input.
        """
        report = sizing_report(self._searches)
        write_table(replace(report, remarks=report.remarks + doubts(self._searches)), path, self._inputs)

    def plot(self, path: StrPath | None = None, *, width: str | None = None, ax: Any = None) -> "Figure":
        """Draw the answers along the first swept key or, with nothing swept, the ratio at every value tried.

        Args:
            path: A file to save the picture in, ending in ``.png``, ``.svg`` or ``.pdf``. By default none is saved.
            width: The width of a journal's column to fit the picture to, such as ``"88mm"`` or ``"3.5in"``.
            ax: Matplotlib axes to draw on. The default is a new figure.

        Returns:
            The matplotlib figure.

        Raises:
            ScenarioError: If the width is not valid, ``ax`` is not matplotlib axes or comes with a width, or the
                picture cannot be saved at ``path``.
        """
        from ehnet.views.plots import canvas, frontier

        canvas.check(path, self._inputs, width, own=ax is None)
        figure = frontier.frontier_figure(self._searches, ax)
        return canvas.finish(figure, path, self._inputs, own=ax is None, width=width)

    def __repr__(self) -> str:
        return str(sizing_report(self._searches))

    def _repr_html_(self) -> str:
        return sizing_report(self._searches).html()


def size(
    scenario: Scenario | StrPath,
    find: str | Mapping[str, Any],
    outage: float | str | None = None,
    over: Mapping[Any, Any] | None = None,
    runs: int | None = None,
    *,
    loss: float | str | None = None,
    jobs: int | None = None,
) -> Sizing:
    """Find the least value of a key at which the mean energy-outage ratio is at most ``outage``, or the loss ``loss``.

    The answer is found to within half a percent. Every value is tried on the same runs.

    Args:
        scenario: A :class:`Scenario`, the path of a scenario file, or the name of a built-in scenario.
        find: The key and the range to search, as ``"battery.capacity=10..2000 mAh"`` or
            ``{"battery.capacity": ("10 J", "2 kJ")}``.
        outage: The highest energy-outage ratio to allow, such as ``0.01`` or ``"1 %"``. It is at least 0 and below 1.
        over: Keys and values to sweep, as in :func:`sweep`. There is an answer for every combination.
        runs: The number of runs for each value. The default is ``sweep.runs``, or 1 if that is not set and neither the
            layout nor the harvest is random.
        loss: In place of ``outage``, the highest share of the packets that may be lost, whatever the cause.
        jobs: The number of local processes. The default is one for each core.

    Returns:
        The answers, which have ``points``, ``to_dict()``, ``summary()``, ``to_csv()``, ``to_table()`` and ``plot()``.

    Raises:
        ScenarioError: If the scenario or another argument is not valid, the key is also swept, the planner is
            ``"lower-bound"``, or a run fails.
    """
    span = read_span(find, Origin("find"))
    return Sizing(sizing.size(layers_of(scenario), span, sizing.read_goal(outage, loss), over, runs, jobs))
