"""The pairs, the relays and the beacons of a scenario, each relay with its own hardware in SI units."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from ehnet import _limits
from ehnet._errors import ScenarioError, quote, suggest
from ehnet.scenario import keys
from ehnet.scenario.data_sheet import Fault, currents_in, in_si
from ehnet.scenario.layers import Layers
from ehnet.scenario.values import number

Position = tuple[float, float, float]
CONTROLLER = "controller"


@dataclass(frozen=True)
class Place:
    """A source or a destination."""

    name: str
    at: Position | None  # a graph need not give one


@dataclass(frozen=True)
class Beacon(Place):
    """A sender of radio power."""

    power: float


@dataclass(frozen=True)
class RelaySpec:
    """A relay before any random draw. ``relay["capacity"]`` is the value of one of its keys in SI units, or None."""

    name: str
    at: Position | None  # None is drawn for each run, or unknown in a graph
    values: dict[str, Any]
    own: dict[str, Any] = field(compare=False)  # the keys that it sets for itself, as they were read

    def __getitem__(self, key: str) -> Any:
        return self.values.get(key)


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
    if type(hardware["initial"]) is tuple:
        return _each_with_its_start(listed, hardware, layers)
    # A percentage, mAh or mA may wait for a capacity or a voltage that every listed relay brings itself.
    waits = not isinstance(listed, int) and listed and all({"capacity", "voltage"} & own.keys() for own in listed)
    try:
        common = RelaySpec("", None, in_si(hardware), {})
    except Fault as fault:
        if not waits:
            layers.fail(keys.RELAY_KEYS[fault.key], fault.message)
        blank = {"initial": None, "capacity": math.inf, "cutoff": None, "restart": None}
        common = RelaySpec("", None, in_si(hardware | blank | dict.fromkeys(currents_in(hardware), 0.0)), {})
    if isinstance(listed, int):
        return common, tuple(replace(common, name=f"R{index}") for index in range(listed))
    _limits.check(len(listed), _limits.RELAYS, "relays", layers.place("topology.relays"))
    relays = []
    for index, entry in enumerate(listed):
        name = entry.get("name", f"R{index}")
        own = {key: value for key, value in entry.items() if key in keys.PER_RELAY}
        try:
            relays.append(RelaySpec(name, entry["at"], in_si(hardware | own), own))
        except Fault as fault:
            layers.fail("topology.relays", f"relay {name}: {fault.key}: {fault.message}")
    return common, tuple(relays)


def _each_with_its_start(
    listed: int | tuple[dict[str, Any], ...], hardware: dict[str, Any], layers: Layers
) -> tuple[RelaySpec, tuple[RelaySpec, ...]]:
    common, relays = resolve_relays(listed, hardware | {"initial": None}, layers)
    if len(starts := hardware["initial"]) != len(relays):
        layers.fail("battery.initial", f"there are {len(starts)} levels for {len(relays)} relays. Give one each.")
    started = []
    for relay, start in zip(relays, starts, strict=True):
        try:
            started.append(replace(relay, values=in_si(hardware | {"initial": start} | relay.own)))
        except Fault as fault:
            layers.fail("battery.initial", f"relay {relay.name}: {fault.message}")
    if isinstance(listed, int):  # there is no list of relays in which each could show its own
        common = replace(common, values=common.values | {"initial": tuple(relay["initial"] for relay in started)})
    return common, tuple(started)


def resolve_beacons(listed: tuple[dict[str, Any], ...], parts: dict[str, Any], layers: Layers) -> tuple[Beacon, ...]:
    """Name the beacons, lay each ``topology.beacons.NAME.power`` over its own, and note that in ``parts``."""
    _limits.check(len(listed), _limits.BEACONS, "beacons", layers.place("topology.beacons"))
    beacons = [Beacon(**{"name": f"B{index}", **entry}) for index, entry in enumerate(listed)]
    names = [beacon.name for beacon in beacons]
    for path, value in layers.below("topology.beacons").items():
        dotted = f"topology.beacons.{path}"
        if (name := path.rpartition(".")[0]) not in names:
            layers.fail(dotted, f"{quote(name)} is not a beacon. {suggest(name, names) if names else 'List it first.'}")
        try:
            parts[dotted] = number("power")(value)
        except ValueError as error:
            layers.fail(dotted, str(error))
        beacons[names.index(name)] = replace(beacons[names.index(name)], power=parts[dotted])
    return tuple(beacons)


def check_names(
    pairs: tuple[tuple[Place, Place], ...], relays: tuple[RelaySpec, ...], beacons: tuple[Beacon, ...], layers: Layers
) -> None:
    """Refuse two nodes of one name, because logs and graphs know nodes by name."""
    taken = {CONTROLLER}
    named = [("topology.pairs", end.name) for pair in pairs for end in pair]
    named += [("topology.relays", relay.name) for relay in relays]
    for key, name in named + [("topology.beacons", beacon.name) for beacon in beacons]:
        if name in taken:
            raise ScenarioError(f"{layers.place(key)}: the name {name!r} is taken. Give every node its own.")
        taken.add(name)
