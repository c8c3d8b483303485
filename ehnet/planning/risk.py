"""The least source power whose expected outage ratio, over possible futures, is within a risk."""

import math
from dataclasses import replace

import numpy as np

from ehnet._arrays import Floats
from ehnet.physics.policy import Policy
from ehnet.physics.selection import FULLEST, OUTAGE, RANDOM_POOLED
from ehnet.planning.algorithm1 import Sharing
from ehnet.planning.problem import Outcome, Problem
from ehnet.planning.rehearsal import rehearse
from ehnet.planning.search import Trial, search

_MOST_RATES = 4_000_000  # over all futures
_FIRST_BLOCKS = 50


def futures_wanted(risk: float, rates: int) -> int:
    """Return how many futures, of this many rates each, to draw. A rarer outage takes more to be seen."""
    return max(30, min(max(1000, round(4 / risk)), 40_000, _MOST_RATES // max(1, rates)))


def within_risk(problem: Problem, later: Floats, risk: float) -> Outcome:
    """Plan with the shares of the expected rates, and judge them on ``later`` rates, (pieces − 1, relays, futures)."""
    sharing, links = Sharing(problem), problem.links
    net = np.empty((len(problem.net), *later.shape[1:]))
    net[0] = problem.net[0, :, None]
    net[1:] = problem.hardware.net(later.transpose(0, 2, 1)).transpose(0, 2, 1)
    lossless = bool(np.isinf(problem.hardware.capacity).all() and net.min(initial=0) >= 0)

    def test(source_power: float) -> Trial[Policy]:
        policy = sharing.at(source_power)[0]
        # Where no energy can be lost, only a future in which some share falls short can have an outage.
        doubtful = net[:, :, _falls_short(problem, policy, net)] if lossless else net
        outages = _outages(problem, policy, doubtful).sum() / net.shape[2] + _at_the_start(problem, policy)
        ratio = float(outages) / (problem.blocks * len(policy.needs_relay))
        # The tail of the harvest is nearly Gaussian, which this transform makes nearly straight.
        margin = math.sqrt(-math.log(ratio)) - math.sqrt(-math.log(risk)) if 0 < ratio < 1 else math.nan
        return Trial(source_power, policy if ratio <= risk else None, margin)

    passed = search(test, float(links.floors.max()), float(links.ceilings.max()), problem.tolerance)[1]
    notes = sharing.budget.notes()
    if net.shape[2] * risk < 0.1 and len(later):
        notes += ("There are too few possible futures to vouch for so low a control.risk. Measure it with a sweep.",)
    if len(links.alone) > 1 and (np.isfinite(problem.hardware.capacity).any() or problem.selection == RANDOM_POOLED):
        notes += (
            'With several pairs and a finite battery.capacity or "random-pooled", the outage ratio can be well above '
            "control.risk. Measure it with a sweep.",
        )
    return Outcome.of(passed.witness if passed else None, notes)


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
    services = rehearse(replace(problem, edges=blocks), replace(policy, selection=FULLEST))
    return sum(int((service.relay == OUTAGE).sum()) for _, service in services)


def _falls_short(problem: Problem, policy: Policy, net: Floats) -> np.ndarray:
    per_joule, lengths = np.nan_to_num(1 / policy.cost), np.diff(problem.edges)[:, None, None]
    surplus = np.cumsum((2 * (_fractions(problem, policy) * per_joule) @ net - 1) * lengths, axis=0)
    return (surplus.min(axis=0) + _spare(policy)[:, None] < 0)[policy.needs_relay].any(axis=0)


def _outages(problem: Problem, policy: Policy, net: Floats) -> Floats:
    """Count each future's outages, with energy and forwards as fluids under the rules of the shares.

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
