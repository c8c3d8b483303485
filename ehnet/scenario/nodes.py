"""The pairs and the relays of a scenario, each relay with its own hardware in SI units."""

import math
from dataclasses import dataclass, replace
from typing import Any

from ehnet import _limits
from ehnet._errors import ScenarioError
from ehnet.scenario import keys
from ehnet.scenario.layers import Layers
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


def resolve_pairs(topology: keys.Topology, layers: Layers) -> tuple[tuple[Place, Place], ...]:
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
    # A percentage, or mAh, may wait for a capacity or a voltage that every listed relay brings itself.
    waits = not isinstance(listed, int) and listed and all({"capacity", "voltage"} & own.keys() for own in listed)
    try:
        common = _spec({"name": "", "at": None, **hardware})
    except _Fault as fault:
        if not waits:
            layers.fail(f"battery.{fault.key}", fault.message)
        common = _spec({"name": "", "at": None, **hardware, "initial": None, "capacity": math.inf})
    if isinstance(listed, int):
        return common, tuple(replace(common, name=f"R{index}") for index in range(listed))
    _limits.check(len(listed), _limits.RELAYS, "relays", layers.place("topology.relays"))
    relays = []
    for index, own in enumerate(listed):
        try:
            relays.append(_spec({"name": f"R{index}", **hardware, **own}))
        except _Fault as fault:
            layers.fail("topology.relays", f"relay {own.get('name', f'R{index}')}: {fault.key}: {fault.message}")
    return common, tuple(relays)


class _Fault(Exception):
    def __init__(self, key: str, message: str) -> None:
        self.key, self.message = key, message


def _spec(values: dict[str, Any]) -> RelaySpec:
    voltage = values.pop("voltage")
    capacity = _joules(values["capacity"], "capacity", voltage, math.inf)
    initial = None if values["initial"] is None else _joules(values["initial"], "initial", voltage, capacity)
    if initial is not None and initial > capacity * (1 + 1e-12):
        raise _Fault("initial", f'{initial:g} J is above the capacity of {capacity:g} J. Lower it, or write "100 %".')
    values |= {"capacity": capacity, "initial": initial and min(initial, capacity)}
    return RelaySpec(**values)


def _joules(amount: Amount | float, key: str, voltage: float | None, capacity: float) -> float:
    if not isinstance(amount, Amount):
        return amount
    if amount.kind == "energy":
        return amount.value
    if amount.kind == "share":
        if capacity == math.inf:
            raise _Fault(key, "a percentage needs a capacity. Set battery.capacity, or give the energy in J.")
        return amount.value * capacity
    if voltage is None:
        raise _Fault(key, f'a {amount.kind} holds energy only at a voltage. Add one: battery.voltage = "3.7 V".')
    return amount.value * voltage if amount.kind == "charge" else amount.value * voltage**2 / 2


def check_names(pairs: tuple[tuple[Place, Place], ...], relays: tuple[RelaySpec, ...], layers: Layers) -> None:
    """Refuse two nodes of one name, because logs and graphs know nodes by name."""
    taken = {CONTROLLER}
    named = [("topology.pairs", end.name) for pair in pairs for end in pair]
    for key, name in named + [("topology.relays", relay.name) for relay in relays]:
        if name in taken:
            raise ScenarioError(f"{layers.place(key)}: the name {name!r} is taken. Give every node its own.")
        taken.add(name)
