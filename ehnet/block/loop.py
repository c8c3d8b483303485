"""The energy side of a run, with no packets: who serves whom in each block, and what the batteries do.

Fading affects a battery only through a rule that picks on it. So the planners verify schedules here, and the compiled
engine adds the packets.
"""

import copy
from collections.abc import Iterator, MutableSequence, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ehnet._arrays import Bools, Floats, Ints
from ehnet._compiler import Loop, compiles, pack, rule, unpack
from ehnet.block.picking import LinkFading, Moment, Outlook, ScoreFunction, meet, pick_highest
from ehnet.control.offers import Offers, best_offer, offer_cost
from ehnet.control.policy import Policy
from ehnet.control.selection import pick
from ehnet.control.shares import Candidate, Shares, debit, next_refill, refill
from ehnet.physics.battery import Battery, pay, set_rate
from ehnet.physics.reception import NO_RELAY, OUTAGE
from ehnet.physics.switching import Switch, operate

# Pair-blocks handled at a time: few enough to stay in the processor's cache, so memory does not grow with the run.
_CHUNK = 12_000


class Supply(NamedTuple):
    """The batteries' net rates over time."""

    net: Floats  # (intervals, relays) joules per half-block
    first_interval: int
    interval_blocks: int


class Service(NamedTuple):
    """Who served in a stretch of blocks, and at what powers. Every array is (blocks, pairs)."""

    relay: Ints  # or NO_RELAY or OUTAGE
    source_power: Floats
    relay_power: Floats


@dataclass
class Energy:
    """The batteries and the shares at the start of a block."""

    block: int
    batteries: list[Battery]
    candidates: list[list[Candidate]]
    last: list[int]  # the relay that served each pair last
    switches: list[Switch]  # empty if no relay shuts down


class _Roster(NamedTuple):
    """A policy in the form that a compiled loop can read."""

    source_power: float
    selection: int
    needs_relay: Bools
    bounds: NDArray[np.uint32]  # where each pair's candidates begin in the list of all, and where the last pair's end
    shares: Shares


@rule
def _harvest(batteries: Sequence[Battery], supply: Supply, block: int) -> None:
    if block % supply.interval_blocks == 0:
        interval = block // supply.interval_blocks - supply.first_interval
        for relay in range(len(batteries)):
            set_rate(batteries[relay], 2.0 * block, float(supply.net[interval, relay]))


@rule
def _operate(switches: Sequence[Switch], batteries: Sequence[Battery], supply: Supply, block: int) -> None:
    interval = block // supply.interval_blocks - supply.first_interval
    for relay in range(len(batteries)):
        operate(switches[relay], batteries[relay], 2.0 * block, float(supply.net[interval, relay]))


@Loop
def _take_turns(
    first: int,
    batteries: Sequence[Battery],
    switches: Sequence[Switch] | None,
    supply: Supply,
    out: Service,
    roster: _Roster,
    everyone: Sequence[Candidate],
    last: MutableSequence[int],
    draws: Floats,
    scratch: MutableSequence[int],
    outlook: Outlook | None,
    function: ScoreFunction | None,
    fading: LinkFading | None,
) -> None:
    """numba compiles a version for each set of arguments that are None, so a rule pays only for what it looks at."""
    blocks, pairs = out.relay.shape
    bounds, shares = roster.bounds, roster.shares
    due = next_refill(shares, first, supply.interval_blocks)
    for row in range(blocks):
        block = first + row
        if block == due:
            _harvest(batteries, supply, block)
            for pair in range(pairs):
                candidates = everyone[bounds[pair] : bounds[pair + 1]]
                refill(candidates, pair, shares, batteries, block, supply.interval_blocks)
            due = next_refill(shares, block + 1, supply.interval_blocks)
        if switches is not None:
            _operate(switches, batteries, supply, block)
        middle = 2.0 * block + 1
        for pair in range(pairs):
            relay, power = NO_RELAY, 0.0
            if roster.needs_relay[pair]:
                candidates = everyone[bounds[pair] : bounds[pair + 1]]
                if outlook is None:
                    index = pick(roster.selection, candidates, batteries, middle, draws[pair, row], last[pair], scratch)
                else:
                    interval = block // supply.interval_blocks
                    moment = Moment(pair, middle, interval, roster.source_power, shares.follow_harvest)
                    index = pick_highest(
                        roster.selection, candidates, batteries, moment, outlook, function, fading, row, scratch
                    )
                relay = OUTAGE
                if index != OUTAGE:
                    chosen = candidates[index]
                    debit(chosen, chosen.cost)
                    pay(batteries[chosen.relay], middle, chosen.cost)
                    relay, power, last[pair] = chosen.relay, chosen.power, chosen.relay
                    if fading is not None:
                        meet(fading, pair, relay, row)
            out.relay[row, pair] = relay
            out.source_power[row, pair] = roster.source_power
            out.relay_power[row, pair] = power


@Loop
def _take_offers(
    first: int,
    batteries: Sequence[Battery],
    switches: Sequence[Switch] | None,
    supply: Supply,
    out: Service,
    offers: Offers,
) -> None:
    blocks, pairs = out.relay.shape
    for row in range(blocks):
        _harvest(batteries, supply, first + row)
        if switches is not None:
            _operate(switches, batteries, supply, first + row)
        middle = 2.0 * (first + row) + 1
        for pair in range(pairs):
            relay, source_power, relay_power = best_offer(offers, pair, batteries, middle)
            if relay >= 0:
                pay(batteries[relay], middle, offer_cost(offers, relay, relay_power))
            out.relay[row, pair] = relay
            out.source_power[row, pair] = source_power
            out.relay_power[row, pair] = relay_power


def chunks(first: int, stop: int, pairs: int) -> Iterator[tuple[int, int]]:
    """Cut the blocks from ``first`` up to ``stop`` into stretches, each given as its first block and its length."""
    size = max(1, _CHUNK // pairs)
    for start in range(first, stop, size):
        yield start, min(size, stop - start)


class EnergyLoop:
    """Moves batteries and shares on under one policy, in Python or compiled, with the same result."""

    def __init__(self, energy: Energy, policy: Policy, supply: Supply, *, compiled: bool) -> None:
        compiled = compiled and compiles()
        self._block, self._policy, self._supply, self._compiled = energy.block, policy, supply, compiled
        bounds = np.cumsum([0, *map(len, energy.candidates)], dtype=np.uint32)
        self._roster = _Roster(policy.source_power, policy.selection, policy.needs_relay, bounds, policy.shares)
        everyone = [candidate for candidates in energy.candidates for candidate in candidates]
        relays = len(energy.batteries)
        self._batteries: Any = pack(energy.batteries, Battery) if compiled else energy.batteries
        self._switches: Any = (
            (pack(energy.switches, Switch) if compiled else energy.switches) if energy.switches else None
        )
        self._everyone: Any = pack(everyone, Candidate) if compiled else everyone
        self._last: Any = np.array(energy.last) if compiled else energy.last
        self._scratch: Any = np.zeros(relays, dtype=np.uint32) if compiled else [0] * relays

    def advance(
        self,
        draws: Floats,
        outlook: Outlook | None = None,
        function: ScoreFunction | None = None,
        fading: LinkFading | None = None,
    ) -> Service:
        """Go through as many blocks as there are ``draws``: uniform numbers for the random rules, (pairs, blocks)."""
        shape = draws.shape[::-1]
        out = Service(np.empty(shape, dtype=np.int64), np.empty(shape), np.empty(shape))
        common = (self._block, self._batteries, self._switches, self._supply, out)
        if self._policy.offers is not None:
            (_take_offers.compiled if self._compiled else _take_offers.plain)(*common, self._policy.offers)
        else:
            loop = _take_turns.compiled if self._compiled else _take_turns.plain
            loop(*common, self._roster, self._everyone, self._last, draws, self._scratch, outlook, function, fading)
        self._block += shape[0]
        return out

    def saved(self) -> "EnergyLoop":
        """Return a copy of a compiled loop, which stays where this one is now."""
        twin = copy.copy(self)
        for name in ("_batteries", "_switches", "_everyone", "_last"):
            if (array := getattr(self, name)) is not None:
                # As bytes, records are copied many times faster than field by field.
                setattr(twin, name, array.view(np.uint8).copy().view(array.dtype))
        return twin

    def energy(self) -> Energy:
        """Return the batteries and the shares as they are now."""
        batteries = unpack(self._batteries, Battery) if self._compiled else self._batteries
        everyone = unpack(self._everyone, Candidate) if self._compiled else self._everyone
        bounds = self._roster.bounds
        candidates = [everyone[bounds[pair] : bounds[pair + 1]] for pair in range(len(bounds) - 1)]
        switches = (
            [] if self._switches is None else unpack(self._switches, Switch) if self._compiled else self._switches
        )
        return Energy(self._block, batteries, candidates, [int(relay) for relay in self._last], switches)
