"""Trying a policy out on a problem's rates, in the very blocks that a run is made of."""

from collections.abc import Iterator, Sequence

import numpy as np

from ehnet._compiler import Loop, compiles
from ehnet._progress import pulse
from ehnet.block.between import take_rates
from ehnet.block.loop import chunks, play
from ehnet.block.notes import NO_NOTES
from ehnet.block.records import unpack
from ehnet.block.state import Draws, OwnRule, new_state, packed, with_policy
from ehnet.control.policy import Policy
from ehnet.control.selection import CHANNEL_RULES, RANDOM, SCORE
from ehnet.physics.reception import Receiver, Tally
from ehnet.planning.problem import Problem

_WORTH_COMPILING = 10_000  # pair-blocks; a search rehearses a dozen times
_WORTH_PACKING = 20  # pair-blocks, where numba is at work already
_STRETCH = 12_000  # pair-blocks; the picks are drawn stretch by stretch, so another size would change seeded results
# Only the energy counts here. So nothing fades, and every packet is taken to arrive.
_ANY_RECEIVER = Receiver(threshold=0.0, decodes=True, combines=False)


def rehearse(
    problem: Problem, policy: Policy, picks: np.random.Generator | None = None, repeats: int = 1
) -> Iterator[Sequence[Tally]]:
    """Play the problem's blocks, and yield each pair's counts so far after every stretch of them.

    A random selection rule needs ``picks``. ``repeats`` is how many such rehearsals the caller makes at one power.
    """
    if policy.selection in (SCORE, *CHANNEL_RULES.values()):  # a rehearsal has neither fading nor a user's code
        policy = policy._replace(selection=RANDOM)
    first = int(problem.edges[0])
    pairs = len(policy.needs_relay)
    stores = problem.hardware.batteries(problem.initial, 2.0 * first, problem.off)
    state = new_state(policy, problem.links.snr_per_watt, problem.supply, _ANY_RECEIVER, stores, warmup=first)
    state = with_policy(state, policy)
    take_rates(state, first)
    pair_blocks = problem.blocks * pairs
    pays = repeats * pair_blocks > _WORTH_COMPILING or (Loop.is_loaded and pair_blocks > _WORTH_PACKING)
    compiled = pays and compiles()
    state = packed(state) if compiled else state
    for start, stop in chunks(first, int(problem.edges[-1]), _STRETCH // pairs):
        pulse()
        shape = (pairs, stop - start)
        draws = Draws(start, stop, np.zeros(shape) if picks is None else picks.random(shape), np.zeros((*shape, 3)))
        codes = np.empty(shape[::-1], dtype=np.uint16)
        if compiled:
            play.compiled(state, draws, OwnRule(), start, codes, NO_NOTES)
        else:
            play.plain(state, draws.as_lists(), OwnRule(), start, codes, NO_NOTES)
        yield unpack(state.tallies, Tally) if compiled else state.tallies


def count_outages(problem: Problem, policy: Policy, picks: np.random.Generator | None = None, repeats: int = 1) -> int:
    """Return the number of pair-blocks with an energy outage."""
    *_, tallies = rehearse(problem, policy, picks, repeats)
    return sum(tally.outages for tally in tallies)


def first_outage(problem: Problem, policy: Policy) -> int | None:
    """Return the first block with an energy outage, or None."""
    if policy.needs_relay.any():
        for tallies in rehearse(problem, policy):
            if blocks := [tally.first_outage for tally in tallies if tally.outages]:
                return min(blocks)
    return None
