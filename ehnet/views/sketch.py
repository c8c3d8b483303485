"""Where to draw the nodes of a graph that gives no positions."""

from collections.abc import Sequence

_COLUMNS = {"source": 0.0, "beacon": 0.25, "relay": 0.5, "destination": 1.0}


def sketched(roles: Sequence[str]) -> list[tuple[float, float]]:
    """Put the sources on the left, the relays in the middle and the destinations on the right, each from the top."""
    rows = {role: iter(range(1, roles.count(role) + 1)) for role in _COLUMNS}
    sizes = {role: roles.count(role) + 1 for role in _COLUMNS}
    return [(_COLUMNS[role], 1 - next(rows[role]) / sizes[role]) for role in roles]
