"""A resolved scenario: checked as a whole, with its files read. It is all that a run or a worker needs."""

import functools
import math
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from ehnet import _limits
from ehnet._arrays import Bools, Floats
from ehnet._plugins import plug_in_name
from ehnet.control.planners import Can, can
from ehnet.physics.hardware import Hardware
from ehnet.scenario import keys
from ehnet.scenario.changes import Change, OwnProcess
from ehnet.scenario.graph import Edge
from ehnet.scenario.nodes import Beacon, Place, RelaySpec
from ehnet.scenario.rf_keys import HARVEST, RfKeys
from ehnet.scenario.timing import Timing
from ehnet.scenario.trace_harvest import TraceHarvest
from ehnet.scenario.values import STEADY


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
    rf: RfKeys
    control: keys.ControlKeys
    sweep: keys.SweepKeys
    timing: Timing
    pairs: tuple[tuple[Place, Place], ...]
    relays: tuple[RelaySpec, ...]
    beacons: tuple[Beacon, ...]
    edges: dict[tuple[str, str], Edge] | None  # those of topology.graph. Without one, every link exists
    traces: TraceHarvest | None
    idle: dict[str, str]  # the keys that have no effect, and why
    files: tuple[Path, ...]  # every file that was read
    written: dict[str, str]  # hashes of the keys whose values may follow from other keys, as they were before that
    parts: dict[str, Any]  # the values of the keys that have a name of the user's own in them; see ``parts.py``
    changes: tuple[Change | OwnProcess, ...] = ()
    repeats: bool = False  # every battery settles, from its own start on; no key sets this

    @functools.cached_property
    def roles(self) -> dict[str, tuple[str, int]]:
        """Each node's role by its name, with the number of its pair or else its number among its kind."""
        roles = {relay.name: ("relay", index) for index, relay in enumerate(self.relays)}
        for index, (source, destination) in enumerate(self.pairs):
            roles |= {source.name: ("source", index), destination.name: ("destination", index)}
        return roles | {beacon.name: ("beacon", index) for index, beacon in enumerate(self.beacons)}

    def has_link(self, one: str, other: str) -> bool:
        """Say whether packets or energy can go between two nodes."""
        if self.edges is not None:
            return (one, other) in self.edges or (other, one) in self.edges
        (role, index), (other_role, other_index) = self.roles[one], self.roles[other]
        if "beacon" in (role, other_role):
            return bool({role, other_role} & {"relay", "source"})
        return role != other_role and ("relay" in (role, other_role) or index == other_index)

    @functools.cached_property
    def by_radio(self) -> bool:
        """Whether the relays live on the signals that they receive."""
        return isinstance(self.harvest.model, str) and self.harvest.model == "rf"

    @property
    def source_harvests(self) -> bool:
        return self.control.source_power == HARVEST and "control.source_power" not in self.idle

    @property
    def time_share(self) -> float:
        """The part of a block in which only energy is sent."""
        return self.rf.time_share if self.by_radio else 0.0

    @property
    def causal(self) -> bool:
        """Whether the planner has to guess the future."""
        return self.control.information == "causal" and "control.information" not in self.idle

    @functools.cached_property
    def hardware(self) -> Hardware:
        names, half_block = [field.name for field in fields(Hardware)[2:]], self.timing.block / 2
        columns = {name: np.array([relay[name] or 0.0 for relay in self.relays]) for name in names}
        return Hardware(half_block, self.time.airtime or (1 - self.time_share) * half_block, **columns)

    @functools.cached_property
    def initial(self) -> Floats:
        """The joules that each battery starts with. The search for a steady start begins from full."""
        hardware = self.hardware
        usual = np.minimum(len(self.pairs) * hardware.cost(hardware.peak_power), hardware.capacity)
        named = {None: usual, STEADY: hardware.capacity}
        starts = [relay["initial"] for relay in self.relays]
        return np.array([named[start][k] if start in named else start for k, start in enumerate(starts)])

    @functools.cached_property
    def settles(self) -> Bools:
        """Which batteries start where they would if the run repeated for ever."""
        return np.array([self.repeats or relay["initial"] == STEADY for relay in self.relays], dtype=bool)

    @functools.cached_property
    def informed(self) -> "ResolvedScenario":
        """The same with a planner that knows every rate. Algorithm 1 stands in for a controller."""
        planner = "algorithm1" if self.has_controller else self.control.planner
        control = self.control.model_copy(update={"information": "offline", "planner": planner, "replan": "never"})
        return replace(self, control=control)

    def starting_at(self, levels: Floats) -> "ResolvedScenario":
        """Return the scenario with a given level for each battery, so that nothing is left to settle."""
        relays = zip(self.relays, levels.tolist(), strict=True)
        started = tuple(replace(relay, values=relay.values | {"initial": level}) for relay, level in relays)
        return replace(self, relays=started, repeats=False)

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

    @functools.cached_property
    def given_powers(self) -> bool:
        """Whether the user says at what power the relays forward."""
        return any(relay["power"] for relay in self.relays) if self.relays else bool(self.relay.power)

    @property
    def has_offline_power(self) -> bool:
        """Whether the powers rest on a forecast, so that a study holds them against those of an informed planner."""
        return self.causal and not self.planner_can(Can.TAKE_SOURCE_POWER) and not self.given_powers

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
    def horizon_blocks(self) -> int | None:
        """How far each plan looks, even past the end of the run. None is up to that end."""
        if not (self.causal and self.control.horizon) or "control.horizon" in self.idle:
            return None
        most = max(self.timing.blocks, _limits.HORIZON * self.timing.interval_blocks)
        return min(self.timing.count(self.control.horizon), most)

    @property
    def plug_ins(self) -> list[Any]:
        """The user's own rules."""
        control = self.control
        choices = (control.planner, control.selection, control.forecast, self.harvest.model, self.qos.utility)
        processes = [change.function for change in self.changes if isinstance(change, OwnProcess)]
        return [choice for choice in choices if not isinstance(choice, str)] + processes

    def to_dict(self) -> dict[str, Any]:
        """Return every key that has an effect, in the form of a scenario file. Plug-ins stay objects."""
        result = self.spelt_out()
        if not result["rf"]:
            del result["rf"]
        if self.edges is not None:
            result["topology"] = {"graph": result["topology"]["graph"]}
        return result

    def spelt_out(self) -> dict[str, Any]:
        """Do :meth:`to_dict`, but keep the pairs and the relays beside a graph that gives them."""
        result: dict[str, Any] = {"name": self.name, "seed": self.seed} if self.name else {"seed": self.seed}
        for section in keys.SECTIONS:
            result[section] = {}
            for name, value in vars(getattr(self, section)).items():
                facts = keys.KEYS[f"{section}.{name}"]
                if f"{section}.{name}" not in self.idle and not facts.absorbed and value not in (None, math.inf):
                    result[section][name] = f"{value!r} dB" if facts.in_decibels else _listed(value)
        if self.channel.links:
            links = self.channel.links
            result["channel"]["links"] = [{"from": one, "to": to, "loss": f"{loss!r} dB"} for one, to, loss in links]
        if not isinstance(self.topology.relays, int):
            common = vars(self.relay) | vars(self.battery)
            result["topology"]["relays"] = [_own_keys(relay, common) for relay in self.relays]
        if self.changes:
            result["changes"] = {
                change.name: change.to_dict() if isinstance(change, Change) else change.function
                for change in self.changes
            }
        if self.edges is not None:
            result["topology"]["graph"] = _graph_table(result["topology"], self.edges)
        return result


def _listed(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _listed(item) for key, item in value.items()}
    return [_listed(item) for item in value] if isinstance(value, tuple | list) else value


def _own_keys(relay: RelaySpec, common: dict[str, Any]) -> dict[str, Any]:
    values = {"name": relay.name, "at": relay.at, **relay.values}
    own = {key: _listed(value) for key, value in values.items() if value != common.get(key)}
    return {key: "unlimited" if value == math.inf else value for key, value in own.items()}


def _graph_table(topology: dict[str, Any], edges: dict[tuple[str, str], Edge]) -> dict[str, Any]:
    """Write a graph as it was understood, in the form that ``topology.graph`` takes."""
    nodes = [end | {"role": role, "pair": m} for m, pair in enumerate(topology["pairs"]) for role, end in pair.items()]
    nodes += [relay | {"role": "relay"} for relay in topology["relays"]]
    nodes += [beacon | {"role": "beacon"} for beacon in topology.get("beacons", ())]
    renamed = {"name": "id", "at": "position"}
    links = [{"source": one, "target": other, **edge._asdict()} for (one, other), edge in sorted(edges.items())]
    return {
        "nodes": [{renamed.get(key, key): value for key, value in node.items() if value is not None} for node in nodes],
        "edges": [{key: value for key, value in link.items() if value is not None} for link in links],
    }
