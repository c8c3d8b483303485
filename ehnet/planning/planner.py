"""The one way in: which planner runs, when, and on what it may know."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ehnet._arrays import Floats
from ehnet._plugins import PlugIn
from ehnet._progress import Progress
from ehnet.control.selection import RANDOM, RULES
from ehnet.network.network import Network
from ehnet.network.streams import Purpose
from ehnet.physics.outage import OutageModel
from ehnet.planning.causal.forecasts import Forecaster
from ehnet.planning.causal.risk import futures_wanted, within_risk
from ehnet.planning.links import Links
from ehnet.planning.offline.algorithm1 import algorithm1, direct, fixed
from ehnet.planning.offline.bound import lower_bound
from ehnet.planning.offline.certified import certified
from ehnet.planning.offline.greedy import greedy
from ehnet.planning.problem import Budget, Outcome, Problem
from ehnet.planning.reasons import blame_forecast, why_infeasible

_PLANNERS: dict[str, Callable[[Problem], Outcome]] = {
    "algorithm1": algorithm1,
    "certified": certified,
    "greedy": greedy,
    "direct": direct,
    "lower-bound": lower_bound,
}
_CAPPED = (
    "With a finite battery.capacity, Algorithm 1's guarantee does not hold, and energy outages can occur. "
    'control.planner = "certified" keeps its promise.'
)
_UNTRIED_RULE = (
    'The forecast "risk" plans for control.selection = "random". Under a plug-in, the outage ratio can be well above '
    "control.risk. Measure it with a sweep."
)


class Planner:
    """Plans one run. It keeps no harvest rate but those that it has been handed."""

    def __init__(self, network: Network) -> None:
        scenario, harvest = network.scenario, network.harvest
        self._control, self._timing, self._hardware = scenario.control, scenario.timing, network.hardware
        self._streams = network.streams
        self._pair_names = [f"Pair {m} ({source.name} to {end.name})" for m, (source, end) in enumerate(scenario.pairs)]
        model = OutageModel(
            network.fading,
            scenario.qos.snr_threshold,
            scenario.relay.protocol == "df",
            scenario.relay.combining == "mrc",
        )
        utility = None if scenario.qos.utility == "delivery" else PlugIn(scenario.qos.utility, "qos.utility", "utility")
        self.links = Links(
            network.snr_per_watt,
            model,
            scenario.qos.target,
            network.hardware.peak_power,
            scenario.control.max_source_power,
            utility,
        )
        self._forecaster: Forecaster | None = None
        self.guessed: Floats | None = None  # the forecast behind the latest plan
        self._every = self._horizon = self._timing.blocks
        if scenario.causal:
            self._forecaster = Forecaster(self._control, self._timing.interval, harvest.statistics, harvest.earlier)
            if (replan := self._control.replan) != "never":
                self._every = self._timing.interval_blocks if replan == "interval" else self._timing.count(replan)
                self._horizon = self._timing.count(self._control.horizon or self._timing.duration)

    def next_plan(self, block: int) -> int:
        """Return the first block after this one at whose start a plan is made, or the end of the run."""
        return min((block // self._every + 1) * self._every, self._timing.blocks)

    def visible(self, block: int) -> int:
        """Return how many intervals' rates the planner may be handed at a block."""
        return self._timing.intervals if self._forecaster is None else block // self._timing.interval_blocks + 1

    def plan(self, block: int, levels: Floats, rates: Floats) -> Outcome:
        """Plan from the start of a block, given the batteries and the :meth:`visible` rates."""
        control, forecaster = self._control, self._forecaster
        edges = self._timing.edges(block, min(block + self._horizon, self._timing.blocks))
        later, futures, seed = len(edges) - 2, None, 0
        if forecaster is not None:
            forecaster.observe(rates)
            rates = self.guessed = forecaster.expected(later)
            if control.forecast == "risk":
                generator = self._streams(Purpose.FUTURES, block // self._every)
                futures = forecaster.futures(later, futures_wanted(control.risk, rates.size), generator)
                seed = int(generator.integers(2**63))
        problem = self._problem(levels, edges, rates)
        if futures is not None:
            outcome = within_risk(problem, futures, control.risk, seed)
        elif control.planner == "fixed":
            outcome = fixed(problem, control.source_power or 0.0)
        else:
            outcome = _PLANNERS[control.planner](problem)

        notes = problem.budget.notes() + outcome.notes + ((forecaster.note,) if forecaster and forecaster.note else ())
        if control.planner == "algorithm1" and futures is None and np.isfinite(self._hardware.capacity).any():
            notes += (_CAPPED,)
        if futures is not None and not isinstance(control.selection, str):
            notes += (_UNTRIED_RULE,)
        reason = why_infeasible(problem, control, self._pair_names) if outcome.source_power is None else None
        return replace(outcome, notes=notes, reason=reason)

    def bound(self, levels: Floats, rates: Floats, used: float) -> Outcome:
        """Return the lower bound for the whole run on its true rates, within the time that was not ``used``."""
        problem = self._problem(levels, self._timing.edges(), rates)
        problem.budget.used = used
        with Progress("Finding the lower bound"):
            return replace(lower_bound(problem), notes=problem.budget.notes())

    def _problem(self, levels: Floats, edges: np.ndarray, rates: Floats) -> Problem:
        control = self._control
        return Problem(
            links=self.links,
            hardware=self._hardware,
            initial=levels,
            edges=edges,
            net=np.ascontiguousarray(self._hardware.net(rates)),
            interval_blocks=self._timing.interval_blocks,
            selection=RULES[control.selection] if isinstance(control.selection, str) else RANDOM,
            tolerance=control.tolerance,
            budget=Budget(control.time_limit),
        )


def first_plan(network: Network) -> tuple[Planner, Outcome]:
    """Make the plan that a run starts with."""
    planner = Planner(network)
    with Progress("Planning"):
        outcome = planner.plan(0, network.initial, network.harvest.rates[: planner.visible(0)])
        if (guessed := planner.guessed) is not None and network.scenario.control.planner != "fixed":
            outcome = blame_forecast(outcome, network, guessed, lambda: offline_power(network) is not None)
    return planner, outcome


def offline_power(network: Network) -> float | None:
    """Return the power of the run's planner when it knows every rate in advance."""
    control = network.scenario.control.model_copy(update={"information": "offline"})
    return first_plan(replace(network, scenario=replace(network.scenario, control=control)))[1].source_power
