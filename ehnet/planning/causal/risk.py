"""The least source power whose expected outage ratio, over possible futures, is within a risk."""

import functools
import math
from dataclasses import replace

import numpy as np

from ehnet._arrays import Floats, Ints
from ehnet.control.policy import Policy
from ehnet.control.selection import POOLED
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

_TOO_FEW = "There are too few possible futures to confirm so low a control.risk. Measure the outage ratio with a sweep."
_TOO_LONG = (
    "The plan is too long to try out block by block on possible futures. With a finite battery.capacity, "
    "battery.restart or a rule that ignores the shares, the outage ratio can then be well above control.risk. "
    "Measure it with a sweep."
)


def futures_wanted(risk: float, rates: int) -> int:
    """Return how many futures, of this many rates each, to draw. A rarer outage takes more to be seen."""
    for_the_risk = max(1000, round(4 / risk))
    within_memory = _MOST_RATES // max(1, rates)
    return max(_FEWEST_FUTURES, min(for_the_risk, 40_000, within_memory))


def within_risk(problem: Problem, later: Floats, risk: float, seed: int) -> Outcome:
    """Plan with the shares of the expected rates, and judge them on ``later`` rates, (pieces − 1, relays, futures).

    A fluid model judges all futures, but it can count too few outages where batteries overflow or pairs ignore their
    shares. There, some futures are also played block by block, and the power rises to cover what the fluid missed.
    """
    sharing = Sharing(problem)
    links = problem.links
    net = np.empty((len(problem.net), *later.shape[1:]))
    net[0] = problem.net[0, :, None]
    net[1:] = problem.hardware.net(later.transpose(0, 2, 1)).transpose(0, 2, 1)
    futures = net.shape[2]
    pairs = len(links.alone)
    pair_blocks = problem.blocks * pairs

    @functools.lru_cache(maxsize=4)
    def estimate(source_power: float) -> tuple[Policy, Shortfall]:
        policy, _ = sharing.at(source_power)
        return policy, fluid_outages(problem, policy, net)

    def test(source_power: float, rehearsals: int = 0) -> Trial[Policy]:
        policy, fluid = estimate(source_power)
        missed = _missed(problem, policy, fluid, net, np.arange(rehearsals), seed)
        mean_missed = missed.sum() / max(1, rehearsals)
        ratio = float(fluid.outages.mean() + mean_missed) / pair_blocks
        # The tail of the harvest is nearly Gaussian, which this transform makes nearly straight.
        margin = math.nan
        if 0 < ratio < 1:
            margin = math.sqrt(-math.log(ratio)) - math.sqrt(-math.log(risk))
        return Trial(source_power, policy if ratio <= risk else None, margin)

    passed = sharing.search(test).passed
    notes: tuple[str, ...] = ()
    if futures * risk < 0.1 and len(later):
        notes += (_TOO_FEW,)
    if passed is None:
        return Outcome.of(None, notes)

    ignores_shares = problem.selection in POOLED and pairs > 1
    fluid_can_miss = ignores_shares or problem.hardware.shuts_down or problem.hardware.is_capped
    if not fluid_can_miss:
        return Outcome.of(passed.witness, notes)

    rehearsals = min(futures, _MOST_REHEARSALS, _MOST_REHEARSED // pair_blocks)
    if rehearsals < min(futures, _FEWEST_FUTURES):
        return Outcome.of(passed.witness, (*notes, _TOO_LONG))

    policy, fluid = estimate(passed.power)
    missed = _missed_in_sample(problem, policy, fluid, net, seed)
    if missed > _NEGLIGIBLE * risk * pair_blocks:
        if not len(later):
            # With no later interval, all futures have the same rates and differ only in the random picks.
            rehearsals = _FEWEST_FUTURES
        rehearsed_test = functools.partial(test, rehearsals=rehearsals)
        tolerance = max(problem.tolerance, _ROUGH)
        passed = search(rehearsed_test, passed.power, links.span[1], tolerance, first_step=0.02).passed
    return Outcome.of(passed.witness if passed else None, notes)


def _missed_in_sample(problem: Problem, policy: Policy, fluid: Shortfall, net: Floats, seed: int) -> float:
    """Estimate the mean outages that the fluid misses, from a few futures in which it has some and a few others."""
    missed = 0.0
    with_outages = np.flatnonzero(fluid.outages > 0)
    without_outages = np.flatnonzero(fluid.outages <= 0)
    for group in (with_outages, without_outages):
        sample = group[:_FEWEST_FUTURES]
        if len(sample):
            mean = float(_missed(problem, policy, fluid, net, sample, seed).mean())
            missed += mean * len(group) / net.shape[2]
    return missed


def _missed(problem: Problem, policy: Policy, fluid: Shortfall, net: Floats, futures: Ints, seed: int) -> Floats:
    """Count some futures' outages under the engines' rules, less the fluid's. Every power meets the same random picks.

    A future is played only as long as its energy is tight, because the fluid is not wrong by a whole interval's need.
    """
    counts = np.zeros(len(futures))
    for index, future in enumerate(futures.tolist()):
        pieces = fluid.tight[future]
        if pieces > 0:
            earlier_picks = index * problem.blocks * len(policy.cost)
            picks = np.random.Generator(np.random.PCG64(seed).advance(earlier_picks))
            played = replace(problem, edges=problem.edges[: pieces + 1], net=net[:pieces, :, future].copy())
            counts[index] = count_outages(played, policy, picks, len(futures))
    return counts - fluid.outages[futures]
