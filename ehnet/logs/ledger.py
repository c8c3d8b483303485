"""A relay's battery as the audit works it out. These rules are written a second time on purpose."""

import math

from ehnet.logs.header import Relay

ROUNDING = 1e-11  # how far two ways of working out one number may differ
_ENOUGH = 1 - 1e-9  # of a cost: the model counts this much as exactly enough


class Ledger:
    """Times are in half-blocks since the start of the run."""

    def __init__(self, relay: Relay, half_block: float, level: float, rate: float, now: int) -> None:
        self.relay, self.name, self.rate = relay, relay.name, rate
        self.claimed = 0.0  # by the pairs that were given this relay in the present block
        self._half_block, self._level, self._since = half_block, level, now
        self._capacity = math.inf if relay.capacity is None else relay.capacity
        self._drain = relay.leakage + relay.idle_power / relay.discharge_efficiency

    def level(self, now: int) -> float:
        gain = (self.rate * self.relay.charge_efficiency - self._drain) * (now - self._since) * self._half_block
        return min(self._capacity, max(0.0, self._level + gain))

    def slack(self, now: int) -> float:
        """Return the joules by which rounding can have moved :meth:`level`."""
        return ROUNDING * (self._level + (self.rate + self._drain) * (now - self._since) * self._half_block)

    def cost(self, power: float) -> float:
        relay = self.relay
        draw = power / relay.amplifier_efficiency + relay.circuit_power + relay.receive_power
        return draw * self._half_block / relay.discharge_efficiency

    def can_pay(self, cost: float, now: int) -> bool | None:
        """Say whether what is not claimed covers a cost, or None where rounding decides."""
        margin = max(0.0, self.level(now) - self.claimed) - cost * _ENOUGH
        return None if abs(margin) <= self.slack(now) else margin > 0

    def carry(self, level: float, now: int) -> None:
        """Go on from a level that has been checked, so that rounding does not add up over millions of events."""
        self._level, self._since = level, now
