"""What a block has more where the relays live on radio power.

Energy comes as amounts. All that a relay gathers before it may forward is booked at the start of the block, and the
rest at mid-block, after the forwards.
"""

import math

from ehnet._compiler import rule
from ehnet.block.state import Draws, Radio, State
from ehnet.physics.battery import settle, spendable_at, store
from ehnet.physics.fading import rayleigh_power
from ehnet.physics.reception import Receiver
from ehnet.physics.rectifier import rectified


@rule
def set_source_power(state: State, pair: int) -> None:
    """A source sends at the plan's power, unless that is infinite. It then lives on the beacons."""
    if state.policy.source_power < math.inf:
        state.packets[pair].source_power = state.policy.source_power


@rule
def beam(radio: Radio, draws: Draws, block: int, beacon: int) -> None:
    """Let a beacon's power reach every harvester."""
    for node in range(len(radio.harvesters)):
        fade = draws.beams[beacon][node][block - draws.first]
        radio.harvesters[node].arriving += float(radio.beamed[beacon, node]) * fade


@rule
def radiate(state: State, radio: Radio, draws: Draws, block: int, pair: int) -> None:
    """Let a source's power reach every relay. Energy and data meet the same fading."""
    for relay in range(len(state.batteries)):
        fade = draws.links[pair][relay][block - draws.first][0]
        mean = state.packets[pair].source_power * state.gains.first[pair][relay] * radio.watts_per_snr
        radio.harvesters[relay].arriving += mean * fade


@rule
def gather(state: State, radio: Radio, block: int, relay: int, seconds: float, share: float) -> float:
    """Harvest a ``share`` of all the power that has arrived, and return the joules."""
    harvester = radio.harvesters[relay]
    harvester.received = harvester.arriving
    harvester.arriving = 0.0
    energy = seconds * harvester.shading * rectified(radio.rectifier, share * harvester.received)
    harvester.gathered += energy
    harvester.harvested += energy
    store(state.batteries[relay], 2.0 * block, energy * harvester.charge_efficiency)
    return energy


@rule
def gathering_rate(radio: Radio, relay: int) -> float:
    """Return what a relay has gathered in this block so far, as watts over the whole block."""
    return radio.harvesters[relay].gathered / (radio.charging_time + 2 * radio.hop_time)


@rule
def power_source(state: State, radio: Radio, pair: int) -> float:
    """Let a source that lives on the beacons send with all that they gave it, and return those joules."""
    harvester = radio.harvesters[len(state.batteries) + pair]
    harvester.received = harvester.arriving
    harvester.arriving = 0.0
    energy = radio.charging_time * rectified(radio.rectifier, harvester.received)
    if state.policy.source_power == math.inf:
        state.packets[pair].source_power = energy / radio.hop_time
    return energy


@rule
def set_relay_powers(state: State, radio: Radio, draws: Draws, block: int, pair: int) -> None:
    """Give this block's power and cost to each candidate whose planned power is infinite.

    One that has nothing to offer gets an infinite cost, and so cannot pay.
    """
    for index in range(state.pairs[pair].first, state.pairs[pair].stop):
        candidate = state.candidates[index]
        relay = candidate.relay
        if state.policy.relay_power[pair, relay] < math.inf:
            continue
        harvester = radio.harvesters[relay]
        if harvester.spends_all:
            spare = spendable_at(state.batteries[relay], 2.0 * block + 1) - harvester.fixed_cost
            power = min(spare * (1 / harvester.cost_per_watt), harvester.peak_power)
            is_of_use = power > 0
        else:
            power = _least_power(state, draws, block, pair, relay)
            is_off = len(state.switches) > 0 and state.switches[relay].off
            is_of_use = power < math.inf and power <= harvester.peak_power and not is_off
        candidate.power = power if is_of_use else 0.0
        candidate.cost = power * harvester.cost_per_watt + harvester.fixed_cost if is_of_use else math.inf


@rule
def sends_least(state: State, radio: Radio, pair: int, relay: int) -> bool:
    """Say whether a relay forwards at the power at which the packet just arrives."""
    return state.policy.relay_power[pair, relay] == math.inf and not radio.harvesters[relay].spends_all


@rule
def direct_snr(state: State, draws: Draws, block: int, pair: int) -> float:
    fade = draws.fades[pair][block - draws.first][2]
    if draws.uniform:
        fade = rayleigh_power(fade)
    return state.packets[pair].source_power * state.gains.direct[pair] * fade


@rule
def snr_missing(receiver: Receiver, direct: float) -> float:
    """Return the SNR that the relayed copy must have, beside a direct copy with this one."""
    if not receiver.combines:
        return receiver.threshold
    if direct >= receiver.threshold:
        return 0.0
    return receiver.threshold if receiver.selects else receiver.threshold - direct


@rule
def _least_power(state: State, draws: Draws, block: int, pair: int, relay: int) -> float:
    receiver = state.receiver
    fades = draws.links[pair][relay][block - draws.first]
    first = state.packets[pair].source_power * state.gains.first[pair][relay] * fades[0]
    per_watt = state.gains.second[pair][relay] * fades[1]
    if first <= receiver.threshold or per_watt <= 0:
        return math.inf
    missing = snr_missing(receiver, direct_snr(state, draws, block, pair)) if receiver.combines else receiver.threshold
    second = missing if receiver.decodes else missing * (first + 1) / (first - missing)
    return second / per_watt


@rule
def rest(state: State, radio: Radio, block: int, relay: int) -> tuple[float, float]:
    """End a relay's block once every forward is paid. Return the joules that it gathers now, and that it discards."""
    harvester = radio.harvesters[relay]
    battery = state.batteries[relay]
    now = 2.0 * block + 1
    harvester.gathered = 0.0
    energy = discarded = 0.0
    if radio.idle and not _forwards(state, relay):
        whole = rectified(radio.rectifier, harvester.received)
        energy = (whole - rectified(radio.rectifier, radio.split * harvester.received)) * radio.hop_time
        energy *= harvester.shading
        harvester.harvested += energy
        store(battery, now, energy * harvester.charge_efficiency)
    # After a failure, a relay that lost its energy in every block could never pay for its boot.
    is_booting = len(state.switches) > 0 and state.switches[relay].off and not state.switches[relay].failed
    if harvester.spends_all and not is_booting:
        settle(battery, now)
        discarded = battery.level
        harvester.discarded += discarded
        battery.level = battery.lowest = 0.0
    return energy, discarded


@rule
def _forwards(state: State, relay: int) -> bool:
    forwards = False
    for pair in range(len(state.packets)):
        forwards |= state.packets[pair].relay == relay
    return forwards
