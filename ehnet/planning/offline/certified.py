"""The least source power found at which a schedule comes through a rehearsal without an energy outage."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ehnet.control.policy import Policy
from ehnet.control.selection import FULLEST, SCHEDULE
from ehnet.planning.offline.algorithm1 import Sharing, algorithm1
from ehnet.planning.offline.bound import lower_bound
from ehnet.planning.offline.frontier import quotas_by_frontier
from ehnet.planning.offline.quotas import FluidQuotas, as_shares, whole_quotas
from ehnet.planning.problem import Outcome, Problem
from ehnet.planning.rehearsal import first_outage
from ehnet.planning.search import Trial, search
from ehnet.planning.solver import Undecided

_SMALL = 2500  # blocks × candidates, up to which whole quotas are solved for


def certified(problem: Problem) -> Outcome:
    """Search between the lower bound and Algorithm 1. Every rule used is deterministic, so a run is its rehearsal."""
    problem = replace(problem, selection=FULLEST)
    scheduler = _Scheduler(problem)
    best = algorithm1(problem).policy  # first, because it is the plan to fall back on when the time runs out
    low = lower_bound(problem).source_power
    if low is None:
        return Outcome(None)
    if best is not None and first_outage(problem, best) is not None:
        best = None
    high = best.source_power if best else problem.links.span[1]

    def test(source_power: float) -> Trial[Policy]:
        if best is not None and source_power >= high:
            return Trial(source_power, best)
        return scheduler.test(source_power)

    if best is None or high > low * (1 + 2 * problem.tolerance):
        passed = search(test, low, high, problem.tolerance, first_step=0.004).passed
        best = passed.witness if passed else None
    if scheduler.undecided and not problem.budget.exhausted:
        return Outcome.of(best, ("For some lower powers, the solver could not tell whether they would work.",))
    return Outcome.of(best)


class _Scheduler:
    """Looks for a schedule at one power after another."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._drains = bool((problem.net < 0).any())
        unlimited = bool(np.isinf(problem.hardware.capacity).all())
        self._lossless = unlimited and not self._drains and not problem.may_shut_down
        self._fluid = FluidQuotas(problem)
        self._sharing = Sharing(problem)
        self._edges = problem.edges[[0, -1]]
        self.undecided = False

    def test(self, source_power: float) -> Trial[Policy]:
        problem = self._problem
        relay_power = problem.links.relay_powers(source_power)
        pooled = problem.policy(source_power, relay_power)
        candidate = ~np.isnan(pooled.cost)
        margin = math.nan
        # If no relay is wanted twice and no energy can be lost, any rule that picks an active relay is as good as any.
        any_rule_will_do = self._lossless and candidate.sum(axis=0).max(initial=0) == 1
        if candidate.any() and not any_rule_will_do:
            try:
                # Whole quotas run batteries down to nothing, which is a waste of time where a relay then shuts down.
                if problem.blocks * candidate.sum() <= _SMALL and not problem.may_shut_down:
                    return Trial(source_power, self._whole(pooled))
                ratio, edges, quotas = self._fluid.solve(pooled.cost)
                if ratio < 1:
                    margin = math.log(ratio) if ratio > 0 else math.nan
                else:
                    policy = _schedule_policy(pooled, edges, quotas)
                    if first_outage(problem, policy) is None:
                        return Trial(source_power, policy, math.log(ratio))
            except Undecided:
                self.undecided = True
        if first_outage(problem, pooled) is None:
            return Trial(source_power, pooled)
        # A quota that is met on paper can fail in a small battery, where plain shares sometimes still do.
        if math.isnan(margin) and not self._lossless and len(candidate) > 1:
            shared, _ = self._sharing.at(source_power, enough=1.0)
            if first_outage(problem, shared) is None:
                return Trial(source_power, shared)
        return Trial(source_power, None, margin)

    def _whole(self, pooled: Policy) -> Policy | None:
        """Solve for few segments, which is quick, and cut them where the rehearsal fails."""
        problem = self._problem
        if self._drains:
            self._edges = np.arange(problem.edges[0], problem.edges[-1] + 1)
        if self._drains and len(pooled.cost) == 1:
            with suppress(Undecided):
                quotas = quotas_by_frontier(problem, pooled.cost)
                if quotas is None:
                    return None
                policy = _schedule_policy(pooled, self._edges, quotas)
                if first_outage(problem, policy) is None:
                    return policy
        while True:
            quotas = whole_quotas(problem, pooled.cost, self._edges)
            if quotas is None:
                return None
            policy = _schedule_policy(pooled, self._edges, quotas)
            block = first_outage(problem, policy)
            if block is None:
                return policy
            # Cut just after the outage, and halve every segment that ends by then.
            earlier = self._edges[self._edges <= block + 1]
            midpoints = (earlier[:-1] + earlier[1:]) // 2
            cuts = np.setdiff1d([block + 1, *midpoints], self._edges)
            if not len(cuts):
                return None  # the solver's tolerance let a schedule through that is very slightly short
            self._edges = np.union1d(self._edges, cuts)


def _schedule_policy(pooled: Policy, edges: np.ndarray, quotas: np.ndarray) -> Policy:
    """Return the policy that follows these quotas, at the powers of ``pooled``."""
    shares = as_shares(edges, quotas, pooled.cost)
    return pooled._replace(shares=shares, selection=SCHEDULE)
