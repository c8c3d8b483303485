"""The one way in: which planner runs, when, and on what it may know."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ehnet._arrays import Bools, Floats
from ehnet._plugins import PlugIn
from ehnet._progress import Progress
from ehnet.control.planners import Can, can
from ehnet.control.policy import Policy
from ehnet.control.selection import CHANNEL_RULES, RULES, SCORE
from ehnet.network.network import Network
from ehnet.network.streams import Purpose
from ehnet.planning.causal.forecasts import Forecaster
from ehnet.planning.causal.history import History
from ehnet.planning.causal.risk import futures_wanted, within_risk
from ehnet.planning.controller import Answer, Decide, UserController
from ehnet.planning.links.links import Links
from ehnet.planning.offline.algorithm1 import Sharing, algorithm1
from ehnet.planning.offline.bound import lower_bound
from ehnet.planning.offline.certified import certified
from ehnet.planning.offline.fixed import direct, fixed, given
from ehnet.planning.offline.greedy import greedy
from ehnet.planning.problem import Budget, Outcome, Problem, WarmStart
from ehnet.planning.reasons import blame_forecast, why_infeasible

_PLANNERS: dict[str, Callable[[Problem], Outcome]] = {
    "algorithm1": algorithm1,
    "certified": certified,
    "greedy": greedy,
    "direct": direct,
    "lower-bound": lower_bound,
}
_CAPPED = "With a finite battery.capacity, Algorithm 1's guarantee does not hold, and energy outages can occur."
_SHUTS_DOWN = (
    "With battery.restart, a relay that runs empty shuts down. Algorithm 1 does not plan for that, so its guarantee "
    "does not hold, and energy outages can occur."
)
_MEND_OFFLINE = 'control.planner = "certified" keeps its promise.'
_MEND_CAUSAL = (
    'control.planner = "certified" plans for such batteries, but only on the forecast rates. Under '
    'control.information = "causal", it too can have energy outages when the harvest differs from the forecast.'
)
_UNTRIED_RULE = (
    'The forecast "risk" plans for control.selection = "random". Under a plug-in, or a rule that picks on the channel '
    "among small batteries, the outage ratio can be well above control.risk. Measure it with a sweep."
)

UNCHANGED = Outcome(None)  # the plan in force goes on


class Planner:
    """Plans one run. It keeps no harvest rate but those that it has been handed."""

    def __init__(self, network: Network, decide: Decide | None = None, links: Links | None = None) -> None:
        scenario = network.scenario
        harvest = network.harvest
        hardware = network.hardware
        self._control = scenario.control
        self._timing = scenario.timing
        self._hardware = hardware
        self._streams = network.streams
        self._pairs = scenario.pairs
        self.links = links or Links.of(network)
        powers = [relay["power"] for relay in scenario.relays]
        self._given = np.tile(np.array(powers, float), (len(self._pairs), 1)) if scenario.given_powers else None
        self._every = scenario.replan_blocks
        self._horizon = self._timing.blocks
        self._history = History(harvest.earlier)
        self._warm_start = WarmStart()
        self._forecaster: Forecaster | None = None
        self.guessed: Floats | None = None  # the forecast behind the latest plan
        if scenario.causal:
            self._forecaster = Forecaster(self._control, self._timing.interval, harvest.statistics, self._history)
            if self._control.horizon and "control.horizon" not in scenario.idle:
                self._horizon = self._timing.count(self._control.horizon)
        self.controller: UserController | None = None
        self._shared_for: float | None = None  # the source power whose shares are in force, under a controller
        if scenario.has_controller:
            label = "the agent" if decide else f"the {scenario.planner_name}"
            decide = decide or PlugIn(self._control.planner, "control.planner", "decide")
            self.controller = UserController(decide, label, self.links, hardware, network.graph)

    def next_plan(self, block: int) -> int:
        """Return the first block after this one at whose start a plan is made, or the end of the run."""
        return min((block // self._every + 1) * self._every, self._timing.blocks)

    def visible(self, block: int) -> int:
        """Return how many intervals' rates the planner may be handed at a block."""
        return self._timing.intervals if self._forecaster is None else block // self._timing.interval_blocks + 1

    def plan(self, block: int, levels: Floats, rates: Floats, outages: int = 0, off: Bools | None = None) -> Outcome:
        """Plan from the start of a block, given the batteries, the :meth:`visible` rates and the outages so far."""
        control = self._control
        forecaster = self._forecaster
        edges = self._timing.edges(block, min(block + self._horizon, self._timing.blocks))
        if forecaster is None:
            problem = self._problem(levels, edges, rates[block // self._timing.interval_blocks :], off)
        else:
            self._history.extend(rates)
            self.guessed = forecaster.expected(len(edges) - 2)
            problem = self._problem(levels, edges, self.guessed, off)
        if self.controller is None:
            outcome = self._solve(problem)
        else:
            known = rates if forecaster is None else self._history.rates
            if (outcome := self._follow(problem, self.controller.ask(block, levels, known, outages))) is UNCHANGED:
                return outcome
        notes = problem.budget.notes() + outcome.notes + ((forecaster.note,) if forecaster and forecaster.note else ())
        reason = why_infeasible(problem, control, self._pairs) if outcome.source_power is None else None
        return replace(outcome, notes=notes, reason=reason)

    def _solve(self, problem: Problem) -> Outcome:
        control = self._control
        capped = bool(np.isfinite(self._hardware.capacity).any())
        if can(control.planner, Can.TAKE_SOURCE_POWER):
            power = control.source_power or 0.0
            return fixed(problem, power) if self._given is None else self._as_given(problem, power)
        if self._forecaster is not None and control.forecast == "risk":
            generator = self._streams(Purpose.FUTURES, int(problem.edges[0]) // self._every)
            wanted = futures_wanted(control.risk, problem.net.size)
            if (futures := self._forecaster.futures(len(problem.net) - 1, wanted, generator)) is not None:
                outcome = within_risk(problem, futures, control.risk, int(generator.integers(2**63)))
                untried = not isinstance(control.selection, str) or (capped and control.selection in CHANNEL_RULES)
                return replace(outcome, notes=outcome.notes + (_UNTRIED_RULE,) * untried)
        outcome = _PLANNERS[control.planner](problem)
        if not can(control.planner, Can.PROMISE_IF_IDEAL):
            return outcome
        faults = (_CAPPED,) * capped + (_SHUTS_DOWN,) * problem.may_shut_down
        mend = _MEND_OFFLINE if self._forecaster is None else _MEND_CAUSAL
        return replace(outcome, notes=outcome.notes + tuple(f"{fault} {mend}" for fault in faults))

    def _as_given(self, problem: Problem, source_power: float) -> Outcome:
        assert self._given is not None
        if not self._given.size:  # the point of a sweep that shows the direct link
            return Outcome.of(Policy.without_candidates(source_power, *self._given.shape))
        return given(problem, source_power, self._given)

    def _follow(self, problem: Problem, decision: Answer) -> Outcome:
        """Turn a controller's decision into the plan that "fixed" would make, which here is never infeasible."""
        source_power, relay_power = decision
        before = self._shared_for
        self._shared_for = source_power if relay_power is None else None
        if relay_power is not None:
            return given(problem, source_power, relay_power)
        if self._given is not None:
            return self._as_given(problem, source_power)
        if self._forecaster is None and source_power == before:
            return UNCHANGED  # its shares were made for the true rates of the whole run
        return Outcome.of(Sharing(problem).at(source_power)[0])

    def bound(self, levels: Floats, rates: Floats, used: float) -> Outcome:
        """Return the lower bound for the whole run on its true rates, within the time that was not ``used``."""
        problem = self._problem(levels, self._timing.edges(), rates)
        problem.budget.used = used
        with Progress("Finding the lower bound"):
            return replace(lower_bound(problem), notes=problem.budget.notes())

    def _problem(self, levels: Floats, edges: np.ndarray, rates: Floats, off: Bools | None = None) -> Problem:
        control = self._control
        return Problem(
            links=self.links,
            hardware=self._hardware,
            initial=levels,
            edges=edges,
            net=np.ascontiguousarray(self._hardware.net(rates)),
            interval_blocks=self._timing.interval_blocks,
            selection=RULES[control.selection].number if isinstance(control.selection, str) else SCORE,
            tolerance=control.tolerance,
            budget=Budget(control.time_limit),
            warm_start=self._warm_start,
            off=off,
        )


def first_plan(network: Network, planner: Planner) -> Outcome:
    """Make the plan that a run starts with."""
    with Progress("Planning"):
        outcome = planner.plan(0, network.initial, network.harvest.rates[: planner.visible(0)])
        if planner.guessed is None or not network.scenario.planner_can(Can.SEARCH):
            return outcome
        return blame_forecast(
            outcome, network, planner.guessed, lambda: offline_power(network, planner.links) is not None
        )


def offline_power(network: Network, links: Links) -> float | None:
    """Return the power of the run's planner, or Algorithm 1's for a controller, when it knows every rate."""
    planner = "algorithm1" if network.scenario.has_controller else network.scenario.control.planner
    control = network.scenario.control.model_copy(update={"information": "offline", "planner": planner})
    informed = replace(network, scenario=replace(network.scenario, control=control))
    return first_plan(informed, Planner(informed, links=links)).source_power
