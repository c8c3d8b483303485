"""Shares, and the rules that pick a relay for a pair."""

from collections.abc import MutableSequence, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ehnet._arrays import Floats, Ints
from ehnet._compiler import Index, rule
from ehnet.physics.battery import ENOUGH, Battery, can_pay, level_at

# What a pair gets in place of a relay's index.
NO_RELAY = -1
OUTAGE = -2

RANDOM, RANDOM_POOLED, FULLEST, ROUND_ROBIN, SCHEDULE = range(5)
RULES = {"random": RANDOM, "random-pooled": RANDOM_POOLED, "fullest": FULLEST, "round-robin": ROUND_ROBIN}


class Shares(NamedTuple):
    """How the relays divide their energy among the pairs, from the block ``edges[0]`` on.

    A schedule is written as shares too. They then fill at set rates whatever the harvest, and the relay whose
    share holds the most forwards is the one that is due.
    """

    initial: Floats  # (pairs, relays) joules
    edges: Ints  # (segments,) the first block of each segment; the last segment never ends
    fractions: Floats  # (segments, pairs, relays) of the usable harvest, or for a schedule joules per half-block
    reserve: Floats  # (intervals, relays) joules per half-block set aside for later drains, from edges[0]'s interval
    follow_harvest: bool


@dataclass(slots=True)
class Candidate:
    """A relay that can serve a pair, and the pair's share of its energy."""

    relay: Index
    power: float
    cost: float
    share: float  # joules at `since`, less every forward that was charged to it
    since: float
    fill: float = 0.0  # joules per half-block
    wait: float = 0.0  # half-blocks per joule
    ready: float = 0.0  # the half-block from which the share can pay, kept so that a pick is one comparison each


@rule
def share_at(candidate: Candidate, now: float) -> float:
    """Read a share, and change nothing."""
    return candidate.share + candidate.fill * (now - candidate.since)


@rule
def charge(candidate: Candidate, energy: float) -> None:
    """Take energy from a share, which may go negative."""
    candidate.share -= energy
    candidate.ready = candidate.since + (candidate.cost * ENOUGH - candidate.share) * candidate.wait


@rule
def segment_of(shares: Shares, block: int) -> int:
    """Find the segment that holds a block."""
    low, high = 0, len(shares.edges)
    while high - low > 1:
        middle = (low + high) // 2
        if shares.edges[middle] <= block:
            low = middle
        else:
            high = middle
    return low


@rule
def next_refill(shares: Shares, block: int, interval_blocks: int) -> int:
    """Return the first block from ``block`` on that begins an interval or a segment."""
    interval_start = (block + interval_blocks - 1) // interval_blocks * interval_blocks
    segment = segment_of(shares, block)
    if shares.edges[segment] == block:
        return block
    if segment + 1 < len(shares.edges):
        return min(interval_start, int(shares.edges[segment + 1]))
    return interval_start


@rule
def refill(
    candidates: Sequence[Candidate],
    pair: int,
    shares: Shares,
    batteries: Sequence[Battery],
    block: int,
    interval_blocks: int,
) -> None:
    """Set the rates at which a pair's shares fill from this block on. It needs no harvest rate but the present one."""
    now = 2.0 * block
    segment = segment_of(shares, block)
    interval = block // interval_blocks - shares.edges[0] // interval_blocks
    for index in range(len(candidates)):
        candidate = candidates[index]
        fill = float(shares.fractions[segment, pair, candidate.relay])
        if shares.follow_harvest:
            reserve = float(shares.reserve[interval, candidate.relay]) if interval < len(shares.reserve) else 0.0
            fill *= max(0.0, batteries[candidate.relay].net - reserve)
        candidate.share = share_at(candidate, now)
        candidate.since = now
        candidate.fill = fill
        candidate.wait = 1 / (fill + 1e-200)
        charge(candidate, 0.0)


@rule
def is_active(candidate: Candidate, batteries: Sequence[Battery], now: float) -> bool:
    """Say whether the candidate's battery can pay for a forward (3)."""
    return can_pay(level_at(batteries[candidate.relay], now), candidate.cost)


@rule
def shortlist(
    candidates: Sequence[Candidate], batteries: Sequence[Battery], now: float, pooled: bool, out: MutableSequence[int]
) -> int:
    """Write into ``out`` the indices of the candidates to pick from, and return how many there are.

    They are the active ones whose share can pay or, if there are none, all the active ones. So an outage always
    means that the energy was not there. Writing every index and counting only some avoids unpredictable branches.
    """
    count = 0
    if not pooled:
        for index in range(len(candidates)):
            out[count] = index
            count += (candidates[index].ready <= now) & is_active(candidates[index], batteries, now)
    if count == 0:
        for index in range(len(candidates)):
            out[count] = index
            count += is_active(candidates[index], batteries, now)
    return count


@rule
def pick(
    selection: int,
    candidates: Sequence[Candidate],
    batteries: Sequence[Battery],
    now: float,
    draw: float,
    last: int,
    scratch: MutableSequence[int],
) -> int:
    """Return the index of the candidate that serves, or ``OUTAGE``.

    ``now`` is mid-block, and the ``batteries`` have paid for the pairs that came earlier in the block. ``draw`` is
    uniform on [0, 1), and ``last`` is the relay that served this pair last. Ties go to the lower index.
    """
    if selection == RANDOM:
        # A share that can pay nearly always has the energy behind it, so only the picked battery is read. If that one
        # fails, what is left of the draw picks again, and every relay on the shortlist stays equally likely.
        count = 0
        for index in range(len(candidates)):
            scratch[count] = index
            count += candidates[index].ready <= now
        if count > 0:
            place = int(draw * count) & 0xFFFF  # the mask tells the compiler that it is not negative
            if is_active(candidates[scratch[place]], batteries, now):
                return scratch[place]
            draw = draw * count - place
    count = shortlist(candidates, batteries, now, selection in (RANDOM_POOLED, SCHEDULE), scratch)
    if count == 0:
        return OUTAGE
    if selection in (RANDOM, RANDOM_POOLED):
        return scratch[int(draw * count)]
    best, highest = 0, 0.0
    for place in range(count):
        candidate = candidates[scratch[place]]
        if selection == FULLEST:
            merit = level_at(batteries[candidate.relay], now)
        elif selection == ROUND_ROBIN:
            merit = 1.0 if candidate.relay > last else 0.0
        else:
            merit = share_at(candidate, now) / candidate.cost
        if place == 0 or merit > highest:
            best, highest = place, merit
    return scratch[best]
