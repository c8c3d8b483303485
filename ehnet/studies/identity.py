"""What makes two scenarios the same, so that a store never mixes the rows of different ones."""

import hashlib
import json
import math
import os
import shlex
from collections.abc import Iterable, Mapping
from typing import Any

from ehnet._plugins import plug_in_name
from ehnet.scenario.keys import KEYS
from ehnet.scenario.layers import Layers
from ehnet.scenario.resolved import ResolvedScenario
from ehnet.studies.plug_in_hash import plug_in_hash


def describe(scenario: ResolvedScenario) -> dict[str, Any]:
    """Return every key that has an effect, as JSON values. A trace and a plug-in stand as hashes of their content."""
    nested = scenario.to_dict()
    flat = {"seed": scenario.seed}
    for section, _, name in (key.partition(".") for key in KEYS if "." in key and key not in scenario.idle):
        if section != "sweep":
            flat[f"{section}.{name}"] = nested[section].get(name)
    described = json.loads(json.dumps(flat, default=lambda rule: f"plug-in {plug_in_name(rule)} {plug_in_hash(rule)}"))
    if scenario.traces is not None:
        described["harvest.file"] = [f"sha256 {curve.digest}" for curve in scenario.traces.curves]
    return described


def key_of(description: Mapping[str, Any]) -> str:
    """Return a short name for a description."""
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()[:32]


def differing_keys(old: Mapping[str, Any], new: Mapping[str, Any], free: Iterable[str] = ()) -> list[str]:
    """Return the keys that count in both descriptions and differ, other than the ``free`` ones."""
    exempt = {".".join(key.split(".")[:2]) for key in free}
    return [key for key in new if key in old and old[key] != new[key] and key not in exempt]


def repeat_command(layers: Layers) -> str:
    """Return the command that repeats a run of these layers, with ``{run}`` for its number."""
    words = ["ehnet", "run", layers.label or (str(layers.files[-1]) if layers.files else "one-pair")]
    changes = {
        key: value for key, value in layers.values.items() if not layers.origins[key].text and key[:6] != "sweep."
    }
    in_python = "ehnet.run(scenario, run={run})  # from Python, with this point's settings and plug-ins"
    if layers.reset:
        return in_python
    try:
        for key, value in changes.items():
            if (
                key in ("harvest.file", "topology.relays")
                and isinstance(value, str)
                and os.path.isfile(layers.path(key, value))
            ):
                value = os.path.relpath(layers.path(key, value))
            bare = isinstance(value, str) and value.isprintable() and not set(value) & set("\"'[{")
            words += ["--set", f"{key}={value if bare else _toml(value)}"]
    except TypeError:
        return in_python
    return shlex.join(words) + " --run {run}"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if hasattr(value, "isoformat"):
        return value.isoformat()
    return "inf" if value == math.inf else json.dumps(value, ensure_ascii=False)
