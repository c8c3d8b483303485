"""Trying a policy out on a problem's rates, under the battery rules that the engines use."""

from collections.abc import Iterator

import numpy as np

from ehnet.physics.policy import Policy
from ehnet.physics.replay import Energy, Replay, Service, chunks
from ehnet.physics.selection import OUTAGE
from ehnet.planning.problem import Problem

_WORTH_COMPILING = 10_000  # pair-blocks; a search rehearses a dozen times


def rehearse(problem: Problem, policy: Policy) -> Iterator[tuple[int, Service]]:
    """Yield the service in stretches, each with its first block. The policy's rule must not be a random one."""
    first, pairs = int(problem.edges[0]), len(policy.needs_relay)
    batteries = problem.hardware.batteries(problem.initial, 2.0 * first)
    for battery, net in zip(batteries, problem.net[0].tolist(), strict=True):
        battery.net = net
    energy = Energy(first, batteries, policy.candidates(), [-1] * pairs)
    replay = Replay(energy, policy, problem.supply, compiled=problem.blocks * pairs > _WORTH_COMPILING)
    for start, count in chunks(first, int(problem.edges[-1]), pairs):
        yield start, replay.advance(np.zeros((pairs, count)))


def first_outage(problem: Problem, policy: Policy) -> int | None:
    """Return the first block with an energy outage, or None."""
    if policy.needs_relay.any():
        for start, service in rehearse(problem, policy):
            if service.relay.min() == OUTAGE:
                return start + int((service.relay == OUTAGE).any(axis=1).argmax())
    return None
