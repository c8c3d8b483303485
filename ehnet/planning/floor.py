"""The outage floor: the fewest energy outages that any selection could have, knowing the whole future.

It is a linear program in forwards by piece of time, pair and relay. Whatever does not fit into one is relaxed, always
in the selection's favour.
"""

import math
from typing import NamedTuple

import numpy as np

from ehnet._arrays import Floats, Ints
from ehnet.planning.problem import Budget
from ehnet.planning.solver import Program

MOST_VARIABLES = 400_000  # beyond which neighbouring pieces are joined


class Pieces(NamedTuple):
    """A run as the program sees it. The first axis of each array runs over pieces of time."""

    wanted: Ints  # (pieces, pairs) forwards
    cost: Floats  # (pieces, pairs, relays) joules; infinite where the relay cannot serve the pair
    income: Floats  # (pieces, relays) joules
    kept: Floats  # (pieces, relays) the part of what is unspent that reaches the next piece
    most: Floats  # (pieces, relays) joules that can be unspent

    @classmethod
    def of(cls, wanted: Ints, cost: Floats, gains: Floats, levels_set: Floats, capacity: Floats) -> "Pieces":
        """``gains`` are net joules, and may be negative. ``levels_set`` is NaN where a battery keeps its level.

        An empty battery loses nothing, so a drain is not linear. The nearest line that favours the relay takes from
        every level the share that it takes from the highest one, which is that of a relay that never forwards.
        """
        is_set = ~np.isnan(levels_set)
        highest = np.empty_like(gains)  # at the start of each piece
        level = levels_set[0]
        for piece, gain in enumerate(gains):
            highest[piece] = level = np.where(is_set[piece], levels_set[piece], level)
            level = np.minimum(np.maximum(level + gain, 0), capacity)
        income = np.maximum(gains, 0)
        drain = income - gains
        kept = np.divide(highest - drain, highest, out=(drain == 0) * 1.0, where=highest > drain)
        kept[:-1][is_set[1:]] = 0
        return cls(wanted, cost, income + np.nan_to_num(levels_set), kept, np.minimum(highest + income, capacity))

    @property
    def variables(self) -> int:
        return int(np.isfinite(self.cost).sum()) + self.income.size

    def joined(self, size: int) -> "Pieces":
        """Make one piece of every ``size``, with the lowest cost and all the income of any of them."""
        firsts = np.arange(0, len(self.wanted), size)
        lasts = np.append(firsts[1:], len(self.wanted)) - 1
        income = np.add.reduceat(self.income, firsts)
        only_drains = income == self.income[firsts]
        return Pieces(
            wanted=np.add.reduceat(self.wanted, firsts),
            cost=np.minimum.reduceat(self.cost, firsts),
            income=income,
            kept=np.where(only_drains, np.multiply.reduceat(self.kept, firsts), self.kept[lasts]),
            most=np.where(only_drains, self.most[firsts], self.most[lasts]),
        )


def fewest_outages(pieces: Pieces) -> float:
    """Return the number of pair-blocks that no selection can serve. It need not be whole."""
    if pieces.variables > MOST_VARIABLES:
        pieces = pieces.joined(math.ceil(pieces.variables / MOST_VARIABLES))
    served = _most_served(pieces, _prices(pieces))
    return max(0.0, round(float(pieces.wanted.sum() - served), 6))


def _prices(pieces: Pieces) -> Floats:
    """Return the forwards that one more joule would bring, (pieces, relays), from the program's dual values."""
    usable = np.isfinite(pieces.cost) & (pieces.wanted > 0)[:, :, None]
    if not usable.any():
        return np.zeros_like(pieces.income)
    piece, pair, relay = np.nonzero(usable)
    cost = pieces.cost[usable]
    # Forwards count in a usual piece's worth, and each relay's energy in what those cost it.
    batch = pieces.wanted[pieces.wanted > 0].mean()
    relays = pieces.income.shape[1]
    usual_cost = np.bincount(relay, cost, relays) / np.maximum(np.bincount(relay, minlength=relays), 1)
    unit = batch * np.where(usual_cost > 0, usual_cost, 1.0)

    program = Program()
    forwards = program.variables(cost.shape, gain=1.0)
    unspent = program.variables(pieces.income.shape, upper=pieces.most / unit)
    energy = program.rows(pieces.income.shape, upper=pieces.income / unit)
    program.add(energy[piece, relay], forwards, cost * batch / unit[relay])
    program.add(energy, unspent, 1.0)
    program.add(energy[1:], unspent[:-1], -pieces.kept[:-1])
    blocks = program.rows(pieces.wanted.shape, upper=pieces.wanted / batch)
    program.add(blocks[piece, pair], forwards, 1.0)
    return np.maximum(program.prices(Budget(math.inf))[energy], 0) * batch / unit


def _most_served(pieces: Pieces, prices: Floats) -> float:
    """Return a number of forwards that no selection can beat. By duality, that holds for any prices, right or wrong."""
    usable = np.isfinite(pieces.cost)
    worth = np.where(usable, 1 - prices[:, None] * np.where(usable, pieces.cost, 0), 0)
    of_forwards = (pieces.wanted * worth.max(axis=2, initial=0)).sum()
    of_income = (prices * pieces.income).sum()
    of_storing = (np.maximum(pieces.kept[:-1] * prices[1:] - prices[:-1], 0) * pieces.most[:-1]).sum()
    return float(of_forwards + of_income + of_storing)
