"""``ehnet.sweep`` and ``ehnet.read_study``."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from ehnet._errors import ScenarioError, quote, warn
from ehnet._files import StrPath, whole
from ehnet.api.scenarios import Scenario, layers_of
from ehnet.scenario.keys import METRICS
from ehnet.scenario.layers import Origin
from ehnet.scenario.syntax import parse_assignments, parse_value
from ehnet.studies.comparison import compare
from ehnet.studies.points import points_of
from ehnet.studies.results import Results, read_results, write_csv
from ehnet.studies.rows import Row
from ehnet.studies.sweep import run_study
from ehnet.views.text.studies import study_report

if TYPE_CHECKING:
    import pandas as pd
    from distributed import Client
    from matplotlib.figure import Figure


class Study:
    """The runs of a sweep. :func:`sweep` and :func:`read_study` make one."""

    def __init__(self, _results: Results, _inputs: Iterable[StrPath], _warns: bool = True) -> None:
        self._results, self._inputs = _results, tuple(_inputs)
        for note in _results.notes() if _warns else ():
            warn(note)

    @property
    def points(self) -> list[dict[str, Any]]:
        """The ``points`` of ``ehnet sweep --json``."""
        return [point.to_dict() for point in self._results.points]

    def to_dict(self) -> dict[str, Any]:
        """Return what ``ehnet sweep --json`` prints."""
        return {"points": self.points, "notes": self._results.notes()}

    def summary(self) -> "pd.DataFrame":
        """Return one row a point: the swept keys, the counts, and each metric's mean, ``_low`` and ``_high``."""
        import pandas as pd

        frame = pd.DataFrame(self._results.summary())
        return frame.astype({name: float for name in frame if name.startswith((*METRICS, "offline_power"))})

    def runs(self) -> "pd.DataFrame":
        """Return one row a run: the swept keys, ``run``, ``status``, the metrics, ``fingerprint`` and ``message``."""
        import pandas as pd

        records = [
            (*point.settings.values(), *row, row.loss_ratio) for point in self._results.points for row in point.rows
        ]
        frame = pd.DataFrame(records, columns=[*self._results.axes, *Row._fields, "loss_ratio"])
        return frame.astype(dict.fromkeys((*METRICS, "offline_power"), float))

    def compare(self, key: str | Mapping[str, Any], value: Any = None) -> "Study":
        """Return the study with each point's ``difference``: its runs less the same runs at this value of a swept key.

        The two may also be given as ``"KEY=VALUE"``, or as a dict of one entry.
        """
        return Study(compare(self._results, *baseline_of(key, value)), self._inputs, _warns=False)

    def to_csv(self, path: StrPath) -> None:
        """Save the :meth:`summary` in a form that is safe to open in a spreadsheet."""
        with whole(path, self._inputs) as draft:
            write_csv(self._results.summary(), draft)

    def plot(self, path: StrPath | None = None, *, metric: str | None = None, ax: Any = None) -> "Figure":
        """Draw the metrics that vary, or one ``metric``. A study from :meth:`compare` shows their differences.

        A ``path`` saves the picture. ``ax`` is matplotlib axes to draw on: one, or a list with one for each panel.
        """
        from ehnet.views.plots import canvas, studies

        return canvas.finish(studies.study_figure(self._results, metric, ax), path, self._inputs, own=ax is None)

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
) -> Study:
    """Do ``runs`` runs at every combination of the values in ``over``, which adds to the scenario's ``sweep.over``.

    A tuple of keys moves them together: each value goes to all of them, or is a tuple with one for each.
    ``out`` names a file that keeps each run as it finishes, and from which the same call resumes. ``jobs`` is the
    number of local processes, by default one a core. ``cluster`` is the address of a dask scheduler, or a dask
    ``Client``, which is left open.
    With a ``precision`` such as ``0.05`` or ``"loss_ratio=5%"``, a point stops once its interval is that narrow.
    """
    layers = layers_of(scenario)
    points = points_of(
        layers.overlay({"sweep.precision": precision}, Origin()) if precision is not None else layers, over
    )
    inputs = {file for point in points for file in point.scenario.files}
    return Study(run_study(points, runs, out, jobs, cluster), [*inputs, *([out] if out else [])])


def read_study(path: StrPath) -> Study:
    """Open all that a study's file holds."""
    return Study(read_results(path), [path])
