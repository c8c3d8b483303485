"""Algorithm 1: the least source power at which the relays' shares always leave each pair a relay that can pay.

A source power is tested in three steps:

1. Find each pair's candidate relays, and the energy that one forward costs each of them.
2. Divide every relay's usable energy among the pairs, so that the worst ratio of affordable to needed forwards is as
   high as it can be. Each pair keeps one spare forward for each candidate.
3. The power passes if every pair has its spare forwards at the start, and the worst ratio is at least 1.

A search finds the least power that passes, and the division at that power becomes the policy's shares.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ehnet._arrays import Floats, Ints
from ehnet._compiler import Loop, rule
from ehnet.control.policy import Policy
from ehnet.control.shares import Shares
from ehnet.physics.hardware import usable_energy
from ehnet.physics.rayleigh_outage import NODES
from ehnet.planning.links.solvers import RayleighSolver, solve_rayleigh
from ehnet.planning.offline.division import Divider, Division, Work, divide_small, passes
from ehnet.planning.offline.small_division import Room
from ehnet.planning.problem import Outcome, Problem
from ehnet.planning.search import MARGIN, PASSES, POWER, AllAtOnce, Course, Found, T, Test, Trial, next_power, search

_DRAINED = (
    "In at least one plan, the batteries were empty, or leakage and idling were expected to take all that they held, "
    "so Algorithm 1 could not use the relays. Give them more capacity or more harvest."
)
_STARTS_EMPTY = (
    "The batteries start empty, or leakage and idling take all that they hold, so Algorithm 1 cannot use the "
    'relays. Raise battery.initial, or try control.planner = "certified".'
)


def algorithm1(problem: Problem) -> Outcome:
    """Search for the least source power at which shares exist that never leave a pair without a relay."""
    sharing = Sharing(problem)
    least = sharing.search(sharing.test).passed
    notes = (_why_it_cannot_start(problem),) if sharing.cannot_start else ()
    if least is None:
        return Outcome.of(None, notes)
    return Outcome.of(sharing.policy_of(least), notes)


def least_power(problem: Problem) -> float | None:
    """Do the same search, but make no policy."""
    sharing = Sharing(problem)
    least = sharing.search(sharing.test).passed
    return least.power if least else None


class Sharing:
    """The shares of one problem, at any source power."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        edges = problem.edges
        first = int(edges[0])
        self._usable = usable_energy(problem.initial, problem.net, edges)

        # A pair needs one forward in each block. The constraints that bound the last plan are likely to bind again.
        needed = edges - first
        likely = [int(edges.searchsorted(block)) for block in problem.warm_start.tight if block < edges[-1]]
        self._divider = Divider(self._usable, needed, spare=True, budget=problem.budget, likely=likely)

        # Trials may start warm where the program's ratio alone steers the search, or where a plan came before.
        self._warm_trials = self._divider.is_small or first > 0
        # The dense table finds the library's ratio, but other shares that give it. So it is for the trials of a short
        # first plan, whose shares are found anew, and for long later plans, which would otherwise take most of a run.
        self._is_quick = self._divider.is_small == (first == 0) and len(problem.links.alone) > 1
        self._from_last_plan = False  # whether the search started from the last plan's answer
        self._starts_empty = not np.count_nonzero(self._usable[0])
        self.cannot_start = False  # whether some power failed only for want of energy in the first block

    def test(self, source_power: float) -> Trial[Division]:
        """Say whether a power passes. Every pair must have a candidate at that power."""
        cost = self._cost(source_power)
        divider = self._divider
        division = divider.test(cost) if self._is_quick else divider.divide(cost, enough=1.0, warm=self._warm_trials)
        self.cannot_start |= self._starts_empty and not division.starts
        margin = _margin(division.ratio, division.starts, division.best)
        return Trial(source_power, division if division.passes else None, margin)

    def search(self, test: Test[T]) -> Found[T]:
        """Find the least power that passes a test, and keep a warm start for the run's next plan."""
        problem = self._problem
        found = self._search_from_last_plan(test)
        if found is None:
            self._from_last_plan = False
            low, high = problem.links.span
            found = search(test, low, high, problem.tolerance, all_at_once=self._compiled(test))
        binding = self._divider.moments[1:-1]
        problem.warm_start.start = found.start
        problem.warm_start.tight = problem.edges[binding].tolist()
        return found

    def _compiled(self, test: Test[T]) -> AllAtOnce[Any] | None:
        """Where numba is at work and no trial needs the library, one call can make them all."""
        links = self._problem.links
        is_plain = test == self.test and (self._is_quick or len(links.alone) == 1) and not self._starts_empty
        return self._try_all if is_plain and Loop.is_loaded and isinstance(links.solver, RayleighSolver) else None

    def _try_all(self, table: Floats, course: Course) -> tuple[int, Division | None] | None:
        links = self._problem.links
        hardware = self._problem.hardware
        divider = self._divider
        if (workspace := divider.workspace(len(links.alone))) is None:
            return None
        work, room = workspace
        assert isinstance(links.solver, RayleighSolver)
        shape = links.thresholds.shape
        kept = Kept(np.empty(shape), np.empty_like(work.moments), np.empty_like(work.fractions))
        scratch = np.empty((2, links.thresholds.size)), np.empty((3, NODES)), np.empty(shape)
        solver = links.candidates, *links.solver.model, links.solver.allowed
        costs = hardware.cost_per_watt, hardware.fixed_cost
        trials, count, power, segments, ratio, best = _trials.compiled(
            table, course, solver, costs, work, room, len(divider.moments), kept, scratch
        )
        if trials < 0:
            return None
        divider.moments = work.moments[:count].copy()
        if math.isnan(power):
            return trials, None
        links.remember(power, kept.relay_power)
        return trials, divider.division(kept.moments, kept.fractions, segments, ratio, True, best)

    def policy_of(self, passed: Trial[Division]) -> Policy:
        """Return the policy of a trial that passed."""
        assert passed.witness is not None
        division = passed.witness
        several_pairs = len(self._problem.links.alone) > 1
        if several_pairs and self._divider.is_small and not self._from_last_plan:
            # Of equally good shares, take those that do not depend on the way that the search took.
            cold = self._divider.divide(self._cost(passed.power), enough=1.0)
            if cold.passes:
                division = cold
        return self._policy(passed.power, division)

    def at(self, source_power: float, enough: float = math.inf) -> tuple[Policy, Division]:
        """Return the policy whose shares come closest to passing, and the division that it is made from."""
        cost = self._cost(source_power)
        division = self._divider.divide(cost, enough, warm=self._from_last_plan)
        return self._policy(source_power, division), division

    def _cost(self, source_power: float) -> Floats:
        """Return the joules of one forward, (pairs, relays), with NaN for a relay that is not a candidate."""
        relay_power = self._problem.links.relay_powers(source_power)
        return self._problem.hardware.cost(relay_power)

    def _policy(self, source_power: float, division: Division) -> Policy:
        """Turn a division into the shares that a run follows."""
        problem = self._problem
        relay_power = problem.links.relay_powers(source_power)
        is_candidate = relay_power > 0
        fractions = division.fractions * is_candidate
        half_blocks = 2.0 * (problem.edges[1:] - problem.edges[:-1])
        usable_rate = (self._usable[1:] - self._usable[:-1]) / half_blocks[:, None]
        shares = Shares(
            initial=fractions[0] * self._usable[0],
            edges=problem.edges[division.moments[:-1]],
            fractions=fractions[1:],
            reserve=np.maximum(0.0, problem.net - usable_rate),
            follow_harvest=True,
        )
        return problem.policy(source_power, relay_power, shares)

    def _search_from_last_plan(self, test: Test[T]) -> Found[T] | None:
        """Search from the last plan's answer. Return None if a search from the bottom might find another power."""
        problem = self._problem
        start = problem.warm_start.start
        if start is None or not self._is_monotone_near(start.power):
            return None
        self._from_last_plan = True
        low, high = problem.links.span
        found = search(test, low, high, problem.tolerance, start=start, all_at_once=self._compiled(test))
        if found.passed is None or not self._is_monotone_near(found.passed.power):
            return None
        return found

    def _is_monotone_near(self, source_power: float) -> bool:
        """Say whether, near this power, raising the power cannot turn a pass into a failure.

        Each new candidate takes one spare forward, so a higher power can fail where few forwards are at stake.
        """
        links = self._problem.links
        cost = self._cost(source_power)
        stored_forwards = np.fmax(self._usable[0] / cost, 0).sum(axis=1)
        fewest = stored_forwards.min(initial=np.inf, where=links.needs_relay(source_power))
        if fewest < cost.size:
            return False
        reach = 2 / max(fewest, 1)  # how far one forward can move the answer
        distances = np.abs(links.thresholds / source_power - 1)
        return bool((distances > reach).all())


@rule
def _margin(ratio: float, starts: bool, best: float) -> float:
    """Return the logarithm of the ratio that a power reaches, which steers the search, or NaN if it tells nothing."""
    reached = ratio if passes(ratio, starts) else min(best, 1.0)
    return math.log(reached) if starts and reached > 0 and reached != 1 else math.nan


class Kept(NamedTuple):
    """The arrays of the latest trial that passed."""

    relay_power: Floats
    moments: Ints
    fractions: Floats


def _every_trial(
    table: Floats,
    course: Course,
    solver: tuple[Any, ...],
    costs: tuple[Floats, Floats],
    work: Work,
    room: Room,
    count: int,
    kept: Kept,
    scratch: tuple[Floats, Floats, Floats],
) -> tuple[int, int, float, int, float, float]:
    """Do :meth:`Sharing.test` for every power that the search asks for.

    Return the number of trials, or −1 if one needs the library, and that of the moments in the program. Then follow the
    power, the segments, the ratio and the best ratio of the latest trial that passed.
    """
    links, threshold, decodes, adds, selects, nodes, allowed = solver
    cost_per_watt, fixed_cost = costs
    powers, quadrature, cost = scratch
    pairs, relays = cost.shape
    passed = (math.nan, 0, 0.0, 0.0)
    for trial in range(len(table)):
        power = next_power(table, trial, course)
        if math.isnan(power):
            return trial, count, passed[0], passed[1], passed[2], passed[3]
        solve_rayleigh(powers, links, threshold, decodes, adds, selects, nodes, allowed, power, quadrature)
        for pair in range(pairs):
            for relay in range(relays):
                cost[pair, relay] = powers[0, pair * relays + relay] * cost_per_watt[relay] + fixed_cost[relay]
        ratio, starts, best, count, segments = divide_small(cost, work, room, count)
        if math.isnan(best):
            break
        table[trial, POWER] = power
        table[trial, PASSES] = passes(ratio, starts)
        table[trial, MARGIN] = _margin(ratio, starts, best)
        if passes(ratio, starts):
            passed = (power, segments, ratio, best)
            _copy(kept.relay_power, powers[0])
            _copy(kept.moments, work.moments)
            _copy(kept.fractions, work.fractions)
    return -1, count, passed[0], passed[1], passed[2], passed[3]


_trials = Loop(_every_trial, has_long_rows=True)


@rule
def _copy(target: Any, source: Any) -> None:
    for index in range(target.size):
        target.flat[index] = source.flat[index]


def _why_it_cannot_start(problem: Problem) -> str:
    is_replan = problem.edges[0] > 0
    starts_full = (problem.initial >= problem.hardware.capacity).all()
    return _DRAINED if is_replan or starts_full else _STARTS_EMPTY
