"""The lower bound: the least source power at which a fractional schedule obeys energy causality."""

import math

import numpy as np

from ehnet.planning.offline.division import Divider
from ehnet.planning.problem import Outcome, Problem
from ehnet.planning.search import Trial, search


def lower_bound(problem: Problem) -> Outcome:
    """Return a power that no schedule can go below. A capacity is left out, which keeps it a bound."""
    links = problem.links
    # Only the first and the last block of an interval can bind.
    blocks = np.union1d(problem.edges[:-1], problem.edges[1:] - 1)
    income = problem.initial + problem.gathered(problem.most_net, 2 * blocks + 1)
    needed = blocks - blocks[0] + 1
    if len(blocks) == 1:
        # The program needs a first and a last moment.
        income = np.vstack([income, income])
        needed = np.append(needed, needed)
    divider = Divider(income, needed, spare=False, budget=problem.budget)

    def test(source_power: float) -> Trial[bool]:
        cost = problem.hardware.cost(links.relay_powers(source_power))
        best = divider.divide(cost, enough=1.0, warm=divider.is_small).best
        margin = math.log(best) if best > 0 else math.nan
        # Only a proof of failure raises the bound: a power that the solver left open counts as possible.
        if best >= 1 - 1e-7:
            return Trial(source_power, True, margin)
        return Trial(source_power, None, margin)

    low, high = links.span
    found = search(test, low, high, problem.tolerance)
    if found.passed is None:
        return Outcome(None)
    return Outcome(found.failed)
