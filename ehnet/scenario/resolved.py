"""A resolved scenario: checked as a whole, with its files read. It is all that a run or a worker needs."""

import functools
import math
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from ehnet._arrays import Floats
from ehnet._plugins import plug_in_name
from ehnet.control.planners import Can, can
from ehnet.physics.hardware import Hardware
from ehnet.scenario import keys
from ehnet.scenario.nodes import Place, RelaySpec
from ehnet.scenario.timing import Timing
from ehnet.scenario.trace_harvest import TraceHarvest

# The keys whose whole effect is in the values of others, once those are in SI units.
ABSORBED = ("battery.voltage", "battery.cutoff", "channel.frequency", "channel.noise_figure")


@dataclass(frozen=True)
class ResolvedScenario:
    """The sections in SI units, and what follows from them."""

    name: str
    seed: int
    time: keys.TimeKeys
    topology: keys.TopologyKeys
    channel: keys.ChannelKeys
    qos: keys.QosKeys
    relay: keys.RelayKeys
    battery: keys.BatteryKeys
    harvest: keys.HarvestKeys
    control: keys.ControlKeys
    sweep: keys.SweepKeys
    timing: Timing
    pairs: tuple[tuple[Place, Place], ...]
    relays: tuple[RelaySpec, ...]
    traces: TraceHarvest | None
    idle: dict[str, str]  # the keys that have no effect, and why
    files: tuple[Path, ...]  # every file that was read
    written: dict[str, str]  # hashes of the keys whose values may follow from other keys, as they were before that

    @property
    def causal(self) -> bool:
        """Whether the planner has to guess the future."""
        return self.control.information == "causal" and "control.information" not in self.idle

    @functools.cached_property
    def hardware(self) -> Hardware:
        names, half_block = [field.name for field in fields(Hardware)[2:]], self.timing.block / 2
        columns = {name: np.array([getattr(relay, name) or 0.0 for relay in self.relays]) for name in names}
        return Hardware(half_block, self.time.airtime or half_block, **columns)

    @functools.cached_property
    def initial(self) -> Floats:
        """The joules that each battery starts with."""
        usual = np.minimum(len(self.pairs) * self.hardware.cost(self.hardware.peak_power), self.hardware.capacity)
        return np.array([usual[k] if relay.initial is None else relay.initial for k, relay in enumerate(self.relays)])

    @property
    def planner_name(self) -> str:
        planner = self.control.planner
        return planner if isinstance(planner, str) else f"plug-in {plug_in_name(planner)}"

    def planner_can(self, ability: Can) -> bool:
        return can(self.control.planner, ability)

    @property
    def has_controller(self) -> bool:
        """Whether a user's own controller sets the powers."""
        return not isinstance(self.control.planner, str)

    @property
    def given_powers(self) -> bool:
        """Whether the user says at what power the relays forward."""
        return any(relay.power for relay in self.relays or (self.relay,))

    @property
    def selection(self) -> Any:
        """The selection rule's name or the plug-in, or None where the planner picks the relays itself."""
        return None if "control.selection" in self.idle else self.control.selection

    @property
    def sees_channel(self) -> bool:
        """Whether relays are picked on the fading of the present block."""
        return self.control.csi == "present" and "control.csi" not in self.idle

    @property
    def replan_blocks(self) -> int:
        """The blocks from one plan to the next. With a single plan, those of the whole run."""
        replan, timing = self.control.replan, self.timing
        if replan == "never" or "control.replan" in self.idle:
            return timing.blocks
        return timing.interval_blocks if replan == "interval" else timing.count(replan)

    @property
    def plug_ins(self) -> list[Any]:
        """The user's own rules."""
        control = self.control
        choices = (control.planner, control.selection, control.forecast, self.harvest.model, self.qos.utility)
        return [choice for choice in choices if not isinstance(choice, str)]

    def to_dict(self) -> dict[str, Any]:
        """Return every key that has an effect, in the form of a scenario file. Plug-ins stay objects."""
        result: dict[str, Any] = {"name": self.name, "seed": self.seed} if self.name else {"seed": self.seed}
        for name in keys.SECTIONS:
            section = vars(getattr(self, name))
            counting = {key: value for key, value in section.items() if f"{name}.{key}" not in self.idle}
            result[name] = {key: _listed(value) for key, value in counting.items() if value not in (None, math.inf)}
        channel = result["channel"]
        channel |= {key: f"{channel[key]!r} dB" for key in ("reference_loss", "shadowing", "antenna_gain")}
        if self.channel.links:
            channel["links"] = [
                {"from": one, "to": other, "loss": f"{loss!r} dB"} for one, other, loss in self.channel.links
            ]
        for section, _, key in (key.partition(".") for key in ABSORBED):
            result[section].pop(key, None)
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
