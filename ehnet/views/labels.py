"""The names and units of keys and metrics, for tables and axes."""

import json
from typing import Any

from ehnet._wording import si
from ehnet.readers.dates import show_span

_UNITS = {
    **dict.fromkeys(("mean", "leakage", "power"), "W"),
    **dict.fromkeys(("block", "duration", "step", "start", "period", "replan", "horizon", "limit"), "s"),
    **dict.fromkeys(("initial", "capacity"), "J"),
    **dict.fromkeys(("loss", "shadowing"), "dB"),
    "distance": "m",
    "bandwidth": "Hz",
    "density": "W/Hz",
    "voltage": "V",
    "area": "m²",
}
_TITLES = {
    "topology.relays": "Relays",
    "topology.pairs": "Pairs",
    "time.blocks_per_interval": "Blocks per interval",
    "harvest.mean": "Mean harvest",
    "source_power": "Source power",
    "source_power_mean": "Mean source power",
    "offline_power": "Offline power",
    "energy_outage_ratio": "Energy-outage ratio",
    "delivery_ratio": "Delivery ratio",
    "served_ratio": "Share of blocks without energy outage",
}
PREFIXED = ("W", "J", "Hz")


def unit_of(key: str) -> str:
    """Return the SI unit of a key or a metric, which the last word of its name tells."""
    return _UNITS.get(key.replace(".", "_").rpartition("_")[2], "")


def title_of(key: str) -> str:
    """Return what an axis calls a key or a metric."""
    return _TITLES.get(key, key)


def show(key: str, value: Any) -> str:
    """Write a swept value."""
    if not isinstance(value, int | float):
        text = value if isinstance(value, str) else "default" if value is None else json.dumps(value)
        return text if len(text) <= 40 else text[:37] + "..."
    if (unit := unit_of(key)) in PREFIXED:
        return si(value, unit, 6)
    return show_span(value) if unit == "s" else f"{value:.10g} {unit}".strip()
