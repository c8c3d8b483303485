"""The built-in selection rules. Each picks, from a shortlist of relays that can pay, the one with the highest merit.

A new rule needs a number, an entry in ``RULES``, and a branch in one of the two functions of merit.
"""

from typing import NamedTuple

from ehnet._compiler import rule
from ehnet.control.shares import Candidate, share_at
from ehnet.physics.battery import Battery, spendable_at
from ehnet.physics.reception import Receiver, received_snr

RANDOM = 0
RANDOM_POOLED = 1
FULLEST = 2
ROUND_ROBIN = 3
BEST = 4
MAX_MIN = 5
FIRST_HOP = 6
PRICED = 7
# No user chooses these by name.
SCHEDULE = -1  # a certified plan says who is due
GREEDY = -2  # the relays make offers; see ``offers``
SCORE = -3  # a user's own function or rule


class Rule(NamedTuple):
    number: int
    picks: str  # it ends the sentence "R0 is picked ..."
    sees_channel: bool = False
    pooled: bool = False  # it ignores the shares, and so the plan's promise


RULES = {
    "random": Rule(RANDOM, "at random"),
    "random-pooled": Rule(RANDOM_POOLED, "at random", pooled=True),
    "fullest": Rule(FULLEST, "as the fullest"),
    "round-robin": Rule(ROUND_ROBIN, "as the next in turn"),
    "priced": Rule(PRICED, "for the lowest price, cost × (1 − level / capacity) / level,", pooled=True),
    "best": Rule(BEST, "for the highest SNR at the destination", sees_channel=True),
    "max-min": Rule(MAX_MIN, "for the highest SNR on its weaker hop", sees_channel=True),
    "first-hop": Rule(FIRST_HOP, "for the highest SNR on the first hop", sees_channel=True),
}
CHANNEL_RULES = {name: rule.number for name, rule in RULES.items() if rule.sees_channel}
POOLED = tuple(rule.number for rule in RULES.values() if rule.pooled)


@rule
def merit_by_energy(selection: int, candidate: Candidate, battery: Battery, now: float, last: int) -> float:
    """Rate a candidate that can pay at the half-block ``now``. ``last`` served the pair last."""
    energy = spendable_at(battery, now)
    if selection == FULLEST:
        return energy
    if selection == PRICED:  # a joule is dear where few are left, and free where the next would overflow
        return -candidate.cost * (1 - energy / battery.capacity) / max(energy, 1e-300)
    if selection == ROUND_ROBIN:
        return 1.0 if candidate.relay > last else 0.0
    return share_at(candidate, now) / candidate.cost  # the schedule


@rule
def merit_by_channel(selection: int, receiver: Receiver, first_snr: float, second_snr: float) -> float:
    """Rate a candidate by the SNRs that a packet would meet on its two hops in this block."""
    if selection == BEST:
        return received_snr(receiver, 0, first_snr, second_snr, 0.0)  # the direct copy adds the same to all
    if selection == FIRST_HOP:
        return first_snr
    return min(first_snr, second_snr)
