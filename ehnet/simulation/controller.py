"""The controller's process: it plans, and at the start of each block gives every pair a relay."""

import math

import simpy

from ehnet.control.offers import best_offer, offer_cost
from ehnet.control.selection import pick
from ehnet.control.shares import charge, next_refill, refill
from ehnet.logs.events import EnergyOutage, Planned, Selected
from ehnet.physics.battery import Battery, after_paying, level_at
from ehnet.physics.reception import NO_RELAY, OUTAGE
from ehnet.scenario.nodes import CONTROLLER
from ehnet.simulation.processes import Packet, Process, World
from ehnet.simulation.state import RunState
from ehnet.simulation.turn import Turn, ask, turn_of

_CODES_KEPT = 4096


def plan_event(state: RunState, seconds: float) -> Planned:
    """Describe the plan in force."""
    policy = state.policy
    powers = [[None if math.isnan(power) else power for power in row] for row in policy.relay_power.tolist()]
    return Planned(seconds, state.energy.block, CONTROLLER, policy.source_power, powers, policy.needs_relay.tolist())


class Controller:
    """Runs from the state's block up to the start of the block ``stop``."""

    def __init__(self, world: World, stop: int) -> None:
        self._world, self._state, self._stop = world, world.state, stop
        self._scratch = [0] * len(world.relays)
        self._codes: list[int] = []
        self.turns: dict[int, Turn] | None = None  # if it is set, each pair's latest turn is kept here
        self.process = world.env.process(self._run())

    def _run(self) -> Process:
        world, state, energy = self._world, self._state, self._state.energy
        timing, refill_at = state.timing, next_refill(state.policy.shares, energy.block, state.timing.interval_blocks)
        for block in range(energy.block, self._stop):
            if block == state.next_plan and state.replan():
                refill_at = block
                if world.listener:
                    world.listener(plan_event(state, world.seconds()))
            if block == refill_at:
                for pair, candidates in enumerate(energy.candidates):
                    refill(candidates, pair, state.policy.shares, energy.batteries, block, timing.interval_blocks)
                refill_at = next_refill(state.policy.shares, block + 1, timing.interval_blocks)

            books = energy.batteries.copy()
            picks, fades = state.draws.take_one(self._stop - block)
            for pair, source in enumerate(world.sources):
                source.inbox.put(self._grant(pair, block, books, picks[pair], fades[pair]))
            yield simpy.Timeout(world.env, 2)

            energy.block = block + 1
            self._codes += world.codes
            if len(self._codes) > _CODES_KEPT or energy.block == self._stop:
                self.flush()

    def flush(self) -> None:
        """Bring the fingerprint up to the start of the present block."""
        self._state.fingerprint.add(self._codes)
        self._codes.clear()

    def _grant(self, pair: int, block: int, books: list[Battery], draw: float, fading: list[float]) -> Packet:
        """Choose a pair's relay, and keep that energy from the pairs that come later in this block."""
        state, listener, middle = self._state, self._world.listener, 2.0 * block + 1
        policy, energy = state.policy, state.energy
        packet = Packet(pair, block, NO_RELAY, policy.source_power, 0.0, 0.0, fading)
        if policy.offers is None and not policy.needs_relay[pair]:
            return packet
        turn = turn_of(state, pair, books, draw) if listener or state.selector else None
        if policy.offers is not None:
            packet.relay, packet.source_power, packet.relay_power = best_offer(policy.offers, pair, books, middle)
            if packet.relay >= 0:
                packet.cost = offer_cost(policy.offers, packet.relay, packet.relay_power)
        else:
            candidates = energy.candidates[pair]
            if turn and state.selector:
                index = ask(state.selector, turn)
            else:
                index = pick(policy.selection, candidates, books, middle, draw, energy.last[pair], self._scratch)
            packet.relay = OUTAGE
            if index != OUTAGE:
                chosen = candidates[index]
                charge(chosen, chosen.cost)
                packet.relay, packet.relay_power, packet.cost = chosen.relay, chosen.power, chosen.cost
                energy.last[pair] = chosen.relay
        if packet.relay >= 0:
            # The battery is the relay's own, and pays at mid-block. Until then the books hold what will be left.
            left = after_paying(level_at(books[packet.relay], middle), packet.cost)
            books[packet.relay] = Battery(left, capacity=left, lowest=left)
        if listener and turn and packet.relay != NO_RELAY:
            if self.turns is not None:
                self.turns[pair] = turn
            stamp = (self._world.seconds(), block, CONTROLLER, pair)
            if packet.relay == OUTAGE:
                listener(EnergyOutage(*stamp))
            else:
                listener(Selected(*stamp, state.network.relays[packet.relay], [option.name for option in turn.active]))
        return packet
