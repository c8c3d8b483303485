"""From latitude, longitude and altitude to metres east, north and up."""

from typing import Any

import numpy as np

from ehnet._errors import warn
from ehnet.scenario.layers import Layers
from ehnet.scenario.values import OnEarth

Node = dict[str, Any]
_FARTHEST = 3.0  # degrees of arc, within which a flat map keeps distances to a few parts in a thousand


def in_metres(pairs: Any, relays: Any, beacons: tuple[Node, ...], layers: Layers) -> tuple[Any, Any, Any]:
    """Return the pairs, the listed relays and the beacons on a flat map, whose origin is their south-west corner."""
    ends = [] if isinstance(pairs, int) else [pair[end] for pair in pairs for end in ("source", "destination")]
    nodes = [*ends, *(() if isinstance(relays, int) else relays)]
    keys = ["topology.pairs"] * len(ends) + ["topology.relays"] * (len(nodes) - len(ends))
    stop = len(nodes)
    nodes += beacons
    keys += ["topology.beacons"] * len(beacons)
    all_listed = not isinstance(pairs, int) and not (isinstance(relays, int) and relays)
    nodes = _on_one_level(_on_a_map(nodes, keys, layers), keys, all_listed, layers)
    if ends:
        pairs = tuple({"source": nodes[index], "destination": nodes[index + 1]} for index in range(0, len(ends), 2))
    return pairs, relays if isinstance(relays, int) else tuple(nodes[len(ends) : stop]), tuple(nodes[stop:])


def _on_one_level(nodes: list[Node], keys: list[str], all_listed: bool, layers: Layers) -> list[Node]:
    """Add each altitude to its node's height, but only if that puts every node above the sea."""
    altitudes = [node["altitude"] for node in nodes if "altitude" in node]
    if not altitudes:
        return nodes
    others = [node["at"][2] for node in nodes if "altitude" not in node]
    lowest = min(altitudes, key=abs)
    # A source at a "height" of 412 m among relays at an altitude of 410 m is on no mast either.
    counted = all_listed and all(abs(height - lowest) < abs(height) for height in others)
    if any(altitudes) and (others or not all_listed):
        place = layers.place(next(key for key, node in zip(keys, nodes, strict=True) if "altitude" in node))
        problem = f"some nodes have an altitude above the sea, such as {max(altitudes):g} m, and others have none"
        done = "Their heights are taken to be above the sea too" if counted else "All are taken to be on level ground"
        mend = 'Give every node an altitude, or call the number "height" if it is above the ground.'
        warn(f"{place}: {problem}. {done}. {mend}")
    placed = []
    for node in nodes:
        x, y, height = node["at"]
        rest = {key: value for key, value in node.items() if key != "altitude"}
        placed.append(rest | {"at": (x, y, height + node.get("altitude", 0.0) * counted)})
    return placed


def _on_a_map(nodes: list[Node], keys: list[str], layers: Layers) -> list[Node]:
    in_degrees = [isinstance(node["at"], OnEarth) for node in nodes]
    if not any(in_degrees):
        return nodes
    if not all(in_degrees):
        mend = "Give every position in metres, or every one as { latitude = 47.37, longitude = 8.54 }."
        layers.fail(keys[in_degrees.index(False)], f"it has positions in metres, while others are in degrees. {mend}")
    import pymap3d

    latitudes, longitudes, heights = np.transpose([node["at"] for node in nodes])
    eastward = (longitudes - longitudes[0] + 180) % 360 - 180
    if max(np.ptp(latitudes), np.ptp(eastward) * np.cos(np.radians(latitudes.mean()))) > _FARTHEST:
        mend = "Check that no latitude and longitude are swapped, or have lost a sign."
        layers.fail(keys[-1], f"some nodes are hundreds of kilometres apart. {mend}")
    east, north, _ = pymap3d.geodetic2enu(latitudes, longitudes, 0, latitudes.min(), longitudes[eastward.argmin()], 0)
    # To a tenth of a millimetre, so that a stored study does not hang on the last bit of a sine.
    places = (np.transpose([east.round(4), north.round(4), heights]) + 0.0).tolist()
    return [node | {"at": tuple(at)} for node, at in zip(nodes, places, strict=True)]
