"""Why a relay shut down or restarted."""

from ehnet._wording import si
from ehnet.logs.events import Restarted, ShutDown
from ehnet.network.network import Network
from ehnet.readers.dates import show_span
from ehnet.stepping.seekable_run import BlockRecord
from ehnet.views.text.report import Report


def _flows(network: Network, record: BlockRecord, relay: int) -> tuple[float, float, float]:
    """Return the watts that reach a battery, and those that leakage and idling take from it."""
    hardware, rates = network.hardware, record.rates
    leakage = hardware.leakage[relay]
    return rates[relay] * hardware.charge_efficiency[relay], leakage, hardware.drain[relay] - leakage


def waiting(network: Network, record: BlockRecord, relay: int) -> str:
    """Say since when a relay is off, and what it lacks to restart."""
    switch, (gain, leakage, _) = record.switches[relay], _flows(network, record, relay)
    state = f"{network.relays[relay]} is off since block {switch.since / 2:.0f}"
    if switch.failed:
        return f"{state}, and stays off while its failure lasts."
    lacks = max(0.0, switch.needs - record.start[relay])
    short = f"{state}. It lacks {si(lacks, 'J')} of the {si(switch.needs, 'J')} at which it restarts"
    if network.scenario.by_radio:
        return f"{short}."
    outlook = (
        f"which takes {show_span(float(f'{lacks / (gain - leakage):.3g}'))} at this harvest"
        if gain > leakage
        else "and gains nothing now"
    )
    return f"{short}, {outlook}."


def why_switch(network: Network, record: BlockRecord, event: ShutDown | Restarted) -> Report:
    relay = network.relays.index(event.node)
    gain, leakage, idle = _flows(network, record, relay)
    stores = "lives on radio power" if network.scenario.by_radio else f"stores {si(gain, 'W')}"
    flows = f"It {stores} and leaks {si(leakage, 'W')}. While it is on, idling takes {si(idle, 'W')}."
    if isinstance(event, ShutDown):
        cause = (
            "Its battery is empty at the start of this block. While it is off, it cannot forward and draws "
            "no idle power."
        )
        return Report(
            f"Block {event.block}: {event.node} shuts down.", remarks=[cause, flows, waiting(network, record, relay)]
        )
    switch = record.switches[relay]
    reason = f"restarts at {si(switch.needs, 'J')}" if switch.needs == switch.restart > 0 else "its failure is over"
    cause = (
        f"It holds {si(event.battery + event.energy, 'J')}, and {reason}. "
        f"The boot takes {si(event.energy, 'J')}, which leaves {si(event.battery, 'J')}."
    )
    return Report(f"Block {event.block}: {event.node} restarts.", remarks=[cause, flows])
