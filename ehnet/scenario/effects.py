"""Which keys have an effect under which others. A key that has none draws a warning, never a silent flat curve."""

from collections.abc import Callable
from typing import Any

_TRACE_KEYS = ("file", "column", "unit", "step", "date_order", "decimal", "start", "gaps", "panel_area", "efficiency")
_CAUSAL_KEYS = ("forecast", "risk", "weight", "period", "replan", "horizon")
_FORESEEING = ("algorithm1", "certified", "fixed")

# Keys, the key that they depend on, and its values under which they count.
_CONDITIONS: tuple[tuple[tuple[str, ...], str, tuple[str, ...]], ...] = (
    (("channel.m",), "channel.fading", ("nakagami",)),
    (("channel.k_factor",), "channel.fading", ("rician",)),
    (("harvest.mean", "harvest.spread"), "harvest.model", ("uniform",)),
    (("harvest.rates",), "harvest.model", ("table",)),
    (("harvest.levels", "harvest.transitions"), "harvest.model", ("markov",)),
    (tuple(f"harvest.{key}" for key in _TRACE_KEYS), "harvest.model", ("trace",)),
    (("control.source_power",), "control.planner", ("fixed",)),
    (("control.selection",), "control.planner", ("algorithm1", "fixed")),
    (("control.tolerance",), "control.planner", ("algorithm1", "certified", "lower-bound")),
    (("control.time_limit",), "control.planner", (*_FORESEEING, "lower-bound")),
    (tuple(f"control.{key}" for key in ("information", *_CAUSAL_KEYS)), "control.planner", _FORESEEING),
    (("relay.protocol", "relay.combining"), "control.planner", (*_FORESEEING, "greedy", "lower-bound")),
    (tuple(f"control.{key}" for key in _CAUSAL_KEYS), "control.information", ("causal",)),
    (("control.risk",), "control.forecast", ("risk",)),
    (("control.weight",), "control.forecast", ("ewma",)),
    (("control.period",), "control.forecast", ("ewma", "mean", "risk")),
)


def idle_keys(value_of: Callable[[str], Any]) -> dict[str, str]:
    """Return the keys that have no effect, each with the reason."""
    idle: dict[str, str] = {}
    for keys, switch, values in _CONDITIONS:
        value = value_of(switch)
        if not (isinstance(value, str) and value in values):
            shown = f'"{value}"' if isinstance(value, str) else "a plug-in"
            for key in keys:
                idle.setdefault(key, f"{switch} is {shown}")
    if value_of("control.replan") == "never":
        idle.setdefault("control.horizon", 'control.replan is "never"')
    if value_of("control.forecast") != "ewma" and value_of("harvest.model") in ("uniform", "markov"):
        idle.setdefault("control.period", "the forecast follows the statistics of harvest.model")
    if not isinstance(value_of("topology.pairs"), int) and not isinstance(value_of("topology.relays"), int):
        idle["topology.area"] = "topology.pairs and topology.relays are both listed"
    return idle
