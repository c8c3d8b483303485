"""The five phases of a block. Time is in half-blocks: block n begins at 2n, and its relays forward at 2n + 1."""

from typing import Any

from ehnet._compiler import rule
from ehnet.block.picking import choose
from ehnet.block.radio import sends_least
from ehnet.block.state import Draws, OwnRule, Packet, Radio, State
from ehnet.physics.battery import can_pay, claim, pay, settle
from ehnet.physics.fading import rayleigh_power
from ehnet.physics.reception import Receiver, count, received_snr
from ehnet.physics.switching import operate

_BEYOND_ROUNDING = 1 + 1e-9


class OverdraftError(RuntimeError):
    """A relay was asked for energy that it does not have."""


@rule
def wake(state: State, block: int, relay: int) -> int:
    """Shut a relay down if its battery is empty, or restart it once it has charged. Return what has changed."""
    return operate(state.switches[relay], state.batteries[relay], 2.0 * block)


@rule
def select(state: State, draws: Draws, block: int, pair: int, own: OwnRule) -> None:
    """Give a pair its relay and its powers, and keep that energy from the pairs that come later in the block."""
    choose(state, draws, block, pair, own, state.candidates, state.policy.offers, state.radio)
    packet = state.packets[pair]
    if len(state.pairs) > 1 and packet.relay >= 0:
        claim(state.batteries[packet.relay], 2.0 * block + 1, packet.cost)


@rule
def transmit(state: State, pair: int) -> None:
    """Send the packet to its relay and to its destination. The source sends even in an energy outage."""
    packet = state.packets[pair]
    gains = state.gains
    packet.direct_snr = packet.source_power * gains.direct[pair]
    if packet.relay >= 0:
        packet.first_snr = packet.source_power * gains.first[pair][packet.relay]


@rule
def forward(state: State, block: int, pair: int) -> None:
    """Pay for the second hop, and send the packet on. No relay may spend energy that it has not yet harvested."""
    packet = state.packets[pair]
    battery = state.batteries[packet.relay]
    now = 2.0 * block + 1
    settle(battery, now)
    is_off = len(state.switches) > 0 and state.switches[packet.relay].off
    if is_off or not can_pay(battery.level, packet.cost):
        raise OverdraftError("A relay was selected that cannot pay for its forward.")
    pay(battery, packet.cost)
    packet.second_snr = packet.relay_power * state.gains.second[pair][packet.relay]


@rule
def receive(state: State, draws: Draws, block: int, pair: int) -> None:
    """Combine the copies that reach the destination, and count the packet."""
    packet = state.packets[pair]
    receiver = state.receiver
    packet.snr = _faded_snr(receiver, packet, draws, block - draws.first, pair, draws.links)
    _assure(state, state.radio, pair)
    packet.delivered = packet.snr >= receiver.threshold
    count(state.tallies[pair], block, packet.relay, packet.source_power, packet.delivered)


@rule
def _assure(state: State, radio: Radio | None, pair: int) -> None:
    """A packet that was sent at the least power that works must not be lost to rounding."""
    packet = state.packets[pair]
    if radio is not None and packet.relay >= 0 and sends_least(state, radio, pair, packet.relay):
        packet.snr = max(packet.snr, state.receiver.threshold)


@rule
def _faded_snr(receiver: Receiver, packet: Packet, draws: Draws, row: int, pair: int, hops: Any) -> float:
    fades = draws.fades[pair][row]
    x = fades[0]
    y = fades[1]
    z = fades[2]
    # The packet meets the very fading that the rule saw, or that brought its energy.
    if hops is not None and packet.relay >= 0:
        x = hops[pair][packet.relay][row][0]
        y = hops[pair][packet.relay][row][1]
    snr = received_snr(receiver, packet.relay, packet.first_snr * x, packet.second_snr * y, packet.direct_snr * z)
    if hops is not None and packet.relay >= 0 and not receiver.combines:  # only the direct link's number is uniform
        return snr
    # A power is never below its uniform number. So a packet that arrives even on those needs no logarithm.
    if not draws.uniform or snr >= receiver.threshold * _BEYOND_ROUNDING:
        return snr
    if hops is None:
        x = rayleigh_power(x)
        y = rayleigh_power(y)
    z = rayleigh_power(z)
    return received_snr(receiver, packet.relay, packet.first_snr * x, packet.second_snr * y, packet.direct_snr * z)
