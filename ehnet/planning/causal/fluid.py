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
    """What the fluid model finds. Each array has one entry for each future."""

    outages: Floats
    tight: Ints  # after this many pieces, every pair has more in store than all of them need in a piece


def fluid_outages(problem: Problem, policy: Policy, net: Floats) -> Shortfall:
    """Estimate each future's outages. ``net`` is in joules per half-block, (pieces, relays, futures)."""
    if np.isinf(problem.hardware.capacity).all() and net.min(initial=0) >= 0:
        # Where no energy can be lost, only a future in which some share falls short can have an outage.
        pieces, _, futures = net.shape
        doubtful = _falls_short(problem, policy, net)
        estimate = Shortfall(outages=np.zeros(futures), tight=np.full(futures, pieces))
        estimate.outages[doubtful] = _outages(problem, policy, net[:, :, doubtful]).outages
    else:
        estimate = _outages(problem, policy, net)
    return Shortfall(estimate.outages + _at_the_start(problem, policy), estimate.tight)


def _fractions(problem: Problem, policy: Policy) -> Floats:
    """Return the fractions in force in each piece."""
    segments = np.searchsorted(policy.shares.edges, problem.edges[:-1], side="right") - 1
    return policy.shares.fractions[segments]


def _spare(policy: Policy) -> Floats:
    """Return the forwards that each pair's shares begin with, beyond one for each candidate."""
    return np.nansum(policy.shares.initial / policy.cost - 1, axis=1)


def _at_the_start(problem: Problem, policy: Policy) -> int:
    """Count the outages while nearly empty batteries gather their first forwards, which a fluid would not have."""
    if _spare(policy).min() >= -1e-9:
        return 0
    edges = np.minimum(problem.edges[:2], problem.edges[0] + _FIRST_BLOCKS)
    opening = replace(problem, edges=edges)
    return count_outages(opening, policy._replace(selection=FULLEST))


def _falls_short(problem: Problem, policy: Policy, net: Floats) -> np.ndarray:
    """Say of each future whether some pair's shares ever afford fewer forwards than it needs."""
    per_joule = np.nan_to_num(1 / policy.cost)
    lengths = np.diff(problem.edges)[:, None, None]
    shared_per_joule = _fractions(problem, policy) * per_joule
    forwards_per_block = (2 * shared_per_joule) @ net
    surplus = np.cumsum((forwards_per_block - 1) * lengths, axis=0)
    lowest = surplus.min(axis=0) + _spare(policy)[:, None]
    is_short = lowest < 0
    return is_short[policy.needs_relay].any(axis=0)


def _outages(problem: Problem, policy: Policy, net: Floats) -> Shortfall:
    """Run the fluid model on every future."""
    pieces, _, futures = net.shape
    capacity = problem.hardware.capacity
    served = np.flatnonzero(policy.needs_relay)
    pairs = len(served)
    relays = len(capacity)
    # Pairs take from each other, and batteries fill up, within an interval. Shorter steps follow that.
    one_step_is_exact = pairs == 1 and np.isinf(capacity).all()
    steps = 1 if one_step_is_exact else max(1, min(4, 24 // pieces))

    cost = np.nan_to_num(policy.cost)[served]
    candidates = np.argsort(cost == 0, axis=1, kind="stable")  # each pair's relays, with its candidates first
    counts = (cost > 0).sum(axis=1)
    first_shares = np.ascontiguousarray(policy.shares.initial[served])
    fractions = np.ascontiguousarray(_fractions(problem, policy)[:, served])
    reserve = np.ascontiguousarray(policy.shares.reserve)
    net_by_future = np.ascontiguousarray(net.transpose(2, 0, 1))

    # A compiled loop cannot allocate, so it is handed its working arrays.
    work = np.empty((pairs + 2, relays))
    missing = np.empty(pairs)
    out = np.zeros((2, futures))
    effort = 3.0 * futures * pieces * steps * (counts.sum() + relays)
    _flow.whichever(
        effort,
        out,
        np.diff(problem.edges),
        steps,
        cost,
        candidates,
        counts,
        first_shares,
        fractions,
        reserve,
        problem.initial,
        capacity,
        net_by_future,
        work,
        missing,
    )
    return Shortfall(outages=out[0], tight=out[1].astype(np.int64))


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
    work: Floats,
    missing: Floats,
) -> None:
    """Follow each future under the rules of the shares, and write the two rows of a :class:`Shortfall`.

    Each candidate holds back the cost of one forward, which is the most that whole blocks can leave unspent.
    """
    pairs = len(cost)
    relays = len(capacity)
    # The first rows of `work` are each pair's shares, and these are the last two.
    level = work[pairs]
    affordable = work[pairs + 1]
    # Every pair has a turn to draw on its own shares, and then one to draw on all energy. A lone pair skips the first.
    first_turn = 1 if pairs == 1 else 0
    for future in range(len(net)):
        for relay in range(relays):
            level[relay] = initial[relay]
            for pair in range(pairs):
                work[pair][relay] = first_shares[pair][relay]
        for piece in range(len(lengths)):
            blocks = lengths[piece] / steps
            rates = net[future][piece]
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
                        work[pair][relay] += 2 * blocks * fractions[piece][pair][relay] * usable
                for turn in range(first_turn, 2 * pairs):
                    pair = turn % pairs
                    if missing[pair] <= 0:
                        continue
                    own = candidates[pair]
                    costs = cost[pair]
                    shares = work[pair]
                    for place in range(counts[pair]):
                        relay = own[place]
                        energy = min(level[relay], shares[relay]) if turn < pairs else level[relay]
                        forwards = max(energy / costs[relay] - 1, 0.0)
                        fits_in_battery = costs[relay] <= capacity[relay]
                        affordable[place] = forwards if fits_in_battery else 0.0
                    each, still_missing = _spread(affordable, counts[pair], missing[pair])
                    missing[pair] = still_missing
                    for place in range(counts[pair]):
                        relay = own[place]
                        spent = min(affordable[place], each) * costs[relay]
                        level[relay] -= spent
                        shares[relay] -= spent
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
            relay = candidates[pair][place]
            stored += level[relay] / cost[pair][relay] - 1
        if stored < forwards:
            return True
    return False


@rule
def _spread(affordable: Floats, count: int, wanted: float) -> tuple[float, float]:
    """Take forwards equally from all relays that can pay, as a random pick does.

    Return the most that any gives, and how many are still wanted.
    """
    each = 0.0
    sharing = -1
    while True:
        exhausted = 0.0  # the forwards of the relays that give all that they have
        others = 0  # how many relays have more than `each`
        for place in range(count):
            forwards = affordable[place]
            exhausted += forwards if forwards <= each else 0.0
            others += 1 if forwards > each else 0
        if others == 0:
            return each, max(wanted - exhausted, 0.0)
        if others == sharing:
            return each, 0.0
        each = max(each, (wanted - exhausted) / others)
        sharing = others
