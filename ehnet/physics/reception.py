"""What a destination makes of the copies of a packet that reach it, and its count of what came."""

from dataclasses import dataclass
from typing import NamedTuple

from ehnet._compiler import rule

# What a pair gets in place of a relay's index.
NO_RELAY = -1
OUTAGE = -2


class Receiver(NamedTuple):
    """The part of the protocol that decides whether a packet arrives."""

    threshold: float
    decodes: bool
    combines: bool


@dataclass(slots=True)
class Tally:
    """One pair's counts."""

    sent: int = 0
    delivered: int = 0
    outages: int = 0
    first_outage: int = -1
    peak_power: float = 0.0
    # Summing differences from the first power keeps the mean of a constant power exact.
    first_power: float = 0.0
    power_above_first: float = 0.0


@rule
def received_snr(receiver: Receiver, relay: int, first: float, second: float, direct: float) -> float:
    """Combine the SNRs of the first hop, the second hop and the direct link in one block."""
    if relay == NO_RELAY:
        return direct
    if relay == OUTAGE:
        return direct if receiver.combines else 0.0
    if not receiver.decodes:
        relayed = first * second / (first + second + 1)
    elif receiver.combines:
        relayed = second if first >= receiver.threshold else 0.0
    else:
        relayed = min(first, second)
    return relayed + direct if receiver.combines else relayed


@rule
def receive(receiver: Receiver, tally: Tally, relay: int, source_power: float, snr: float) -> bool:
    """Count the pair's next packet, and say whether it arrived."""
    delivered = snr >= receiver.threshold
    if tally.sent == 0:
        tally.first_power = tally.peak_power = source_power
    if relay == OUTAGE:
        if tally.outages == 0:
            tally.first_outage = tally.sent
        tally.outages += 1
    tally.sent += 1
    tally.delivered += delivered
    if source_power != tally.first_power:
        tally.peak_power = max(tally.peak_power, source_power)
        tally.power_above_first += source_power - tally.first_power
    return delivered


@rule
def fingerprint_code(relay: int, delivered: bool) -> int:
    """Return the number that stands for one pair-block in a run's fingerprint."""
    return 2 * (relay - OUTAGE) + delivered
