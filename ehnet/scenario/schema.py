"""The JSON Schema of a scenario file, from the declarations of its keys. Editors complete keys with it."""

import math
import re
from typing import Any

from ehnet.scenario.change_keys import CHANGE_KEYS
from ehnet.scenario.declarations import Key
from ehnet.scenario.keys import KEYS, PER_RELAY, RELAY_KEYS, SECTIONS, TopKeys

_NAMED_CODE = {"type": "string", "pattern": r"\.py:\w+$"}
_CODE_WITH_PARAMETERS = {"type": "object", "properties": {"use": _NAMED_CODE}}


def scenario_schema() -> dict[str, Any]:
    """Return the schema. It checks names and choices. Units and ranges are checked when the file is loaded."""
    properties = {name: _of_key(key) for name, key in TopKeys.declared().items()}
    properties["extends"] = {"description": "A built-in scenario or a file to start from.", "type": "string"}
    for name, section in SECTIONS.items():
        properties[name] = _table({key: _of_key(facts) for key, facts in section.declared().items()})
    own_keys = {name: _of_key(KEYS[RELAY_KEYS[name]]) for name in PER_RELAY}
    place: dict[str, Any] = {name: {} for name in ("name", "at", "latitude", "longitude", "height", "altitude")}
    properties["topology"]["properties"]["relays"] |= {
        "items": {"anyOf": [{"type": "array"}, _table(place | own_keys)]},
        "additionalProperties": _table(own_keys),
    }
    change = _table({name: _of_key(key) for name, key in CHANGE_KEYS.items()})
    own_process = [_NAMED_CODE, _CODE_WITH_PARAMETERS | {"required": ["use"]}, {"const": "default"}]
    properties["changes"] = {
        "description": "What happens during a run, each change under a name of your choice.",
        "type": "object",
        "additionalProperties": {"anyOf": [change, *own_process]},
    }
    heading = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "An ehnet scenario"}
    return heading | _table(properties) | {"patternProperties": {_quoted_keys(): {}}}


def _quoted_keys() -> str:
    """A whole dotted key may also stand in quotes, as the stepper writes some. A pattern keeps them from completion."""
    declared = [re.escape(name) + r"(\.\w+)?" * bool(key.plug_in) for name, key in KEYS.items() if "." in name]
    named = [r"changes\..+", rf"topology\.relays\..+\.({'|'.join(PER_RELAY)})"]
    named.append(r"topology\.beacons\..+\.power")
    return f"^({'|'.join(declared + named)})$"


def _table(properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _of_key(key: Key) -> dict[str, Any]:
    plain = re.sub(r":\w+:`([^`<]*?)(?: <[^>]*>)?`", r"\1", key.meaning).replace("``", "")
    schema: dict[str, Any] = {"description": plain}
    if isinstance(key.default, str | int | float) and key.default not in ("", math.inf):
        schema["default"] = key.shown if isinstance(key.default, float) and " " in (key.shown or "") else key.default
    if options := getattr(key.read, "options", None):
        words = {"enum": [*options, "default"]}
        schema |= {"anyOf": [words, _NAMED_CODE, _CODE_WITH_PARAMETERS]} if key.plug_in else words
    return schema
