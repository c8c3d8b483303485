"""Which planners can have a steady start."""

from typing import Any

from ehnet._errors import warn
from ehnet.control.planners import Can, can
from ehnet.scenario.declarations import ValueOf
from ehnet.scenario.layers import Layers
from ehnet.scenario.values import STEADY, Amount

_KEY = "battery.initial"


def usable_start(value_of: ValueOf, listed: Any, layers: Layers) -> Any:
    """Return ``battery.initial``, and refuse a steady start under a planner that spends all that there is."""
    start = value_of(_KEY)
    planner = value_of("control.planner")
    seeks_least_power = can(planner, Can.USE_RELAYS) and not can(planner, Can.TAKE_RELAY_POWERS)
    is_causal = can(planner, Can.FORECAST) and value_of("control.information") == "causal"
    if is_causal and seeks_least_power and start == STEADY and value_of("control.horizon") is None:
        mend = "Set control.replan and control.horizon, so that it keeps some energy."
        warn(f"{layers.place(_KEY)}: the planner empties the batteries by the run's end, so they start empty. {mend}")
    if is_causal or not seeks_least_power:
        return start
    problem = f'there is no steady start, because "{planner}" knows the whole future, and spends all by the run\'s end.'
    mend = 'Give a level such as "100 %", or use control.planner = "fixed", or a causal planner with a horizon.'
    if not isinstance(listed, int) and any(relay.get("initial") == STEADY for relay in listed):
        layers.fail("topology.relays", f"{problem} {mend}")
    if start == STEADY and layers.origins[_KEY].builtin:  # the user asked for this planner, and not for this start
        warn(f"{layers.place(_KEY)}: {problem} The batteries start full.")
        return Amount(1.0, "share")
    if start == STEADY or (type(start) is tuple and STEADY in start):
        layers.fail(_KEY, f"{problem} {mend}")
    return start
