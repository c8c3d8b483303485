"""The keys of a scenario's sections, each declared once as a ``declarations.Key``. Values come out in SI units."""

import math
import re
from typing import Any

from ehnet import _limits
from ehnet._errors import quote, suggest
from ehnet.control.planners import PLANNERS, Can, can
from ehnet.control.selection import CHANNEL_RULES, RULES
from ehnet.readers import units
from ehnet.readers.dates import DATE_ORDERS
from ehnet.readers.traces.reading import KINDS, STAMPS
from ehnet.scenario import node_keys, trace_keys
from ehnet.scenario.declarations import (
    PLUG_IN,
    Key,
    Required,
    Section,
    ValueOf,
    either,
    key,
    planner_can,
    required_by,
    under,
    unless,
)
from ehnet.scenario.rf_keys import HARVEST, LEAST, RfKeys, power_or
from ehnet.scenario.values import (
    capacity,
    choice,
    cutoff,
    decibels,
    degrees,
    draw,
    initial,
    level,
    listed,
    number,
    table,
    text,
    whole,
    word,
)

METRICS = (
    "source_power",
    "source_power_mean",
    "energy_outage_ratio",
    "delivery_ratio",
    "loss_ratio",
    "worst_pair_outage_ratio",
    "longest_burst",
    "throughput",
)

_power = number("power", zero=True)
_positive_power = number("power")
_time = number("time")
_efficiency = number("ratio", most=1)
_factor = number("ratio", zero=True)
_length = number("length", most=1e9)


def _shading(value: object) -> object:
    if isinstance(value, list):
        return listed(_factor, "[1, 0.5, 0.8]")(value)
    if not isinstance(value, dict):
        return _factor(value)
    span = table(value, {"low": _factor, "high": _factor}, ("low", "high"), "{ low = 0.5, high = 1 }")
    if span["low"] > span["high"]:
        raise ValueError("low is above high. Swap them.")
    return span


def _initials(value: object) -> object:
    return listed(initial, '["2 J", "1 J"]')(value) if isinstance(value, list) else initial(value)


def _transitions(value: object) -> tuple[tuple[float, ...], ...]:
    chance = number("ratio", most=1, zero=True)
    rows = listed(listed(chance, "[0.9, 0.1]"), "[[0.9, 0.1], [0.2, 0.8]]")(value)
    for index, row in enumerate(rows):
        if abs(sum(row) - 1) > 1e-6:
            raise ValueError(f"row {index} sums to {sum(row):.8g}. The chances in each row must sum to 1.")
    return rows


def _rate(value: object) -> float:
    plain = re.sub(r"(?i)\s*(bits?/s|bps|b/s)/Hz\s*$", "", value) if isinstance(value, str) else value
    return number("plain", least=1e-9)(plain)


def _replan(value: object) -> object:
    is_word = isinstance(value, str) and units.split(units.tidy(value)) is None
    return choice("never", "interval")(value) if is_word else _time(value)


def _over(value: object) -> object:
    if not isinstance(value, dict):
        raise ValueError(f'{quote(value)} is not a table. Write something like {{ "topology.relays" = [2, 4, 8] }}.')
    return {",".join(map(str, axis)) if isinstance(axis, tuple) else axis: values for axis, values in value.items()}


def read_precision(value: object) -> str:
    """Read ``5 %`` or ``METRIC=5 %``, and return it as the metric, "=" and a plain ratio."""
    metric, _, share = value.rpartition("=") if isinstance(value, str) else ("", "", value)
    if (name := word(metric).replace("-", "_") or "energy_outage_ratio") not in METRICS:
        raise ValueError(f"{quote(metric)} is not a metric. {suggest(name, METRICS)}")
    return f"{name}={number('ratio', most=1, below=True)(share)!r}"


def _relays(value: object) -> object:
    return node_keys.relays(value, PER_RELAY)


def _plans_once(value_of: ValueOf) -> bool:
    return value_of("control.information") == "offline" and isinstance(value_of("control.planner"), str)


def _follows_statistics(value_of: ValueOf) -> bool:
    learns = value_of("control.forecast") in ("ewma", "cautious")
    return not learns and value_of("harvest.model") in ("uniform", "markov")


def _all_listed(value_of: ValueOf) -> bool:
    return not isinstance(value_of("topology.pairs"), int) and not isinstance(value_of("topology.relays"), int)


_TRACE = (under("harvest.model", "trace"),)
_CAUSAL = (planner_can(Can.FORECAST), under("control.information", "causal"))


class TopKeys(Section):
    name: str = key("", text, "A title for tables and pictures.", is_name=True)
    seed: int = key(0, whole(0, 2**63 - 1), "With the run number, it fixes every random draw.", unitless=True)


class TimeKeys(Section):
    block: float = key(
        0.01,
        number("time", least=1e-12, most=1e9),
        "The time from one packet of a pair to its next. Sources send in the first half, and relays forward in the "
        "second.",
        shown="10 ms",
    )
    airtime: float | None = key(
        None,
        _time,
        "How long a packet is on the air, which sets the cost of a forward. The default, and the most, is half a "
        "block.",
        since=2,
        is_time=True,
    )
    blocks_per_interval: int = key(
        5,
        whole(1, _limits.BLOCKS),
        "For how many blocks the harvest stays the same. With a trace, the default is one of its rows.",
        unitless=True,
    )
    intervals: int = key(
        5,
        whole(1, _limits.INTERVALS),
        "The length of the run. With a trace or a table, the default is all of it. With a random start, it is a day.",
        unitless=True,
    )
    duration: float | None = key(
        None,
        _time,
        "The length of the run, in place of ``intervals``.",
        instead_of=("time.intervals",),
        may_agree=True,
        is_time=True,
    )
    warmup: float | None = key(
        None,
        number("time", zero=True),
        "A first part of the run that is simulated, but left out of the counts, the ratios and the powers. The "
        "energy accounts cover the whole run.",
        since=2,
        is_time=True,
    )


class TopologyKeys(Section):
    area: tuple[float, float] = key(
        (100.0, 100.0),
        listed(_length, '["100 m", "100 m"]', (2,)),
        "Where a number of pairs or relays is placed.",
        shown="100 m, 100 m",
        when=(
            unless(lambda value_of: value_of("topology.graph") is not None, "topology.graph places the nodes"),
            unless(_all_listed, "topology.pairs and topology.relays are both listed"),
        ),
    )
    pairs: Any = key(
        1,
        node_keys.pairs,
        "A number of pairs, spread evenly over the left and right edges, or a list of "
        "``{ source = [0, 50], destination = [100, 50] }``.",
        unitless=True,
    )
    relays: Any = key(
        5,
        _relays,
        "A number of relays, placed at random for each run, or a list of positions, or a :doc:`file <traces>`.",
        is_name=True,
        names_files=True,
        unitless=True,
    )
    beacons: Any = key(
        None,
        node_keys.beacons,
        'Senders of :doc:`radio power <radio>`: a list of ``{ at = [0, 5], power = "1 W" }``, named B0 and so on.',
        since=3,
    )
    graph: Any = key(
        None,
        node_keys.graph,
        "A networkx graph or a GraphML file, in place of ``pairs``, ``relays``, ``beacons`` and ``channel.links``. "
        "See :doc:`graphs`.",
        since=3,
        instead_of=("topology.pairs", "topology.relays", "topology.beacons", "channel.links"),
        names_files=True,
    )


class ChannelKeys(Section):
    reference_distance: float = key(
        10.0, number("length", least=1e-6, most=1e9), "The distance from which the path loss is counted.", shown="10 m"
    )
    reference_loss: float = key(
        60.0,
        decibels(0, 300),
        "The path loss at that distance. The unit is required.",
        shown="60 dB",
        derived=True,
        in_decibels=True,
    )
    frequency: float | None = key(
        None,
        number("frequency"),
        "In place of ``reference_loss``: sets it to the loss of free space.",
        since=2,
        instead_of=("channel.reference_loss",),
        absorbed=True,
    )
    antenna_gain: float = key(
        0.0,
        decibels(-60, 60, bare_zero=True, also="dbi"),
        "Of every antenna, so it counts twice on each link, a measured one too.",
        shown="0 dB",
        since=2,
        in_decibels=True,
    )
    links: Any = key(
        None,
        node_keys.links,
        'Measured path losses: a list of ``{ from = "S0", to = "R0", loss = "95 dB" }``, or a file with those three '
        "columns. Each takes the place of the distance law and the shadowing, in both directions. If both are "
        "listed, the one that packets take counts.",
        since=2,
        is_name=True,
        names_files=True,
    )
    exponent: float = key(
        2.0,
        number("plain", most=10, zero=True),
        "The gain falls with this power of the distance. At most 10.",
        unitless=True,
    )
    min_distance: float = key(
        1.0,
        number("length", least=1e-6, most=1e9),
        "Nodes that are closer have the gain of this distance.",
        shown="1 m",
    )
    bandwidth: float = key(1e6, number("frequency"), "The width of each pair's own band.", shown="1 MHz")
    noise_density: float = key(
        1e-16,
        number("noise density"),
        'The noise power in each hertz. It may be written as ``"-130 dBm/Hz"``.',
        shown="1e-16 W/Hz",
        derived=True,
    )
    noise_figure: float | None = key(
        None,
        decibels(0, 100, bare_zero=True),
        "In place of ``noise_density``: the receivers' noise above that of 290 K, in dB.",
        since=2,
        instead_of=("channel.noise_density",),
        absorbed=True,
    )
    fading: str = key(
        "rayleigh",
        choice("rayleigh", "nakagami", "rician"),
        'How a link varies from block to block: ``"rayleigh"``, ``"nakagami"`` or ``"rician"``.',
    )
    m: float | None = key(
        None,
        number("plain", least=0.5, most=100),
        "The shape of Nakagami fading, from 0.5 to 100. Higher is steadier, and 1 is Rayleigh's.",
        when=(under("channel.fading", "nakagami"),),
        required=required_by("channel.fading", "nakagami", "2"),
        unitless=True,
    )
    k_factor: float | None = key(
        None,
        number("ratio", most=200, zero=True),
        "The Rician ratio of steady to scattered power, from 0 to 200.",
        when=(under("channel.fading", "rician"),),
        required=required_by("channel.fading", "rician", '"6 dB"'),
    )
    shadowing: float = key(
        0.0,
        decibels(0, 50, bare_zero=True),
        "The standard deviation of a log-normal factor, drawn once for each link and run.",
        shown="0 dB",
        in_decibels=True,
    )


class QosKeys(Section):
    target: float = key(
        0.99, number("ratio", least=1e-6, most=1 - 1e-9), "The chance of arrival that every packet must have."
    )
    snr_threshold: float = key(
        1.0,
        number("ratio", most=1e12),
        "A packet arrives when its signal-to-noise ratio (SNR) reaches this.",
        derived=True,
    )
    rate: float | None = key(
        None,
        _rate,
        "In place of ``snr_threshold``: the bit/s/Hz that a packet carries over the whole block. The threshold is then "
        "2\\ :sup:`2 × rate / (1 − time_share)` − 1.",
        since=3,
        instead_of=("qos.snr_threshold",),
        absorbed=True,
        unitless=True,
    )
    utility: Any = key(
        "delivery",
        choice("delivery", plug_in="utility"),
        "The measure that must reach the target. It may also be a :doc:`plug-in <plugins>`.",
    )


class RelayKeys(Section):
    protocol: str = key(
        "af",
        choice("af", "df"),
        'How a relay forwards: ``"af"`` for amplify-and-forward, or ``"df"`` for decode-and-forward.',
        when=(planner_can(Can.USE_RELAYS),),
    )
    combining: str = key(
        "mrc",
        choice("mrc", "sc", "none"),
        "The destination adds the copy that comes straight from the source (maximal-ratio combining). With "
        '``"sc"`` (selection combining) it takes the stronger copy, and with ``"none"`` only the relayed one.',
        when=(planner_can(Can.USE_RELAYS),),
    )
    power: Any = key(
        None,
        power_or(HARVEST, LEAST),
        'What every relay forwards at, with the planner ``"fixed"`` or a controller. Otherwise the planner sets it. '
        'Under :doc:`radio power <radio>` it may be ``"harvest"`` or ``"least"``.',
        since=2,
        per_relay=True,
    )
    peak_power: float = key(
        2.0,
        _positive_power,
        "The most that a relay can send at, in each pair's band. Under radio power there is no default.",
        shown="2 W",
        per_relay=True,
    )
    amplifier_efficiency: float = key(
        1.0, _efficiency, "The power on the air, divided by the power that the amplifier draws.", per_relay=True
    )
    circuit_power: Any = key(
        0.0,
        draw,
        'Drawn beside the amplifier while a relay forwards. Every draw may also be a current, such as ``"6 mA"``.',
        shown="0 W",
        per_relay=True,
        derived=True,
    )
    receive_power: Any = key(
        0.0, draw, "Drawn while it receives a packet that it will forward.", shown="0 W", per_relay=True, derived=True
    )
    idle_power: Any = key(
        0.0, draw, "Drawn all the time, unless the relay has shut down.", shown="0 W", per_relay=True, derived=True
    )
    boot_energy: float = key(
        0.0, number("energy", zero=True), "Drawn at each restart.", shown="0 J", since=2, per_relay=True
    )


class BatteryKeys(Section):
    initial: Any = key(
        None,
        _initials,
        'An energy, a capacitor\'s voltage, ``"50 %"`` of what lies between the cut-off and full, or a list with one '
        'for each relay. ``"steady"`` is :ref:`the level that lasts <steady>`. The default '
        "pays for one forward at peak power for each pair, cut to the capacity. Under radio power it is empty.",
        per_relay=True,
        derived=True,
    )
    capacity: Any = key(
        math.inf,
        capacity,
        'Such as ``"2 J"``, ``"1 Wh"``, ``"150 mAh"`` or ``"2.5 F"``.',
        shown="unlimited",
        per_relay=True,
        derived=True,
    )
    voltage: float | None = key(
        None,
        number("voltage"),
        "Turns a charge Q into Q·V joules, a capacitance C into C·V²/2, and a current I into I·V watts.",
        per_relay=True,
        absorbed=True,
    )
    cutoff: Any = key(
        None,
        cutoff,
        "A capacitor's voltage, or a percentage of the whole capacity. The energy below it is out of reach, and "
        "every level in joules counts only what is above.",
        since=2,
        per_relay=True,
        absorbed=True,
    )
    restart: Any = key(
        None,
        level("energy", "voltage"),
        "With this key, a relay shuts down when it is empty, and restarts at this level: an energy above the "
        "cut-off, a capacitor's voltage, or a percentage of the whole capacity.",
        since=2,
        per_relay=True,
        derived=True,
    )
    charge_efficiency: float = key(1.0, _efficiency, "The part of the harvest that is stored.", per_relay=True)
    discharge_efficiency: float = key(
        1.0, _efficiency, "The part of what is taken that reaches the radio.", per_relay=True
    )
    leakage: Any = key(
        0.0,
        draw,
        "A power or a current that is lost all the time, unless the battery is empty.",
        shown="0 W",
        per_relay=True,
        derived=True,
    )


class HarvestKeys(Section):
    model: Any = key(
        "uniform",
        choice("uniform", "table", "markov", "trace", "rf", plug_in="rates"),
        'Where the harvest comes from: ``"uniform"``, ``"table"``, ``"markov"``, ``"trace"``, ``"rf"`` for '
        ":doc:`radio power <radio>`, or a :doc:`plug-in <plugins>`. Most keys below are for the one model "
        "that they name.",
    )
    shading: Any = key(
        1.0,
        _shading,
        "A factor on the harvest, so 0.8 keeps 80% of it: one number, one a relay, or ``{ low = 0.5, high = 1 }`` "
        "to draw from for each run.",
    )
    mean: float = key(
        0.02,
        _power,
        "Uniform: the rates are independent, on mean × (1 ± spread).",
        shown="20 mW",
        when=(under("harvest.model", "uniform"),),
    )
    spread: float = key(
        0.5, number("ratio", most=1, zero=True), "Uniform: from 0 to 1.", when=(under("harvest.model", "uniform"),)
    )
    rates: Any = key(
        None,
        listed(listed(_power, "[0.02, 0.01]"), "[[0.02, 0.01], [0.03, 0]]"),
        "Table: one row a relay, and one column an interval.",
        when=(under("harvest.model", "table"),),
        required=required_by("harvest.model", "table", "[[0.02, 0.01], [0.03, 0]]"),
    )
    levels: Any = key(
        None,
        listed(_power, '["5 mW", "30 mW"]'),
        "Markov: the rate in each state. Each relay has its own chain, which starts from the long-run distribution.",
        when=(under("harvest.model", "markov"),),
        required=required_by("harvest.model", "markov", '["5 mW", "30 mW"]'),
    )
    transitions: Any = key(
        None,
        _transitions,
        "Markov: one row of chances for each state. Each row sums to 1.",
        when=(under("harvest.model", "markov"),),
        required=required_by("harvest.model", "markov", "[[0.9, 0.1], [0.2, 0.8]]"),
    )
    file: Any = key(
        None,
        trace_keys.files,
        ":doc:`Trace <traces>`: one file, or one a relay.",
        when=_TRACE,
        is_name=True,
        names_files=True,
    )
    series: Any = key(
        None,
        trace_keys.series,
        "Trace: from Python, a pandas Series, or a DataFrame with a column for each relay, in place of ``file``.",
        when=_TRACE,
        since=2,
        instead_of=("harvest.file",),
    )
    where: Any = key(
        None, trace_keys.where, 'Trace: the rows to read, such as ``{ sensor = "roof" }``.', when=_TRACE, since=2
    )
    time: Any = key(
        None,
        trace_keys.columns,
        "Trace: the column that holds the time, or a list of them.",
        when=_TRACE,
        since=2,
        is_name=True,
    )
    date_order: str | None = key(
        None, choice(*DATE_ORDERS), 'Trace: ``"day-first"``, ``"month-first"`` or ``"year-first"``.', when=_TRACE
    )
    step: float | None = key(
        None, _time, "Trace: take the rows as this far apart, whatever times they have.", when=_TRACE, is_time=True
    )
    stamps: str | None = key(
        None,
        choice(*STAMPS),
        'Trace: a row\'s time is the ``"start"``, ``"middle"`` or ``"end"`` of its period.',
        when=_TRACE,
        since=2,
    )
    column: Any = key(
        None,
        trace_keys.columns,
        "Trace: the harvest's column, by name or by number from 1. A list of columns is summed.",
        when=_TRACE,
        is_name=True,
    )
    current: str | None = key(
        None,
        text,
        "Trace: a column of amps, by which ``column``, a voltage, is multiplied.",
        when=_TRACE,
        since=2,
        is_name=True,
    )
    unit: str | None = key(
        None, text, "Trace: the column's unit. With ``current`` it may be that of the product.", when=_TRACE
    )
    efficacy: float | None = key(
        None, trace_keys.efficacy, "Trace: the lumens a watt of the light, for a column in lux.", when=_TRACE, since=2
    )
    decimal: str | None = key(None, trace_keys.mark, 'Trace: ``"."`` or ``","``.', when=_TRACE)
    reading: str | None = key(
        None,
        choice(*KINDS),
        'Trace: a value is the ``"mean"`` over its row, a running ``"total"``, or ``"held"`` until the next row.',
        when=_TRACE,
        since=2,
    )
    site: Any = key(
        None,
        trace_keys.site,
        'Trace: ``{ latitude = 47.4, longitude = 8.5 }``. Add ``zone = "UTC+1"`` if the file names none, or a wrong '
        "one.",
        when=_TRACE,
        since=2,
    )
    start: Any = key(
        0.0,
        trace_keys.start,
        'Trace: an offset such as ``"36 h"``, a date and time in the file, or ``"random"`` for a whole number of '
        "days drawn for each run.",
        when=_TRACE,
        is_time=True,
    )
    gaps: str = key(
        "short",
        choice("short", "interpolate", "zero"),
        'Trace: ``"short"`` bridges a gap of up to an hour, and refuses a longer one. ``"interpolate"`` and '
        '``"zero"`` fill longer gaps too.',
        when=_TRACE,
    )
    repeat: int = key(
        1, whole(1, _limits.REPEATS), "Trace: play it this many times in a row.", when=_TRACE, since=2, unitless=True
    )
    panel_area: float | None = key(
        None, number("area"), "Trace of irradiance: the panel's area, which is required.", when=_TRACE, per_relay=True
    )
    efficiency: float | None = key(
        None,
        _efficiency,
        "Trace of irradiance: the share of the light that the panel turns into power, which is required.",
        when=_TRACE,
        per_relay=True,
    )
    tilt: float | None = key(
        None,
        degrees(0, 180),
        "Trace of irradiance: the panel's angle from level, in degrees. Without it, the trace is the light on the "
        "panel.",
        when=_TRACE,
        since=2,
        per_relay=True,
    )
    azimuth: float | None = key(
        None,
        degrees(0, 360),
        "Trace of irradiance: the way that a tilted panel faces, in degrees clockwise from north. The default is "
        "towards the equator.",
        when=_TRACE,
        since=2,
        per_relay=True,
    )


class ControlKeys(Section):
    planner: Any = key(
        "algorithm1",
        choice(*PLANNERS, plug_in="decide"),
        'What chooses the powers: ``"algorithm1"``, ``"certified"``, ``"greedy"``, ``"direct"``, ``"lower-bound"``, '
        '``"fixed"``, or a :doc:`controller <experiments>` of your own. See :ref:`planners`.',
    )
    source_power: Any = key(
        None,
        power_or(HARVEST),
        'The power that every source sends at, under the planner ``"fixed"``. With ``"harvest"`` a source lives on '
        "the beacons.",
        when=(planner_can(Can.TAKE_SOURCE_POWER),),
        required=Required("control.planner", lambda planner: can(planner, Can.TAKE_SOURCE_POWER), '"40 mW"'),
    )
    selection: Any = key(
        "random",
        choice(*RULES, plug_in="select"),
        f"How a pair's relay is picked in each block: {either(RULES)}. "
        'It may also be a :doc:`score <experiments>` or a :doc:`plug-in <plugins>`. It counts under ``"algorithm1"``, '
        '``"fixed"`` and a controller.',
        when=(planner_can(Can.FOLLOW_A_RULE),),
    )
    csi: str = key(
        "statistics",
        choice("statistics", "present"),
        'Channel state information: what a rule of your own knows of the fading. With ``"present"`` it sees the '
        "SNRs of the present block.",
        when=(planner_can(Can.FOLLOW_A_RULE), under("control.selection", PLUG_IN, *CHANNEL_RULES)),
        since=2,
    )
    information: str = key(
        "offline",
        choice("offline", "causal"),
        'With ``"offline"`` the planner knows every harvest rate in advance. With ``"causal"`` it knows none after '
        "the present interval.",
        when=(planner_can(Can.FORECAST),),
        only_planning=True,
    )
    forecast: Any = key(
        "hold",
        choice("hold", "mean", "risk", "ewma", "cautious", plug_in="forecast"),
        'How a causal planner guesses the later harvest: ``"hold"``, ``"mean"``, ``"risk"``, ``"ewma"``, '
        '``"cautious"``, or a :doc:`plug-in <plugins>`. See :doc:`outage`.',
        when=_CAUSAL,
        only_planning=True,
    )
    risk: float = key(
        1e-3,
        number("ratio", most=1, below=True),
        'The energy-outage ratio that the forecast ``"risk"`` allows.',
        when=(*_CAUSAL, under("control.forecast", "risk")),
        only_planning=True,
    )
    weight: float = key(
        0.5,
        number("ratio", most=1, zero=True),
        'How much the forecast ``"ewma"`` trusts earlier days: each new average is this share of the old one, and '
        "the rest of the latest day.",
        when=(*_CAUSAL, under("control.forecast", "ewma")),
        only_planning=True,
    )
    period: float = key(
        86400.0,
        _time,
        "The time after which the harvest's pattern repeats, for the forecasts that learn from the past.",
        shown="1 day",
        when=(
            *_CAUSAL,
            under("control.forecast", "ewma", "cautious", "mean", "risk"),
            unless(_follows_statistics, "the forecast follows the statistics of harvest.model"),
        ),
        only_planning=True,
        is_time=True,
    )
    memory: float | None = key(
        None,
        _time,
        'How far back ``"cautious"`` looks, such as ``"14 days"``. The default is 30 periods.',
        when=(*_CAUSAL, under("control.forecast", "cautious")),
        only_planning=True,
        since=2,
        is_time=True,
    )
    replan: Any = key(
        "never",
        _replan,
        'How often the planner plans again: never, in every ``"interval"``, or after a time such as ``"1 h"``.',
        when=(planner_can(Can.FORECAST), unless(_plans_once, 'control.information is "offline"')),
        only_planning=True,
        is_time=True,
    )
    horizon: float | None = key(
        None,
        _time,
        "How far each of those plans looks, even past the end of the run. The default is the rest of the run.",
        when=(*_CAUSAL, unless(lambda value_of: value_of("control.replan") == "never", 'control.replan is "never"')),
        only_planning=True,
        is_time=True,
    )
    tolerance: float = key(
        1e-4,
        number("ratio", least=1e-10, most=1),
        "The search for the source power stops when it is this close, as a share of that power.",
        shown="1e-4",
        when=(planner_can(Can.SEARCH),),
    )
    max_source_power: float = key(
        100.0, _positive_power, "A scenario that needs more has no plan.", shown="100 W", only_planning=True
    )
    time_limit: float = key(
        60.0,
        _time,
        "The most time that the solver may take for one plan. ``ehnet plan`` finds the lower bound in what is left "
        "of it. At the limit, the best verified plan is used, with a warning.",
        shown="60 s",
        when=(planner_can(Can.SOLVE),),
        only_planning=True,
    )


class SweepKeys(Section):
    runs: int = key(
        100,
        whole(1, _limits.SWEEP_RUNS),
        "How many runs a sweep does at each point. With ``precision``, it is the most.",
        unitless=True,
    )
    precision: str | None = key(
        None,
        read_precision,
        'Stop a point once half its interval is this share of its mean: ``"5 %"`` of the energy-outage ratio, or such '
        'as ``"loss_ratio=5 %"``.',
    )
    over: Any = key(
        None,
        _over,
        'Keys and their values, such as ``{ "topology.relays" = [2, 4, 8] }``. Keys that are joined by a comma move '
        "together.",
    )


SECTIONS: dict[str, type[Section]] = {
    "time": TimeKeys,
    "topology": TopologyKeys,
    "channel": ChannelKeys,
    "qos": QosKeys,
    "relay": RelayKeys,
    "battery": BatteryKeys,
    "harvest": HarvestKeys,
    "rf": RfKeys,
    "control": ControlKeys,
    "sweep": SweepKeys,
}
KEYS: dict[str, Key] = TopKeys.declared() | {
    f"{prefix}.{name}": facts for prefix, section in SECTIONS.items() for name, facts in section.declared().items()
}
# What a listed relay may set for itself: the dotted key and the reader of each, by its short name.
RELAY_KEYS = {dotted.partition(".")[2]: dotted for dotted, facts in KEYS.items() if facts.per_relay}
PER_RELAY = {name: KEYS[dotted].read for name, dotted in RELAY_KEYS.items()} | {"initial": initial}
