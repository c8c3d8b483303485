"""A policy's outages in thousands of futures at once, with energy and forwards as fluids."""

from dataclasses import replace

import numpy as np

from ehnet._arrays import Floats
from ehnet.control.policy import Policy
from ehnet.control.selection import FULLEST
from ehnet.planning.problem import Problem
from ehnet.planning.rehearsal import count_outages

_FIRST_BLOCKS = 50


def fluid_outages(problem: Problem, policy: Policy, net: Floats) -> Floats:
    """Estimate each future's outages. ``net`` is in joules per half-block, (pieces, relays, futures)."""
    outages = np.full(net.shape[2], float(_at_the_start(problem, policy)))
    if np.isinf(problem.hardware.capacity).all() and net.min(initial=0) >= 0:
        # Where no energy can be lost, only a future in which some share falls short can have an outage.
        doubtful = _falls_short(problem, policy, net)
        outages[doubtful] += _outages(problem, policy, net[:, :, doubtful])
        return outages
    return outages + _outages(problem, policy, net)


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
    return count_outages(replace(problem, edges=blocks), replace(policy, selection=FULLEST))


def _falls_short(problem: Problem, policy: Policy, net: Floats) -> np.ndarray:
    per_joule, lengths = np.nan_to_num(1 / policy.cost), np.diff(problem.edges)[:, None, None]
    surplus = np.cumsum((2 * (_fractions(problem, policy) * per_joule) @ net - 1) * lengths, axis=0)
    return (surplus.min(axis=0) + _spare(policy)[:, None] < 0)[policy.needs_relay].any(axis=0)


def _outages(problem: Problem, policy: Policy, net: Floats) -> Floats:
    """Count each future's outages, under the rules of the shares.

    Each candidate holds back the cost of one forward, which is the most that whole blocks can leave unspent.
    """
    capacity, futures = problem.hardware.capacity[:, None], net.shape[2]
    served = [(pair, np.flatnonzero(~np.isnan(policy.cost[pair]))) for pair in np.flatnonzero(policy.needs_relay)]
    held = np.nan_to_num(policy.cost)
    level = np.repeat(problem.initial[:, None], futures, axis=1)
    shares = np.repeat(policy.shares.initial[:, :, None], futures, axis=2)
    # Pairs take from each other, and batteries fill up, within an interval. Shorter steps follow that.
    steps = 1 if len(served) == 1 and np.isinf(capacity).all() else max(1, min(4, 24 // len(net)))
    outages = np.zeros(futures)
    pieces = zip(np.diff(problem.edges) / steps, _fractions(problem, policy), net, policy.shares.reserve, strict=True)
    for blocks, fractions, rates, reserve in pieces if futures else ():
        for _ in range(steps):
            level += 2 * blocks * rates
            shares += 2 * blocks * fractions[:, :, None] * np.maximum(rates - reserve[:, None], 0)
            missing = {pair: np.full(futures, blocks) for pair, _ in served}
            for own_share in (True, False) if len(served) > 1 else (False,):
                for pair, relays in served:
                    energy = np.minimum(level[relays], shares[pair, relays]) if own_share else level[relays]
                    cost = held[pair, relays, None]
                    forwards = _spread(np.maximum(energy / cost - 1, 0) * (cost <= capacity[relays]), missing[pair])
                    level[relays] -= forwards * cost
                    shares[pair, relays] -= forwards * cost
                    missing[pair] = np.maximum(missing[pair] - forwards.sum(axis=0), 0)
            outages += sum(missing.values())
            np.clip(level, 0, capacity, out=level)
    return outages


def _spread(affordable: Floats, wanted: Floats) -> Floats:
    """Take forwards equally from all relays that can pay, as a random pick does, (relays, futures)."""
    ordered = np.sort(affordable, axis=0)
    cheaper = np.cumsum(ordered, axis=0) - ordered
    each = ((wanted - cheaper) / np.arange(len(ordered), 0, -1)[:, None]).max(axis=0)
    return np.minimum(affordable, each)
