"""The course that changes give a run: each start and end is applied to the block's state here, and nowhere else."""

from ehnet.block.state import State, Supply
from ehnet.logs.events import Changed
from ehnet.network.conditions import UNTOUCHED, Conditions, Sunlight, relays_of
from ehnet.network.network import Network, snrs_of
from ehnet.network.radio import radio_under
from ehnet.physics.battery import set_level
from ehnet.physics.switching import fail
from ehnet.scenario.changes import joules_of
from ehnet.scenario.nodes import CONTROLLER
from ehnet.simulation.schedule import Schedule, Step, nodes_of
from ehnet.simulation.stamps import seconds_at


class Course:
    """A run's changes: those to come, the ``conditions`` that those in force make, and the ``events`` of this block."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self.schedule = Schedule(network.scenario)
        self.conditions = UNTOUCHED
        self.sunlight = Sunlight(network)
        self.layout = network.layout  # with the gains in force
        self.wants_plan = False
        self.added = [0.0] * len(network.relays)  # the net joules that charges have put into each battery
        self._events: list[Changed] = []

    def events(self, block: int) -> list[Changed]:
        """Return the starts and the ends that have been applied at the start of a block."""
        return self._events if self._events and self._events[0].block == block else []

    def apply(self, state: State, block: int) -> State:
        """Take the steps that are due at the start of a block, and return the state under the new conditions."""
        steps = self.schedule.take(block)
        self._events = self.events(block) + [self._take(step, state, block) for step in steps]
        # A new power has no effect without a plan.
        self.wants_plan |= any(step.change.replan or (step.change.do == "power" and not step.ends) for step in steps)
        network = self._network
        before = self.conditions
        self.conditions = Conditions.of(
            network.scenario, ((step.block, step.change) for step in self.schedule.in_force)
        )
        if self.conditions.failed != before.failed:
            state = self._switched(state, block)
        if self.conditions.losses != before.losses:
            self.layout = self.conditions.layout(network)
            state = state._replace(gains=snrs_of(network.scenario, self.layout).as_lists())
        if state.radio is not None:
            return state._replace(radio=radio_under(state.radio, network, self.layout, self.conditions))
        if self.conditions.shades != before.shades:
            self.sunlight.shade(block, self.conditions.factors(len(network.relays)))
        if self.conditions.shades or before.shades:
            state = state._replace(supply=self._supply(block))
        return state

    def _take(self, step: Step, state: State, block: int) -> Changed:
        if step.change.do != "charge":
            return self.event_of(step)
        levels = []
        for relay in relays_of(self._network.scenario, step.change):
            battery = state.batteries[relay]
            levels.append(joules_of(step.change.value, battery.capacity))
            self.added[relay] += set_level(battery, 2.0 * block, levels[-1])
        return self.event_of(step, levels)

    def event_of(self, step: Step, levels: list[float] | None = None) -> Changed:
        scenario = self._network.scenario
        change = step.change
        return Changed(
            time=seconds_at(step.block, scenario.timing.block),
            block=step.block,
            node=CONTROLLER,
            name=change.name,
            do=change.do,  # type: ignore[arg-type]
            phase="end" if step.ends else "start",
            nodes=nodes_of(scenario, change),
            value=None if change.do == "charge" else change.value,
            levels=levels,
            replan=change.replan,
        )

    def _switched(self, state: State, block: int) -> State:
        if not state.switches:
            state = state._replace(switches=self._network.hardware.switches(state.batteries, 2.0 * block))
        for relay, switch in enumerate(state.switches):
            if relay in self.conditions.failed:
                fail(switch, state.batteries[relay], 2.0 * block)
            else:
                switch.failed = False
        return state

    def _supply(self, block: int) -> Supply:
        """Work the rates out only as far as the next step, so that many shades cost no more each than one."""
        network = self._network
        length = network.scenario.timing.interval_blocks
        if not self.conditions.shades:
            return network.supply
        rates = network.harvest.rates[block // length : self.schedule.next_block // length + 1] * self.sunlight.factors
        return Supply(rates, network.hardware.net(rates), block // length, length)
