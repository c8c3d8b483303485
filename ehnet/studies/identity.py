"""What makes two scenarios the same, so that a store never mixes the rows of different ones."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Any

from ehnet._plugin_hash import plug_in_hash
from ehnet._plugins import plug_in_name
from ehnet.scenario.keys import KEYS
from ehnet.scenario.parts import is_part
from ehnet.scenario.resolved import ResolvedScenario


def later_keys(release: int = 1) -> dict[str, Any]:
    """Return the keys that came after a release, with the values at which a scenario means what it meant then."""
    later = {key: facts for key, facts in KEYS.items() if facts.since > release}
    return {key: f"{facts.default!r} dB" if facts.in_decibels else facts.default for key, facts in later.items()}


def describe(scenario: ResolvedScenario) -> dict[str, Any]:
    """Return every key that has an effect, as JSON values. A trace and a plug-in stand as hashes of their content."""
    nested = scenario.spelt_out()
    flat: dict[str, Any] = {"seed": scenario.seed}
    for section, _, name in (key.partition(".") for key in KEYS if "." in key and key not in scenario.idle):
        if section != "sweep":
            flat[f"{section}.{name}"] = nested[section].get(name)
    for section, _, name in (key.partition(".") for key in later_keys() if KEYS[key].absorbed and key in flat):
        flat[f"{section}.{name}"] = getattr(getattr(scenario, section), name)
    flat |= _parts(scenario, nested)
    if "harvest.series" in flat:
        flat["harvest.series"] = None  # it is known by its content, as a file is
    described = json.loads(json.dumps(flat, default=lambda rule: f"plug-in {plug_in_name(rule)} {plug_in_hash(rule)}"))
    if scenario.traces is not None:
        described["harvest.file"] = [f"trace {curve.digest}" for curve in scenario.traces.curves]
    return described


def _parts(scenario: ResolvedScenario, nested: dict[str, Any]) -> dict[str, Any]:
    """Give each key that has a user's name in it an entry of its own, so that sweeping it frees no other."""
    parts = {key: value for key, value in scenario.parts.items() if not key.startswith("changes.")}
    for order, (name, change) in enumerate(nested.get("changes", {}).items()):
        own = {key: value for key, value in scenario.parts.items() if key.startswith(f"changes.{name}.")}
        parts |= {f"changes.{name}.{key}": value for key, value in change.items()} if isinstance(change, dict) else own
        parts[f"changes.{name}"] = order
    return parts


def earlier_description(scenario: ResolvedScenario) -> dict[str, Any]:
    """Return the description that versions 0.1 and 0.2 gave, which knew a trace by its values alone."""
    described = describe(scenario)
    if scenario.traces is not None:
        described["harvest.file"] = [f"sha256 {curve.values_digest}" for curve in scenario.traces.curves]
    return described


def is_earlier(description: Mapping[str, Any]) -> bool:
    """Say whether a description knows its traces by their values alone."""
    return any(digest.startswith("sha256 ") for digest in description.get("harvest.file") or ())


def key_of(description: Mapping[str, Any]) -> str:
    """Return a short name for a description. A key that came later changes no name while it has its default."""
    later = later_keys()
    named = {key: value for key, value in description.items() if key not in later or value != later[key]}
    return hashlib.sha256(json.dumps(named, sort_keys=True).encode()).hexdigest()[:32]


def differing_keys(old: Mapping[str, Any], new: Mapping[str, Any], free: Sequence[str] = ()) -> list[str]:
    """Return the keys that count in both descriptions and differ, other than the ``free`` ones."""
    exempt = {follower for key in free for follower in _followers(key)}
    inside = tuple(f"{key}." for key in free if key.startswith("changes.") or (key in KEYS and KEYS[key].plug_in))
    # A change or a parameter that only one side has is a difference too.
    keys = [key for key in {**old, **new} if (key in old and key in new) or is_part(key)]
    return [key for key in keys if old.get(key) != new.get(key) and key not in exempt and not key.startswith(inside)]


def _followers(key: str) -> list[str]:
    """Return the entries of a description that move with a key."""
    whole, _, name = key.rpartition(".")
    if key.startswith("changes."):  # its end is described by how long it lasts
        return [key, f"{whole}.lasts"] if name in ("at", "until") else [key]
    others = {"harvest.series": ["harvest.file"], "topology.graph": list(KEYS["topology.graph"].instead_of)}
    if key.startswith("topology.relays."):
        return [key]
    return [".".join(key.split(".")[:2]), key, *others.get(key, [])]
