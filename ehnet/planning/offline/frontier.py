"""An exact schedule for one pair whose batteries drain, where an integer program needs a switch for every block.

A fuller battery is never worse. So of all the levels that a block can end with, only those that no other beats on every
relay need to be followed, and with few candidates there are few of them.
"""

import numpy as np

from ehnet._arrays import Floats, Ints
from ehnet.physics.battery import ENOUGH
from ehnet.planning.problem import Problem
from ehnet.planning.solver import Undecided

_MOST_STATES = 1500


def quotas_by_frontier(problem: Problem, cost: Floats) -> Floats | None:
    """Return who serves in each block, (blocks, 1, relays), or None if no schedule exists. It may give up."""
    relays = np.flatnonzero(cost[0] > 0)
    costs, capacity = cost[0, relays], problem.hardware.capacity[relays]
    levels, steps = problem.initial[None, relays], []
    for net in np.repeat(problem.net[:, relays], np.diff(problem.edges), axis=0):
        levels = np.minimum(np.maximum(levels + net, 0), capacity)
        before, serving = np.nonzero(levels >= costs * ENOUGH)
        if not len(before):
            return None
        levels = levels[before]
        levels[np.arange(len(before)), serving] -= costs[serving]
        levels = np.minimum(np.maximum(np.maximum(levels, 0) + net, 0), capacity)
        kept = _unbeaten(np.rint(levels / (costs * 1e-10)))  # the same forwards in another order differ by rounding
        levels = levels[kept]
        steps.append((before[kept], serving[kept]))
    quotas, state = np.zeros((len(steps), *cost.shape)), 0
    for block, (before, serving) in reversed(list(enumerate(steps))):
        quotas[block, 0, relays[serving[state]]], state = 1, before[state]
    return quotas


def _unbeaten(levels: Floats) -> Ints:
    """Return the rows that no other row equals or beats in every column, and one of each set of equals."""
    order = np.lexsort(-levels.T[::-1])
    rest = levels[order, 1:]  # in this order, only an earlier row can beat a later one
    if rest.shape[1] == 1:
        return order[np.append(True, rest[1:, 0] > np.maximum.accumulate(rest[:-1, 0]))]
    if len(order) > _MOST_STATES:
        raise Undecided
    beats = np.tri(len(order), k=-1, dtype=bool)
    for column in rest.T:
        beats &= column >= column[:, None]
    return order[~beats.any(axis=1)]
