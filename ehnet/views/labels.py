"""The names and units of keys and metrics, for tables and axes."""

import json
import re
from collections.abc import Sequence
from typing import Any

from ehnet._wording import prefix_for, si
from ehnet.readers import units
from ehnet.readers.dates import show_span
from ehnet.studies.points import LAMBDA

_UNITS = {
    **dict.fromkeys(("mean", "leakage", "power"), "W"),
    **dict.fromkeys(
        ("block", "duration", "step", "start", "period", "replan", "horizon", "limit", "airtime", "warmup", "memory"),
        "s",
    ),
    **dict.fromkeys(("at", "until", "lasts", "every"), "s"),
    **dict.fromkeys(("initial", "capacity", "restart", "energy", "level"), "J"),
    **dict.fromkeys(("loss", "shadowing", "gain", "figure"), "dB"),
    **dict.fromkeys(("tilt", "azimuth"), "°"),
    "frequency": "Hz",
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
    "outage_floor": "Outage floor",
    "delivery_ratio": "Delivery ratio",
    "loss_ratio": "Loss ratio (outage probability)",
    "worst_pair_outage_ratio": "Worst pair's energy-outage ratio",
    "longest_burst": "Longest burst (blocks)",
    "throughput": "Throughput (bit/s/Hz)",
    "rf.time_share": "Time share",
    "rf.split": "Power split",
    "qos.rate": "Rate (bit/s/Hz)",
    "control.source_power": "Source power",
    "relay.power": "Relay power",
    "battery.capacity": "Battery capacity",
    "harvest.panel_area": "Panel area",
    "harvest.tilt": "Panel tilt",
    "served_ratio": "Share of blocks without energy outage",
}
PREFIXED = ("W", "J", "Hz")


def unit_of(key: str) -> str:
    """Return the SI unit of a key or a metric, which the last word of its name tells."""
    return _UNITS.get(key.replace(".", "_").rpartition("_")[2], "")


def title_of(key: str) -> str:
    """Return what an axis calls a key or a metric."""
    return _TITLES.get(key, key)


def goal_words(metric: str) -> str:
    """Name what a sizing keeps within its goal."""
    return "losses" if metric == "loss_ratio" else "energy outages"


def neat(unit: str) -> str:
    return re.sub(r"(?<=m)\^?2$", "²", re.sub("^u(?=.)", "µ", unit))


def on_axis(key: str, values: Sequence[float], typed: Sequence[str | None]) -> tuple[list[float], str]:
    """Return swept numbers in the unit that they were typed in or, failing that, in one that suits them."""
    if all(typed):
        numbers, written = zip(*(units.read(text, "") for text in typed), strict=True)
        if len(set(written)) == 1:
            return list(numbers), neat(written[0])
        sizes = [measured for unit in written if (measured := units.measure(unit))]
        if len(sizes) == len(written) and len({kind for kind, _ in sizes}) == 1:
            smallest = min(sizes)
            scaled = [number * size / smallest[1] for number, (_, size) in zip(numbers, sizes, strict=True)]
            return scaled, neat(written[sizes.index(smallest)])
    size, prefix = prefix_for(max(values)) if unit_of(key) in PREFIXED else (1, "")
    return [value / size if size != 1 else value for value in values], prefix + unit_of(key)


def show(key: str, value: Any, typed: str | None = None) -> str:
    """Write a swept value, in the unit that it was ``typed`` in. For a lambda, that holds its name."""
    if typed and isinstance(value, int | float):
        number, _, unit = typed.rpartition(" ")
        return f"{number} {neat(unit)}".strip()
    if isinstance(value, dict) and "do" in value:
        return _change_in_words(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        text = value if isinstance(value, str) else "default" if value is None else json.dumps(value)
        if LAMBDA in text:
            text = typed or text.replace(LAMBDA, "unnamed rule")
        return text if len(text) <= 40 else text[:37] + "..."
    if (unit := unit_of(key)) in PREFIXED:
        return si(value, unit, 6)
    return show_span(value) if unit == "s" else f"{value:.10g} {unit}".strip().replace(" °", "°")


def _change_in_words(change: dict[str, Any]) -> str:
    """It is never cut short, since two changes may differ only in their last key."""
    words = {key: value if isinstance(value, str) else json.dumps(value) for key, value in change.items()}
    nodes = change.get("nodes") or []
    what = " ".join([words["do"], *map(str, nodes if isinstance(nodes, list) else [nodes])])
    return ", ".join([what, *(f"{key} {text}" for key, text in words.items() if key not in ("do", "nodes"))])
