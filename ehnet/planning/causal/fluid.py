"""A policy's outages in thousands of futures, with energy and forwards as fluids."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ehnet._arrays import Floats, Ints
from ehnet._compiler import Loop, rule
from ehnet.control.policy import Policy
from ehnet.control.selection import FULLEST
from ehnet.planning.problem import Problem
from ehnet.planning.rehearsal import count_outages

_FIRST_BLOCKS = 50


class Shortfall(NamedTuple):
    """One entry a future."""

    outages: Floats
    tight: Ints  # after this many pieces, every pair has more in store than all of them need in a piece


def fluid_outages(problem: Problem, policy: Policy, net: Floats) -> Shortfall:
    """Shortfall each future's outages. ``net`` is in joules per half-block, (pieces, relays, futures)."""
    if np.isinf(problem.hardware.capacity).all() and net.min(initial=0) >= 0:
        # Where no energy can be lost, only a future in which some share falls short can have an outage.
        doubtful, estimate = (
            _falls_short(problem, policy, net),
            Shortfall(np.zeros(net.shape[2]), np.full(net.shape[2], len(net))),
        )
        estimate.outages[doubtful] = _outages(problem, policy, net[:, :, doubtful]).outages
    else:
        estimate = _outages(problem, policy, net)
    return Shortfall(estimate.outages + _at_the_start(problem, policy), estimate.tight)


def _fractions(problem: Problem, policy: Policy) -> Floats:
    """Return the fractions in force in each piece."""
    return policy.shares.fractions[np.searchsorted(policy.shares.edges, problem.edges[:-1], side="right") - 1]


def _spare(policy: Policy) -> Floats:
    """Return the forwards that each pair's shares begin with, beyond one for each candidate."""
    return np.nansum(policy.shares.initial / policy.cost - 1, axis=1)


def _at_the_start(problem: Problem, policy: Policy) -> int:
    """Count the outages while nearly empty batteries gather their first forwards, which a fluid would not have."""
    if _spare(policy).min() >= -1e-9:
        return 0
    blocks = np.minimum(problem.edges[:2], problem.edges[0] + _FIRST_BLOCKS)
    return count_outages(replace(problem, edges=blocks), policy._replace(selection=FULLEST))


def _falls_short(problem: Problem, policy: Policy, net: Floats) -> np.ndarray:
    per_joule, lengths = np.nan_to_num(1 / policy.cost), np.diff(problem.edges)[:, None, None]
    surplus = np.cumsum((2 * (_fractions(problem, policy) * per_joule) @ net - 1) * lengths, axis=0)
    return (surplus.min(axis=0) + _spare(policy)[:, None] < 0)[policy.needs_relay].any(axis=0)


def _outages(problem: Problem, policy: Policy, net: Floats) -> Shortfall:
    cost, capacity, futures = np.nan_to_num(policy.cost), problem.hardware.capacity, net.shape[2]
    served = np.flatnonzero(policy.needs_relay)
    # Pairs take from each other, and batteries fill up, within an interval. Shorter steps follow that.
    steps = 1 if len(served) == 1 and np.isinf(capacity).all() else max(1, min(4, 24 // len(net)))
    own = np.argsort(cost[served] == 0, axis=1, kind="stable"), (cost[served] > 0).sum(axis=1)
    shares = policy.shares.initial[served], _fractions(problem, policy)[:, served], policy.shares.reserve
    batteries = problem.initial, capacity, np.ascontiguousarray(net.transpose(2, 0, 1))
    room = np.empty((len(served) + 2, len(capacity))), np.empty(len(served))
    out, effort = np.zeros((2, futures)), 3.0 * futures * len(net) * steps * (own[1].sum() + len(capacity))
    _flow.whichever(
        effort,
        out,
        np.diff(problem.edges),
        steps,
        cost[served],
        *own,
        *map(np.ascontiguousarray, shares),
        *batteries,
        *room,
    )
    return Shortfall(out[0], out[1].astype(np.int64))


@Loop
def _flow(
    out: Floats,
    lengths: Ints,
    steps: int,
    cost: Floats,
    candidates: Ints,
    counts: Ints,
    first_shares: Floats,
    fractions: Floats,
    reserve: Floats,
    initial: Floats,
    capacity: Floats,
    net: Floats,
    room: Floats,
    missing: Floats,
) -> None:
    """Follow each future under the rules of the shares, and write the two rows of an :class:`Shortfall`.

    Each candidate holds back the cost of one forward, which is the most that whole blocks can leave unspent.
    """
    pairs, relays = len(cost), len(capacity)
    level, affordable = room[pairs], room[pairs + 1]  # the rows before these are each pair's shares
    for future in range(len(net)):
        for relay in range(relays):
            level[relay] = initial[relay]
            for pair in range(pairs):
                room[pair][relay] = first_shares[pair][relay]
        for piece in range(len(lengths)):
            blocks, rates = lengths[piece] / steps, net[future][piece]
            for _ in range(steps):
                if _is_tight(cost, candidates, counts, level, pairs * lengths[piece]):
                    out[1, future] = piece + 1
                for relay in range(relays):
                    level[relay] += 2 * blocks * rates[relay]
                for pair in range(pairs):
                    missing[pair] = blocks
                    for place in range(counts[pair]):
                        relay = candidates[pair][place]
                        usable = max(rates[relay] - reserve[piece][relay], 0.0)
                        room[pair][relay] += 2 * blocks * fractions[piece][pair][relay] * usable
                for turn in range(pairs * (pairs == 1), 2 * pairs):  # first from its own shares, and then from all
                    pair = turn % pairs
                    if missing[pair] <= 0:
                        continue
                    own, costs, shares = candidates[pair], cost[pair], room[pair]
                    for place in range(counts[pair]):
                        relay = own[place]
                        energy = min(level[relay], shares[relay]) if turn < pairs else level[relay]
                        affordable[place] = max(energy / costs[relay] - 1, 0.0) * (costs[relay] <= capacity[relay])
                    each, missing[pair] = _spread(affordable, counts[pair], missing[pair])
                    for place in range(counts[pair]):
                        spent = min(affordable[place], each) * costs[own[place]]
                        level[own[place]] -= spent
                        shares[own[place]] -= spent
                for pair in range(pairs):
                    out[0, future] += missing[pair]
                for relay in range(relays):
                    level[relay] = max(0.0, min(level[relay], capacity[relay]))
        if out[0, future] > 0 or _is_tight(cost, candidates, counts, level, pairs * lengths[-1]):
            out[1, future] = len(lengths)


@rule
def _is_tight(cost: Floats, candidates: Ints, counts: Ints, level: Floats, forwards: float) -> bool:
    """Say whether some pair's candidates have fewer than this many forwards in store."""
    for pair in range(len(cost)):
        stored = 0.0
        for place in range(counts[pair]):
            stored += level[candidates[pair][place]] / cost[pair][candidates[pair][place]] - 1
        if stored < forwards:
            return True
    return False


@rule
def _spread(affordable: Floats, count: int, wanted: float) -> tuple[float, float]:
    """Take forwards equally from all relays that can pay, as a random pick does.

    Return the most that any gives, and how many are still wanted.
    """
    each, sharing = 0.0, -1
    while True:
        exhausted, others = 0.0, 0
        for place in range(count):
            exhausted += affordable[place] * (affordable[place] <= each)
            others += affordable[place] > each
        if others == 0:
            return each, max(wanted - exhausted, 0.0)
        if others == sharing:
            return each, 0.0
        each, sharing = max(each, (wanted - exhausted) / others), others
