"""The least source power whose expected outage ratio, over possible futures, is within a risk."""

import functools
import math
from dataclasses import replace

import numpy as np

from ehnet._arrays import Floats, Ints
from ehnet.control.policy import Policy
from ehnet.control.selection import RANDOM_POOLED
from ehnet.planning.causal.fluid import Shortfall, fluid_outages
from ehnet.planning.offline.algorithm1 import Sharing
from ehnet.planning.problem import Outcome, Problem
from ehnet.planning.rehearsal import count_outages
from ehnet.planning.search import Trial, search

_MOST_RATES = 4_000_000  # over all futures
_FEWEST_FUTURES = 30
_MOST_REHEARSALS = 500
_MOST_REHEARSED = 6_000_000  # pair-blocks at one power, over all futures
_NEGLIGIBLE = 0.05  # of the risk, which is less than the sampling error of the futures
_ROUGH = 0.002  # a few hundred futures do not fix the power more finely

_TOO_FEW = "There are too few possible futures to vouch for so low a control.risk. Measure it with a sweep."
_TOO_LONG = (
    "The plan is too long to try out block by block on possible futures. With a finite battery.capacity, "
    'battery.restart or "random-pooled", the outage ratio can then be well above control.risk. Measure it with a sweep.'
)


def futures_wanted(risk: float, rates: int) -> int:
    """Return how many futures, of this many rates each, to draw. A rarer outage takes more to be seen."""
    return max(_FEWEST_FUTURES, min(max(1000, round(4 / risk)), 40_000, _MOST_RATES // max(1, rates)))


def within_risk(problem: Problem, later: Floats, risk: float, seed: int) -> Outcome:
    """Plan with the shares of the expected rates, and judge them on ``later`` rates, (pieces − 1, relays, futures).

    A fluid model judges all futures, but can be hopeful where batteries overflow or pairs ignore their shares. There,
    some futures are also played block by block, and the power climbs until it covers what the fluid missed in them.
    """
    sharing, links = Sharing(problem), problem.links
    net = np.empty((len(problem.net), *later.shape[1:]))
    net[0] = problem.net[0, :, None]
    net[1:] = problem.hardware.net(later.transpose(0, 2, 1)).transpose(0, 2, 1)
    futures, pair_blocks = net.shape[2], problem.blocks * len(links.alone)

    @functools.lru_cache(maxsize=4)
    def estimate(source_power: float) -> tuple[Policy, Shortfall]:
        policy = sharing.at(source_power)[0]
        return policy, fluid_outages(problem, policy, net)

    def test(source_power: float, rehearsals: int = 0) -> Trial[Policy]:
        policy, fluid = estimate(source_power)
        missed = _missed(problem, policy, fluid, net, np.arange(rehearsals), seed)
        ratio = float(fluid.outages.mean() + missed.sum() / max(1, rehearsals)) / pair_blocks
        # The tail of the harvest is nearly Gaussian, which this transform makes nearly straight.
        margin = math.sqrt(-math.log(ratio)) - math.sqrt(-math.log(risk)) if 0 < ratio < 1 else math.nan
        return Trial(source_power, policy if ratio <= risk else None, margin)

    passed = sharing.search(test).passed
    notes: tuple[str, ...] = (_TOO_FEW,) if futures * risk < 0.1 and len(later) else ()
    pooled = problem.selection == RANDOM_POOLED and len(links.alone) > 1
    if passed and (pooled or problem.hardware.shuts_down or np.isfinite(problem.hardware.capacity).any()):
        rehearsals = min(futures, _MOST_REHEARSALS, _MOST_REHEARSED // pair_blocks)
        if rehearsals < min(futures, _FEWEST_FUTURES):
            notes += (_TOO_LONG,)
        elif _missed_in_sample(problem, *estimate(passed.power), net, seed) > _NEGLIGIBLE * risk * pair_blocks:
            # With no later interval, all futures have the same rates and differ only in the random picks.
            checked = functools.partial(test, rehearsals=rehearsals if len(later) else _FEWEST_FUTURES)
            passed = search(
                checked, passed.power, links.span[1], max(problem.tolerance, _ROUGH), first_step=0.02
            ).passed
    return Outcome.of(passed.witness if passed else None, notes)


def _missed_in_sample(problem: Problem, policy: Policy, fluid: Shortfall, net: Floats, seed: int) -> float:
    """Estimate the outages a future that the fluid misses, from a few futures in which it has some and a few others."""
    missed = 0.0
    for group in (np.flatnonzero(fluid.outages > 0), np.flatnonzero(fluid.outages <= 0)):
        if len(sample := group[:_FEWEST_FUTURES]):
            missed += float(_missed(problem, policy, fluid, net, sample, seed).mean()) * len(group) / net.shape[2]
    return missed


def _missed(problem: Problem, policy: Policy, fluid: Shortfall, net: Floats, futures: Ints, seed: int) -> Floats:
    """Count some futures' outages under the engines' rules, less the fluid's. Every power meets the same random picks.

    A future is played only as long as its energy is tight, because the fluid is not wrong by a whole interval's need.
    """
    counts = np.zeros(len(futures))
    for index, future in enumerate(futures.tolist()):
        if pieces := fluid.tight[future]:
            picks = np.random.Generator(np.random.PCG64(seed).advance(index * problem.blocks * len(policy.cost)))
            played = replace(problem, edges=problem.edges[: pieces + 1], net=net[:pieces, :, future].copy())
            counts[index] = count_outages(played, policy, picks, len(futures))
    return counts - fluid.outages[futures]
