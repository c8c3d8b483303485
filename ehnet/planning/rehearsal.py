"""Trying a policy out on a problem's rates, under the battery rules that the engines use."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ehnet._progress import pulse
from ehnet.block.loop import Energy, EnergyLoop, Service, chunks
from ehnet.control.policy import Policy
from ehnet.control.selection import BEST, RANDOM
from ehnet.physics.reception import OUTAGE
from ehnet.planning.problem import Problem

_WORTH_COMPILING = 10_000  # pair-blocks; a search rehearses a dozen times


def rehearse(
    problem: Problem, policy: Policy, picks: np.random.Generator | None = None, repeats: int = 1
) -> Iterator[tuple[int, Service]]:
    """Yield the service in stretches, each with its first block.

    A random selection rule needs ``picks``. ``repeats`` is how many such rehearsals the caller makes at one power.
    """
    if policy.selection >= BEST:  # a rehearsal has neither fading nor a user's code
        policy = replace(policy, selection=RANDOM)
    first, pairs = int(problem.edges[0]), len(policy.needs_relay)
    batteries, switches = problem.hardware.batteries(problem.initial, 2.0 * first, problem.off)
    for battery, net in zip(batteries, problem.net[0].tolist(), strict=True):
        battery.net = net
    energy = Energy(first, batteries, policy.candidates(), [-1] * pairs, switches)
    loop = EnergyLoop(energy, policy, problem.supply, compiled=repeats * problem.blocks * pairs > _WORTH_COMPILING)
    for start, count in chunks(first, int(problem.edges[-1]), pairs):
        pulse()
        yield start, loop.advance(np.zeros((pairs, count)) if picks is None else picks.random((pairs, count)))


def count_outages(problem: Problem, policy: Policy, picks: np.random.Generator | None = None, repeats: int = 1) -> int:
    """Return the number of pair-blocks with an energy outage."""
    return sum(int((service.relay == OUTAGE).sum()) for _, service in rehearse(problem, policy, picks, repeats))


def first_outage(problem: Problem, policy: Policy) -> int | None:
    """Return the first block with an energy outage, or None."""
    if policy.needs_relay.any():
        for start, service in rehearse(problem, policy):
            if service.relay.min() == OUTAGE:
                return start + int((service.relay == OUTAGE).any(axis=1).argmax())
    return None
