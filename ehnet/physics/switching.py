"""A relay that shuts down when its battery is empty and restarts once it has charged, or that fails for a while."""

from dataclasses import dataclass

from ehnet._compiler import rule
from ehnet.physics.battery import Battery, can_pay, level_at, set_rate, settle, take

NO_CHANGE, SHUTDOWN, RESTART = 0, 1, 2
EMPTY = 1e-9  # of the restart level, since a drain that ends exactly at 0 may leave a crumb in floating point


@dataclass(slots=True)
class Switch:
    """One relay's thresholds, whether it is off, and its accounts of the times that it was."""

    restart: float  # joules; 0 for a relay that never shuts down
    boot: float  # joules from the battery
    idle: float  # joules per half-block that it does not draw while it is off
    net: float = 0.0  # the battery's rate while the relay is on
    off: bool = False
    failed: bool = False  # so it stays off, whatever its battery holds
    needs: float = 0.0  # joules at which it goes on again
    since: float = 0.0  # the half-block of the last change
    shutdowns: int = 0
    restarts: int = 0
    time_off: float = 0.0  # half-blocks, up to `since`
    unmet_before: float = 0.0  # the battery's `unmet` at `since`
    unmet_off: float = 0.0  # the part of that which fell while it was off


@rule
def operate(switch: Switch, battery: Battery, now: float) -> int:
    """Shut down or restart at the start of a block, if that is due."""
    level = level_at(battery, now)
    change = NO_CHANGE
    if switch.off and not switch.failed and can_pay(level, switch.needs):
        settle(battery, now)
        take(battery, switch.boot)
        switch.time_off += now - switch.since
        switch.unmet_off += battery.unmet - switch.unmet_before
        switch.off = False
        switch.restarts += 1
        battery.unclaimed = battery.capacity
        change = RESTART
    elif not switch.off and switch.restart > 0 and level <= EMPTY * switch.restart:
        switch.shutdowns += 1
        switch.off = True
        switch.needs = switch.restart
        battery.unclaimed = 0.0
        change = SHUTDOWN
    net = switch.net + switch.idle if switch.off else switch.net
    if change != NO_CHANGE or battery.net != net:
        set_rate(battery, now, net)
    if change != NO_CHANGE:
        switch.since = now
        switch.unmet_before = battery.unmet
    return change


def fail(switch: Switch, battery: Battery, now: float) -> None:
    """Switch a relay off from outside. If it was on, it needs only its boot's energy to come back."""
    switch.failed = True
    if not switch.off:
        settle(battery, now)
        switch.off = True
        switch.needs = switch.boot
        switch.since = now
        switch.unmet_before = battery.unmet
        battery.unclaimed = 0.0


def while_off(switch: Switch, battery: Battery) -> tuple[float, float]:
    """Return the half-blocks that a settled battery's relay has been off, and the leakage that was unmet in them."""
    if not switch.off:
        return switch.time_off, switch.unmet_off
    return switch.time_off + battery.since - switch.since, switch.unmet_off + battery.unmet - switch.unmet_before
