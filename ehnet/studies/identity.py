"""What makes two scenarios the same, so that a store never mixes the rows of different ones."""

import hashlib
import json
import math
import os
import shlex
import types
from collections.abc import Iterable, Mapping
from typing import Any

from ehnet._plugins import plug_in_name
from ehnet.scenario.schema import KEYS
from ehnet.scenario.settings import Settings
from ehnet.scenario.setup import Setup

# The keys whose resolved values can follow from a swept key, by the start of that key.
_FOLLOWERS = {
    "time.": ("time.",),
    "harvest.": ("time.", "harvest.file"),
    "battery.": ("battery.initial", "battery.capacity", "topology.relays"),
    "relay.": ("topology.relays",),
    "topology.": ("topology.area",),
}
_FOLLOWS_NOTHING = ("harvest.mean", "harvest.spread", "harvest.shading", "harvest.panel_area", "harvest.efficiency")


def describe(setup: Setup) -> dict[str, Any]:
    """Return every key that has an effect, as JSON values. A trace and a plug-in stand as hashes of their content."""
    nested = setup.to_dict()
    flat = {"seed": setup.seed}
    for section, _, name in (key.partition(".") for key in KEYS if "." in key and key not in setup.idle):
        if section != "sweep":
            flat[f"{section}.{name}"] = nested[section].get(name)
    described = json.loads(
        json.dumps(flat, default=lambda rule: f"plug-in {plug_in_name(rule)} {_digest(_essence(rule, 0))}")
    )
    if setup.sunlight is not None:
        described["harvest.file"] = [f"sha256 {curve.digest}" for curve in setup.sunlight.curves]
    return described


def key_of(description: Mapping[str, Any]) -> str:
    """Return a short name for a description."""
    return _digest(json.dumps(description, sort_keys=True))


def differing_keys(old: Mapping[str, Any], new: Mapping[str, Any], swept: Iterable[str] = ()) -> list[str]:
    """Return the keys that count in both descriptions and differ, other than through the swept keys."""
    free = [".".join(key.split(".")[:2]) for key in swept]
    leaders = [key for key in free if key not in _FOLLOWS_NOTHING]
    prefixes = tuple(
        p for start, following in _FOLLOWERS.items() if any(k.startswith(start) for k in leaders) for p in following
    )
    return [
        key for key in new if key in old and old[key] != new[key] and key not in free and not key.startswith(prefixes)
    ]


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:32]


def _essence(thing: Any, depth: int) -> str:
    """Spell out a plug-in's code and the values that it holds. A pickle would differ from one process to the next."""
    parts: Iterable[Any]
    if isinstance(thing, str | bytes | int | float | None):
        return repr(thing)
    if depth > 12 or isinstance(thing, types.ModuleType):
        return plug_in_name(thing)
    if isinstance(thing, types.CodeType):
        parts = (thing.co_code, thing.co_consts, thing.co_names)
    elif isinstance(thing, types.FunctionType):
        named = {name: thing.__globals__[name] for name in _names_in(thing.__code__) if name in thing.__globals__}
        own = {
            name: value
            for name, value in named.items()
            if not callable(value) or getattr(value, "__module__", None) == thing.__module__
        }
        cells = [cell.cell_contents for cell in thing.__closure__ or () if cell != types.CellType()]
        parts = (thing.__code__, thing.__defaults__, thing.__kwdefaults__, cells, own)
    elif isinstance(thing, type):
        members = [member for kind in thing.__mro__[:-1] for member in vars(kind).items()]
        parts = (thing.__name__, [m for m in members if not m[0].startswith("__") or m[0] == "__call__"])
    elif isinstance(thing, set | frozenset):
        parts = sorted(_essence(item, depth + 1) for item in thing)
    elif isinstance(thing, list | tuple | dict):
        parts = thing.items() if isinstance(thing, dict) else thing
    else:
        try:
            parts = [thing.tolist()] if hasattr(thing, "tolist") else thing.__reduce_ex__(2)[:3]
        except TypeError:
            parts = ()
    return _digest(",".join(_essence(part, depth + 1) for part in parts))


def _names_in(code: types.CodeType) -> list[str]:
    inner = (constant for constant in code.co_consts if isinstance(constant, types.CodeType))
    return [*code.co_names, *(name for constant in inner for name in _names_in(constant))]


def replay_command(settings: Settings) -> str:
    """Return the command that repeats a run of these settings, with ``{run}`` for its number."""
    words = ["ehnet", "run", settings.label or (str(settings.files[-1]) if settings.files else "one-pair")]
    changes = {
        key: value for key, value in settings.values.items() if not settings.origins[key].text and key[:6] != "sweep."
    }
    try:
        for key, value in changes.items():
            if (
                key in ("harvest.file", "topology.relays")
                and isinstance(value, str)
                and os.path.isfile(settings.path(key, value))
            ):
                value = os.path.relpath(settings.path(key, value))
            bare = isinstance(value, str) and value.isprintable() and not set(value) & set("\"'[{")
            words += ["--set", f"{key}={value if bare else _toml(value)}"]
    except TypeError:
        return "ehnet.run(scenario, run={run})  # from Python, with this point's settings and plug-ins"
    return shlex.join(words) + " --run {run}"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if hasattr(value, "isoformat"):
        return value.isoformat()
    return "inf" if value == math.inf else json.dumps(value, ensure_ascii=False)
