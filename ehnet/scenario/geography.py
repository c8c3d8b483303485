"""From latitude and longitude to metres east and north."""

from typing import Any

import numpy as np

from ehnet.scenario.layers import Layers
from ehnet.scenario.values import OnEarth

_FARTHEST = 3.0  # degrees of arc, within which a flat map keeps distances to a few parts in a thousand


def in_metres(pairs: Any, relays: Any, layers: Layers) -> tuple[Any, Any]:
    """Return ``topology.pairs`` and the listed relays on a flat map, whose origin is the nodes' south-west corner."""
    ends = [] if isinstance(pairs, int) else [pair[end] for pair in pairs for end in ("source", "destination")]
    nodes = [*ends, *(() if isinstance(relays, int) else relays)]
    in_degrees = [isinstance(node["at"], OnEarth) for node in nodes]
    if not any(in_degrees):
        return pairs, relays
    if not all(in_degrees):
        key = "topology.pairs" if in_degrees.index(False) < len(ends) else "topology.relays"
        mend = "Give every position in metres, or every one as { latitude = 47.37, longitude = 8.54 }."
        layers.fail(key, f"it has positions in metres, while others are in degrees. {mend}")
    import pymap3d

    latitudes, longitudes, heights = np.transpose([node["at"] for node in nodes])
    eastward = (longitudes - longitudes[0] + 180) % 360 - 180
    if max(np.ptp(latitudes), np.ptp(eastward) * np.cos(np.radians(latitudes.mean()))) > _FARTHEST:
        mend = "Check that no latitude and longitude are swapped, or have lost a sign."
        layers.fail(
            "topology.pairs" if len(ends) == len(nodes) else "topology.relays",
            f"some nodes are hundreds of kilometres apart. {mend}",
        )
    east, north, _ = pymap3d.geodetic2enu(latitudes, longitudes, 0, latitudes.min(), longitudes[eastward.argmin()], 0)
    # To a tenth of a millimetre, so that a stored study does not hang on the last bit of a sine.
    places = (np.transpose([east.round(4), north.round(4), heights]) + 0.0).tolist()
    placed = [node | {"at": tuple(at)} for node, at in zip(nodes, places, strict=True)]
    if ends:
        pairs = tuple({"source": placed[index], "destination": placed[index + 1]} for index in range(0, len(ends), 2))
    return pairs, relays if isinstance(relays, int) else tuple(placed[len(ends) :])
