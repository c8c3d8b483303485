"""``ehnet.sweep`` and ``ehnet.read_study``."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from ehnet._errors import warn
from ehnet._files import StrPath, whole
from ehnet.api.scenarios import Scenario, layers_of
from ehnet.studies.points import points_of
from ehnet.studies.results import METRICS, Results, read_results, write_csv
from ehnet.studies.rows import Row
from ehnet.studies.sweep import run_study
from ehnet.views.text.studies import study_report

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Study:
    """The runs of a sweep. :func:`sweep` and :func:`read_study` make one."""

    def __init__(self, _results: Results, _inputs: Iterable[StrPath]) -> None:
        self._results, self._inputs = _results, tuple(_inputs)
        for note in _results.notes():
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

        records = [(*point.settings.values(), *row) for point in self._results.points for row in point.rows]
        frame = pd.DataFrame(records, columns=[*self._results.axes, *Row._fields])
        return frame.astype(dict.fromkeys((*METRICS, "offline_power"), float))

    def to_csv(self, path: StrPath) -> None:
        """Save the :meth:`summary` in a form that is safe to open in a spreadsheet."""
        with whole(path, self._inputs) as draft:
            write_csv(self._results.summary(), draft)

    def plot(self, path: StrPath | None = None, *, metric: str | None = None) -> "Figure":
        """Draw the source power and any energy outages, or one ``metric``. A ``path`` saves the picture."""
        from ehnet.views.plots import canvas, studies

        return canvas.finish(studies.study_figure(self._results, metric), path, self._inputs)

    def __repr__(self) -> str:
        return str(study_report(self._results))

    def _repr_html_(self) -> str:
        return study_report(self._results).html()


def sweep(
    scenario: Scenario | StrPath,
    over: Mapping[Any, Any] | None = None,
    runs: int | None = None,
    *,
    out: StrPath | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
) -> Study:
    """Do ``runs`` runs at every combination of the values in ``over``, which adds to the scenario's ``sweep.over``.

    A tuple of keys moves them together: each value goes to all of them, or is a tuple with one for each.
    ``out`` names a file that keeps each run as it finishes, and from which the same call resumes. ``jobs`` is the
    number of local processes, by default one a core. ``cluster`` is the address of a dask scheduler.
    """
    points = points_of(layers_of(scenario), over)
    inputs = {file for point in points for file in point.scenario.files}
    return Study(run_study(points, runs, out, jobs, cluster), [*inputs, *([out] if out else [])])


def read_study(path: StrPath) -> Study:
    """Open all that a study's file holds."""
    return Study(read_results(path), [path])
