"""What the relays' radios and batteries cost and lose."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ehnet._arrays import Bools, Floats, Ints
from ehnet._compiler import Loop
from ehnet.physics.battery import Battery
from ehnet.physics.switching import Switch, while_off


@dataclass(frozen=True)
class Hardware:
    """One entry a relay in every array, in SI units."""

    half_block: float
    airtime: float
    peak_power: Floats
    amplifier_efficiency: Floats
    circuit_power: Floats
    receive_power: Floats
    idle_power: Floats
    capacity: Floats
    charge_efficiency: Floats
    discharge_efficiency: Floats
    leakage: Floats
    restart: Floats  # 0 for a relay that never shuts down
    boot_energy: Floats

    @functools.cached_property
    def cost_per_watt(self) -> Floats:
        """Joules that a forward takes from the battery for each watt on the air."""
        return self.airtime / (self.amplifier_efficiency * self.discharge_efficiency)

    @functools.cached_property
    def fixed_cost(self) -> Floats:
        """Joules that a forward takes from the battery whatever its power."""
        return (self.circuit_power + self.receive_power) * self.airtime / self.discharge_efficiency

    @functools.cached_property
    def drain(self) -> Floats:
        """Watts that leave a battery all the time, unless it is empty."""
        return self.leakage + self.idle_power / self.discharge_efficiency

    @functools.cached_property
    def shuts_down(self) -> bool:
        return bool(self.restart.any())

    @functools.cached_property
    def is_capped(self) -> bool:
        return bool(np.isfinite(self.capacity).any())

    @functools.cached_property
    def idling(self) -> Floats:
        """Joules per half-block that a relay takes from its battery for being on."""
        return self.idle_power / self.discharge_efficiency * self.half_block

    @functools.cached_property
    def spared(self) -> Floats:
        """Joules per half-block that a relay saves by being off."""
        return (self.restart > 0) * self.idling

    def cost(self, relay_power: Floats) -> Floats:
        """Return the joules of one forward. The last axis of ``relay_power`` runs over the relays."""
        return relay_power * self.cost_per_watt + self.fixed_cost

    def net(self, rates: Floats) -> Floats:
        """Turn harvest rates in watts into joules per half-block. The last axis runs over the relays."""
        return (self.charge_efficiency * rates - self.drain) * self.half_block

    def batteries(self, levels: Floats, now: float, off: Bools | None = None) -> tuple[list[Battery], list[Switch]]:
        """Return batteries at these levels, with blank accounts, and a switch for each if any relay shuts down."""
        pairs = zip(levels.tolist(), self.capacity.tolist(), strict=True)
        batteries = [Battery(level, capacity, capacity, lowest=level, since=now) for level, capacity in pairs]
        if not self.shuts_down:
            return batteries, []
        switches = self.switches(batteries, now)
        for relay in np.flatnonzero([] if off is None else off):
            switches[relay].off = True
            switches[relay].needs = switches[relay].restart
            batteries[relay].unclaimed = 0.0
        return batteries, switches

    def switches(self, batteries: Sequence[Battery], now: float) -> list[Switch]:
        """Return a switch for each relay, all of them on."""
        settings = np.transpose([self.restart, self.boot_energy / self.discharge_efficiency, self.idling]).tolist()
        own = zip(settings, batteries, strict=True)
        return [Switch(restart, boot, idle, battery.net, since=now) for (restart, boot, idle), battery in own]

    def spent_and_lost(
        self, relay: int, battery: Battery, switch: Switch | None, harvested: float
    ) -> tuple[float, float]:
        """Split what did not stay in a settled battery into what reached the radio and what did not.

        Neither is taken as a remainder, so that the energy balance stays a real check.
        """
        drain, leakage, efficiency = self.drain[relay], self.leakage[relay], self.discharge_efficiency[relay]
        time_off, unmet_off = while_off(switch, battery) if switch else (0.0, 0.0)
        drained = max(0.0, drain * self.half_block * (battery.since - time_off) - (battery.unmet - unmet_off))
        leaked = drained * leakage / drain if drain else 0.0
        drawn = battery.paid + drained - leaked
        leaked += max(0.0, leakage * self.half_block * time_off - unmet_off)
        lost = harvested * (1 - self.charge_efficiency[relay]) + leaked + drawn * (1 - efficiency) + battery.overflow
        return float(drawn * efficiency), float(lost)


def usable_energy(initial: Floats, net: Floats, edges: Ints) -> Floats:
    """Return the energy that may be spent by each of the blocks ``edges``, (pieces + 1, relays).

    ``net`` is each piece's gain per half-block, (pieces, relays). What later drains will take is set aside.
    """
    usable = np.empty((len(edges), len(initial)))
    _usable_energy.whichever(0.5 * usable.size, usable, initial, net, edges)
    return usable


@Loop
def _usable_energy(usable: Floats, initial: Floats, net: Floats, edges: Ints) -> None:
    for relay in range(len(initial)):
        level = usable[0, relay] = initial[relay]
        for piece in range(len(net)):
            level += net[piece][relay] * (2.0 * (edges[piece + 1] - edges[piece]))
            usable[piece + 1, relay] = level
        for edge in range(len(net), -1, -1):
            level = min(level, usable[edge, relay])
            usable[edge, relay] = max(level, 0.0)
