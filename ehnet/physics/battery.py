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
    unclaimed: float  # the most that a forward may draw: the capacity, what other pairs have left, or 0 while off
    lowest: float
    highest: float = 0.0
    net: float = 0.0  # joules per half-block: harvest less leakage and idling
    since: float = 0.0
    overflow: float = 0.0
    unmet: float = 0.0  # leakage and idling that found the battery empty
    paid: float = 0.0
    forwarded: int = 0


@rule
def level_at(battery: Battery, now: float) -> float:
    """Read the level, and change nothing."""
    level = battery.level + battery.net * (now - battery.since)
    return battery.capacity if level > battery.capacity else level if level > 0 else 0.0


@rule
def spendable_at(battery: Battery, now: float) -> float:
    """Read what a forward can draw on. It is the level, unless the relay is off or a pair has a claim on it."""
    level = battery.level + battery.net * (now - battery.since)
    level = level if level > 0 else 0.0  # in two steps, each is one instruction and no branch
    return level if level < battery.unclaimed else battery.unclaimed


@rule
def can_pay(energy: float, cost: float) -> bool:
    """Say whether ``energy`` covers ``cost``."""
    return energy >= cost * ENOUGH


@rule
def after_paying(energy: float, cost: float) -> float:
    """Return what is left, which :data:`ENOUGH` must not push below 0."""
    left = energy - cost
    return left if left > 0 else 0.0


@rule
def claim(battery: Battery, now: float, cost: float) -> None:
    """Set aside the energy of a forward that is paid for at ``now``. The level stays as it is until then."""
    battery.unclaimed = after_paying(spendable_at(battery, now), cost)


@rule
def settle(battery: Battery, now: float) -> None:
    """Bring the level and the accounts up to ``now``."""
    level = battery.level + battery.net * (now - battery.since)
    if level > battery.capacity:
        battery.overflow += level - battery.capacity
        level = battery.capacity
    elif level < 0:
        battery.unmet -= level
        level = 0.0
    battery.level = level
    if level < battery.lowest:
        battery.lowest = level
    battery.highest = level if level > battery.highest else battery.highest
    battery.since = now


@rule
def set_rate(battery: Battery, now: float, net: float) -> None:
    """Change the net rate from ``now`` on. Time already past keeps the old one."""
    settle(battery, now)
    battery.net = net


@rule
def store(battery: Battery, now: float, energy: float) -> None:
    """Take in an amount of energy at once."""
    settle(battery, now)
    level = battery.level + energy
    battery.level = min(level, battery.capacity)
    battery.overflow += level - battery.level
    battery.highest = max(battery.highest, battery.level)


def set_level(battery: Battery, now: float, level: float) -> float:
    """Put in or take out whatever brings the battery to a level, and return the joules that went in."""
    settle(battery, now)
    added = level - battery.level
    battery.level = level
    settle(battery, now)  # for its lowest and highest
    return added


@rule
def take(battery: Battery, cost: float) -> None:
    """Take energy out of a battery that has just been settled."""
    battery.level = after_paying(battery.level, cost)
    if battery.level < battery.lowest:
        battery.lowest = battery.level
    battery.paid += cost


@rule
def pay(battery: Battery, cost: float) -> None:
    """Pay for one forward. Every pair has its relay by then, so the claims have done their work."""
    take(battery, cost)
    battery.unclaimed = battery.capacity
    battery.forwarded += 1
