"""Picking the relay with the highest score: an SNR of the present block, or a user's own function."""

from collections.abc import Callable, MutableSequence, Sequence
from typing import Any, NamedTuple

from ehnet._arrays import Floats
from ehnet._compiler import rule
from ehnet.control.selection import BEST, FIRST_HOP, shortlist
from ehnet.control.shares import Candidate, share_at
from ehnet.physics.battery import Battery, level_at
from ehnet.physics.reception import OUTAGE, Receiver, received_snr

# The numbers of an option, in the order in which a user's function is handed them. The relay's index follows.
OPTION_FIELDS = ("power", "cost", "battery", "share", "rate", "active")
CHANNEL_FIELDS = ("first_snr", "second_snr")

ScoreFunction = Callable[[Any], float]  # it takes the address of those numbers, as machine code can


class BadScore(Exception):
    """A user's function has failed on the option that is in ``Outlook.option``."""


class Outlook(NamedTuple):
    """What these rules may look at beside the batteries."""

    receiver: Receiver
    first: Floats  # (pairs, relays) mean SNRs per watt
    second: Floats
    direct: Floats  # (pairs,)
    rates: Floats  # (intervals, relays) watts
    option: Floats  # room for the numbers that a user's function is handed


class Moment(NamedTuple):
    """Whose turn it is, and under what plan."""

    pair: int
    now: float
    interval: int
    source_power: float
    has_shares: bool


class LinkFading(NamedTuple):
    """The fading powers of every link in a stretch of blocks."""

    hops: Floats  # (pairs, relays, blocks, 2)
    met: Floats  # (pairs, blocks, 3) what each packet meets: the picked relay's hops go beside the direct link


@rule
def hop_snrs(
    outlook: Outlook, moment: Moment, candidate: Candidate, fading: LinkFading, row: int
) -> tuple[float, float]:
    """Return the SNRs that a packet would meet on its two hops through a candidate."""
    pair, relay = moment.pair, candidate.relay
    x, y = fading.hops[pair, relay, row, 0], fading.hops[pair, relay, row, 1]
    return moment.source_power * outlook.first[pair, relay] * x, candidate.power * outlook.second[pair, relay] * y


def direct_snr(outlook: Outlook, moment: Moment, fading: LinkFading, row: int) -> float:
    """Return the SNR of the direct link."""
    return moment.source_power * outlook.direct[moment.pair] * fading.met[moment.pair, row, 2]


@rule
def meet(fading: LinkFading, pair: int, relay: int, row: int) -> None:
    """Let a packet meet the very fading that the rule saw."""
    for hop in range(2):
        fading.met[pair, row, hop] = fading.hops[pair, relay, row, hop]


@rule
def pick_highest(
    selection: int,
    candidates: Sequence[Candidate],
    batteries: Sequence[Battery],
    moment: Moment,
    outlook: Outlook,
    function: ScoreFunction | None,
    fading: LinkFading | None,
    row: int,
    scratch: MutableSequence[int],
) -> int:
    """Pick as ``selection.pick`` does, from the same shortlist. So Algorithm 1 keeps its promise here too."""
    now, option = moment.now, outlook.option
    count = shortlist(candidates, batteries, now, not moment.has_shares, scratch)
    if count == 1:
        return int(scratch[0])
    best, highest, first, second = OUTAGE, 0.0, 0.0, 0.0
    for place in range(count):
        candidate = candidates[scratch[place]]
        if fading is not None:
            first, second = hop_snrs(outlook, moment, candidate, fading, row)
        if function is not None:
            relay = candidate.relay
            option[0], option[1], option[2] = candidate.power, candidate.cost, level_at(batteries[relay], now)
            option[3], option[4], option[5] = share_at(candidate, now), outlook.rates[moment.interval, relay], 1.0
            option[6], option[7], option[8] = first, second, relay
            score = function(option.ctypes)
            if score != score:
                raise BadScore
        elif selection == BEST:  # the direct copy adds the same to every candidate
            score = received_snr(outlook.receiver, 0, first, second, 0.0)
        else:
            score = first if selection == FIRST_HOP else min(first, second)
        if place == 0 or score > highest:
            best, highest = int(scratch[place]), score
    return best
