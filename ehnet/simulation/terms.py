"""The terms on which a run took place: all that would have been the same under any other selection rule."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ehnet._arrays import Bools, Floats, Ints
from ehnet.control.policy import Policy
from ehnet.logs.events import Changed
from ehnet.network.conditions import Sunlight
from ehnet.network.network import Network
from ehnet.physics.battery import ENOUGH
from ehnet.planning.floor import Pieces
from ehnet.simulation.schedule import ChangeRecord


class _Prices(NamedTuple):
    """What a plan asks from a block on."""

    block: int
    cost: Floats  # (pairs, relays) joules, NaN for no candidate
    needs_relay: Bools


class Terms:
    """A run notes its plans and charges here, which costs next to nothing. The floor is worked out from them."""

    def __init__(self, network: Network, sunlight: Sunlight, changes: Sequence[ChangeRecord]) -> None:
        """``sunlight`` and ``changes`` are the run's own, and go on growing with it."""
        self._timing = network.scenario.timing
        self._hardware = network.hardware
        self._initial = network.initial
        self._relays = network.relays
        self._sunlight = sunlight
        self._changes = changes
        self._plans: list[_Prices] = []
        self._charges: list[Changed] = []

    def following(self, sunlight: Sunlight, changes: Sequence[ChangeRecord]) -> "Terms":
        """Return a copy for a copy of the run."""
        twin = object.__new__(Terms)
        own = {"_plans": self._plans.copy(), "_charges": self._charges.copy()}  # what these hold never changes
        vars(twin).update(vars(self) | own, _sunlight=sunlight, _changes=changes)
        return twin

    def note_plan(self, block: int, policy: Policy) -> None:
        if (offers := policy.offers) is None:
            self._plans.append(_Prices(block, policy.cost, policy.needs_relay))
        else:  # no offer that is of any use costs less
            self._plans.append(_Prices(block, self._hardware.cost(offers.least), np.isinf(offers.alone)))

    def note_changes(self, events: Sequence[Changed]) -> None:
        self._charges += [event for event in events if event.levels]

    def pieces(self) -> Pieces:
        """Cut the run wherever a rate, a price or a relay's health changes."""
        timing = self._timing
        starts = [plan.block for plan in self._plans]
        turns = [block for change in self._changes for block in (change.first_block, change.last_block + 1)]
        edges = np.unique(np.concatenate([timing.edges(), starts, np.array(turns, int), [timing.warmup]]))
        lengths = np.diff(edges)
        plan = np.searchsorted(starts, edges[:-1], side="right") - 1
        failed = self._failed(edges)

        cost = np.nan_to_num(np.array([each.cost for each in self._plans]), nan=np.inf, posinf=np.inf) * ENOUGH
        cost[cost > self._hardware.capacity] = np.inf
        cost = cost[plan]
        cost.transpose(0, 2, 1)[failed] = np.inf
        counted = lengths * (edges[:-1] >= timing.warmup)
        wanted = np.array([each.needs_relay for each in self._plans])[plan] * counted[:, None]

        net = self._hardware.net(self._sunlight.gathered(edges) / lengths[:, None])
        gains = 2 * lengths[:, None] * (net + self._spared(failed))
        return Pieces.of(wanted, cost, gains, self._levels_set(edges), self._hardware.capacity)

    def _columns(self, names: Sequence[str]) -> list[int]:
        return np.flatnonzero(np.isin(self._relays, names)).tolist()

    def _failed(self, edges: Ints) -> Bools:
        failed = np.zeros((len(edges) - 1, len(self._relays)), dtype=bool)
        for change in self._changes:
            if change.do == "fail":
                first, stop = edges.searchsorted([change.first_block, change.last_block + 1])
                failed[first:stop, self._columns(change.nodes)] = True
        return failed

    def _spared(self, failed: Bools) -> Floats:
        """A relay that is off does not idle. So it is taken to be off wherever some rule might have it off."""
        hardware = self._hardware
        waits_to_boot = np.logical_or.accumulate(failed, axis=0) & (hardware.boot_energy > 0)
        may_be_off = failed | waits_to_boot | (hardware.restart > 0)
        return may_be_off * hardware.idling

    def _levels_set(self, edges: Ints) -> Floats:
        """Return the level that each battery is given at the start of each piece, or NaN if it keeps its own."""
        levels = np.full((len(edges) - 1, len(self._relays)), np.nan)
        levels[0] = self._initial
        column = {name: index for index, name in enumerate(self._relays)}
        for charge in self._charges:
            levels[edges.searchsorted(charge.block), [column[name] for name in charge.nodes]] = charge.levels
        return levels
