"""One run, from block to block. Either engine can take it over at the start of any block."""

import copy
import functools
import time

import numpy as np

from ehnet._errors import NoPlanError, ScenarioError
from ehnet._plugins import PlugIn
from ehnet.block.between import between_blocks
from ehnet.block.state import State, Supply, new_state, with_policy
from ehnet.control.planners import Can
from ehnet.control.policy import Policy
from ehnet.network.network import Network
from ehnet.physics.battery import level_at
from ehnet.planning.controller import Decide
from ehnet.planning.links.links import Links
from ehnet.planning.planner import UNCHANGED, Planner, first_plan
from ehnet.planning.problem import Outcome
from ehnet.simulation.draws import Fingerprint, RandomNumbers
from ehnet.simulation.months import Months
from ehnet.simulation.scores import Score, Scorer

_STAYS_IN_FORCE = "At least one new plan was infeasible, which left the old one in force."


class Run:
    """The block's ``state``, and around it what only Python holds: the planner, the streams and the notes.

    It has no plan until an engine first calls :meth:`between_blocks`. ``decide`` stands in for a controller.
    """

    def __init__(self, network: Network, decide: Decide | None = None, links: Links | None = None) -> None:
        scenario = network.scenario
        if not scenario.planner_can(Can.RUN):
            mend = 'Ask for its power with plan or sweep, or run control.planner = "certified".'
            raise ScenarioError(f"control.planner: the lower bound has no schedule to run. {mend}")
        self.network = network
        self.timing = scenario.timing
        self.block = 0
        self.state = _first_state(network)
        self.planner = Planner(network, decide, links)
        self.next_plan = 0
        self._due = 0  # nothing happens between the blocks before this one
        self.planned_at: int | None = None  # the block in which the policy in force was made
        self.planning_seconds = 0.0
        self.notes: dict[str, None] = {}
        self.months = Months(network.harvest.calendar, self.timing)
        self.random_numbers = RandomNumbers(network)
        self.fingerprint = Fingerprint()
        rule = scenario.selection
        self.selector = PlugIn(rule, "control.selection", "select") if has_selector(network) else None
        self.scorer = Scorer(rule, network, self.state.option, self.notes) if isinstance(rule, Score) else None

    def __deepcopy__(self, memo: dict[int, object]) -> "Run":
        twin = object.__new__(Run)
        state = self.state
        shared = (self.network, state.policy, state.gains, state.supply)  # large, and replaced but never changed
        memo |= {id(part): part for part in shared}
        vars(twin).update(copy.deepcopy(vars(self), memo))
        return twin

    @property
    def next_stop(self) -> int:
        """The next block before which Python has something to do."""
        return min(self.next_plan, self.months.next_block)

    def between_blocks(self) -> int:
        """Do all that is due at the start of the present block, and return the next block at which anything is."""
        if self.block >= self._due:
            if self.block == self.months.next_block:
                self.months.note(self.block, sum(tally.outages for tally in self.state.tallies))
            due = between_blocks(self.state, self.block, self)
            self._due = min(due, self.next_stop)
        return self._due

    def plan_if_due(self) -> State:
        """Plan from the real batteries. Raise :class:`NoPlanError` if the first plan fails."""
        if self.block != self.next_plan:
            return self.state
        started = time.perf_counter()
        outcome = self._plan()
        self.planning_seconds += time.perf_counter() - started
        if outcome.policy is None and self.planned_at is None:
            raise NoPlanError(f"No feasible plan. {outcome.reason}")
        self.next_plan = self.planner.next_plan(self.block)
        self.notes |= dict.fromkeys(outcome.notes)
        if outcome.policy is not None:
            self.state = with_policy(self.state, outcome.policy)
            self.planned_at = self.block
        elif outcome is not UNCHANGED:
            self.notes[_STAYS_IN_FORCE] = None
        return self.state

    def _plan(self) -> Outcome:
        if self.planned_at is None:
            return first_plan(self.network, self.planner)
        rates = self.state.supply.rates[: self.planner.visible(self.block)]
        off = np.array(self.off(), dtype=bool)
        return self.planner.plan(self.block, np.array(self.levels()), rates, self.outages(), off)

    def levels(self, now: float | None = None) -> list[float]:
        """Read the batteries at a half-block, by default the start of the present block."""
        now = 2.0 * self.block if now is None else now
        return [level_at(battery, now) for battery in self.state.batteries]

    def rates(self) -> list[float]:
        """Return each relay's harvest rate in the present block, or in the last once the run has ended."""
        supply = self.state.supply
        block = min(self.block, self.timing.blocks - 1)
        return supply.rates[block // supply.interval_blocks - supply.first_interval].tolist()

    def off(self) -> list[bool]:
        """Say of each relay whether it is off."""
        return [switch.off for switch in self.state.switches] or [False] * len(self.state.batteries)

    def switchings(self) -> list[int]:
        """Count each relay's shutdowns and restarts so far."""
        counts = [2 * switch.shutdowns - switch.off for switch in self.state.switches]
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
    rates = network.harvest.rates
    supply = Supply(rates, network.hardware.net(rates), 0, timing.interval_blocks)
    silence = _silence(len(network.sources), len(network.relays))
    stores = network.hardware.batteries(network.initial, 0.0)
    return new_state(silence, network.snr_per_watt, supply, network.receiver, stores, timing.warmup)


def has_selector(network: Network) -> bool:
    """Say whether a user's own rule is handed each turn."""
    return not isinstance(network.scenario.selection, str | Score | None)
