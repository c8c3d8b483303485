"""The stepper's words for radio power."""

import math

from ehnet._wording import si
from ehnet.logs.events import Gathered
from ehnet.network.network import Network
from ehnet.scenario.rf_keys import HARVEST
from ehnet.simulation.turn import Option
from ehnet.stepping.seekable_run import BlockRecord


def gathered_in(record: BlockRecord, node: str) -> float:
    """Return the joules that a relay gathers in a block, up to the forward."""
    return sum(event.energy for event in record.events if isinstance(event, Gathered) and event.node == node)


def no_offers(network: Network, options: list[Option]) -> list[str]:
    """Say why the relays that set their own power, and are on, have found none."""
    idle = [option.name for option in options if option.cost == math.inf]
    spends_all = {relay.name for relay in network.scenario.relays if relay["power"] == HARVEST}
    remarks = []
    if empty := [name for name in idle if name in spends_all]:
        remarks.append(f"{', '.join(empty[:12])}: the energy of this block is too little to send at any power.")
    if unheard := [name for name in idle if name not in spends_all]:
        above_peak = ", or else it would take more than the peak power" * bool(
            network.hardware.peak_power.min() < math.inf
        )
        remarks.append(f"{', '.join(unheard[:12])}: the first hop is too weak for the packet to arrive{above_peak}.")
    return remarks


def power_of(option: Option) -> str:
    return si(option.power, "W") if option.cost < math.inf else "-"
