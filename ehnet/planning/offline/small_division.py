"""The program of ``division.py`` for a few moments, small enough for a dense table.

Each relay's energy starts with the pair that it costs least, and a variable moves a part of it to another pair. The
answer counts only with a proof that does not rest on the table. Without one, the caller asks the library.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ehnet._arrays import Floats, Ints
from ehnet._compiler import rule
from ehnet.planning.offline.simplex import Tableau, clear, maximise, read_prices, read_values

MOST_MOMENTS = 13
UNDECIDED = math.nan
_MOST_CELLS = 100_000
_GAP = 1e-9
_LARGEST = 1e6  # of a ratio or a coefficient; beyond it the library caps them
# The rows: the two objectives, the limit of the start, then one for each pair and moment, then the relays' supplies.
_RATIO_ROW, _START_ROW, _LIMIT_ROW, _PAIR_ROWS = range(4)
# The columns: the constants, the ratio, the part of its spare forwards that every pair starts with, then the moves.
_RATIO, _START, _MOVES = 1, 2, 3


class Room(NamedTuple):
    """The working arrays, since a compiled loop cannot allocate."""

    table: Floats
    labels: Ints
    numbers: Floats
    spares: Floats  # (pairs,) the candidates of each
    owners: Ints  # (relays,) the pair that each costs least, or −1


def room_for(pairs: int, relays: int, moments: int) -> Room | None:
    """Return None if the table would be too large to beat the library."""
    rows = _PAIR_ROWS + moments * (pairs + relays) if pairs > 1 else 1
    columns = _MOVES + moments * relays * (pairs - 1)
    if rows * columns > _MOST_CELLS:
        return None
    longest = max(rows, columns)
    labels = np.empty((2, longest), np.int64)
    return Room(np.empty((rows, columns)), labels, np.empty(longest), np.empty(pairs), np.empty(relays, np.int64))


@rule
def wanted(cost: Any, relay: int) -> int:
    """Count the pairs of which a relay is a candidate."""
    count = 0
    for pair in range(len(cost)):
        count += 1 if cost[pair, relay] > 0 else 0
    return count


@rule
def best_fractions(cost: Any, energy: Any, needed: Any, moments: Any, room: Room, fractions: Any) -> float:
    """Write the best fractions, and return their worst ratio: −∞ if some pair cannot start, or ``UNDECIDED``."""
    tableau = _blank(cost, energy, moments, room)
    # The table needs every constant to be positive, so it holds the ratio plus this.
    shift = len(room.owners) / needed[moments[1]]
    if not _fill(tableau, cost, energy, needed, moments, room, shift):
        return UNDECIDED
    if not maximise(tableau, _START_ROW, _LIMIT_ROW, 0):
        return UNDECIDED
    if tableau.table[_START_ROW, 0] < 1 - _GAP:
        read_prices(tableau, _START_ROW, room.numbers)
        surplus, weight = _priced(cost, energy, needed, moments, room)
        return -math.inf if surplus < -1e-6 and weight == 0 else UNDECIDED
    if not maximise(tableau, _RATIO_ROW, _LIMIT_ROW, -_LIMIT_ROW):
        return UNDECIDED
    best = float(tableau.table[_RATIO_ROW, 0] - shift)
    read_prices(tableau, _RATIO_ROW, room.numbers)
    surplus, weight = _priced(cost, energy, needed, moments, room)
    if not (weight > 0 and abs(surplus / weight - best) <= _GAP * max(1.0, abs(best)) and best < _LARGEST):
        return UNDECIDED
    read_values(tableau, room.numbers)
    _write_fractions(cost, energy, moments, room, fractions)
    return best


@rule
def _gain(energy: Any, moments: Any, segment: int, relay: int) -> float:
    return energy[moments[segment], relay] - (energy[moments[segment - 1], relay] if segment else 0.0)


@rule
def _scale(needed: Any, moments: Any, room: Room, pair: int, segment: int) -> float:
    """Return the forwards that count as 1 in a pair's row. The first row is for its spare forwards at the start."""
    return float(needed[moments[segment]]) if segment else room.spares[pair]


@rule
def _blank(cost: Any, energy: Any, moments: Any, room: Room) -> Tableau:
    """Find each pair's spares and each relay's owner, and return an empty table of the right size."""
    rows = _PAIR_ROWS + len(cost) * len(moments)
    columns = _MOVES
    room.spares[:] = 0.0
    for relay in range(len(room.owners)):
        owner = -1
        for pair in range(len(cost)):
            if cost[pair, relay] > 0:
                room.spares[pair] += 1
                owner = pair if owner < 0 or cost[pair, relay] < cost[owner, relay] else owner
        room.owners[relay] = owner
        others = wanted(cost, relay) - 1
        for segment in range(len(moments)):
            if others > 0 and _gain(energy, moments, segment, relay) > 0:
                rows += 1
                columns += others
    tableau = Tableau(room.table, room.labels[0], room.labels[1], rows, columns)
    clear(tableau)
    return tableau


@rule
def _fill(tableau: Tableau, cost: Any, energy: Any, needed: Any, moments: Any, room: Room, shift: float) -> bool:
    """Write the program, and say whether its numbers are in the table's reach."""
    table = tableau.table
    segments = len(moments)
    table[_RATIO_ROW, _RATIO] = table[_START_ROW, _START] = -1.0
    table[_LIMIT_ROW, 0] = table[_LIMIT_ROW, _START] = 1.0
    for pair in range(len(cost)):
        for segment in range(segments if room.spares[pair] else 0):
            row = _PAIR_ROWS + pair * segments + segment
            table[row, _RATIO if segment else _START] = 1.0
            table[row, 0] = shift - room.spares[pair] / needed[moments[segment]] if segment else 0.0
    supply = _PAIR_ROWS + len(cost) * segments
    column = _MOVES
    for relay in range(len(room.owners)):
        owner = room.owners[relay]
        for segment in range(segments if owner >= 0 else 0):
            gain = _gain(energy, moments, segment, relay)
            if gain <= 0:
                continue
            if gain / cost[owner, relay] > _LARGEST * _scale(needed, moments, room, owner, segment):
                return False
            _count(table, 0, gain / cost[owner, relay], needed, moments, room, owner, segment)
            first = column
            for pair in range(len(cost)):
                if pair != owner and cost[pair, relay] > 0:
                    _count(table, column, gain / cost[owner, relay], needed, moments, room, owner, segment)
                    _count(table, column, -gain / cost[pair, relay], needed, moments, room, pair, segment)
                    table[supply, 0] = table[supply, column] = 1.0
                    column += 1
            supply += 1 if column > first else 0
    return True


@rule
def _count(table: Any, column: int, forwards: float, needed: Any, moments: Any, room: Room, pair: int, at: int) -> None:
    """Add forwards that come in one segment to a pair's rows, from that segment's on."""
    for segment in range(at, len(moments)):
        row = _PAIR_ROWS + pair * len(moments) + segment
        table[row, column] += forwards / _scale(needed, moments, room, pair, segment)


@rule
def _priced(cost: Any, energy: Any, needed: Any, moments: Any, room: Room) -> tuple[float, float]:
    """Return what all the energy is worth at the prices of the pairs' rows, less their spares, and the ratio's weight.

    By duality, no division has a ratio above the first over the second. That holds for any prices, right or wrong.
    """
    segments = len(moments)
    prices = room.numbers
    surplus = weight = 0.0
    for pair in range(len(cost)):
        later = 0.0  # the worth of a forward to this pair, which takes the place of each row's price
        for segment in range(segments - 1, -1, -1):
            row = _PAIR_ROWS + pair * segments + segment
            if room.spares[pair]:
                weight += prices[row] if segment else 0.0
                later += prices[row] / _scale(needed, moments, room, pair, segment)
            prices[row] = later
        surplus -= later * room.spares[pair]
    for relay in range(len(room.owners)):
        for segment in range(segments):
            dearest = 0.0
            for pair in range(len(cost)):
                if cost[pair, relay] > 0:
                    dearest = max(dearest, prices[_PAIR_ROWS + pair * segments + segment] / cost[pair, relay])
            surplus += dearest * _gain(energy, moments, segment, relay)
    return surplus, weight


@rule
def _write_fractions(cost: Any, energy: Any, moments: Any, room: Room, fractions: Any) -> None:
    """Energy that the plan does not expect is divided evenly."""
    column = _MOVES
    for relay in range(len(room.owners)):
        owner = room.owners[relay]
        sharers = wanted(cost, relay)
        for segment in range(len(moments)):
            fractions[segment, :, relay] = 1 / max(sharers, 1)
            if sharers > 1 and _gain(energy, moments, segment, relay) > 0:
                left = 1.0
                for pair in range(len(cost)):
                    if pair != owner and cost[pair, relay] > 0:
                        fractions[segment, pair, relay] = moved = min(room.numbers[column], left)
                        left -= moved
                        column += 1
                fractions[segment, owner, relay] = left
