"""The controller's process: it plans, and at the start of each block gives every pair a relay."""

import math

import numpy as np
import simpy

from ehnet.block.picking import LinkFading, Moment, direct_snr, hop_snrs, meet, pick_highest
from ehnet.control.offers import best_offer, offer, offer_cost, source_power_with
from ehnet.control.selection import pick, shortlist
from ehnet.control.shares import debit, next_refill, refill, share_at
from ehnet.logs.events import EnergyOutage, Planned, Selected, SelectedOnChannel
from ehnet.physics.battery import Battery, after_paying, level_at, spendable_at
from ehnet.physics.reception import NO_RELAY, OUTAGE
from ehnet.scenario.nodes import CONTROLLER
from ehnet.simulation.processes import Packet, Process, World
from ehnet.simulation.run import Run
from ehnet.simulation.scores import explaining
from ehnet.simulation.turn import Option, Turn, ask

_CODES_KEPT = 4096


def plan_event(state: Run, seconds: float) -> Planned:
    """Describe the plan in force."""
    policy = state.policy
    powers = [[None if math.isnan(power) else power for power in row] for row in policy.relay_power.tolist()]
    return Planned(seconds, state.energy.block, CONTROLLER, policy.source_power, powers, policy.needs_relay.tolist())


def _turn_of(state: Run, pair: int, batteries: list[Battery], draw: float, links: LinkFading | None) -> Turn:
    """Describe a pair's turn in the present block."""
    block, names, offers = state.energy.block, state.network.relays, state.policy.offers
    rates = state.network.harvest.rates[block // state.timing.interval_blocks].tolist()
    available = [spendable_at(battery, 2.0 * block + 1) for battery in batteries]
    if offers is None:
        rows = [(c.relay, c.power, c.cost, share_at(c, 2.0 * block + 1)) for c in state.energy.candidates[pair]]
    else:
        powers = enumerate(offer(offers, relay, energy) for relay, energy in enumerate(available))
        useful = [(k, power) for k, power in powers if source_power_with(offers, pair, k, power) < offers.alone[pair]]
        rows = [(k, power, offer_cost(offers, k, power), available[k]) for k, power in useful]
    snrs: list[tuple[float, ...]] = [()] * len(rows)
    direct = None
    if state.outlook and links:
        moment = _moment(state, pair)
        snrs = [tuple(map(float, hop_snrs(state.outlook, moment, c, links, 0))) for c in state.energy.candidates[pair]]
        direct = float(direct_snr(state.outlook, moment, links, 0))
    options = tuple(
        Option(names[k], power, cost, available[k], share, rates[k], *hops)
        for (k, power, cost, share), hops in zip(rows, snrs, strict=True)
    )
    return Turn(block, pair, options, draw, direct)


def _moment(state: Run, pair: int) -> Moment:
    block, policy = state.energy.block, state.policy
    interval = block // state.timing.interval_blocks
    return Moment(pair, 2.0 * block + 1, interval, policy.source_power, policy.shares.follow_harvest)


class Controller:
    """Runs from the state's block up to the start of the block ``stop``."""

    def __init__(self, world: World, stop: int) -> None:
        self._world, self._state, self._stop = world, world.state, stop
        self._scratch = [0] * len(world.relays)
        self._score = world.state.scorer.function() if world.state.scorer else None
        self._codes: list[int] = []
        self.turns: dict[int, Turn] | None = None  # if it is set, each pair's latest turn is kept here
        self.process = world.env.process(self._run())

    def _run(self) -> Process:
        world, state, energy = self._world, self._state, self._state.energy
        timing, refill_at = state.timing, next_refill(state.policy.shares, energy.block, state.timing.interval_blocks)
        stop_at = state.next_stop
        for block in range(energy.block, self._stop):
            if block == stop_at:
                if state.attend():
                    refill_at = block
                    if world.listener:
                        world.listener(plan_event(state, world.seconds()))
                stop_at = state.next_stop
            if block == refill_at:
                for pair, candidates in enumerate(energy.candidates):
                    refill(candidates, pair, state.policy.shares, energy.batteries, block, timing.interval_blocks)
                refill_at = next_refill(state.policy.shares, block + 1, timing.interval_blocks)
            for relay in world.relays if energy.switches else ():
                relay.operate(block)

            books = energy.batteries.copy()
            picks, fades, hops = state.draws.take_one(self._stop - block)
            links = None if hops is None else LinkFading(hops[:, :, None], np.array(fades)[:, None])
            for pair, source in enumerate(world.sources):
                source.inbox.put(self._grant(pair, block, books, picks[pair], fades[pair], links))
            yield simpy.Timeout(world.env, 2)

            energy.block = block + 1
            self._codes += world.codes
            if len(self._codes) > _CODES_KEPT or energy.block == self._stop:
                self.flush()

    def flush(self) -> None:
        """Bring the fingerprint up to the start of the present block."""
        self._state.fingerprint.add(self._codes)
        self._codes.clear()

    def _grant(
        self, pair: int, block: int, books: list[Battery], draw: float, fading: list[float], links: LinkFading | None
    ) -> Packet:
        """Choose a pair's relay, and keep that energy from the pairs that come later in this block."""
        state, listener, middle = self._state, self._world.listener, 2.0 * block + 1
        policy, energy = state.policy, state.energy
        packet = Packet(pair, block, NO_RELAY, policy.source_power, 0.0, 0.0, fading)
        if policy.offers is None and not policy.needs_relay[pair]:
            return packet
        candidates, outlook = energy.candidates[pair], state.outlook
        turn = _turn_of(state, pair, books, draw, links) if listener or state.selector else None
        listed = self._shortlist(turn, books) if listener and turn and links else None
        if policy.offers is not None:
            packet.relay, packet.source_power, packet.relay_power = best_offer(policy.offers, pair, books, middle)
            if packet.relay >= 0:
                packet.cost = offer_cost(policy.offers, packet.relay, packet.relay_power)
        else:
            if turn and state.selector:
                index = ask(state.selector, turn)
            elif outlook:
                with explaining(state.scorer):
                    looked_at = (_moment(state, pair), outlook, self._score, links, 0)
                    index = pick_highest(policy.selection, candidates, books, *looked_at, self._scratch)
            else:
                index = pick(policy.selection, candidates, books, middle, draw, energy.last[pair], self._scratch)
            packet.relay = OUTAGE
            if index != OUTAGE:
                chosen = candidates[index]
                debit(chosen, chosen.cost)
                packet.relay, packet.relay_power, packet.cost = chosen.relay, chosen.power, chosen.cost
                energy.last[pair] = chosen.relay
                if links:
                    meet(links, pair, chosen.relay, 0)
                    packet.fading = links.met[pair, 0].tolist()
        if packet.relay >= 0:
            # The battery is the relay's own, and pays at mid-block. Until then the books hold what will be left.
            left = after_paying(level_at(books[packet.relay], middle), packet.cost)
            books[packet.relay] = Battery(left, capacity=left, reach=left, lowest=left)
        if listener and turn and packet.relay != NO_RELAY:
            if self.turns is not None:
                self.turns[pair] = turn
            listener(self._event(turn, packet.relay, listed))
        return packet

    def _shortlist(self, turn: Turn, books: list[Battery]) -> list[str]:
        """Name the relays that the rule may pick from. A plug-in that is no score may pick any active one."""
        candidates, pooled = self._state.energy.candidates[turn.pair], self._state.selector is not None
        count = shortlist(candidates, books, 2.0 * turn.block + 1, pooled, self._scratch)
        return [turn.candidates[index].name for index in self._scratch[:count]]

    def _event(self, turn: Turn, relay: int, listed: list[str] | None) -> Selected | EnergyOutage:
        stamp = (self._world.seconds(), turn.block, CONTROLLER, turn.pair)
        if relay == OUTAGE:
            return EnergyOutage(*stamp)
        name, active = self._state.network.relays[relay], [option.name for option in turn.active]
        if listed is None:
            return Selected(*stamp, name, active)
        snrs = {option.name: [option.first_snr, option.second_snr] for option in turn.candidates}
        return SelectedOnChannel(*stamp, name, active, listed, snrs, turn.direct_snr)
