"""What the relays' radios and batteries cost and lose."""

import functools
from dataclasses import dataclass

import numpy as np

from ehnet._arrays import Floats
from ehnet.physics.battery import Battery


@dataclass(frozen=True)
class Hardware:
    """One entry a relay in every array, in SI units."""

    half_block: float
    peak_power: Floats
    amplifier_efficiency: Floats
    circuit_power: Floats
    receive_power: Floats
    idle_power: Floats
    capacity: Floats
    charge_efficiency: Floats
    discharge_efficiency: Floats
    leakage: Floats

    @functools.cached_property
    def cost_per_watt(self) -> Floats:
        """Joules that a forward takes from the battery for each watt on the air."""
        return self.half_block / (self.amplifier_efficiency * self.discharge_efficiency)

    @functools.cached_property
    def fixed_cost(self) -> Floats:
        """Joules that a forward takes from the battery whatever its power."""
        return (self.circuit_power + self.receive_power) * self.half_block / self.discharge_efficiency

    @functools.cached_property
    def drain(self) -> Floats:
        """Watts that leave a battery all the time, unless it is empty."""
        return self.leakage + self.idle_power / self.discharge_efficiency

    def cost(self, relay_power: Floats) -> Floats:
        """Return the joules of one forward. The last axis of ``relay_power`` runs over the relays."""
        return relay_power * self.cost_per_watt + self.fixed_cost

    def net(self, rates: Floats) -> Floats:
        """Turn harvest rates in watts into joules per half-block. The last axis runs over the relays."""
        return (self.charge_efficiency * rates - self.drain) * self.half_block

    def batteries(self, levels: Floats, now: float) -> list[Battery]:
        """Return batteries at these levels, with blank accounts."""
        pairs = zip(levels.tolist(), self.capacity.tolist(), strict=True)
        return [Battery(level, capacity, lowest=level, since=now) for level, capacity in pairs]

    def spent_and_lost(self, relay: int, battery: Battery, harvested: float) -> tuple[float, float]:
        """Split what did not stay in a settled battery into what reached the radio and what did not.

        Neither is taken as a remainder, so that the energy balance stays a real check.
        """
        drain, efficiency = self.drain[relay], self.discharge_efficiency[relay]
        drained = max(0.0, drain * self.half_block * battery.since - battery.unmet)
        leaked = drained * self.leakage[relay] / drain if drain else 0.0
        drawn = battery.paid + drained - leaked
        lost = harvested * (1 - self.charge_efficiency[relay]) + leaked + drawn * (1 - efficiency) + battery.overflow
        return float(drawn * efficiency), float(lost)


def usable_energy(initial: Floats, gains: Floats) -> Floats:
    """Return the energy that may be spent by the start and by the end of each piece of time, (pieces + 1, relays).

    ``gains`` is each piece's net gain, (pieces, relays). What later drains will take is set aside.
    """
    sums = np.concatenate([initial[None], gains]).cumsum(axis=0)
    return np.maximum(np.minimum.accumulate(sums[::-1], axis=0)[::-1], 0.0)
