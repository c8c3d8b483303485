"""The one way in: which planner runs, when, and on what it may know."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ehnet._arrays import Bools, Floats, Graph
from ehnet._plugins import PlugIn
from ehnet._progress import Progress
from ehnet.block.state import Supply
from ehnet.control.planners import Can, can
from ehnet.control.policy import Policy
from ehnet.control.selection import CHANNEL_RULES, RULES, SCORE
from ehnet.network.conditions import UNTOUCHED, Conditions, Sunlight
from ehnet.network.network import Network
from ehnet.network.streams import Purpose
from ehnet.physics.path_loss import Gains
from ehnet.planning.causal.forecasts import Forecaster
from ehnet.planning.causal.risk import futures_wanted, within_risk
from ehnet.planning.controller import Answer, Decide, UserController
from ehnet.planning.knowledge import Guesses, Past
from ehnet.planning.links.links import Links
from ehnet.planning.offline.algorithm1 import Sharing, algorithm1, least_power
from ehnet.planning.offline.bound import lower_bound
from ehnet.planning.offline.certified import certified
from ehnet.planning.offline.fixed import direct, fixed, given
from ehnet.planning.offline.greedy import greedy
from ehnet.planning.problem import Budget, Outcome, Problem, WarmStart
from ehnet.planning.reasons import why_infeasible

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
_MEND_OFFLINE = 'To avoid them, set control.planner = "certified".'
_MEND_CAUSAL = (
    'control.planner = "certified" plans for such batteries, but only on the forecast rates. Under '
    'control.information = "causal", it too can have energy outages when the harvest differs from the forecast.'
)
_UNTRIED_RULE = (
    'The forecast "risk" plans for control.selection = "random". Under a plug-in, or a rule that picks on the channel '
    "among small batteries, the outage ratio can be well above control.risk. Measure it with a sweep."
)

UNCHANGED = Outcome(None)  # the plan in force goes on


class Situation(NamedTuple):
    """How things stand at the start of a block. The planner takes from it only what it may know."""

    block: int
    levels: Floats  # (relays,) joules
    sunlight: Sunlight
    conditions: Conditions = UNTOUCHED
    outages: int = 0
    off: Bools | None = None  # which relays have shut down


def _planned(power: Any) -> Any:
    """A policy holds a power that is set in each block as infinite."""
    return math.inf if isinstance(power, str) else power


class Planner:
    """Plans one run. It keeps no harvest rate but those that it has been handed."""

    def __init__(self, network: Network, decide: Decide | None = None, links: Links | None = None) -> None:
        scenario = network.scenario
        self._control = scenario.control
        self._timing = scenario.timing
        self._hardware = network.hardware
        self._streams = network.streams
        self._pairs = scenario.pairs
        self._by_radio = scenario.by_radio
        self.links = links or Links.of(network)
        rule = scenario.selection or "random"  # a planner that has no use for a rule needs one under a given power
        self._selection = RULES[rule].number if isinstance(rule, str) else SCORE
        self._given: Floats | None = None
        if scenario.given_powers:
            self._given = np.array([[_planned(relay["power"]) for relay in scenario.relays]] * len(self._pairs), float)
        self._every = scenario.replan_blocks
        self._horizon = scenario.horizon_blocks
        self._warm_start = WarmStart()
        self._conditions = UNTOUCHED
        self._guesses = Guesses(network) if scenario.causal else None
        self.guessed: Floats | None = None  # the forecast behind the latest plan
        self.controller: UserController | None = None
        self._seen = Past(network) if scenario.causal and scenario.has_controller else None
        self._shared_for: float | None = None  # the source power whose shares are in force, under a controller
        if scenario.has_controller:
            label = "the agent" if decide else f"the {scenario.planner_name}"
            decide = decide or PlugIn(self._control.planner, "control.planner", "decide")
            self.controller = UserController(decide, label, self.links, self._hardware, network.graph)

    @property
    def _forecaster(self) -> Forecaster | None:
        return self._guesses.forecaster if self._guesses else None

    def next_plan(self, block: int) -> int:
        """Return the first block after this one at whose start a plan is made, or the end of the run."""
        return min((block // self._every + 1) * self._every, self._timing.blocks)

    def face(self, conditions: Conditions, gains: Gains, graph: Callable[[], Graph]) -> None:
        """Take note that changes have taken place. No plan from before them is of any use as a start."""
        if (conditions.failed, conditions.losses) != (self._conditions.failed, self._conditions.losses):
            self.links = self.links.under(gains, conditions.failed)
            if self.controller is not None:
                self.controller.face(self.links, graph())
        self._conditions = conditions
        self._warm_start = WarmStart()
        self._shared_for = None

    def plan(self, situation: Situation) -> Outcome:
        """Plan from the start of a block. The conditions in force are taken to last."""
        block, levels, sunlight, conditions, outages, off = situation
        # A horizon reaches past the end of the run, so that the last plans do not empty the batteries.
        edges = self._timing.edges(block, None if self._horizon is None else block + self._horizon)
        if self._guesses is None:
            known = sunlight.rates(block, self._timing.intervals)
            rates = known[block // self._timing.interval_blocks :]
        else:
            self._guesses.update(block, sunlight, conditions.shades)
            rates = self.guessed = self._guesses.forecaster.expected(len(edges) - 2)
        problem = self._problem(levels, edges, self._hardware.net(rates), off)
        if conditions.source_power is not None:
            outcome = self._follow(problem, Answer(conditions.source_power, None))
        elif self.controller is None:
            outcome = self._solve(problem)
        else:
            if self._seen is not None:
                self._seen.update(block, sunlight, conditions.shades)
                known = self._seen.history.rates
            shown = known[:0] if self._by_radio else known  # radio power has no rates
            outcome = self._follow(problem, self.controller.ask(block, levels, shown, outages))
        if outcome is UNCHANGED:
            return outcome
        notes = problem.budget.notes() + outcome.notes
        if self._forecaster and self._forecaster.note:
            notes += (self._forecaster.note,)
        reason = why_infeasible(problem, self._control, self._pairs) if outcome.source_power is None else None
        return Outcome(outcome.source_power, outcome.policy, notes, reason)

    def _solve(self, problem: Problem) -> Outcome:
        control = self._control
        capped = self._hardware.is_capped
        if can(control.planner, Can.TAKE_SOURCE_POWER):
            power = _planned(control.source_power or 0.0)
            return fixed(problem, power) if self._given is None else self._as_given(problem, power)
        if self._forecaster is not None and control.forecast == "risk":
            generator = self._streams(Purpose.FUTURES, int(problem.edges[0]) // self._every)
            wanted = futures_wanted(control.risk, problem.net.size)
            if (futures := self._forecaster.futures(len(problem.net) - 1, wanted, generator)) is not None:
                outcome = within_risk(problem, futures, control.risk, int(generator.integers(2**63)))
                untried = not isinstance(control.selection, str) or (capped and control.selection in CHANNEL_RULES)
                return replace(outcome, notes=outcome.notes + (_UNTRIED_RULE,) * untried)
        outcome = _PLANNERS[control.planner](problem)
        faults = (_CAPPED,) * capped + (_SHUTS_DOWN,) * problem.may_shut_down
        if not (faults and can(control.planner, Can.PROMISE_IF_IDEAL)):
            return outcome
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

    def offline_power(self, levels: Floats, supply: Supply) -> float | None:
        """Once a run without changes has ended, return the source power of a plan that knows its whole supply."""
        self._warm_start = WarmStart()
        problem = self._problem(levels, self._timing.edges(), supply.net)
        if self.controller is not None or self._control.planner == "algorithm1":
            return least_power(problem)
        return _PLANNERS[self._control.planner](problem).source_power

    def bound(self, levels: Floats, rates: Floats, used: float) -> Outcome:
        """Return the lower bound for the whole run on its true rates, within the time that was not ``used``."""
        problem = self._problem(levels, self._timing.edges(), self._hardware.net(rates))
        problem.budget.used = used
        with Progress("Finding the lower bound"):
            return replace(lower_bound(problem), notes=problem.budget.notes())

    def _problem(self, levels: Floats, edges: np.ndarray, net: Floats, off: Bools | None = None) -> Problem:
        control = self._control
        return Problem(
            links=self.links,
            hardware=self._hardware,
            initial=levels,
            edges=edges,
            net=np.ascontiguousarray(net),
            interval_blocks=self._timing.interval_blocks,
            selection=self._selection,
            tolerance=control.tolerance,
            budget=Budget(control.time_limit),
            warm_start=self._warm_start,
            off=off,
        )
