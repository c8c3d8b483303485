"""One run as one row of a study, and the work that a worker does to make rows."""

import functools
import gc
import pickle
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from ehnet._errors import NoPlanError, ScenarioError
from ehnet._plugins import PYTHON
from ehnet._progress import silenced
from ehnet._version import VERSION
from ehnet.control.planners import Can
from ehnet.network.network import Network, draw_networks
from ehnet.planning.links.links import Links
from ehnet.scenario.resolved import ResolvedScenario
from ehnet.simulation.run import Run, informed
from ehnet.simulation.runner import advance, choose_engine, simulate
from ehnet.simulation.steady import settled
from ehnet.simulation.summary import outage_floor, summarise

OK, INFEASIBLE, FAILED = "ok", "infeasible", "failed"
_ABREAST = 64  # runs. A task has that many only if they are short, and so small
_YOUNG_OBJECTS = 50_000


class Row(NamedTuple):
    """What a study keeps of a run."""

    run: int
    status: str
    source_power: float | None = None
    source_power_mean: float | None = None
    energy_outage_ratio: float | None = None
    delivery_ratio: float | None = None
    offline_power: float | None = None
    fingerprint: str | None = None
    message: str | None = None  # the planner's notes, why there is no plan, or the error
    worst_pair_outage_ratio: float | None = None  # these two are None in the rows of format 1
    longest_burst: int | None = None
    outage_floor: float | None = None  # only if it was asked for
    throughput: float | None = None  # a store does not keep it, but works it out as it reads the row

    @property
    def loss_ratio(self) -> float | None:
        return None if self.delivery_ratio is None else 1 - self.delivery_ratio

    def is_sound(self) -> bool:
        """Say whether a stored row is one that a run can give. Bytes that were lost read as zeros."""
        texts = (self.fingerprint, self.message)
        if not all(text is None or (isinstance(text, str) and "\0" not in text) for text in texts):
            return False
        return self.status in (INFEASIBLE, FAILED) or (self.status == OK and self.source_power is not None)


class Task(NamedTuple):
    """Some runs of one point. It holds all that they need, so a worker reads none of the user's files."""

    point: str
    scenario: bytes  # pickled with its plug-ins by value
    runs: list[int]
    long: int  # pair-blocks from which to use the compiled engine
    python: str | None  # the version whose bytecode the plug-ins are in, if there are any
    version: str
    floor: bool = False


class Done(NamedTuple):
    """The rows of a task."""

    point: str
    rows: list[Row]
    seconds: float


@functools.lru_cache(maxsize=4)
def _unpickled(scenario: bytes) -> ResolvedScenario:
    return pickle.loads(scenario)


def work(task: Task) -> Done:
    """Do a task. A run that raises becomes a failed row, and the others go on."""
    if task.version != VERSION:
        raise ScenarioError(f"A worker has ehnet {VERSION}, not {task.version}. Install the same version everywhere.")
    if task.python not in (None, PYTHON):
        raise ScenarioError(
            f"A worker runs Python {PYTHON}, but the plug-ins come from Python {task.python}, and cannot run under "
            "another. Use the same version of Python everywhere."
        )
    started = time.perf_counter()
    rows = []
    abreast = 1 if task.python else _ABREAST  # a plug-in may keep state in its module, and count on one run at a time
    with _collecting_rarely():
        for first in range(0, len(task.runs), abreast):
            runs = task.runs[first : first + abreast]
            rows += rows_of(lambda: _unpickled(task.scenario), runs, task.long, task.floor)
    return Done(task.point, rows, time.perf_counter() - started)


def rows_of(scenario: Callable[[], ResolvedScenario], runs: Sequence[int], long: int, floor: bool = False) -> list[Row]:
    """Do some runs abreast, one stage at a time, so that the code of a stage stays in the processor's cache.

    Loading the ``scenario`` may fail as a run may, since that runs the code of its plug-ins.
    """
    with silenced():
        try:
            networks = draw_networks(scenario(), runs)
            links = Links.of_each(networks)
        except Exception as error:
            if len(runs) == 1:
                return [_failed(runs[0], error)]
            return [row for run in runs for row in rows_of(scenario, [run], long, floor)]  # it may be one run's fault
        waiting = {one.streams.run: _stages(one, own, long, floor) for one, own in zip(networks, links, strict=True)}
        rows: dict[int, Row] = {}
        while waiting:
            for run, stages in list(waiting.items()):
                try:
                    next(stages)
                except StopIteration as finished:
                    rows[run] = finished.value
                except Exception as error:
                    rows[run] = _failed(run, error)
                if run in rows:
                    del waiting[run]
    return [rows[run] for run in runs]


@contextmanager
def _collecting_rarely() -> Iterator[None]:
    """Runs abreast keep thousands of objects alive, through which the garbage collector would search in vain."""
    usual = gc.get_threshold()
    if not 0 < usual[0] < _YOUNG_OBJECTS:  # the user or another thread has seen to it
        yield
        return
    gc.set_threshold(_YOUNG_OBJECTS)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _failed(run: int, error: Exception) -> Row:
    named = str(error) if isinstance(error, ScenarioError) else f"{type(error).__name__}: {error}"
    return Row(run, FAILED, message=named[:1000].encode(errors="replace").decode().replace("\0", " "))


def _stages(drawn: Network, links: Links, long: int, floor: bool) -> Generator[None, None, Row]:
    """Do what ``simulate`` does, and pause after each stage."""
    network, run = settled(drawn, long, links)
    scenario = network.scenario
    number = network.streams.run
    if not scenario.planner_can(Can.RUN):
        bound = Run(network, links=links).first_plan()
        status, message = (OK, " ".join(bound.notes) or None) if bound.reason is None else (INFEASIBLE, bound.reason)
        return Row(number, status, bound.source_power, bound.source_power, message=message)
    engine = choose_engine(network, "auto", long)
    if run is None:
        run = Run(network, links=links)
        run.episodes.leave_out(run.timing.blocks)  # a row has none
        yield
        try:
            run.between_blocks()
        except NoPlanError as error:
            return Row(number, INFEASIBLE, message=str(error).removeprefix("No feasible plan. "))
        yield
        advance(run, run.timing.blocks, engine)
    yield
    result = summarise(run, engine, 0.0, accounts=False)
    yield
    return Row(
        run=number,
        status=OK,
        source_power=result.source_power,
        source_power_mean=result.source_power_mean,
        energy_outage_ratio=result.energy_outage_ratio,
        delivery_ratio=result.delivery_ratio,
        offline_power=_offline_power(run, links, long) if scenario.has_offline_power else None,
        fingerprint=result.fingerprint,
        message=" ".join(result.notes) or None,
        worst_pair_outage_ratio=max(pair.energy_outage_ratio for pair in result.pairs),
        longest_burst=result.bursts.longest if result.bursts else 0,
        outage_floor=outage_floor(result) if floor and not scenario.by_radio else None,
    )


def _offline_power(run: Run, links: Links, long: int) -> float | None:
    """Changes lead to later plans, so with them the peak power takes a whole run to find."""
    if not run.network.scenario.changes:
        return run.planner.offline_power(run.network.initial, run.network.supply)
    network = informed(run.network)
    return simulate(network, choose_engine(network, "auto", long), links=links, accounts=False).source_power
