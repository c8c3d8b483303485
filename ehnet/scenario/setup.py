"""A scenario that has been checked as a whole, with its files read. It is all that a run or a worker needs."""

import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ehnet.scenario import schema
from ehnet.scenario.clock import Clock
from ehnet.scenario.nodes import Place, RelaySpec
from ehnet.scenario.sunlight import Sunlight


@dataclass(frozen=True)
class Setup:
    """The sections in SI units, and what follows from them."""

    name: str
    seed: int
    time: schema.Time
    topology: schema.Topology
    channel: schema.Channel
    qos: schema.Qos
    relay: schema.Relay
    battery: schema.Battery
    harvest: schema.Harvest
    control: schema.Control
    sweep: schema.Sweep
    clock: Clock
    pairs: tuple[tuple[Place, Place], ...]
    relays: tuple[RelaySpec, ...]
    sunlight: Sunlight | None
    idle: dict[str, str]  # the keys that have no effect, and why
    files: tuple[Path, ...]  # every file that was read
    written: dict[str, str]  # hashes of the keys whose values may follow from other keys, as they were before that

    @property
    def causal(self) -> bool:
        """Whether the planner has to guess the future."""
        return self.control.information == "causal" and "control.information" not in self.idle

    def to_dict(self) -> dict[str, Any]:
        """Return every key that has an effect, in the form of a scenario file. Plug-ins stay objects."""
        result: dict[str, Any] = {"name": self.name, "seed": self.seed} if self.name else {"seed": self.seed}
        for name in schema.SECTIONS:
            section = vars(getattr(self, name))
            counting = {key: value for key, value in section.items() if f"{name}.{key}" not in self.idle}
            result[name] = {key: _listed(value) for key, value in counting.items() if value not in (None, math.inf)}
        result["channel"] |= {key: f"{getattr(self.channel, key)!r} dB" for key in ("reference_loss", "shadowing")}
        result["battery"].pop("voltage", None)
        if not isinstance(self.topology.relays, int):
            common = vars(self.relay) | vars(self.battery)
            result["topology"]["relays"] = [_own_keys(relay, common) for relay in self.relays]
        return result


def _listed(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _listed(item) for key, item in value.items()}
    return [_listed(item) for item in value] if isinstance(value, tuple | list) else value


def _own_keys(relay: RelaySpec, common: dict[str, Any]) -> dict[str, Any]:
    own = {key: _listed(value) for key, value in asdict(relay).items() if value != common.get(key)}
    return {key: "unlimited" if value == math.inf else value for key, value in own.items()}
