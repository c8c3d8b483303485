"""How a selection rule is applied: who is on the shortlist, and who of them is picked.

numba compiles a version of these functions for each set of arguments that are None. So a run pays only for the kind of
rule that it uses.
"""

import math
from collections.abc import Callable, MutableSequence, Sequence
from typing import Any

from ehnet._compiler import rule
from ehnet.block.radio import direct_snr, gathering_rate, sends_least, set_relay_powers, snr_missing
from ehnet.block.state import SCORE, Draws, OwnRule, Radio, State
from ehnet.control.offers import Offers, best_offer, offer_cost
from ehnet.control.selection import BEST, POOLED, RANDOM, RANDOM_POOLED, merit_by_channel, merit_by_energy
from ehnet.control.shares import Candidate, debit, share_at
from ehnet.physics.battery import Battery, can_pay, spendable_at
from ehnet.physics.reception import NO_RELAY, OUTAGE


class BadScore(Exception):
    """A user's score has failed on one of ``State.options``."""


@rule
def choose(
    state: State,
    draws: Draws,
    block: int,
    pair: int,
    own: OwnRule,
    candidates: Any,
    offers: Offers | None,
    radio: Radio | None,
) -> None:
    """Write into the pair's packet who serves it, at what powers and cost. A policy has offers or else candidates."""
    packet = state.packets[pair]
    if offers is not None:
        relay, source_power, relay_power = best_offer(offers, pair, state.batteries, 2.0 * block + 1)
        packet.relay = relay
        packet.source_power = source_power
        packet.relay_power = relay_power
        if relay >= 0:
            packet.cost = offer_cost(offers, relay, relay_power)
    if candidates is not None:
        policy = state.policy
        if radio is None:
            packet.source_power = policy.source_power
        else:  # the source has sent already
            set_relay_powers(state, radio, draws, block, pair)
        if not policy.needs_relay[pair]:
            packet.relay = NO_RELAY
            return
        index = pick(state, draws, block, pair, draws.hops, own.score, own.ask, radio)
        if index == OUTAGE:
            packet.relay = OUTAGE
            return
        served = state.pairs[pair]
        chosen = candidates[served.first + index]
        debit(chosen, chosen.cost)
        served.last = chosen.relay
        packet.relay = chosen.relay
        packet.relay_power = chosen.power
        packet.cost = chosen.cost


@rule
def pick(
    state: State,
    draws: Draws,
    block: int,
    pair: int,
    hops: Any,
    score: Callable[[Any, int], None] | None,
    ask: Callable[[int], int] | None,
    radio: Radio | None,
) -> int:
    """Return the place of the candidate that serves among the pair's own, or ``OUTAGE``. Ties go to the first."""
    if ask is not None:
        return ask(pair)
    now = 2.0 * block + 1
    row = block - draws.first
    selection = state.policy.selection
    bounds = state.pairs[pair]
    candidates = state.candidates[bounds.first : bounds.stop]
    batteries = state.batteries
    if len(candidates) == 1:
        return 0 if is_active(candidates[0], batteries, now) else OUTAGE
    listed = state.shortlist
    draw = draws.picks[pair][row]
    if selection == RANDOM:
        # A share that can pay nearly always has the energy behind it, so only the picked battery is read. If that one
        # fails, what is left of the draw picks again, and every relay on the shortlist stays equally likely.
        count = 0
        for index in range(len(candidates)):
            listed[count] = index
            count += candidates[index].ready <= now
        if count > 0:
            place = int(draw * count) & 0xFFFF  # the mask tells the compiler that it is not negative
            if is_active(candidates[listed[place]], batteries, now):
                return listed[place]
            draw = draw * count - place

    pooled = selection in POOLED or not state.policy.shares.follow_harvest
    count = shortlist(candidates, batteries, now, pooled, listed)
    if count == 0:
        return OUTAGE
    if selection in (RANDOM, RANDOM_POOLED):
        return listed[int(draw * count)]
    if count == 1 and (score is not None or hops is not None):  # only dear merits are worth this branch
        return listed[0]

    if score is not None:
        _describe_options(state, hops, block, row, pair, candidates, count, radio)
        score(state.options.ctypes, count)

    best = 0
    highest = -math.inf
    for place in range(count):
        candidate = candidates[listed[place]]
        if score is not None:
            merit = state.options[place, SCORE]
            if merit != merit:
                raise BadScore
        elif hops is not None:
            first_snr, second_snr = hop_snrs(state, hops, row, pair, candidate, state.packets[pair].source_power)
            merit = merit_by_channel(selection, state.receiver, first_snr, second_snr)
            if radio is not None and selection == BEST and sends_least(state, radio, pair, candidate.relay):
                merit = snr_missing(state.receiver, direct_snr(state, draws, block, pair))  # rounding must break no tie
        else:
            merit = merit_by_energy(selection, candidate, batteries[candidate.relay], now, bounds.last)
        # Who is ahead changes unpredictably, so this is worked out without a branch.
        best = max(best, place * int(merit > highest))
        highest = merit if merit > highest else highest
    return listed[best]


@rule
def is_active(candidate: Candidate, batteries: Sequence[Battery], now: float) -> bool:
    """Say whether the candidate's battery can pay for a forward, after what earlier pairs have claimed."""
    return can_pay(spendable_at(batteries[candidate.relay], now), candidate.cost)


@rule
def shortlist(
    candidates: Sequence[Candidate], batteries: Sequence[Battery], now: float, pooled: bool, out: MutableSequence[int]
) -> int:
    """Write into ``out`` the places of the candidates to pick from, and return how many there are.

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
def hop_snrs(
    state: State, hops: Any, row: int, pair: int, candidate: Candidate, source_power: float
) -> tuple[float, float]:
    """Return the SNRs that a packet would meet on its two hops through a candidate."""
    relay = candidate.relay
    fades = hops[pair][relay][row]
    first_snr = source_power * state.gains.first[pair][relay] * fades[0]
    second_snr = candidate.power * state.gains.second[pair][relay] * fades[1]
    return first_snr, second_snr


@rule
def _describe_options(
    state: State, hops: Any, block: int, row: int, pair: int, candidates: Any, count: int, radio: Radio | None
) -> None:
    """Write a row for each shortlisted relay, with the numbers that ``OPTION_FIELDS`` and ``CHANNEL_FIELDS`` name."""
    now = 2.0 * block + 1
    supply = state.supply
    rates = supply.rates[block // supply.interval_blocks - supply.first_interval]
    for place in range(count):
        candidate = candidates[state.shortlist[place]]
        option = state.options[place]
        option[0] = candidate.power
        option[1] = candidate.cost
        option[2] = spendable_at(state.batteries[candidate.relay], now)
        option[3] = share_at(candidate, now)
        option[4] = rates[candidate.relay]
        if radio is not None:
            option[4] = gathering_rate(radio, candidate.relay)
        option[5] = 1.0  # only active candidates are scored
        if hops is not None:
            option[6], option[7] = hop_snrs(state, hops, row, pair, candidate, state.packets[pair].source_power)
        option[8] = candidate.relay
