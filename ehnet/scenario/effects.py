"""Which keys have an effect under which others. A key that has none draws a warning, never a silent flat curve."""

from collections.abc import Callable
from typing import Any

from ehnet.control.selection import CHANNEL_RULES
from ehnet.readers.traces.reading import Reading

_TRACE_KEYS: tuple[str, ...] = ("file", "series", *Reading._fields, "start", "gaps", "panel_area", "efficiency")
_TRACE_KEYS += ("tilt", "azimuth", "repeat")
_FORECAST_KEYS = tuple(f"control.{key}" for key in ("forecast", "risk", "weight", "period", "memory", "horizon"))
_CAUSAL_KEYS = ("control.information", "control.replan", *_FORECAST_KEYS)
_PLUG_IN = "a plug-in"
_FORESEEING = ("algorithm1", "certified", "fixed", _PLUG_IN)

# Keys, the key that they depend on, and its values under which they count.
_CONDITIONS: tuple[tuple[tuple[str, ...], str, tuple[str, ...]], ...] = (
    (("channel.m",), "channel.fading", ("nakagami",)),
    (("channel.k_factor",), "channel.fading", ("rician",)),
    (("harvest.mean", "harvest.spread"), "harvest.model", ("uniform",)),
    (("harvest.rates",), "harvest.model", ("table",)),
    (("harvest.levels", "harvest.transitions"), "harvest.model", ("markov",)),
    (tuple(f"harvest.{key}" for key in _TRACE_KEYS), "harvest.model", ("trace",)),
    (("control.source_power",), "control.planner", ("fixed",)),
    (("control.selection", "control.csi"), "control.planner", ("algorithm1", "fixed", _PLUG_IN)),
    (("control.csi",), "control.selection", (_PLUG_IN, *CHANNEL_RULES)),
    (("control.tolerance",), "control.planner", ("algorithm1", "certified", "lower-bound")),
    (("control.time_limit",), "control.planner", (*_FORESEEING, "lower-bound")),
    (_CAUSAL_KEYS, "control.planner", _FORESEEING),
    (("relay.protocol", "relay.combining"), "control.planner", (*_FORESEEING, "greedy", "lower-bound")),
    (_FORECAST_KEYS, "control.information", ("causal",)),
    (("control.risk",), "control.forecast", ("risk",)),
    (("control.weight",), "control.forecast", ("ewma",)),
    (("control.period",), "control.forecast", ("ewma", "cautious", "mean", "risk")),
    (("control.memory",), "control.forecast", ("cautious",)),
)

IDLE_UNDER_GIVEN_POWERS = dict.fromkeys(
    (*_CAUSAL_KEYS, "control.time_limit", "control.max_source_power"), "with relay.power there is nothing to plan"
)


def idle_keys(value_of: Callable[[str], Any]) -> dict[str, str]:
    """Return the keys that have no effect, each with the reason."""
    idle: dict[str, str] = {}
    for keys, switch, values in _CONDITIONS:
        value = value_of(switch)
        if (value if isinstance(value, str) else _PLUG_IN) not in values:
            shown = f'"{value}"' if isinstance(value, str) else _PLUG_IN
            for key in keys:
                idle.setdefault(key, f"{switch} is {shown}")
    if value_of("control.information") == "offline" and isinstance(value_of("control.planner"), str):
        idle.setdefault("control.replan", 'control.information is "offline"')
    if value_of("control.replan") == "never":
        idle.setdefault("control.horizon", 'control.replan is "never"')
    if value_of("control.forecast") not in ("ewma", "cautious") and value_of("harvest.model") in ("uniform", "markov"):
        idle.setdefault("control.period", "the forecast follows the statistics of harvest.model")
    if not isinstance(value_of("topology.pairs"), int) and not isinstance(value_of("topology.relays"), int):
        idle["topology.area"] = "topology.pairs and topology.relays are both listed"
    return idle
