"""From layers to a resolved scenario: each key is validated, files are read, and what follows is worked out."""

import hashlib
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, TypeVar

from ehnet.control.planners import Can, can
from ehnet.control.selection import CHANNEL_RULES
from ehnet.scenario import graph, keys
from ehnet.scenario.channel import resolve_channel
from ehnet.scenario.checks import check_whole
from ehnet.scenario.declarations import Section, ValueOf
from ehnet.scenario.geography import in_metres
from ehnet.scenario.keys import KEYS, PER_RELAY, RELAY_KEYS
from ehnet.scenario.layers import Layers
from ehnet.scenario.node_keys import read_relay
from ehnet.scenario.nodes import check_names, resolve_beacons, resolve_pairs, resolve_relays
from ehnet.scenario.own_code import names_code, own_code
from ehnet.scenario.parts import with_changes, with_own_keys
from ehnet.scenario.radio import check_planner, check_radio, radio_defaults, threshold_of
from ehnet.scenario.resolved import ResolvedScenario
from ehnet.scenario.start import usable_start
from ehnet.scenario.timing import in_seconds, resolve_timing
from ehnet.scenario.trace_harvest import resolve_traces
from ehnet.scenario.values import Amount, word

S = TypeVar("S", bound=Section)


def resolve(layers: Layers) -> ResolvedScenario:
    """Check the layers as a whole, and read the files that they name."""
    files = list(layers.files)
    parts: dict[str, Any] = {}
    code = {
        key: own_code(layers, key, facts.plug_in, parts, files)
        for key, facts in KEYS.items()
        if facts.plug_in and (names_code(layers.values.get(key)) or layers.below(key))
    }
    loaded = replace(layers, values={**layers.values, **code}) if code else layers
    top = validate(keys.TopKeys, "", layers)
    sections: dict[str, Any] = {name: validate(kind, f"{name}.", loaded) for name, kind in keys.SECTIONS.items()}

    def value_of(key: str) -> Any:
        section, name = key.split(".")
        return getattr(sections[section], name)

    def update(section: str, **values: Any) -> None:
        sections[section] = sections[section].model_copy(update=values)

    check_planner(value_of, layers)
    _check_together(value_of, layers)
    idle = _idle_keys(value_of)
    lengths = [f"time.{name}" for name in ("blocks_per_interval", "intervals", "duration")]
    written = {key: value_of(key) if key in layers.values else None for key in lengths}
    written |= {key: value_of(key) for key, facts in KEYS.items() if facts.derived}
    update("qos", snr_threshold=threshold_of(value_of, layers))

    edges = None
    if sections["topology"].graph is None:
        written["topology.relays"] = listed = _listed_relays(sections["topology"].relays, layers, files)
        ends, listed, senders = in_metres(
            sections["topology"].pairs, listed, sections["topology"].beacons or (), layers
        )
    else:
        topology = _graph(sections["topology"].graph, sections["channel"], layers)
        ends, listed, senders, edges = topology.pairs, topology.relays, topology.beacons, topology.edges
        written["topology.relays"] = written["topology.graph"] = topology[:3]
        idle |= graph.idle_channel_keys(topology)
        files += topology.files
    listed = with_own_keys(listed, layers, parts)
    beacons = resolve_beacons(senders, parts, layers)
    update("topology", beacons=tuple(map(asdict, beacons)) or None)
    update("topology", pairs=ends, **({} if edges is None else {"relays": listed}))
    hardware = {name: value_of(key) for name, key in RELAY_KEYS.items() if not key.startswith("harvest.")}
    hardware["initial"] = usable_start(value_of, listed, layers)
    hardware |= radio_defaults(value_of, layers)
    common, relays = resolve_relays(listed, hardware, layers)
    pairs = resolve_pairs(sections["topology"], layers)
    check_names(pairs, relays, beacons, layers)
    sections["channel"], read = resolve_channel(sections["channel"], pairs, relays, beacons, layers)
    files += read
    idle |= _overridden(listed, hardware)
    if _may_fail(layers):
        idle.pop("relay.boot_energy", None)
    if can(sections["control"].planner, Can.TAKE_SOURCE_POWER) and any(relay["power"] for relay in (common, *relays)):
        idle |= {key: "with relay.power there is nothing to plan" for key, facts in KEYS.items() if facts.only_planning}
    for section in ("relay", "battery"):
        own = keys.SECTIONS[section].model_fields
        update(section, **{name: value for name, value in common.values.items() if name in own})
    if isinstance(rule := sections["control"].selection, str) and rule in CHANNEL_RULES:
        update("control", csi="present")

    harvest = sections["harvest"]
    traces = None
    if harvest.model == "trace":
        traces, timing = resolve_traces(harvest, sections["time"], relays, layers)
        files += traces.files
        written["harvest.file"] = traces.texts
        update("harvest", file=traces.names)
        idle |= traces.idle
    else:
        columns = len(harvest.rates[0]) if harvest.model == "table" else 0
        # Radio power has no rates that change, so a run that is given by its duration needs only one interval.
        step = sections["time"].duration if harvest.model == "rf" and "time.intervals" not in layers.values else None
        timing = resolve_timing(sections["time"], layers, step=step, columns=columns)
    update("time", blocks_per_interval=timing.interval_blocks, intervals=timing.intervals, duration=timing.duration)

    scenario = ResolvedScenario(
        top.name,
        top.seed,
        **sections,
        timing=timing,
        pairs=pairs,
        relays=relays,
        beacons=beacons,
        edges=edges,
        parts=parts,
        traces=traces,
        idle=idle,
        files=tuple(files),
        written={key: hashlib.sha256(ascii(value).encode()).hexdigest()[:32] for key, value in written.items()},
    )
    check_radio(scenario, layers)
    check_whole(scenario, layers)
    return with_changes(scenario, layers)


def validate(kind: type[S], prefix: str, layers: Layers) -> S:
    """Read the keys of one section, each on its own."""
    values = {}
    for name, facts in kind.declared().items():
        key = prefix + name
        try:
            given = layers.values.get(key)
            if given is not None and facts.is_time:
                given = in_seconds(given, _block_of(layers))
            values[name] = facts.default if given is None else facts.read(given)
        except ValueError as error:
            layers.fail(key, str(error))
    return kind.model_construct(**values)


def _block_of(layers: Layers) -> float:
    """It is the first key to be read, so it is sound by now."""
    facts = KEYS["time.block"]
    return facts.read(layers.values.get("time.block", facts.default))


def _may_fail(layers: Layers) -> bool:
    """Say whether a change is a failure, or a user's process, which may make one."""
    kinds = layers.below("changes")
    names = [name for name in kinds if "." not in name]
    return any(word(str(kinds.get(f"{name}.do", "fail"))) == "fail" for name in names)


def _check_together(value_of: ValueOf, layers: Layers) -> None:
    """Refuse a choice that lacks a key that it needs, and two keys that say the same."""
    for key, facts in KEYS.items():
        if facts.required and value_of(key) is None:
            by, applies, example = facts.required
            if isinstance(choice := value_of(by), str) and applies(choice):
                layers.fail(by, f'"{choice}" needs {key}. Add something like {key} = {example}.')
        for other in () if facts.may_agree else facts.instead_of:
            if key in layers.values and other in layers.values:
                layers.fail(key, f"it takes the place of {other}, and both are given. Keep one of the two.")


def _idle_keys(value_of: ValueOf) -> dict[str, str]:
    """Return the keys that have no effect, each with the reason. They draw a warning, never a silent flat curve."""
    reasons = {key: (condition(value_of) for condition in facts.when) for key, facts in KEYS.items()}
    return {key: reason for key, found in reasons.items() if (reason := next(filter(None, found), None))}


def _listed_relays(relays: Any, layers: Layers, files: list[Path]) -> Any:
    if not isinstance(relays, str):
        return relays
    from ehnet.readers.tables.positions import read_positions

    files.append(layers.path("topology.relays", relays))
    with layers.blaming("topology.relays"):
        return read_positions(files[-1], PER_RELAY, lambda relay: read_relay(relay, PER_RELAY))


def _graph(given: Any, channel: keys.ChannelKeys, layers: Layers) -> graph.Topology:
    place = layers.place("topology.graph")
    topology = graph.read_topology(layers.path("topology.graph", given) if isinstance(given, str) else given, place)
    graph.warn_if_tiny(topology, channel.min_distance, place)
    return topology


def _overridden(listed: Any, hardware: dict[str, Any]) -> dict[str, str]:
    """Return the hardware keys that count for no relay."""
    own = () if isinstance(listed, int) else listed
    amounts = [value for values in (hardware, *own) for value in values.values() if isinstance(value, Amount)]
    idle = {}
    if not any(amount.kind in ("charge", "capacitance", "current") for amount in amounts):
        idle["battery.voltage"] = "no capacity is in mAh or F, and no draw is in amperes"
    if all(values.get("restart") is None for values in (hardware, *own)):
        idle["relay.boot_energy"] = "battery.restart is not set, and no change is a failure"
    for name in hardware:
        if own and all(name in values for values in own):
            idle[RELAY_KEYS[name]] = "every relay in topology.relays has its own"
    return idle
