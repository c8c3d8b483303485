"""The rules that pick a relay for a pair."""

from collections.abc import MutableSequence, Sequence

from ehnet._compiler import rule
from ehnet.control.shares import Candidate, share_at
from ehnet.physics.battery import Battery, can_pay, level_at, spendable_at
from ehnet.physics.reception import OUTAGE

# The rules from BEST on look at more than the energy. They are in `scoring`.
RANDOM, RANDOM_POOLED, FULLEST, ROUND_ROBIN, SCHEDULE, BEST, MAX_MIN, FIRST_HOP, SCORE = range(9)
CHANNEL_RULES = {"best": BEST, "max-min": MAX_MIN, "first-hop": FIRST_HOP}
RULES = {
    "random": RANDOM,
    "random-pooled": RANDOM_POOLED,
    "fullest": FULLEST,
    "round-robin": ROUND_ROBIN,
} | CHANNEL_RULES


@rule
def is_active(candidate: Candidate, batteries: Sequence[Battery], now: float) -> bool:
    """Say whether the candidate's battery can pay for a forward (3)."""
    return can_pay(spendable_at(batteries[candidate.relay], now), candidate.cost)


@rule
def shortlist(
    candidates: Sequence[Candidate], batteries: Sequence[Battery], now: float, pooled: bool, out: MutableSequence[int]
) -> int:
    """Write into ``out`` the indices of the candidates to pick from, and return how many there are.

    They are the active ones whose share can pay or, if there are none, all the active ones. So an outage always
    means that the energy was not there.
    """
    count = 0
    if not pooled:
        for index in range(len(candidates)):
            out[index] = (candidates[index].ready <= now) & is_active(candidates[index], batteries, now)
        count = _gather(out, len(candidates))
    if count == 0:
        for index in range(len(candidates)):
            out[index] = is_active(candidates[index], batteries, now)
        count = _gather(out, len(candidates))
    return count


@rule
def _gather(marks: MutableSequence[int], length: int) -> int:
    """Replace marks of 0 and 1 by the indices of the ones, and count them.

    Writing every index and counting only some avoids unpredictable branches. As a pass of its own, it also lets the
    processor read all the batteries at once.
    """
    count = 0
    for index in range(length):
        marked = marks[index]
        marks[count] = index
        count += marked
    return count


@rule
def pick(
    selection: int,
    candidates: Sequence[Candidate],
    batteries: Sequence[Battery],
    now: float,
    draw: float,
    last: int,
    scratch: MutableSequence[int],
) -> int:
    """Return the index of the candidate that serves, or ``OUTAGE``.

    ``now`` is mid-block, and the ``batteries`` have paid for the pairs that came earlier in the block. ``draw`` is
    uniform on [0, 1), and ``last`` is the relay that served this pair last. Ties go to the lower index.
    """
    if selection == RANDOM:
        # A share that can pay nearly always has the energy behind it, so only the picked battery is read. If that one
        # fails, what is left of the draw picks again, and every relay on the shortlist stays equally likely.
        count = 0
        for index in range(len(candidates)):
            scratch[count] = index
            count += candidates[index].ready <= now
        if count > 0:
            place = int(draw * count) & 0xFFFF  # the mask tells the compiler that it is not negative
            if is_active(candidates[scratch[place]], batteries, now):
                return scratch[place]
            draw = draw * count - place
    count = shortlist(candidates, batteries, now, selection in (RANDOM_POOLED, SCHEDULE), scratch)
    if count == 0:
        return OUTAGE
    if selection in (RANDOM, RANDOM_POOLED):
        return scratch[int(draw * count)]
    best, highest = 0, 0.0
    for place in range(count):
        candidate = candidates[scratch[place]]
        if selection == FULLEST:
            merit = level_at(batteries[candidate.relay], now)
        elif selection == ROUND_ROBIN:
            merit = 1.0 if candidate.relay > last else 0.0
        else:
            merit = share_at(candidate, now) / candidate.cost
        if place == 0 or merit > highest:
            best, highest = place, merit
    return scratch[best]
