"""The planners that do not search for the source power."""

import numpy as np

from ehnet._arrays import Floats
from ehnet.control.policy import Policy
from ehnet.control.selection import RANDOM, RANDOM_POOLED
from ehnet.planning.offline.algorithm1 import Sharing
from ehnet.planning.problem import Outcome, Problem


def fixed(problem: Problem, source_power: float) -> Outcome:
    """Use the user's source power. There is no plan only if the target is out of reach whatever the energy."""
    if not problem.links.floors.max() <= source_power <= problem.links.max_source_power:
        return Outcome(None)
    policy, division = Sharing(problem).at(source_power)
    short = (
        ()
        if division.passes
        else ("At this source power the relays may not harvest enough, so energy outages can occur.",)
    )
    return Outcome.of(policy, short)


def direct(problem: Problem) -> Outcome:
    """Use no relay."""
    links = problem.links
    if links.direct_power > links.max_source_power:
        return Outcome(None)
    return Outcome.of(Policy.without_candidates(links.direct_power, *links.snr_per_watt.first.shape))


def given(problem: Problem, source_power: float, relay_power: Floats) -> Outcome:
    """Use the user's powers, NaN for no candidate, with no shares. A pair with a candidate takes one in every block."""
    relay_power = np.where(problem.links.connected, relay_power, np.nan)
    policy = problem.policy(source_power, relay_power)
    takes = ~np.isnan(relay_power).all(axis=1) | policy.needs_relay
    # With no shares the two random rules pick alike, and this one is quicker.
    selection = RANDOM_POOLED if policy.selection == RANDOM else policy.selection
    return Outcome.of(policy._replace(needs_relay=takes, selection=selection))
