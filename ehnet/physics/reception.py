"""What a destination makes of the copies of a packet that reach it, and its count of what came."""

from collections.abc import Sequence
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
    combines: bool  # it has a use for the direct copy
    selects: bool = False  # it takes the stronger copy, and does not add the two


@dataclass(slots=True)
class Tally:
    """One pair's counts, from the block ``start`` on. A burst is energy outages in consecutive blocks."""

    start: int = 0
    earlier_outages: int = 0
    delivered: int = 0
    outages: int = 0
    first_outage: int = -1
    last_outage: int = -2
    bursts: int = 0
    burst_start: int = 0
    longest_burst: int = 0
    peak_power: float = 0.0
    # Summing differences from the first power keeps the mean of a constant power exact.
    first_power: float = 0.0
    power_above_first: float = 0.0


def mean_power(tallies: Sequence[Tally], stop: int) -> float:
    """Return the source power over all the packets that were counted before the block ``stop``."""
    means = [tally.first_power + tally.power_above_first / (stop - tally.start) for tally in tallies]
    return means[0] + sum(mean - means[0] for mean in means) / len(means)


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
    if receiver.selects:
        return max(relayed, direct)
    return relayed + direct if receiver.combines else relayed


@rule
def count(tally: Tally, block: int, relay: int, source_power: float, delivered: bool) -> None:
    """Count a pair's packet."""
    if block <= tally.start:
        if block < tally.start:
            tally.earlier_outages += relay == OUTAGE
            return
        tally.first_power = tally.peak_power = source_power
    if relay == OUTAGE:
        if tally.outages == 0:
            tally.first_outage = block
        if block != tally.last_outage + 1:
            tally.bursts += 1
            tally.burst_start = block
        tally.outages += 1
        tally.last_outage = block
        tally.longest_burst = max(tally.longest_burst, block + 1 - tally.burst_start)
    tally.delivered += delivered
    if source_power != tally.first_power:
        tally.peak_power = max(tally.peak_power, source_power)
        tally.power_above_first += source_power - tally.first_power


@rule
def fingerprint_code(relay: int, delivered: bool) -> int:
    """Return the number that stands for one pair-block in a run's fingerprint."""
    return 2 * (relay - OUTAGE) + delivered
