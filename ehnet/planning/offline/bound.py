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
        income, needed = np.vstack([income, income]), np.append(needed, needed)
    divider = Divider(income, needed, spare=False, budget=problem.budget)

    def test(source_power: float) -> Trial[bool]:
        best = divider.divide(problem.hardware.cost(links.relay_powers(source_power)), 1.0, divider.is_small).best
        # Only a proof of failure raises the bound: a power that the solver left open counts as possible.
        return Trial(source_power, True if best >= 1 - 1e-7 else None, math.log(best) if best > 0 else math.nan)

    failed, passed, _ = search(test, *links.span, problem.tolerance)
    return Outcome(failed if passed else None)
