"""A relay's battery as the audit works it out. These rules are written a second time on purpose."""

import math

from ehnet._wording import si
from ehnet.logs.header import LoggedRelay

ROUNDING = 1e-11  # how far two ways of working out one number may differ
_ENOUGH = 1 - 1e-9  # of a cost: the model counts this much as exactly enough
_EMPTY = 1e-9  # of the restart level: the model counts this little as empty


class Objection(Exception):
    """What is wrong with an event."""


class Ledger:
    """Times are in half-blocks since the start of the run."""

    def __init__(self, relay: LoggedRelay, half_block: float, airtime: float, now: int) -> None:
        self.relay, self.name, self.rate = relay, relay.name, 0.0
        self.off = False
        self.failures = 0  # that are in force
        self.is_booting = False  # it went off by a failure, and so needs only its boot's energy
        self.claimed = 0.0  # by the pairs that were given this relay in the present block
        self._half_block, self._airtime, self._level, self._since = half_block, airtime, relay.initial, now
        self._capacity = math.inf if relay.capacity is None else relay.capacity

    @property
    def peak_power(self) -> float:
        return math.inf if self.relay.peak_power is None else self.relay.peak_power

    @property
    def _drain(self) -> float:
        return self.relay.leakage + (0.0 if self.off else self.relay.idle_power / self.relay.discharge_efficiency)

    def _unclipped(self, now: int) -> float:
        return (
            self._level
            + (self.rate * self.relay.charge_efficiency - self._drain) * (now - self._since) * self._half_block
        )

    def level(self, now: int) -> float:
        return min(self._capacity, max(0.0, self._unclipped(now)))

    def slack(self, now: int) -> float:
        """Return the joules by which rounding can have moved :meth:`level`."""
        return ROUNDING * (self._level + (self.rate + self._drain) * (now - self._since) * self._half_block)

    def cost(self, power: float) -> float:
        relay = self.relay
        draw = power / relay.amplifier_efficiency + relay.circuit_power + relay.receive_power
        return draw * self._airtime / relay.discharge_efficiency

    def can_pay(self, cost: float, now: int) -> bool | None:
        """Say whether what is not claimed covers a cost, or None where rounding decides."""
        return False if self.off else self._is_positive(max(0.0, self.level(now) - self.claimed) - cost * _ENOUGH, now)

    def must_switch(self, now: int) -> bool | None:
        """Say whether a shutdown or a restart is due, or None where rounding decides."""
        restart, level = self.relay.restart, self.level(now)
        if self.failures:
            return False
        if self.off and self.is_booting:
            boot = self.relay.boot_energy / self.relay.discharge_efficiency
            return not boot or self._is_positive(level - boot * _ENOUGH, now)
        if not restart:
            return False
        if self.off:
            return self._is_positive(level - restart * _ENOUGH, now)
        # A battery that has long been empty is so beyond doubt, however large the sums that lead there.
        return self._is_positive(restart * _EMPTY - self._unclipped(now), now)

    def _is_positive(self, margin: float, now: int) -> bool | None:
        return None if abs(margin) <= self.slack(now) else margin > 0

    def store(self, energy: float, now: int) -> None:
        """Take in an amount of harvested energy."""
        self.carry(min(self._capacity, self.level(now) + energy * self.relay.charge_efficiency), now)

    def agree(self, logged: float, now: int, paid: float = 0.0) -> None:
        """Check the level that an event gives after a payment, and go on from it."""
        derived = max(0.0, self.level(now) - paid)
        if abs(logged - derived) > self.slack(now):
            given = f"{si(logged, 'J', 10)}, but comes to {si(derived, 'J', 10)}"
            raise Objection(f"{self.name}'s battery is given as {given}.")
        self.carry(logged, now)

    def carry(self, level: float, now: int) -> None:
        """Go on from a level that has been checked, so that rounding does not add up over millions of events."""
        self._level, self._since = level, now
