"""One run, from block to block. Either engine can take it over at the start of any block."""

import copy
import functools
import time
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ehnet._arrays import Floats, Graph
from ehnet._errors import NoPlanError, ScenarioError
from ehnet._plugins import PlugIn
from ehnet._progress import Progress
from ehnet.block.between import between_blocks
from ehnet.block.state import State, new_state, with_policy
from ehnet.control.planners import Can
from ehnet.control.policy import Policy
from ehnet.network.graph import graph_of
from ehnet.network.layout import Layout
from ehnet.network.network import Network, snrs_of
from ehnet.network.radio import impossible_harvest, radio_of
from ehnet.physics.battery import level_at
from ehnet.planning.controller import Decide
from ehnet.planning.links.links import Links
from ehnet.planning.planner import UNCHANGED, Planner, Situation
from ehnet.planning.problem import Outcome
from ehnet.planning.reasons import blame_forecast
from ehnet.scenario.changes import Change, OwnProcess
from ehnet.simulation.course import Course
from ehnet.simulation.draws import Fingerprint, RandomNumbers
from ehnet.simulation.episodes import Episodes
from ehnet.simulation.months import Months
from ehnet.simulation.own_processes import OwnProcesses
from ehnet.simulation.scores import Score, Scorer
from ehnet.simulation.terms import Terms

_STAYS_IN_FORCE = "At least one new plan was infeasible, which left the old one in force."


class Run:
    """The block's ``state``, and around it what only Python holds: the planner, the streams and the notes.

    It has no plan until an engine first calls :meth:`between_blocks`. ``decide`` stands in for a controller.
    """

    def __init__(self, network: Network, decide: Decide | None = None, links: Links | None = None) -> None:
        scenario = network.scenario
        self.network = network
        self.timing = scenario.timing
        self.block = 0
        self.due = 0  # nothing happens between the blocks before this one
        self.state = _first_state(network)
        self.course = Course(network)
        self.terms = Terms(network, self.course.sunlight, self.course.schedule.records)
        has_processes = any(isinstance(change, OwnProcess) for change in scenario.changes)
        self._processes = OwnProcesses(network) if has_processes else None
        self.planner = Planner(network, decide, links)
        self.first_links = self.planner.links
        self.next_plan = 0
        self.planned_at: int | None = None  # the block in which the policy in force was made
        self.expected: Floats | None = None  # the forecast behind it, in watts, from that block's interval on
        self._planner_is_behind = False  # it has not yet been told of a change
        self.planning_seconds = 0.0
        self.notes = dict.fromkeys(network.notes)
        self.months = Months(network.harvest.calendar, self.timing)
        self.random_numbers = RandomNumbers(network)
        self.fingerprint = Fingerprint()
        self.episodes = Episodes(len(network.sources), self.timing.warmup)
        rule = scenario.selection
        self.selector = PlugIn(rule, "control.selection", "select") if has_selector(network) else None
        self.scorer = Scorer(rule, network, self.state.options, self.notes) if isinstance(rule, Score) else None
        self._graph: tuple[Layout, Graph] | None = None

    def __deepcopy__(self, memo: dict[int, object]) -> "Run":
        twin = object.__new__(Run)
        state = self.state
        # These are large, and are replaced but never changed.
        shared = (self.network, state.policy, state.gains, state.supply, self.course.layout, self.course.conditions)
        memo |= {id(part): part for part in (*shared, self.network.harvest.earlier, self.expected)}
        vars(twin).update(copy.deepcopy(vars(self) | {"_graph": None, "terms": None}, memo))
        twin.terms = self.terms.following(twin.course.sunlight, twin.course.schedule.records)
        return twin

    @property
    def graph(self) -> Graph:
        """The network with the gains in force."""
        if self._graph is None or self._graph[0] is not self.course.layout:
            self._graph = self.course.layout, graph_of(self.network.scenario, self.course.layout)
        return self._graph[1]

    @property
    def next_stop(self) -> int:
        """The next block before which Python has something to do."""
        stop = min(self.next_plan, self.months.next_block, self.course.schedule.next_block)
        return min(stop, self._processes.next_block) if self._processes else stop

    def add_change(self, change: Change, order: int) -> None:
        """Let a change take place, in the next block that starts or in a later one."""
        self.course.schedule.add(change, order)
        self.due = min(self.due, self.course.schedule.next_block)

    def between_blocks(self) -> None:
        """Do all that is due at the start of the present block. The four methods below are its steps."""
        if self.block >= self.due:
            if self.block == self.months.next_block:
                self.months.note(self.block, sum(tally.outages for tally in self.state.tallies))
            due = between_blocks(self.state, self.block, self)
            self.due = min(due, self.next_stop)

    def wake_processes(self) -> None:
        if self._processes and self._processes.next_block <= self.block:
            self._processes.wake(self)

    def apply_changes(self) -> State:
        if self.course.schedule.next_block <= self.block:
            self.state = self.course.apply(self.state, self.block)
            self.terms.note_changes(self.course.events(self.block))
            self._planner_is_behind = True
        return self.state

    def is_newly_shaded(self) -> bool:
        return self.course.sunlight.changed_at == self.block

    def plan_if_due(self) -> State:
        """Plan from the real batteries. Raise :class:`NoPlanError` if the first plan fails."""
        if self.block != self.next_plan and not self.course.wants_plan:
            return self.state
        if not self.network.scenario.planner_can(Can.RUN):
            mend = 'Ask for its power with plan or sweep, or run control.planner = "certified".'
            raise ScenarioError(f"control.planner: the lower bound has no schedule to run. {mend}")
        started = time.perf_counter()
        outcome = self.first_plan() if self.planned_at is None else self.planner.plan(self.situation())
        self.planning_seconds += time.perf_counter() - started
        if outcome.policy is None and self.planned_at is None:
            raise NoPlanError(f"No feasible plan. {outcome.reason}")
        self.next_plan = self.planner.next_plan(self.block)
        self.course.wants_plan = False
        self.notes |= dict.fromkeys(outcome.notes)
        if outcome.policy is not None:
            self.state = with_policy(self.state, outcome.policy)
            self.terms.note_plan(self.block, outcome.policy)
            self.planned_at = self.block
            self.expected = self.planner.guessed
        elif outcome is not UNCHANGED:
            self.notes[_STAYS_IN_FORCE] = None
        return self.state

    def situation(self) -> Situation:
        """Bring the changes and the planner up to the start of the present block, and say how things stand there."""
        self.wake_processes()
        self.apply_changes()
        course = self.course
        if self._planner_is_behind:
            self.planner.face(course.conditions, snrs_of(self.network.scenario, course.layout), lambda: self.graph)
            self._planner_is_behind = False
        # A relay that is only waiting to boot after a failure is on by the time that it could be picked.
        off = [switch.off and switch.needs == switch.restart > 0 for switch in self.state.switches]
        shut_down = np.array(off) if off else None
        return Situation(
            self.block, np.array(self.levels()), course.sunlight, course.conditions, self.outages(), shut_down
        )

    def first_plan(self) -> Outcome:
        """Make the plan that the run starts with."""
        network = self.network
        planner = self.planner
        with Progress("Planning"):
            outcome = planner.plan(self.situation())
            self.first_links = planner.links
            radio = self.state.radio
            if radio and outcome.policy and (note := impossible_harvest(network, radio, outcome.policy.source_power)):
                return replace(outcome, notes=(*outcome.notes, note))
            if planner.guessed is None or self.course.schedule.records or not network.scenario.planner_can(Can.SEARCH):
                return outcome

            def works_offline() -> bool:
                return Run(informed(network), links=planner.links).first_plan().source_power is not None

            return blame_forecast(outcome, network, planner.guessed, works_offline)

    def note_outcomes(self, codes: ArrayLike, first: int) -> None:
        """Take in what came of every pair's packet in the blocks from ``first`` on."""
        self.fingerprint.add(codes)
        self.episodes.add(codes, first)

    def levels(self, now: float | None = None) -> list[float]:
        """Read the batteries at a half-block, by default the start of the present block."""
        now = 2.0 * self.block if now is None else now
        return [level_at(battery, now) for battery in self.state.batteries]

    def rates(self) -> list[float]:
        """Return each relay's harvest rate in the present block, or in the last once the run has ended."""
        supply = self.state.supply
        block = min(self.block, self.timing.blocks - 1)
        return supply.rates[block // supply.interval_blocks - supply.first_interval].tolist()

    def harvested(self) -> Floats:
        """Return the joules that each relay has harvested of radio power so far."""
        harvesters = self.state.radio.harvesters if self.state.radio else ()
        return np.array([harvester.harvested for harvester in harvesters[: len(self.state.batteries)]])

    def off(self) -> list[bool]:
        """Say of each relay whether it is off."""
        return [switch.off for switch in self.state.switches] or [False] * len(self.state.batteries)

    def switchings(self) -> list[int]:
        """Count each relay's shutdowns and restarts so far."""
        counts = [switch.shutdowns + switch.restarts for switch in self.state.switches]
        return counts or [0] * len(self.state.batteries)

    def outages(self) -> int:
        """Count the energy outages so far, those of the warm-up included."""
        return sum(tally.earlier_outages + tally.outages for tally in self.state.tallies)

    def forwards(self) -> list[int]:
        """Count each relay's forwards so far."""
        return [battery.forwarded for battery in self.state.batteries]

    def first_outage(self) -> int | None:
        """Return the first block after the warm-up with an energy outage."""
        return min((tally.first_outage for tally in self.state.tallies if tally.outages), default=None)


def informed(network: Network) -> Network:
    """Return the same run with a planner that knows every rate."""
    return replace(network, scenario=network.scenario.informed)


def planned_run(network: Network) -> Run:
    """Return a run that has its first plan, so that all its copies share that one."""
    run = Run(network)
    run.between_blocks()
    return run


@functools.lru_cache(maxsize=1)
def _silence(pairs: int, relays: int) -> Policy:
    """Return what stands in for a policy until the first plan."""
    return Policy.without_candidates(0.0, pairs, relays)


def _first_state(network: Network) -> State:
    timing = network.scenario.timing
    silence = _silence(len(network.sources), len(network.relays))
    stores = network.hardware.batteries(network.initial, 0.0)
    state = new_state(silence, network.snr_per_watt, network.supply, network.receiver, stores, timing.warmup)
    return state._replace(radio=radio_of(network)) if network.scenario.by_radio else state


def has_selector(network: Network) -> bool:
    """Say whether a user's own rule is handed each turn."""
    return not isinstance(network.scenario.selection, str | Score | None)
