"""Algorithm 1: the least source power at which the relays' shares always leave each pair a relay that can pay."""

import math

import numpy as np

from ehnet._arrays import Floats
from ehnet.control.policy import Policy
from ehnet.control.shares import Shares
from ehnet.physics.hardware import usable_energy
from ehnet.planning.offline.division import Divider, Division
from ehnet.planning.problem import Outcome, Problem
from ehnet.planning.search import Found, T, Test, Trial, search


class Sharing:
    """The shares of one problem, at any source power."""

    def __init__(self, problem: Problem) -> None:
        self._problem, edges, tight = problem, problem.edges, problem.warm_start.tight
        self._half_blocks = 2.0 * (edges[1:] - edges[:-1])[:, None]
        self._usable = usable_energy(problem.initial, problem.net * self._half_blocks)
        likely = [int(edges.searchsorted(block)) for block in tight if block < edges[-1]]
        self._divider = Divider(self._usable, edges - edges[0], True, problem.budget, likely)
        # Trials may start warm where the program's ratio alone steers the search, or where a plan came before.
        self._warm = self._divider.is_small or bool(edges[0] > 0)
        self._followed = False  # whether the search started from the last plan's answer
        self.cannot_start = False  # whether some power failed only for want of energy in the first block

    def _cost(self, source_power: float) -> Floats:
        return self._problem.hardware.cost(self._problem.links.relay_powers(source_power))

    def at(self, source_power: float, enough: float = math.inf) -> tuple[Policy, Division]:
        """Return the policy whose shares come closest to passing."""
        division = self._divider.divide(self._cost(source_power), enough, warm=self._followed)
        return self._policy(source_power, division), division

    def _policy(self, source_power: float, division: Division) -> Policy:
        problem, usable = self._problem, self._usable
        relay_power = problem.links.relay_powers(source_power)
        fractions = division.fractions * (relay_power > 0)
        reserve = np.maximum(0.0, problem.net - (usable[1:] - usable[:-1]) / self._half_blocks)
        shares = Shares(fractions[0] * usable[0], problem.edges[division.moments[:-1]], fractions[1:], reserve, True)
        return problem.policy(source_power, relay_power, shares)

    def test(self, source_power: float) -> Trial[Division]:
        """Say whether a power at which every pair has a candidate passes."""
        division = self._divider.divide(self._cost(source_power), 1.0, self._warm)
        self.cannot_start = self.cannot_start or (not division.starts and self._usable[0].max() == 0)
        ratio = division.ratio if (passes := division.passes) else min(division.best, 1.0)
        margin = math.log(ratio) if ratio > 0 and division.starts and ratio != 1 else math.nan
        return Trial(source_power, division if passes else None, margin)

    def policy_of(self, passed: Trial[Division]) -> Policy:
        """Return the policy of a trial that passed."""
        assert passed.witness is not None
        division = passed.witness
        if self._divider.is_small and not self._followed and len(self._problem.links.alone) > 1:
            # Of equally good shares, take those that do not depend on the way that the search took.
            cold = self._divider.divide(self._cost(passed.power), 1.0)
            division = cold if cold.passes else division
        return self._policy(passed.power, division)

    def search(self, test: Test[T]) -> Found[T]:
        """Search from where the run's last plan ended, if that finds what a search from the bottom would."""
        problem, warm_start, found = self._problem, self._problem.warm_start, None
        if warm_start.start is not None and self._is_monotone_near(warm_start.start.power):
            self._followed = True
            found = search(test, *problem.links.span, problem.tolerance, start=warm_start.start)
        if found is None or found.passed is None or not self._is_monotone_near(found.passed.power):
            self._followed = False
            found = search(test, *problem.links.span, problem.tolerance)
        warm_start.start, warm_start.tight = found.start, problem.edges[self._divider.moments[1:-1]].tolist()
        return found

    def _is_monotone_near(self, source_power: float) -> bool:
        """Each new candidate takes one spare forward, so a higher power can fail where few forwards are at stake."""
        links, cost = self._problem.links, self._cost(source_power)
        stored = np.fmax(self._usable[0] / cost, 0).sum(axis=1)
        fewest = stored.min(initial=np.inf, where=links.needs_relay(source_power))
        reach = 2 / max(fewest, 1)  # how far one forward can move the answer
        return bool(fewest >= cost.size and (np.abs(links.thresholds / source_power - 1) > reach).all())


def algorithm1(problem: Problem) -> Outcome:
    """Search for the least source power at which shares exist that never leave a pair without a relay."""
    sharing = Sharing(problem)
    found = sharing.search(sharing.test)
    notes: tuple[str, ...] = ()
    if sharing.cannot_start and (problem.edges[0] > 0 or (problem.initial >= problem.hardware.capacity).all()):
        notes = (
            "In at least one plan, leakage and idling were expected to take all that the batteries held, so "
            "Algorithm 1 passed no power that needs a relay. Give them more capacity or more harvest.",
        )
    elif sharing.cannot_start:
        notes = (
            "The batteries start empty, or leakage and idling take all that they hold, so Algorithm 1 passes no power "
            'that needs a relay. Raise battery.initial, or try control.planner = "certified".',
        )
    return Outcome.of(found.passed and sharing.policy_of(found.passed), notes)
