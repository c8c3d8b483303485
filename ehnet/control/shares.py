"""Shares: the part of each relay's energy that a plan sets aside for each pair, and how it fills during a run."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ehnet._arrays import Floats, Ints
from ehnet._compiler import Index, rule
from ehnet.physics.battery import ENOUGH, Battery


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
    """Return the joules in a share at the half-block ``now``, without changing it."""
    return candidate.share + candidate.fill * (now - candidate.since)


@rule
def debit(candidate: Candidate, energy: float) -> None:
    """Take energy from a share, which may go negative."""
    candidate.share -= energy
    missing = candidate.cost * ENOUGH - candidate.share
    candidate.ready = candidate.since + missing * candidate.wait


@rule
def segment_of(shares: Shares, block: int) -> int:
    """Find the segment that holds a block."""
    low = 0
    high = len(shares.edges)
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
            reserve = 0.0
            if interval < len(shares.reserve):
                reserve = float(shares.reserve[interval, candidate.relay])
            fill *= max(0.0, batteries[candidate.relay].net - reserve)
        candidate.share = share_at(candidate, now)
        candidate.since = now
        candidate.fill = fill
        candidate.wait = 1 / (fill + 1e-200)
        debit(candidate, 0.0)  # this brings `ready` up to date


def no_shares(pairs: int, relays: int, start: int = 0) -> Shares:
    """Return shares that stay empty, so that every pair picks among all its active candidates."""
    nothing = np.zeros((1, pairs, relays))
    return Shares(
        initial=nothing[0],
        edges=np.array([start]),
        fractions=nothing,
        reserve=np.zeros((0, relays)),
        follow_harvest=False,
    )
