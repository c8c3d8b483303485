"""The battery rules. Energy is in joules, and time in half-blocks since the start of the run."""

from dataclasses import dataclass

from ehnet._compiler import rule

# Exactly enough is enough, though 0.3 − 0.1 − 0.1 falls short of 0.1 in floating point.
ENOUGH = 1 - 1e-9


@dataclass(slots=True)
class Battery:
    """A battery as it was when it was last settled, with its accounts up to then."""

    level: float
    capacity: float
    lowest: float
    net: float = 0.0  # joules per half-block: harvest less leakage and idling
    since: float = 0.0
    overflow: float = 0.0
    unmet: float = 0.0  # leakage and idling that found the battery empty
    paid: float = 0.0
    forwarded: int = 0


@rule
def level_at(battery: Battery, now: float) -> float:
    """Read the level, and change nothing."""
    return min(battery.capacity, max(0.0, battery.level + battery.net * (now - battery.since)))


@rule
def can_pay(energy: float, cost: float) -> bool:
    """Say whether ``energy`` covers ``cost``."""
    return energy >= cost * ENOUGH


@rule
def after_paying(energy: float, cost: float) -> float:
    """Return what is left, which :data:`ENOUGH` must not push below 0."""
    return max(0.0, energy - cost)


@rule
def settle(battery: Battery, now: float) -> None:
    """Bring the level and the accounts up to ``now``."""
    unbounded = battery.level + battery.net * (now - battery.since)
    battery.overflow += max(0.0, unbounded - battery.capacity)
    battery.unmet += max(0.0, -unbounded)
    battery.level = level_at(battery, now)
    battery.lowest = min(battery.lowest, battery.level)
    battery.since = now


@rule
def set_rate(battery: Battery, now: float, net: float) -> None:
    """Change the net rate from ``now`` on. Time already past keeps the old one."""
    settle(battery, now)
    battery.net = net


@rule
def pay(battery: Battery, now: float, cost: float) -> None:
    """Pay for one forward."""
    settle(battery, now)
    battery.level = after_paying(battery.level, cost)
    battery.lowest = min(battery.lowest, battery.level)
    battery.paid += cost
    battery.forwarded += 1
