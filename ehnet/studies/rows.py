"""One run as one row of a study, and the work that a worker does to make rows."""

import functools
import pickle
import time
from dataclasses import replace
from typing import NamedTuple

from ehnet._errors import ScenarioError
from ehnet._progress import silenced
from ehnet._version import VERSION
from ehnet.network.network import Network, draw_network
from ehnet.planning.planner import first_plan
from ehnet.scenario.resolved import ResolvedScenario
from ehnet.simulation.runner import choose_engine, simulate

OK, INFEASIBLE, FAILED = "ok", "infeasible", "failed"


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


class Task(NamedTuple):
    """Some runs of one point. It holds all that they need, so a worker reads none of the user's files."""

    point: str
    scenario: bytes  # pickled with its plug-ins by value
    runs: list[int]
    long: int  # pair-blocks from which to use the compiled engine
    version: str = VERSION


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
    started, rows = time.perf_counter(), []
    with silenced():
        for run in task.runs:
            try:
                rows.append(_measure(draw_network(_unpickled(task.scenario), run), task.long))
            except Exception as error:
                named = str(error) if isinstance(error, ScenarioError) else f"{type(error).__name__}: {error}"
                rows.append(Row(run, FAILED, message=named[:1000].encode(errors="replace").decode()))
    return Done(task.point, rows, time.perf_counter() - started)


def _measure(network: Network, long: int) -> Row:
    scenario, run = network.scenario, network.streams.run
    if scenario.control.planner == "lower-bound":
        bound = first_plan(network)[1]
        status, message = (OK, " ".join(bound.notes) or None) if bound.reason is None else (INFEASIBLE, bound.reason)
        return Row(run, status, bound.source_power, bound.source_power, message=message)
    result = simulate(network, choose_engine(network, "auto", long))
    if not result.feasible:
        return Row(run, INFEASIBLE, message=result.reason)
    offline = None
    if scenario.causal and scenario.control.planner != "fixed":
        foreseeing = replace(scenario, control=scenario.control.model_copy(update={"information": "offline"}))
        offline = first_plan(replace(network, scenario=foreseeing))[1].source_power
    powers, ratios = (
        (result.source_power, result.source_power_mean),
        (result.energy_outage_ratio, result.delivery_ratio),
    )
    return Row(run, OK, *powers, *ratios, offline, result.fingerprint, " ".join(result.notes) or None)
