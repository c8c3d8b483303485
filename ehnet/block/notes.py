"""What the loop writes down on its way, for a timeline or a log. Nothing here has an effect on the run."""

from typing import NamedTuple

import numpy as np

from ehnet._arrays import Floats, Ints
from ehnet._compiler import rule
from ehnet.block.state import Radio, State
from ehnet.physics.battery import level_at
from ehnet.physics.switching import RESTART

NEW_RATE = RESTART + 1  # what else can happen to a relay
LOWEST, HIGHEST, HARVESTED = range(3)
OUTAGES, DELIVERED, MEAN_POWER, PEAK_POWER = range(4)
ROWS, EVENTS = range(2)
_EVENTS_A_BLOCK = 2  # a relay can both get a new rate and shut down or restart


class Notes(NamedTuple):
    """Room for the rows of a timeline, and for the relays' events. What has no room is not noted."""

    stops: Ints  # (rows,) the block before which each row ends
    relays: Floats  # (rows, 3, relays) from LOWEST to HARVESTED
    pairs: Floats  # (rows, 4, pairs) from OUTAGES to PEAK_POWER
    events: Floats  # (events, 4) the block, the relay, what happened to it, and its level then
    filled: Ints  # how many ROWS and EVENTS there are so far


def room_for(stops: Ints | None = None, relays: int = 0, pairs: int = 0, blocks: int = 0) -> Notes:
    """Return blank notes for rows that end at ``stops``, and for the events of some ``blocks``.

    Their types are always the same, so that they need no compilation of their own.
    """
    ends = np.array(() if stops is None else stops, np.int64)
    rows = len(ends)
    events = _EVENTS_A_BLOCK * relays * blocks
    return Notes(
        ends, np.zeros((rows, 3, relays)), np.zeros((rows, 4, pairs)), np.empty((events, 4)), np.zeros(2, np.int64)
    )


NO_NOTES = room_for()


def blocks_with_room(notes: Notes, relays: int) -> int:
    """Return how many blocks' events are sure to fit."""
    return len(notes.events) // (_EVENTS_A_BLOCK * max(1, relays))


@rule
def note_event(state: State, notes: Notes, block: int, relay: int, what: int) -> None:
    """Note what has just happened to a relay."""
    place = notes.filled[EVENTS]
    if place < len(notes.events):
        notes.events[place, 0] = block
        notes.events[place, 1] = relay
        notes.events[place, 2] = what
        notes.events[place, 3] = state.batteries[relay].level
        notes.filled[EVENTS] = place + 1


@rule
def note_rates(state: State, notes: Notes, block: int) -> None:
    """Note every relay's level, if an interval has just begun."""
    if len(notes.events) > 0 and block % state.supply.interval_blocks == 0:
        for relay in range(len(state.batteries)):
            note_event(state, notes, block, relay, NEW_RATE)


@rule
def row_stop(notes: Notes, latest: int) -> int:
    """Return the block before which the present row ends, or ``latest`` if that comes first."""
    row = notes.filled[ROWS]
    return min(notes.stops[row], latest) if row < len(notes.stops) else latest


@rule
def begin_row(state: State, block: int) -> None:
    """Let the counts and the extreme levels start afresh."""
    for relay in range(len(state.batteries)):
        battery = state.batteries[relay]
        battery.lowest = battery.highest = level_at(battery, 2.0 * block)
    for pair in range(len(state.tallies)):
        tally = state.tallies[pair]
        tally.start = block
        tally.earlier_outages += tally.outages
        tally.outages = tally.delivered = 0
        tally.power_above_first = 0.0


@rule
def note_row(state: State, notes: Notes, block: int) -> None:
    """If a row ends before this block, note it and begin the next."""
    if row_stop(notes, block + 1) != block:
        return
    row = notes.filled[ROWS]
    for relay in range(len(state.batteries)):
        battery = state.batteries[relay]
        # A level changes evenly between the moments at which it is settled, so its extremes are at those.
        level = level_at(battery, 2.0 * block)
        notes.relays[row, LOWEST, relay] = min(battery.lowest, battery.highest, level)
        notes.relays[row, HIGHEST, relay] = max(battery.lowest, battery.highest, level)
        notes.relays[row, HARVESTED, relay] = _harvested(state.radio, relay)
    for pair in range(len(state.tallies)):
        tally = state.tallies[pair]
        notes.pairs[row, OUTAGES, pair] = tally.outages
        notes.pairs[row, DELIVERED, pair] = tally.delivered
        notes.pairs[row, MEAN_POWER, pair] = tally.first_power + tally.power_above_first / (block - tally.start)
        notes.pairs[row, PEAK_POWER, pair] = tally.peak_power
    notes.filled[ROWS] = row + 1
    begin_row(state, block)


@rule
def _harvested(radio: Radio | None, relay: int) -> float:
    if radio is not None:
        return radio.harvesters[relay].harvested
    return 0.0
