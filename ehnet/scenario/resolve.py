"""From layers to a resolved scenario: each key is validated, files are read, and what follows is worked out."""

import hashlib
from typing import Any

from pydantic import ValidationError

from ehnet.control.planners import Can, can
from ehnet.control.selection import CHANNEL_RULES
from ehnet.scenario import keys
from ehnet.scenario.channel import resolve_channel
from ehnet.scenario.checks import check_whole
from ehnet.scenario.effects import IDLE_UNDER_GIVEN_POWERS, idle_keys
from ehnet.scenario.geography import in_metres
from ehnet.scenario.layers import ALTERNATIVES, Layers
from ehnet.scenario.node_keys import DRAWS, HARDWARE, PANEL, read_relay
from ehnet.scenario.nodes import check_names, key_of, resolve_pairs, resolve_relays
from ehnet.scenario.resolved import ResolvedScenario
from ehnet.scenario.timing import resolve_timing
from ehnet.scenario.trace_harvest import resolve_traces
from ehnet.scenario.values import Amount

# A choice, and the keys that it cannot do without.
_NEEDS = {
    ("channel.fading", "nakagami"): {"channel.m": "2"},
    ("channel.fading", "rician"): {"channel.k_factor": '"6 dB"'},
    ("harvest.model", "table"): {"harvest.rates": "[[0.02, 0.01], [0.03, 0]]"},
    ("harvest.model", "markov"): {
        "harvest.levels": '["5 mW", "30 mW"]',
        "harvest.transitions": "[[0.9, 0.1], [0.2, 0.8]]",
    },
    ("control.planner", "fixed"): {"control.source_power": '"40 mW"'},
}
# Keys whose values in SI units may follow from other keys.
_FOLLOWING = (
    "channel.reference_loss",
    "channel.noise_density",
    *map(key_of, ("initial", "capacity", "restart", *DRAWS)),
)


def resolve(layers: Layers) -> ResolvedScenario:
    """Check the layers as a whole, and read the files that they name."""
    top: Any = validate(keys.TopKeys, "", layers)
    sections: dict[str, Any] = {name: validate(kind, f"{name}.", layers) for name, kind in keys.SECTIONS.items()}

    def value_of(key: str) -> Any:
        section, name = key.split(".")
        return getattr(sections[section], name)

    for (key, value), needs in _NEEDS.items():
        for needed, example in needs.items():
            if isinstance(value_of(key), str) and value_of(key) == value and value_of(needed) is None:
                layers.fail(key, f'"{value}" needs {needed}. Add something like {needed} = {example}.')
    for key, other in ALTERNATIVES:
        if key in layers.values and other in layers.values:
            layers.fail(key, f"it takes the place of {other}, and both are given. Keep one of the two.")
    idle, files = idle_keys(value_of), list(layers.files)

    listed = sections["topology"].relays
    if isinstance(listed, str):
        from ehnet.readers.tables.positions import read_positions

        files.append(layers.path("topology.relays", listed))
        with layers.blaming("topology.relays"):
            listed = read_positions(files[-1], [*HARDWARE, *PANEL], read_relay)
    lengths = {key: value for key, value in vars(sections["time"]).items() if f"time.{key}" in layers.values}
    written = {f"time.{key}": lengths.get(key) for key in ("blocks_per_interval", "intervals", "duration")}
    written |= {key: value_of(key) for key in _FOLLOWING} | {"topology.relays": listed}
    hardware = {key: value_of(key_of(key)) for key in HARDWARE}
    ends, listed = in_metres(sections["topology"].pairs, listed, layers)
    sections["topology"] = sections["topology"].model_copy(update={"pairs": ends})
    common, relays = resolve_relays(listed, hardware, layers)
    pairs = resolve_pairs(sections["topology"], layers)
    check_names(pairs, relays, layers)
    sections["channel"], read = resolve_channel(sections["channel"], pairs, relays, layers)
    files += read
    idle |= _overridden(listed, hardware)
    if can(sections["control"].planner, Can.TAKE_SOURCE_POWER) and any(relay.power for relay in (common, *relays)):
        idle |= IDLE_UNDER_GIVEN_POWERS
    for name in ("relay", "battery"):
        in_si = {key: value for key, value in vars(common).items() if key in keys.SECTIONS[name].model_fields}
        sections[name] = sections[name].model_copy(update=in_si)

    if isinstance(rule := sections["control"].selection, str) and rule in CHANNEL_RULES:
        sections["control"] = sections["control"].model_copy(update={"csi": "present"})

    harvest, traces = sections["harvest"], None
    if harvest.model == "trace":
        traces, timing = resolve_traces(harvest, sections["time"], relays, layers)
        files += traces.files
        written["harvest.file"] = traces.texts
        sections["harvest"] = harvest.model_copy(update={"file": traces.names})
        idle |= traces.idle
    else:
        timing = resolve_timing(
            sections["time"], layers, columns=len(harvest.rates[0]) if harvest.model == "table" else 0
        )
    lengths = {
        "blocks_per_interval": timing.interval_blocks,
        "intervals": timing.intervals,
        "duration": timing.duration,
    }
    sections["time"] = sections["time"].model_copy(update=lengths)

    scenario = ResolvedScenario(
        top.name,
        top.seed,
        **sections,
        timing=timing,
        pairs=pairs,
        relays=relays,
        traces=traces,
        idle=idle,
        files=tuple(files),
        written={key: hashlib.sha256(ascii(value).encode()).hexdigest()[:32] for key, value in written.items()},
    )
    check_whole(scenario, layers)
    return scenario


def validate(kind: type[keys.Section], prefix: str, layers: Layers) -> keys.Section:
    """Check the keys of one section, each on its own."""
    given = {key: layers.values[prefix + key] for key in kind.model_fields if prefix + key in layers.values}
    try:
        return kind(**given)
    except ValidationError as error:
        first = error.errors()[0]
        layers.fail(f"{prefix}{first['loc'][0]}", first["msg"].removeprefix("Value error, "))


def _overridden(listed: Any, hardware: dict[str, Any]) -> dict[str, str]:
    """Return the hardware keys that count for no relay."""
    own = () if isinstance(listed, int) else listed
    amounts = [value for values in (hardware, *own) for value in values.values() if isinstance(value, Amount)]
    idle = {}
    if not any(amount.kind in ("charge", "capacitance", "current") for amount in amounts):
        idle["battery.voltage"] = "no capacity is in mAh or F, and no draw is in amperes"
    if all(values.get("restart") is None for values in (hardware, *own)):
        idle["relay.boot_energy"] = "battery.restart is not set"
    for key in hardware:
        if own and all(key in values for values in own):
            idle[key_of(key)] = "every relay in topology.relays has its own"
    return idle
