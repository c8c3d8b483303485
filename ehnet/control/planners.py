"""What each planner can do. Other code asks for that, and never for a planner's name."""

from enum import Flag, auto
from typing import Any


class Can(Flag):
    RUN = auto()  # its answer is a policy, and not only a bound
    USE_RELAYS = auto()
    TAKE_SOURCE_POWER = auto()  # from control.source_power
    TAKE_RELAY_POWERS = auto()  # from relay.power
    FOLLOW_A_RULE = auto()  # control.selection picks the relays
    FOLLOW_A_SCHEDULE = auto()  # it works out who serves when, under real batteries
    SEARCH = auto()  # for the least power, to within control.tolerance
    SOLVE = auto()  # linear programs, within control.time_limit
    FORECAST = auto()  # and so plan under causal information
    BOUND_THE_RISK = auto()  # under the forecast "risk"
    PROMISE = auto()  # no energy outage on the rates that it was given
    PROMISE_IF_IDEAL = auto()  # the same, but only if no battery is capped and no relay shuts down
    MISS_A_PLAN = auto()  # it is a heuristic, and may find no plan where a schedule exists


_SHARING = Can.RUN | Can.USE_RELAYS | Can.FOLLOW_A_RULE | Can.SOLVE | Can.FORECAST
PLANNERS = {
    "algorithm1": _SHARING | Can.SEARCH | Can.BOUND_THE_RISK | Can.PROMISE_IF_IDEAL | Can.MISS_A_PLAN,
    "certified": Can.RUN | Can.USE_RELAYS | Can.FOLLOW_A_SCHEDULE | Can.SEARCH | Can.SOLVE | Can.FORECAST | Can.PROMISE,
    "greedy": Can.RUN | Can.USE_RELAYS | Can.PROMISE | Can.MISS_A_PLAN,
    "direct": Can.RUN | Can.PROMISE,
    "lower-bound": Can.USE_RELAYS | Can.SEARCH | Can.SOLVE,
    "fixed": _SHARING | Can.TAKE_SOURCE_POWER | Can.TAKE_RELAY_POWERS,
}
_CONTROLLER = _SHARING | Can.TAKE_RELAY_POWERS


def can(planner: Any, ability: Can) -> bool:
    """Ask a planner by its name. Anything else is a user's own controller."""
    return ability in (PLANNERS.get(planner, _CONTROLLER) if isinstance(planner, str) else _CONTROLLER)
