"""Doing the runs that a study lacks."""

import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing

from ehnet import _limits
from ehnet._errors import ScenarioError, warn
from ehnet._files import StrPath, check_output
from ehnet._plugin_hash import modules_behind
from ehnet._plugins import PYTHON, by_value
from ehnet._progress import Progress
from ehnet._version import VERSION
from ehnet.scenario.resolved import ResolvedScenario
from ehnet.scenario.values import whole
from ehnet.simulation.runner import LONG
from ehnet.simulation.summary import refuse_floor_by_radio
from ehnet.studies.corrections import carry_over
from ehnet.studies.points import Point
from ehnet.studies.precision import FIRST_LOOK, Precision
from ehnet.studies.results import Results, collect
from ehnet.studies.rows import Done, Task, work
from ehnet.studies.store import Store, entry_of
from ehnet.studies.workers import Cluster, on_cluster, on_cores, usable_cores

_TASK_SECONDS = 0.3  # long enough to hide the cost of sending and saving, short enough to lose little in a crash
_PLAN_EFFORT = 5000  # pair-blocks that SimPy does while Python makes a small plan, which numba also speeds up
_NO_STUDY = (".csv", ".xlsx", ".tex", ".md", ".png", ".svg", ".pdf")
_ALONE_SECONDS = 2.0  # starting workers takes about this long, so a study that is done by then starts none


def run_study(
    points: Sequence[Point],
    runs: int | None,
    out: StrPath | None = None,
    jobs: int | None = None,
    cluster: "Cluster | None" = None,
    report: Callable[[float], None] = lambda share: None,
    rounds: int = 1,
    floor: bool = False,
) -> Results:
    """Do runs 0 to ``runs`` − 1 at every point, or as many as ``sweep.precision`` takes, but none that ``out`` has.

    ``rounds`` is about how many such studies the caller makes, and ``report`` is told the share that is done.
    """
    count = points[0].scenario.sweep.runs if runs is None else _checked("runs", runs, _limits.SWEEP_RUNS)
    _limits.check(count * len(points), _limits.SWEEP_RUNS, "runs over all points", "sweep.runs")
    jobs = None if jobs is None else _checked("jobs", jobs, 1024)
    if jobs is not None and cluster is not None:
        raise ScenarioError("jobs has no effect on a cluster, whose workers set their own. Leave one of the two out.")
    for point in points if floor else ():
        refuse_floor_by_radio(point.scenario)
    inputs = {file for point in points for file in point.scenario.files}
    path = None if out is None else check_output(out, inputs, study=True)
    if path is not None and path.suffix.lower() in _NO_STUDY and not path.exists():
        mend = "Name it such as study.db, and get a table or a picture from it with `ehnet report`."
        raise ScenarioError(f"{out}: a study is kept as a database. {mend}")
    entries = [entry_of(point) for point in points]
    scenarios = {entry.scenario: point.scenario for entry, point in zip(entries, points, strict=True)}
    with Store(path, create=True) as store:
        store.admit(points, asked := points[0].scenario.sweep.precision, carry_over(store, points))
        floor = store.keeps_floors(floor)
        precision, queue = Precision.of(asked), _Queue(scenarios, count * rounds, floor)
        wanted, reached = dict.fromkeys(scenarios, min(count, FIRST_LOOK) if precision else count), dict[str, int]()
        with Progress("Sweeping", 1) as progress:
            while wanted != reached:
                due = {key: range(reached.get(key, 0), wanted[key]) for key in scenarios}
                queue.add({key: store.missing(key, runs, floor) for key, runs in due.items()})
                progress.total, reached = queue.total, dict(wanted)
                with closing(_dispatch(queue, jobs, cluster)) as finished:
                    for done in finished:
                        store.save(done.point, done.rows)
                        progress.update(queue.record(done))
                        report(queue.done / queue.total)
                if precision:
                    wanted = {key: precision.runs_wanted(store.rows(key, runs), count) for key, runs in wanted.items()}
        return collect(store, entries, points[0].scenario.name, wanted)


def _checked(name: str, value: int, most: int) -> int:
    try:
        return whole(1, most)(value)
    except ValueError as error:
        raise ScenarioError(f"{name}: {error}") from None


class _Queue:
    """Hands out the missing runs point by point in turn, so that an interrupted study has some of each."""

    def __init__(self, scenarios: dict[str, ResolvedScenario], runs: int, floor: bool) -> None:
        self._floor = floor
        self._scenarios, self._missing = scenarios, dict[str, list[int]]()
        self._sizes = dict.fromkeys(scenarios, 1)
        self.done = self.total = 0
        sizes = [scenario.timing.blocks * len(scenario.pairs) for scenario in scenarios.values()]
        self.longest, self.started = max(sizes), time.monotonic()
        # Over many runs the compiled engine pays much sooner than in one.
        self._long = 0 if runs * sum(size + _PLAN_EFFORT for size in sizes) > 2 * LONG else LONG
        self.remote = False  # whether the tasks go to other processes
        self._pickles: dict[tuple[str, bool], bytes] = {}

    def add(self, missing: dict[str, list[int]]) -> None:
        """Take more runs, once all the earlier ones are done."""
        self._missing, self.tasks = missing, self._tasks()
        self.total += sum(map(len, missing.values()))

    def _tasks(self) -> Iterator[Task]:
        while waiting := [key for key, runs in self._missing.items() if runs]:
            for key in waiting:
                runs = self._missing[key][: self._sizes[key]]
                del self._missing[key][: len(runs)]
                scenario = self._scenarios[key]
                python = PYTHON if scenario.plug_ins else None
                yield Task(key, self._pickled(key), runs, self._long, python, VERSION, self._floor)

    def _pickled(self, key: str) -> bytes:
        """A worker would import a module of settings afresh, and miss what the user has changed in it since."""
        scenario = self._scenarios[key]
        if (key, self.remote) not in self._pickles:
            try:
                pickled = by_value(
                    scenario, scenario.plug_ins, modules_behind(scenario.plug_ins) if self.remote else ()
                )
            except ScenarioError as error:
                pickled = by_value(scenario, scenario.plug_ins)
                warn(
                    "Workers import a plug-in's other modules again, so they miss any value that you have set "
                    f"there. {error}"
                )
            self._pickles = {(key, self.remote): pickled}
        return self._pickles[key, self.remote]

    def record(self, done: Done) -> int:
        """Fit the size of a point's tasks to its speed, and return how many runs are done."""
        fitting = int(_TASK_SECONDS * len(done.rows) / max(done.seconds, 1e-6))
        self._sizes[done.point] = max(1, min(fitting, 8 * len(done.rows)))
        self.done += len(done.rows)
        return self.done


def _dispatch(queue: _Queue, jobs: int | None, cluster: "Cluster | None") -> Generator[Done, None, None]:
    if not (left := queue.total - queue.done):
        return
    if cluster is not None:
        queue.remote = True
        yield from on_cluster(queue.tasks, cluster)
        return
    while jobs is None and queue.longest < LONG and left and time.monotonic() < queue.started + _ALONE_SECONDS:
        done = work(next(queue.tasks))
        left -= len(done.rows)
        yield done
    if left:
        jobs = min(jobs or usable_cores(), left)
        queue.remote = jobs > 1
        yield from on_cores(queue.tasks, jobs)
