"""All that a run carries from block to block. Either engine can take it over at the start of any block."""

import copy
import time

import numpy as np

from ehnet._errors import NoPlanError, ScenarioError
from ehnet._plugins import PlugIn
from ehnet.block.loop import Energy, Supply
from ehnet.block.picking import CHANNEL_FIELDS, OPTION_FIELDS, Outlook
from ehnet.control.policy import Policy
from ehnet.network.network import Network
from ehnet.physics.battery import level_at
from ehnet.physics.reception import Tally
from ehnet.planning.controller import Decide
from ehnet.planning.links.links import Links
from ehnet.planning.planner import UNCHANGED, Planner, first_plan
from ehnet.simulation.draws import Draws, Fingerprint
from ehnet.simulation.months import Months
from ehnet.simulation.scores import Score, Scorer


class Run:
    """Making one makes the first plan. ``decide`` stands in for the scenario's controller."""

    def __init__(self, network: Network, decide: Decide | None = None, links: Links | None = None) -> None:
        scenario = network.scenario
        if scenario.control.planner == "lower-bound":
            mend = 'Ask for its power with plan or sweep, or run control.planner = "certified".'
            raise ScenarioError(f"control.planner: the lower bound has no schedule to run. {mend}")
        started = time.perf_counter()
        self.planner: Planner
        self.planner, outcome = first_plan(network, decide, links)
        self.planning_seconds = time.perf_counter() - started
        if outcome.policy is None:
            raise NoPlanError(f"No feasible plan. {outcome.reason}")
        self.network, self.timing = network, scenario.timing
        self.notes = dict.fromkeys(outcome.notes)
        self.policy: Policy = outcome.policy
        self.next_plan = self.planner.next_plan(0)
        self.supply = Supply(network.hardware.net(network.harvest.rates), 0, self.timing.interval_blocks)
        (batteries, switches), pairs = network.hardware.batteries(network.initial, 0.0), len(network.sources)
        self.energy = Energy(0, batteries, self.policy.candidates(), [-1] * pairs, switches)
        self.receiver = network.receiver
        self.tallies = [Tally(self.timing.warmup) for _ in range(pairs)]
        self.months = Months(network.harvest.calendar, self.timing)
        self.draws, self.fingerprint = Draws(network), Fingerprint()
        rule = scenario.selection
        self.selector = PlugIn(rule, "control.selection", "select") if has_selector(network) else None
        self.outlook: Outlook | None = None
        self.scorer: Scorer | None = None
        if scenario.sees_channel or isinstance(rule, Score):
            option = np.zeros(len(OPTION_FIELDS + CHANNEL_FIELDS) + 1)
            self.outlook = Outlook(self.receiver, *network.snr_per_watt, network.harvest.rates, option)
            if isinstance(rule, Score):
                self.scorer = Scorer(rule, network, self.outlook.option, self.notes)

    def __deepcopy__(self, memo: dict[int, object]) -> "Run":
        twin = object.__new__(Run)
        shared = (self.network, self.policy, self.supply, self.network.harvest.rates)  # large, and never changed
        memo |= {id(part): part for part in shared}
        vars(twin).update(copy.deepcopy(vars(self), memo))
        return twin

    def levels(self, now: float | None = None) -> list[float]:
        """Read the batteries at a half-block, by default the start of the present block."""
        return [level_at(battery, 2.0 * self.energy.block if now is None else now) for battery in self.energy.batteries]

    def off(self) -> list[bool]:
        """Say of each relay whether it has shut down."""
        return [switch.off for switch in self.energy.switches] or [False] * len(self.energy.batteries)

    def switchings(self) -> list[int]:
        """Count each relay's shutdowns and restarts so far."""
        return [2 * switch.shutdowns - switch.off for switch in self.energy.switches] or [0] * len(
            self.energy.batteries
        )

    def outages(self) -> int:
        """Count the energy outages so far, those of the warm-up included."""
        return sum(tally.earlier_outages + tally.outages for tally in self.tallies)

    def forwards(self) -> list[int]:
        """Count each relay's forwards so far."""
        return [battery.forwarded for battery in self.energy.batteries]

    def first_outage(self) -> int | None:
        """Return the first block after the warm-up with an energy outage."""
        return min((tally.first_outage for tally in self.tallies if tally.outages), default=None)

    @property
    def next_stop(self) -> int:
        """The next block at whose start an engine has to call :meth:`attend`."""
        return min(self.next_plan, self.months.next_block)

    def attend(self) -> bool:
        """Close a month, or plan again from the real batteries, if it is time to. Say whether the plan is new."""
        block = self.energy.block
        if block == self.months.next_block:
            self.months.note(block, sum(tally.outages for tally in self.tallies))
        if block != self.next_plan:
            return False
        started = time.perf_counter()
        rates = self.network.harvest.rates[: self.planner.visible(block)]
        outcome = self.planner.plan(
            block, np.array(self.levels()), rates, self.outages(), np.array(self.off(), dtype=bool)
        )
        self.planning_seconds += time.perf_counter() - started
        self.next_plan = self.planner.next_plan(block)
        self.notes |= dict.fromkeys(outcome.notes)
        if outcome is UNCHANGED:
            return False
        if outcome.policy is None:
            self.notes["At least one new plan was infeasible, which left the old one in force."] = None
            return False
        self.policy, self.energy.candidates = outcome.policy, outcome.policy.candidates()
        return True


def has_selector(network: Network) -> bool:
    """Say whether a user's own rule is handed each turn."""
    return not isinstance(network.scenario.selection, str | Score | None)
