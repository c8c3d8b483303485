"""The pairs and the relays of a scenario, each relay with its own hardware in SI units."""

import math
from dataclasses import dataclass, replace
from typing import Any

from ehnet import _limits
from ehnet._errors import ScenarioError
from ehnet.scenario import keys
from ehnet.scenario.data_sheet import Fault, in_si
from ehnet.scenario.layers import Layers
from ehnet.scenario.node_keys import DRAWS
from ehnet.scenario.values import Amount

Position = tuple[float, float, float]
CONTROLLER = "controller"


@dataclass(frozen=True)
class Place:
    """A source or a destination."""

    name: str
    at: Position


@dataclass(frozen=True)
class RelaySpec:
    """A relay before any random draw."""

    name: str
    at: Position | None  # None is drawn for each run
    power: float | None  # None is set by the planner
    peak_power: float
    amplifier_efficiency: float
    circuit_power: float
    receive_power: float
    idle_power: float
    initial: float | None  # None is the cost of one forward at peak power for every pair
    capacity: float
    charge_efficiency: float
    discharge_efficiency: float
    leakage: float
    restart: float | None  # None never shuts down
    boot_energy: float
    tilt: float | None = None  # None is the harvest section's
    azimuth: float | None = None


def resolve_pairs(topology: keys.TopologyKeys, layers: Layers) -> tuple[tuple[Place, Place], ...]:
    """Return each pair's source and destination. A number of pairs is spread evenly over two sides of the area."""
    pairs = topology.pairs
    if isinstance(pairs, int):
        width, depth = topology.area
        rows = [(index + 1) / (pairs + 1) * depth for index in range(pairs)]
        pairs = [{"source": {"at": (0.0, y, 0.0)}, "destination": {"at": (width, y, 0.0)}} for y in rows]
    _limits.check(len(pairs), _limits.PAIRS, "pairs", layers.place("topology.pairs"))
    return tuple(
        (Place(**{"name": f"S{index}", **pair["source"]}), Place(**{"name": f"D{index}", **pair["destination"]}))
        for index, pair in enumerate(pairs)
    )


def resolve_relays(
    listed: int | tuple[dict[str, Any], ...], hardware: dict[str, Any], layers: Layers
) -> tuple[RelaySpec, tuple[RelaySpec, ...]]:
    """Return the relay that the sections describe, and every relay with its own values laid over those."""
    # A percentage, mAh or mA may wait for a capacity or a voltage that every listed relay brings itself.
    waits = not isinstance(listed, int) and listed and all({"capacity", "voltage"} & own.keys() for own in listed)
    try:
        common = RelaySpec("", None, **in_si(hardware))
    except Fault as fault:
        if not waits:
            layers.fail(key_of(fault.key), fault.message)
        blank = {"initial": None, "capacity": math.inf, "cutoff": None, "restart": None}
        currents = {key: 0.0 for key in DRAWS if isinstance(hardware[key], Amount)}
        common = RelaySpec("", None, **in_si(hardware | blank | currents))
    if isinstance(listed, int):
        return common, tuple(replace(common, name=f"R{index}") for index in range(listed))
    _limits.check(len(listed), _limits.RELAYS, "relays", layers.place("topology.relays"))
    relays = []
    for index, own in enumerate(listed):
        try:
            relays.append(RelaySpec(**in_si({"name": f"R{index}", **hardware, **own})))
        except Fault as fault:
            layers.fail("topology.relays", f"relay {own.get('name', f'R{index}')}: {fault.key}: {fault.message}")
    return common, tuple(relays)


def key_of(hardware: str) -> str:
    """Return the dotted key of something that a relay may also set for itself."""
    return f"{'relay' if hardware in keys.RelayKeys.model_fields else 'battery'}.{hardware}"


def check_names(pairs: tuple[tuple[Place, Place], ...], relays: tuple[RelaySpec, ...], layers: Layers) -> None:
    """Refuse two nodes of one name, because logs and graphs know nodes by name."""
    taken = {CONTROLLER}
    named = [("topology.pairs", end.name) for pair in pairs for end in pair]
    for key, name in named + [("topology.relays", relay.name) for relay in relays]:
        if name in taken:
            raise ScenarioError(f"{layers.place(key)}: the name {name!r} is taken. Give every node its own.")
        taken.add(name)
