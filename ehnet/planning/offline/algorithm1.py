"""Algorithm 1: the least source power at which the relays' shares always leave each pair a relay that can pay."""

import math

import numpy as np

from ehnet.control.policy import Policy
from ehnet.control.shares import Shares
from ehnet.physics.hardware import usable_energy
from ehnet.planning.offline.division import Divider, Division
from ehnet.planning.problem import Outcome, Problem
from ehnet.planning.search import Trial, search


class Sharing:
    """The shares of one problem, at any source power."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        half_blocks = 2.0 * np.diff(problem.edges)[:, None]
        self._usable = usable_energy(problem.initial, problem.net * half_blocks)
        self._reserve = np.maximum(0.0, problem.net - np.diff(self._usable, axis=0) / half_blocks)
        self._divider = Divider(self._usable, problem.edges - problem.edges[0], spare=True, budget=problem.budget)
        self.cannot_start = False  # whether some power failed only for want of energy in the first block

    def at(self, source_power: float, enough: float = math.inf) -> tuple[Policy, Division]:
        """Return the policy whose shares come closest to passing."""
        problem = self._problem
        relay_power = problem.links.relay_powers(source_power)
        division = self._divider.divide(problem.hardware.cost(relay_power), enough)
        initial, later = division.fractions[0] * self._usable[0], np.ascontiguousarray(division.fractions[1:])
        shares = Shares(initial, problem.edges[division.moments[:-1]], later, self._reserve, follow_harvest=True)
        return problem.policy(source_power, relay_power, shares), division

    def test(self, source_power: float) -> Trial[Policy]:
        """Say whether a power at which every pair has a candidate passes."""
        policy, division = self.at(source_power, enough=1.0)
        self.cannot_start = self.cannot_start or (not division.starts and self._usable[0].max() == 0)
        ratio = division.ratio if division.passes else min(division.best, 1.0)
        margin = math.log(ratio) if ratio > 0 and division.starts and ratio != 1 else math.nan
        return Trial(source_power, policy if division.passes else None, margin)


def algorithm1(problem: Problem) -> Outcome:
    """Search for the least source power at which shares exist that never leave a pair without a relay."""
    sharing, links = Sharing(problem), problem.links
    passed = search(sharing.test, *links.span, problem.tolerance)[1]
    notes: tuple[str, ...] = ()
    if sharing.cannot_start:
        notes = (
            "The batteries start empty, or leakage and idling take all that they hold, so Algorithm 1 passes no power "
            'that needs a relay. Raise battery.initial, or try control.planner = "certified".',
        )
    return Outcome.of(passed.witness if passed else None, notes)
