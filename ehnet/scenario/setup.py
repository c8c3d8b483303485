"""A scenario that has been checked as a whole, with its files read. It is all that a run or a worker needs."""

import hashlib
import math
import re
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ehnet import _limits
from ehnet._errors import warn
from ehnet.scenario import schema
from ehnet.scenario.clock import Clock, exact_blocks, resolve_clock
from ehnet.scenario.effects import idle_keys
from ehnet.scenario.nodes import Place, RelaySpec, check_names, resolve_pairs, resolve_relays
from ehnet.scenario.settings import Settings
from ehnet.scenario.sunlight import Sunlight, resolve_sunlight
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
    ("harvest.model", "trace"): {"harvest.file": '"sun.csv"'},
    ("control.planner", "fixed"): {"control.source_power": '"40 mW"'},
}
NO_EFFECT = "has no effect, because"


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


def resolve(settings: Settings) -> Setup:
    """Check settings as a whole, and read the files that they name."""
    top: Any = validate(schema.Top, "", settings)
    sections: dict[str, Any] = {name: validate(kind, f"{name}.", settings) for name, kind in schema.SECTIONS.items()}

    def value_of(key: str) -> Any:
        section, name = key.split(".")
        return getattr(sections[section], name)

    for (key, value), needs in _NEEDS.items():
        for needed, example in needs.items():
            if isinstance(value_of(key), str) and value_of(key) == value and value_of(needed) is None:
                settings.fail(key, f'"{value}" needs {needed}. Add something like {needed} = {example}.')
    idle, files = idle_keys(value_of), list(settings.files)

    listed = sections["topology"].relays
    if isinstance(listed, str):
        from ehnet.scenario.positions import read_positions

        files.append(settings.path("topology.relays", listed))
        with settings.blaming("topology.relays"):
            listed = read_positions(files[-1])
    lengths = {key: value for key, value in vars(sections["time"]).items() if f"time.{key}" in settings.values}
    written = {f"time.{key}": lengths.get(key) for key in ("blocks_per_interval", "intervals", "duration")}
    written |= {key: value_of(key) for key in ("battery.initial", "battery.capacity")} | {"topology.relays": listed}
    hardware = {key: (vars(sections["relay"]) | vars(sections["battery"]))[key] for key in schema.HARDWARE}
    common, relays = resolve_relays(listed, hardware, settings)
    pairs = resolve_pairs(sections["topology"], settings)
    check_names(pairs, relays, settings)
    idle |= _overridden(listed, hardware)
    sections["battery"] = sections["battery"].model_copy(
        update={"initial": common.initial, "capacity": common.capacity}
    )

    harvest, sunlight = sections["harvest"], None
    if harvest.model == "trace":
        sunlight, clock = resolve_sunlight(harvest, sections["time"], len(relays), settings)
        files += sunlight.files
        written["harvest.file"] = sunlight.texts
        sections["harvest"] = harvest.model_copy(update={"file": sunlight.names})
        if not sunlight.irradiance:
            idle |= dict.fromkeys(("harvest.panel_area", "harvest.efficiency"), "the trace holds power already")
    else:
        clock = resolve_clock(
            sections["time"], settings, columns=len(harvest.rates[0]) if harvest.model == "table" else 0
        )
    lengths = {"blocks_per_interval": clock.interval_blocks, "intervals": clock.intervals, "duration": clock.duration}
    sections["time"] = sections["time"].model_copy(update=lengths)

    setup = Setup(
        top.name,
        top.seed,
        **sections,
        clock=clock,
        pairs=pairs,
        relays=relays,
        sunlight=sunlight,
        idle=idle,
        files=tuple(files),
        written={key: hashlib.sha256(ascii(value).encode()).hexdigest()[:32] for key, value in written.items()},
    )
    _check_sizes(setup, settings)
    _check_harvest(setup, settings)
    _check_control(setup, settings)
    _warn_of_slips(setup, settings)
    return setup


def validate(kind: type[schema.Section], prefix: str, settings: Settings) -> schema.Section:
    """Check the keys of one section, each on its own."""
    given = {key: settings.values[prefix + key] for key in kind.model_fields if prefix + key in settings.values}
    try:
        return kind(**given)
    except ValidationError as error:
        first = error.errors()[0]
        settings.fail(f"{prefix}{first['loc'][0]}", first["msg"].removeprefix("Value error, "))


def _overridden(listed: Any, hardware: dict[str, Any]) -> dict[str, str]:
    """Return the hardware keys that count for no relay."""
    own = () if isinstance(listed, int) else listed
    amounts = [values.get(key) for values in (hardware, *own) for key in ("initial", "capacity")]
    if not any(isinstance(amount, Amount) and amount.kind in ("charge", "capacitance") for amount in amounts):
        idle = {"battery.voltage": "neither battery.capacity nor battery.initial is in mAh or F"}
    else:
        idle = {}
    for key in hardware:
        if own and all(key in values for values in own):
            section = "relay" if key in schema.Relay.model_fields else "battery"
            idle[f"{section}.{key}"] = "every relay in topology.relays has its own"
    return idle


def _check_sizes(setup: Setup, settings: Settings) -> None:
    pairs, relays, intervals = len(setup.pairs), len(setup.relays), setup.clock.intervals
    for amount, limit, what in (
        (pairs * relays, _limits.LINKS, "pairs × relays"),
        (relays * intervals, _limits.RATES, "relays × intervals"),
        (pairs * relays * intervals, _limits.SHARES, "pairs × relays × intervals"),
    ):
        if amount > limit:
            _limits.check(amount, limit, what, settings.place("topology.relays"))


def _check_harvest(setup: Setup, settings: Settings) -> None:
    harvest, relays, intervals = setup.harvest, len(setup.relays), setup.clock.intervals
    if isinstance(harvest.shading, tuple) and len(harvest.shading) != relays:
        settings.fail(
            "harvest.shading", f"there are {len(harvest.shading)} factors for {relays} relays. Give one each."
        )
    if harvest.model == "table":
        if len(harvest.rates) != relays:
            settings.fail(
                "harvest.rates", f"there are {len(harvest.rates)} rows for {relays} relays. Give one row each."
            )
        lengths = sorted({len(row) for row in harvest.rates})
        if len(lengths) > 1:
            settings.fail(
                "harvest.rates", f"rows have from {lengths[0]} to {lengths[-1]} rates. Make them equally long."
            )
        if lengths[0] < intervals:
            settings.fail("harvest.rates", f"there are {lengths[0]} columns for {intervals} intervals. Give one each.")
    if harvest.model == "markov":
        levels = len(harvest.levels)
        _limits.check(levels, _limits.MARKOV_LEVELS, "levels", settings.place("harvest.levels"))
        if {len(harvest.transitions), *map(len, harvest.transitions)} != {levels}:
            settings.fail("harvest.transitions", f"{levels} levels need {levels} rows of {levels} chances each.")


def _check_control(setup: Setup, settings: Settings) -> None:
    control, clock = setup.control, setup.clock
    if not setup.causal:
        return
    if control.forecast == "risk" and control.planner != "algorithm1":
        settings.fail(
            "control.forecast", f'"risk" sets the power itself, so "{control.planner}" cannot. Use "algorithm1".'
        )
    if control.replan != "never":
        every = clock.interval_blocks
        if control.replan != "interval":
            every = exact_blocks(control.replan, clock.block, "control.replan", settings)
        if control.horizon is not None and clock.count(control.horizon) < every:
            message = f"{control.horizon:g} s is shorter than the {every * clock.block:g} s between plans. Lengthen it."
            settings.fail("control.horizon", message)
    slots = control.period / clock.interval
    if "control.period" not in setup.idle and not math.isclose(slots, round(slots), rel_tol=1e-4):
        message = f"{control.period:g} s is no whole number of intervals of {clock.interval:g} s. Make it one."
        if control.forecast == "ewma":
            settings.fail("control.period", message)
        if setup.sunlight is not None or clock.duration > control.period:
            warn(f"{settings.place('control.period')}: {message} Until then, the forecast drifts against the cycle.")


def _warn_of_slips(setup: Setup, settings: Settings) -> None:
    if places := [relay.at for relay in setup.relays if relay.at]:
        reach = 10 * max(math.dist(source.at, end.at) for source, end in setup.pairs)
        if all(math.dist(at, source.at) > reach for at in places for source, _ in setup.pairs):
            mend = "Give topology.pairs in the same coordinates."
            warn(f"{settings.place('topology.relays')}: every relay is far away from every pair. {mend}")
    for key, value in settings.values.items():
        if settings.origins[key].builtin:
            continue
        if key in setup.idle:
            warn(f"{settings.place(key)} {NO_EFFECT} {setup.idle[key]}.")
        elif key not in ("name", "sweep.over") and (slip := re.search(r"[\d.]\s*(MW|MJ|MWh|mHz)\b", str(value))):
            said, meant = ("milli", "MHz") if slip[1] == "mHz" else ("mega", f"m{slip[1][1:]}")
            warn(f"{settings.place(key)}: {slip[1]} has the prefix {said}. Did you mean {meant}?")
