"""The greedy rule: every relay offers all that it has, and the offer that helps the source most wins."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ehnet._arrays import Floats
from ehnet._compiler import rule
from ehnet.physics.battery import Battery, spendable_at
from ehnet.physics.reception import NO_RELAY, OUTAGE


class Offers(NamedTuple):
    """For each link, the least source power as a tabulated function of the relay's power.

    The table's axis is the logarithm of the relay power *above* ``least``, on which the curves are smooth even
    where the source power runs off to infinity. Its last column is the relay's peak power.
    """

    log_source_power: Floats  # (pairs, relays, columns)
    step: float  # between columns
    least: Floats  # (pairs, relays) watts below which an offer is of no use; infinite if every offer is
    ceiling: Floats  # (pairs,) the most that the source may use
    alone: Floats  # (pairs,) the source power with no relay; infinite if that is no option
    peak_power: Floats  # (relays,)
    cost_per_watt: Floats  # (relays,)
    fixed_cost: Floats  # (relays,)


@rule
def offer(offers: Offers, relay: int, energy: float) -> float:
    """Return the power that a relay can put on the air with this energy."""
    affordable = (energy - offers.fixed_cost[relay]) / offers.cost_per_watt[relay]
    return float(max(0.0, min(offers.peak_power[relay], affordable)))


@rule
def offer_cost(offers: Offers, relay: int, power: float) -> float:
    """Return the joules that a forward at this power costs. It is the inverse of :func:`offer`."""
    return float(power * offers.cost_per_watt[relay] + offers.fixed_cost[relay])


@rule
def source_power_with(offers: Offers, pair: int, relay: int, power: float) -> float:
    """Return the least source power that meets the target with this offer, by cubic interpolation."""
    least = offers.least[pair, relay]
    table = offers.log_source_power
    if power <= least:
        return math.inf
    last = table.shape[2] - 1
    fraction_of_peak = (power - least) / (offers.peak_power[relay] - least)
    place = last + math.log(fraction_of_peak) / offers.step
    if place < 0:
        return float(offers.ceiling[pair])
    column = max(1, min(last - 2, int(place)))
    t = place - column
    # These are the table's values at t = −1, 0, 1 and 2.
    before = table[pair, relay, column - 1]
    left = table[pair, relay, column]
    right = table[pair, relay, column + 1]
    after = table[pair, relay, column + 2]
    ends = t * (t - 1) * ((t + 1) * after - (t - 2) * before) / 6
    inner = (t + 1) * (t - 2) * ((t - 1) * left - t * right) / 2
    return float(min(offers.ceiling[pair], math.exp(ends + inner)))


@rule
def best_offer(offers: Offers, pair: int, batteries: Sequence[Battery], now: float) -> tuple[int, float, float]:
    """Return the relay that serves (or ``NO_RELAY`` or ``OUTAGE``), the source's power and the relay's."""
    best = NO_RELAY
    least = float(offers.alone[pair])
    offered = 0.0
    for relay in range(len(batteries)):
        energy = spendable_at(batteries[relay], now)
        if energy <= offers.fixed_cost[relay]:  # it can offer nothing
            continue
        power = offer(offers, relay, energy)
        needed = source_power_with(offers, pair, relay, power)
        if needed < least:
            best = relay
            least = needed
            offered = power
    if least == math.inf:
        return OUTAGE, float(offers.ceiling[pair]), 0.0
    return best, least, offered
