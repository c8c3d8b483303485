"""``ehnet.sweep`` and ``ehnet.read_study``."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from ehnet._errors import ScenarioError, quote, warn
from ehnet._files import StrPath, warn_if_not_csv, whole
from ehnet.api.scenarios import Scenario, layers_of
from ehnet.scenario.keys import METRICS
from ehnet.scenario.layers import Origin
from ehnet.scenario.syntax import parse_assignments, parse_value
from ehnet.studies.comparison import compare
from ehnet.studies.points import points_of
from ehnet.studies.results import OPTIONAL_METRICS, Results, read_results, write_csv
from ehnet.studies.rows import Row
from ehnet.studies.sweep import run_study
from ehnet.views.tables import write_table
from ehnet.views.text.studies import study_report

if TYPE_CHECKING:
    import pandas as pd
    from distributed import Client
    from matplotlib.figure import Figure


class Study:
    """The runs of a sweep. :func:`sweep` and :func:`read_study` make one.

    Attributes:
        points: A dict for each combination of the swept values.
    """

    def __init__(self, _results: Results, _inputs: Iterable[StrPath], _warns: bool = True) -> None:
        self._results, self._inputs = _results, tuple(_inputs)
        for note in _results.notes() if _warns else ():
            warn(note)

    @property
    def points(self) -> list[dict[str, Any]]:
        """The ``points`` of ``ehnet sweep --json``, with a dict for each combination of the swept values.

        Among its entries are the ``settings``, the counts ``runs``, ``infeasible`` and ``failed``, and the ``metrics``,
        each with its ``mean`` and the ``low`` and ``high`` of its 95% interval. Powers are in watts.
        """
        return [point.to_dict() for point in self._results.points]

    def to_dict(self) -> dict[str, Any]:
        """Return what ``ehnet sweep --json`` prints.

        Returns:
            A dict of the ``points`` and the ``notes``.
        """
        return {"points": self.points, "notes": self._results.notes()}

    def summary(self) -> "pd.DataFrame":
        """Return the points as a table.

        Returns:
            A DataFrame with one row a point. It has the swept keys, the counts of runs, and each metric's mean with the
            ``_low`` and ``_high`` ends of its 95% interval. Powers are in watts. The means leave out the runs that are
            infeasible or have failed.
        """
        import pandas as pd

        frame = pd.DataFrame(self._results.summary())
        return frame.astype({name: float for name in frame if name.startswith((*METRICS, *OPTIONAL_METRICS))})

    def runs(self) -> "pd.DataFrame":
        """Return the single runs as a table.

        Returns:
            A DataFrame with one row a run. It has the swept keys, ``run``, ``status``, the metrics, ``fingerprint`` and
            ``message``. Powers are in watts.
        """
        import pandas as pd

        records = [
            (*point.settings.values(), *row, row.loss_ratio) for point in self._results.points for row in point.rows
        ]
        frame = pd.DataFrame(records, columns=[*self._results.axes, *Row._fields, "loss_ratio"])
        frame = frame.astype(dict.fromkeys((*METRICS, *OPTIONAL_METRICS), float))
        frame["throughput"] = frame.pop("throughput")  # the older columns keep their places
        floors = frame.pop("outage_floor")
        return frame.assign(outage_floor=floors) if floors.notna().any() else frame

    def compare(self, key: str | Mapping[str, Any], value: Any = None) -> "Study":
        """Compare every point, run by run, with the point at one value of a swept key.

        Args:
            key: A swept key. It may also hold the value, as ``"KEY=VALUE"`` or as a dict of one entry.
            value: The value to compare with, if ``key`` does not hold it.

        Returns:
            A new :class:`Study` with each point's ``difference``: its runs minus the same runs at that value.

        Raises:
            ScenarioError: If ``key`` is not one swept key, or no point has that value.
        """
        return Study(compare(self._results, *baseline_of(key, value)), self._inputs, _warns=False)

    def to_csv(self, path: StrPath) -> None:
        """Save the :meth:`summary` as CSV, in a form that is safe to open in a spreadsheet.

        Args:
            path: The file to write.

        Raises:
            ScenarioError: If the file cannot be written, or would replace an input, a scenario or a study.
        """
        with whole(path, self._inputs) as draft:
            write_csv(self._results.summary(), draft)
        warn_if_not_csv(path)

    def to_table(self, path: StrPath) -> None:
        """Save the printed table for a paper, with its units, its intervals and the notes that explain them.

        Args:
            path: The file to write. It ends in ``.tex`` for LaTeX, or in ``.md`` for Markdown.

        Raises:
            ScenarioError: If the name has another ending, or the file cannot be written or would replace an input.
        """
        write_table(study_report(self._results, advice=False), path, self._inputs)

    def plot(
        self,
        path: StrPath | None = None,
        *,
        metric: str | None = None,
        x: str | None = None,
        width: str | None = None,
        ax: Any = None,
    ) -> "Figure":
        """Draw the study's metrics. A study from :meth:`compare` shows their differences.

        Args:
            path: A file to save the picture in, ending in ``.png``, ``.svg`` or ``.pdf``. By default none is saved.
            metric: The one metric to draw, such as ``"loss_ratio"``. The default is the metrics that vary.
            x: A metric for the horizontal axis, such as ``"source_power"``. The default is a swept key.
            width: The width of a journal's column to fit the picture to, such as ``"88mm"`` or ``"3.5in"``.
            ax: Matplotlib axes to draw on: one, or a list with one for each panel. The default is a new figure.

        Returns:
            The matplotlib figure.

        Raises:
            ScenarioError: If the study lacks a metric or has no points, the width is not valid, ``ax`` is not
                matplotlib axes or comes with a width, or the picture cannot be saved at ``path``.
        """
        from ehnet.views.plots import canvas, studies

        canvas.check(path, self._inputs, width, own=ax is None)
        figure = studies.study_figure(self._results, metric, x, ax)
        return canvas.finish(figure, path, self._inputs, own=ax is None, width=width)

    def __repr__(self) -> str:
        return str(study_report(self._results))

    def _repr_html_(self) -> str:
        return study_report(self._results).html()


def baseline_of(key: str | Mapping[str, Any], value: Any = None) -> tuple[str, Any]:
    """Return the key and the value of a comparison, in whichever form they were given."""
    if isinstance(key, str) and "=" in key:
        key = {
            name: parse_value(text)
            for name, text in parse_assignments([key], "--against", "control.forecast=hold").items()
        }
    if isinstance(key, Mapping) and len(key) == 1:
        return next(iter(key.items()))
    if not isinstance(key, str):
        raise ScenarioError(f'against: {quote(key)} is not one key. Write something like "control.forecast=hold".')
    return key, value


def sweep(
    scenario: Scenario | StrPath,
    over: Mapping[Any, Any] | None = None,
    runs: int | None = None,
    *,
    out: StrPath | None = None,
    jobs: int | None = None,
    cluster: "str | Client | None" = None,
    precision: float | str | None = None,
    floor: bool = False,
) -> Study:
    """Do many runs at every combination of some keys' values. Each combination is called a point.

    Args:
        scenario: A :class:`Scenario`, the path of a scenario file, or the name of a built-in scenario.
        over: Dotted keys and their values, such as ``{"topology.relays": [2, 4]}``. It adds to the scenario's
            ``sweep.over``. A tuple of keys moves them together: each value goes to all of them, or is a tuple with one
            entry for each.
        runs: The number of runs at each point, or with a ``precision`` the most. The default is ``sweep.runs``.
        out: A database file that keeps each run as it finishes, and from which the same call resumes.
        jobs: The number of local processes. The default is one for each core.
        cluster: The address of a dask scheduler, or a dask ``Client``, which is left open.
        precision: Stop a point once the half-width of its interval is at most this share of its mean. ``0.05`` applies
            to the energy-outage ratio, and ``"loss_ratio=5%"`` names another metric. The default is
            ``sweep.precision``.
        floor: Whether to add the metric ``outage_floor``, which is each run's :attr:`Result.outage_floor`.

    Returns:
        The :class:`Study`, which also counts the runs that were infeasible or have failed.

    Raises:
        ScenarioError: If the scenario at some point or another argument is not valid, both ``jobs`` and ``cluster`` are
            given, or ``out`` cannot be used for this study.
    """
    layers = layers_of(scenario)
    points = points_of(
        layers.overlay({"sweep.precision": precision}, Origin()) if precision is not None else layers, over
    )
    inputs = {file for point in points for file in point.scenario.files}
    return Study(run_study(points, runs, out, jobs, cluster, floor=floor), [*inputs, *([out] if out else [])])


def read_study(path: StrPath) -> Study:
    """Read a stored study.

    Args:
        path: The file that was given to :func:`sweep` as ``out``.

    Returns:
        A :class:`Study` of the runs that the file holds.

    Raises:
        ScenarioError: If the file cannot be read, or is not a study.
    """
    return Study(read_results(path), [path])
