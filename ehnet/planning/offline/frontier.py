"""An exact schedule for one pair whose batteries drain, where an integer program needs a switch for every block.

A fuller battery is never worse. So of all the levels that a block can end with, only the Pareto frontier needs to be
followed: those that no other beats on every relay. With few candidates, the frontier is small.
"""

import numpy as np

from ehnet._arrays import Floats, Ints
from ehnet.physics.battery import ENOUGH
from ehnet.planning.problem import Problem
from ehnet.planning.solver import Undecided

_MOST_STATES = 1500


def quotas_by_frontier(problem: Problem, cost: Floats) -> Floats | None:
    """Return who serves in each block, (blocks, 1, relays), or None if no schedule exists.

    Raise :class:`Undecided` if the frontier grows too large.
    """
    relays = np.flatnonzero(cost[0] > 0)
    costs = cost[0, relays]
    capacity = problem.hardware.capacity[relays]
    net_by_block = np.repeat(problem.net[:, relays], np.diff(problem.edges), axis=0)

    # Go forward through the blocks, with one row of levels for each state on the frontier.
    levels = problem.initial[None, relays]
    steps = []
    for net in net_by_block:
        levels = np.minimum(np.maximum(levels + net, 0), capacity)
        before, serving = np.nonzero(levels >= costs * ENOUGH)
        if not len(before):
            return None
        levels = levels[before]
        levels[np.arange(len(before)), serving] -= costs[serving]
        levels = np.maximum(levels, 0)
        levels = np.minimum(np.maximum(levels + net, 0), capacity)
        rounded = np.rint(levels / (costs * 1e-10))  # the same forwards in another order differ by rounding
        kept = _pareto_frontier(rounded)
        levels = levels[kept]
        steps.append((before[kept], serving[kept]))

    # Trace one final state back to the start.
    quotas = np.zeros((len(steps), *cost.shape))
    state = 0
    for block, (before, serving) in reversed(list(enumerate(steps))):
        relay = relays[serving[state]]
        quotas[block, 0, relay] = 1
        state = before[state]
    return quotas


def _pareto_frontier(levels: Floats) -> Ints:
    """Return the rows that no other row equals or beats in every column, and one of each set of equals."""
    order = np.lexsort(-levels.T[::-1])
    rest = levels[order, 1:]  # in this order, only an earlier row can beat a later one
    if rest.shape[1] == 1:
        best_before = np.maximum.accumulate(rest[:-1, 0])
        is_better = rest[1:, 0] > best_before
        return order[np.append(True, is_better)]
    if len(order) > _MOST_STATES:
        raise Undecided
    beats = np.tri(len(order), k=-1, dtype=bool)
    for column in rest.T:
        beats &= column >= column[:, None]
    return order[~beats.any(axis=1)]
