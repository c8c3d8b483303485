"""Readers for the keys that list nodes and links."""

from typing import Any

from ehnet import _limits
from ehnet._errors import quote
from ehnet.readers import units
from ehnet.scenario.values import (
    COORDINATE,
    Reader,
    decibels,
    listed,
    number,
    position,
    table,
    text,
    whole,
    word,
)

_LINK = '{ from = "S0", to = "R0", loss = "95 dB" }'
_PLACE: dict[str, Reader] = {"name": text, "at": position, "altitude": COORDINATE}


def _with_at(value: object) -> object:
    """A node may have its latitude and longitude beside its name, and its altitude beside those."""
    if not isinstance(value, dict):
        return value
    if "latitude" in value and "at" not in value:
        at = {key: entry for key, entry in value.items() if key in ("latitude", "longitude", "height")}
        return {"at": at} | {key: entry for key, entry in value.items() if key not in at}
    if isinstance(value.get("at"), dict) and "altitude" not in value:
        at = value["at"]
        inner = {key: entry for key, entry in at.items() if word(str(key)) == "altitude"}
        return value | inner | {"at": {key: entry for key, entry in at.items() if key not in inner}}
    return value


def read_relay(value: object, own_keys: dict[str, Reader]) -> dict[str, Any]:
    """Read one listed relay, which may set the ``own_keys`` for itself."""
    if isinstance(value, list):
        return {"at": position(value)}
    example = '[20, 40] or { name = "roof", at = [55, 60, 8] }'
    return table(_with_at(value), _PLACE | own_keys, ("at",), example)


def relays(value: object, own_keys: dict[str, Reader]) -> object:
    if isinstance(value, list):
        return listed(lambda relay: read_relay(relay, own_keys), "[[20, 40], [55, 60]]")(value) if value else ()
    if isinstance(value, str) and not units.tidy(value).lstrip("+-").replace(".", "", 1).isdecimal():
        return value
    return whole(0, _limits.RELAYS)(value)


def _end(value: object) -> dict[str, Any]:
    if isinstance(value, list):
        return {"at": position(value)}
    return table(_with_at(value), _PLACE, ("at",), '[0, 50] or { name = "gate", at = [0, 50] }')


def pairs(value: object) -> object:
    example = "{ source = [0, 50], destination = [100, 50] }"
    if isinstance(value, str) and units.split(units.tidy(value)) is None:
        raise ValueError(f"{quote(value)} is neither a number nor a list. Write something like 3 or [{example}].")
    if not isinstance(value, list | dict):
        return whole(1, _limits.PAIRS)(value)
    ends: dict[str, Reader] = {"source": _end, "destination": _end}
    return listed(lambda pair: table(pair, ends, tuple(ends), example), f"[{example}]")(value)


def beacons(value: object) -> object:
    example = '{ at = [0, 5], power = "1 W" }'
    readers = _PLACE | {"power": number("power")}
    if value == []:
        return None
    return listed(lambda each: table(_with_at(each), readers, ("at", "power"), example), f"[{example}]")(value)


def read_loss(value: object) -> float:
    """A loss can only be in dB, so the unit may be left out."""
    return decibels(0, 300)(value if units.read(value, '"95 dB"')[1] else f"{value} dB")


def read_link(value: object) -> tuple[str, str, float]:
    """Read one measured link."""
    read = table(value, {"from": text, "to": text, "loss": read_loss}, ("from", "to", "loss"), _LINK)
    return read["from"], read["to"], read["loss"]


def graph(value: object) -> object:
    """Take a file's name, or the table that a networkx graph has been copied into. ``graph.py`` reads its entries."""
    if isinstance(value, str) and value:
        return value
    if isinstance(value, dict) and value.keys() == {"nodes", "edges"}:
        parts = value.values()
        if all(isinstance(part, list) and all(isinstance(entry, dict) for entry in part) for part in parts):
            return value
    raise ValueError(f'{quote(value)} is not a graph. Give a networkx graph, or a GraphML file such as "site.graphml".')


def links(value: object) -> object:
    return value if isinstance(value, str) and value else () if value == [] else listed(read_link, f"[{_LINK}]")(value)
