"""Faults and likely slips that show only when the keys of a scenario are seen together."""

import math
import re

from ehnet import _limits
from ehnet._errors import warn
from ehnet._wording import si
from ehnet.control.planners import Can
from ehnet.readers.dates import show_span
from ehnet.scenario.keys import RELAY_KEYS
from ehnet.scenario.layers import Layers
from ehnet.scenario.resolved import ResolvedScenario
from ehnet.scenario.timing import exact_blocks
from ehnet.scenario.values import word

_LONG_AIRTIME = 5.0  # seconds, beyond which few radios stay on the air
NO_EFFECT = "has no effect, because"


def check_whole(scenario: ResolvedScenario, layers: Layers) -> None:
    """Refuse keys that contradict each other or are too large together, and warn of likely slips."""
    _check_sizes(scenario, layers)
    _check_harvest(scenario, layers)
    _check_airtime(scenario, layers)
    _check_given_powers(scenario, layers)
    _check_control(scenario, layers)
    _warn_of_slips(scenario, layers)


def _check_sizes(scenario: ResolvedScenario, layers: Layers) -> None:
    pairs, relays, intervals = len(scenario.pairs), len(scenario.relays), scenario.timing.intervals
    for amount, limit, what in (
        (pairs * relays, _limits.LINKS, "pairs × relays"),
        (len(scenario.beacons) * (relays + pairs), _limits.LINKS, "beacons × (relays + pairs)"),
        (relays * intervals, _limits.RATES, "relays × intervals"),
        (pairs * relays * intervals, _limits.SHARES, "pairs × relays × intervals"),
    ):
        if amount > limit:
            _limits.check(amount, limit, what, layers.place("topology.relays"))


def _check_harvest(scenario: ResolvedScenario, layers: Layers) -> None:
    harvest, relays, intervals = scenario.harvest, len(scenario.relays), scenario.timing.intervals
    if isinstance(harvest.shading, tuple) and len(harvest.shading) != relays:
        layers.fail("harvest.shading", f"there are {len(harvest.shading)} factors for {relays} relays. Give one each.")
    panel = [name for name, key in RELAY_KEYS.items() if key.startswith("harvest.")]
    if scenario.traces is None and (own := [name for relay in scenario.relays for name in panel if name in relay.own]):
        warn(f'{layers.place("topology.relays")}: a relay\'s own {own[0]} {NO_EFFECT} harvest.model is not "trace".')
    if harvest.model == "table":
        if len(harvest.rates) != relays:
            layers.fail("harvest.rates", f"there are {len(harvest.rates)} rows for {relays} relays. Give one row each.")
        lengths = sorted({len(row) for row in harvest.rates})
        if len(lengths) > 1:
            layers.fail("harvest.rates", f"rows have from {lengths[0]} to {lengths[-1]} rates. Make them equally long.")
        if lengths[0] < intervals:
            layers.fail("harvest.rates", f"there are {lengths[0]} columns for {intervals} intervals. Give one each.")
    if harvest.model == "markov":
        levels = len(harvest.levels)
        _limits.check(levels, _limits.MARKOV_LEVELS, "levels", layers.place("harvest.levels"))
        if {len(harvest.transitions), *map(len, harvest.transitions)} != {levels}:
            layers.fail("harvest.transitions", f"{levels} levels need {levels} rows of {levels} chances each.")


def _check_airtime(scenario: ResolvedScenario, layers: Layers) -> None:
    airtime, half = scenario.time.airtime, scenario.timing.block / 2
    if airtime is not None and airtime > half:
        problem = f"{show_span(airtime)} is more than half a block, which is {show_span(half)}"
        layers.fail("time.airtime", f"{problem}. Shorten it, or set time.block to at least twice the airtime.")
    if (
        airtime is None
        and not scenario.by_radio
        and half > _LONG_AIRTIME
        and scenario.relays
        and scenario.planner_can(Can.USE_RELAYS)
    ):
        problem = f"each forward is charged for {show_span(half)} on the air, which is half a block"
        warn(f'{layers.place("time.block")}: {problem}. Give the true time, as in time.airtime = "185 ms".')


def _check_given_powers(scenario: ResolvedScenario, layers: Layers) -> None:
    if not scenario.given_powers:
        return
    key = "relay.power" if scenario.relay.power else "topology.relays"
    if not scenario.planner_can(Can.TAKE_RELAY_POWERS):
        mend = 'Set control.planner = "fixed" with a control.source_power, or set relay.power = "default".'
        layers.fail(key, f'the planner "{scenario.planner_name}" sets the relays\' power itself. {mend}')
    for relay in scenario.relays:
        if relay["power"] is None:
            layers.fail(key, f"relay {relay.name} has no power, though others do. Give it one, or set relay.power.")
        if not isinstance(relay["power"], str) and relay["power"] > relay["peak_power"]:
            above = (
                f"a power of {si(relay['power'], 'W')} is above {relay.name}'s peak of {si(relay['peak_power'], 'W')}"
            )
            place = key if relay["power"] == scenario.relay.power else "topology.relays"
            layers.fail(place, f"{above}. Lower it, or raise relay.peak_power.")


def _check_control(scenario: ResolvedScenario, layers: Layers) -> None:
    control, timing = scenario.control, scenario.timing
    if scenario.causal and control.forecast == "risk" and not scenario.planner_can(Can.BOUND_THE_RISK):
        layers.fail(
            "control.forecast", f'"risk" sets the power itself, so "{scenario.planner_name}" cannot. Use "algorithm1".'
        )
    if control.replan != "never" and "control.replan" not in scenario.idle:
        every = timing.interval_blocks
        if control.replan != "interval":
            every = exact_blocks(control.replan, timing.block, "control.replan", layers)
        if scenario.causal and control.horizon is not None and timing.count(control.horizon) < every:
            message = (
                f"{control.horizon:g} s is shorter than the {every * timing.block:g} s between plans. Lengthen it."
            )
            layers.fail("control.horizon", message)
    if (horizon := scenario.horizon_blocks) and horizon < timing.count(control.horizon or 0):
        cut = f"it has too many intervals, so plans look only {show_span(horizon * timing.block)} ahead"
        warn(f"{layers.place('control.horizon')}: {cut}. Shorten it, or leave it out to plan up to the run's end.")
    if control.memory and "control.memory" not in scenario.idle and control.memory < control.period:
        message = f'{control.memory:g} s is less than one control.period. Give a time, such as "30 days".'
        layers.fail("control.memory", message)
    slots = control.period / timing.interval
    if "control.period" not in scenario.idle and not math.isclose(slots, round(slots), rel_tol=1e-4):
        message = f"{control.period:g} s is not a whole number of intervals of {timing.interval:g} s. Make it one."
        if control.forecast in ("ewma", "cautious"):
            layers.fail("control.period", message)
        if scenario.traces is not None or timing.duration > control.period:
            warn(
                f"{layers.place('control.period')}: {message} Otherwise the forecast slowly shifts against the "
                "harvest's cycle."
            )


def _warn_of_slips(scenario: ResolvedScenario, layers: Layers) -> None:
    if scenario.sees_channel and word(str(layers.values.get("control.csi"))) == "statistics":
        warn(f'{layers.place("control.csi")} {NO_EFFECT} "{scenario.selection}" always sees the present channel.')
    if scenario.edges is None:
        _warn_of_distant_relays(scenario, layers)
    if (cutoff := scenario.battery.cutoff) and cutoff.kind == "voltage":
        for key in ("battery.initial", "battery.restart"):
            if isinstance(bare := layers.values.get(key), int | float) and cutoff.value < bare <= (
                scenario.battery.voltage or 0
            ):
                warn(f'{layers.place(key)}: {bare:g} is read in joules. Write "{bare:g} V" or "{bare:g} J".')
    for key, value in layers.values.items():
        if layers.origins[key].builtin:
            continue
        if key in scenario.idle:
            warn(f"{layers.place(key)} {NO_EFFECT} {scenario.idle[key]}.")
        elif key not in ("name", "sweep.over") and (slip := re.search(r"[\d.]\s*(MW|MJ|MWh|mHz)\b", str(value))):
            said, meant = ("milli", "MHz") if slip[1] == "mHz" else ("mega", f"m{slip[1][1:]}")
            warn(f"{layers.place(key)}: {slip[1]} has the prefix {said}. Did you mean {meant}?")


def _warn_of_distant_relays(scenario: ResolvedScenario, layers: Layers) -> None:
    ends = [(source.at, end.at) for source, end in scenario.pairs if source.at and end.at]
    if places := [relay.at for relay in scenario.relays if relay.at]:
        reach = 10 * max(math.dist(source, end) for source, end in ends)
        if all(math.dist(at, source) > reach for at in places for source, _ in ends):
            mend = "Give topology.pairs in the same coordinates."
            warn(f"{layers.place('topology.relays')}: every relay is far away from every pair. {mend}")
    longest, area = max(math.dist(source, end) for source, end in ends), scenario.topology.area
    if scenario.relays and not places and "topology.area" not in layers.values and longest > 10 * max(area):
        where = f"the relays are drawn within {area[0]:g} m of the origin, but a pair is {longest:,.0f} m long"
        warn(f"{layers.place('topology.relays')}: {where}. Set topology.area, or list their positions.")
