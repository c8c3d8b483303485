"""Every key of a scenario, with its default and its range. Values come out in SI units."""

import math
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, PlainValidator

from ehnet import _limits
from ehnet._errors import quote, suggest
from ehnet.control.planners import PLANNERS
from ehnet.control.selection import RULES
from ehnet.readers import units
from ehnet.readers.dates import DATE_ORDERS
from ehnet.readers.traces.reading import KINDS, STAMPS
from ehnet.scenario import node_keys, trace_keys
from ehnet.scenario.node_keys import HARDWARE, PANEL
from ehnet.scenario.values import choice, decibels, draw, listed, number, table, text, whole, word

METRICS = (
    "source_power",
    "source_power_mean",
    "energy_outage_ratio",
    "delivery_ratio",
    "loss_ratio",
    "worst_pair_outage_ratio",
    "longest_burst",
)

_power, _positive_power, _time = number("power", zero=True), number("power"), number("time")
_efficiency, _factor = number("ratio", most=1), number("ratio", zero=True)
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


def _transitions(value: object) -> tuple[tuple[float, ...], ...]:
    chance = number("ratio", most=1, zero=True)
    rows = listed(listed(chance, "[0.9, 0.1]"), "[[0.9, 0.1], [0.2, 0.8]]")(value)
    for index, row in enumerate(rows):
        if abs(sum(row) - 1) > 1e-6:
            raise ValueError(f"row {index} sums to {sum(row):.8g}. The chances in each row must sum to 1.")
    return rows


def _replan(value: object) -> object:
    is_word = isinstance(value, str) and units.split(units.tidy(value)) is None
    return choice("never", "interval")(value) if is_word else _time(value)


def _over(value: object) -> object:
    if not isinstance(value, dict):
        raise ValueError(f'{quote(value)} is not a table. Write something like {{ "topology.relays" = [2, 4, 8] }}.')
    return {",".join(map(str, key)) if isinstance(key, tuple) else key: values for key, values in value.items()}


def read_precision(value: object) -> str:
    """Read ``5 %`` or ``METRIC=5 %``, and return it as the metric, "=" and a plain ratio."""
    metric, _, share = value.rpartition("=") if isinstance(value, str) else ("", "", value)
    if (name := word(metric).replace("-", "_") or "energy_outage_ratio") not in METRICS:
        raise ValueError(f"{quote(metric)} is no metric. {suggest(name, METRICS)}")
    return f"{name}={number('ratio', most=1, below=True)(share)!r}"


By = PlainValidator


class Section(BaseModel):
    """One table of a scenario file."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class TopKeys(Section):
    name: Annotated[str, By(text)] = ""
    seed: Annotated[int, By(whole(0, 2**63 - 1))] = 0


class TimeKeys(Section):
    block: Annotated[float, By(number("time", least=1e-12, most=1e9))] = 0.01
    blocks_per_interval: Annotated[int, By(whole(1, _limits.BLOCKS))] = 5
    intervals: Annotated[int, By(whole(1, _limits.INTERVALS))] = 5
    duration: Annotated[float | None, By(_time)] = None
    airtime: Annotated[float | None, By(_time)] = None
    warmup: Annotated[float | None, By(number("time", zero=True))] = None


class TopologyKeys(Section):
    area: Annotated[tuple[float, float], By(listed(_length, '["100 m", "100 m"]', (2,)))] = (100.0, 100.0)
    pairs: Annotated[Any, By(node_keys.pairs)] = 1
    relays: Annotated[Any, By(node_keys.relays)] = 5


class ChannelKeys(Section):
    reference_distance: Annotated[float, By(number("length", least=1e-6, most=1e9))] = 10.0
    reference_loss: Annotated[float, By(decibels(0, 300))] = 60.0
    frequency: Annotated[float | None, By(number("frequency"))] = None
    antenna_gain: Annotated[float, By(decibels(-60, 60, bare_zero=True, also="dbi"))] = 0.0
    links: Annotated[Any, By(node_keys.links)] = None
    exponent: Annotated[float, By(number("plain", most=10, zero=True))] = 2.0
    min_distance: Annotated[float, By(number("length", least=1e-6, most=1e9))] = 1.0
    bandwidth: Annotated[float, By(number("frequency"))] = 1e6
    noise_density: Annotated[float, By(number("noise density"))] = 1e-16
    noise_figure: Annotated[float | None, By(decibels(0, 100, bare_zero=True))] = None
    fading: Annotated[str, By(choice("rayleigh", "nakagami", "rician"))] = "rayleigh"
    m: Annotated[float | None, By(number("plain", least=0.5, most=100))] = None
    k_factor: Annotated[float | None, By(number("ratio", most=200, zero=True))] = None
    shadowing: Annotated[float, By(decibels(0, 50, bare_zero=True))] = 0.0


class QosKeys(Section):
    target: Annotated[float, By(number("ratio", least=1e-6, most=1 - 1e-9))] = 0.99
    snr_threshold: Annotated[float, By(number("ratio", most=1e12))] = 1.0
    utility: Annotated[Any, By(choice("delivery", plug_in="utility"))] = "delivery"


class RelayKeys(Section):
    protocol: Annotated[str, By(choice("af", "df"))] = "af"
    combining: Annotated[str, By(choice("mrc", "none"))] = "mrc"
    power: Annotated[float | None, By(_positive_power)] = None
    peak_power: Annotated[float, By(HARDWARE["peak_power"])] = 2.0
    amplifier_efficiency: Annotated[float, By(_efficiency)] = 1.0
    circuit_power: Annotated[Any, By(draw)] = 0.0
    receive_power: Annotated[Any, By(draw)] = 0.0
    idle_power: Annotated[Any, By(draw)] = 0.0
    boot_energy: Annotated[float, By(HARDWARE["boot_energy"])] = 0.0


class BatteryKeys(Section):
    initial: Annotated[Any, By(HARDWARE["initial"])] = None
    capacity: Annotated[Any, By(HARDWARE["capacity"])] = math.inf
    voltage: Annotated[float | None, By(HARDWARE["voltage"])] = None
    charge_efficiency: Annotated[float, By(_efficiency)] = 1.0
    discharge_efficiency: Annotated[float, By(_efficiency)] = 1.0
    leakage: Annotated[Any, By(draw)] = 0.0
    cutoff: Annotated[Any, By(HARDWARE["cutoff"])] = None
    restart: Annotated[Any, By(HARDWARE["restart"])] = None


class HarvestKeys(Section):
    model: Annotated[Any, By(choice("uniform", "table", "markov", "trace", plug_in="rates"))] = "uniform"
    mean: Annotated[float, By(_power)] = 0.02
    spread: Annotated[float, By(number("ratio", most=1, zero=True))] = 0.5
    rates: Annotated[Any, By(listed(listed(_power, "[0.02, 0.01]"), "[[0.02, 0.01], [0.03, 0]]"))] = None
    levels: Annotated[Any, By(listed(_power, '["5 mW", "30 mW"]'))] = None
    transitions: Annotated[Any, By(_transitions)] = None
    file: Annotated[Any, By(trace_keys.files)] = None
    series: Annotated[Any, By(trace_keys.series)] = None
    time: Annotated[Any, By(trace_keys.columns)] = None
    date_order: Annotated[str | None, By(choice(*DATE_ORDERS))] = None
    step: Annotated[float | None, By(_time)] = None
    stamps: Annotated[str | None, By(choice(*STAMPS))] = None
    where: Annotated[Any, By(trace_keys.where)] = None
    column: Annotated[Any, By(trace_keys.columns)] = None
    current: Annotated[str | None, By(text)] = None
    unit: Annotated[str | None, By(text)] = None
    decimal: Annotated[str | None, By(trace_keys.mark)] = None
    efficacy: Annotated[float | None, By(trace_keys.efficacy)] = None
    reading: Annotated[str | None, By(choice(*KINDS))] = None
    site: Annotated[Any, By(trace_keys.site)] = None
    start: Annotated[Any, By(trace_keys.start)] = 0.0
    gaps: Annotated[str, By(choice("short", "interpolate", "zero"))] = "short"
    panel_area: Annotated[float | None, By(number("area"))] = None
    efficiency: Annotated[float | None, By(_efficiency)] = None
    tilt: Annotated[float | None, By(PANEL["tilt"])] = None
    azimuth: Annotated[float | None, By(PANEL["azimuth"])] = None
    repeat: Annotated[int, By(whole(1, _limits.REPEATS))] = 1
    shading: Annotated[Any, By(_shading)] = 1.0


class ControlKeys(Section):
    planner: Annotated[Any, By(choice(*PLANNERS, plug_in="decide"))] = "algorithm1"
    source_power: Annotated[float | None, By(_positive_power)] = None
    selection: Annotated[Any, By(choice(*RULES, plug_in="select"))] = "random"
    csi: Annotated[str, By(choice("statistics", "present"))] = "statistics"
    information: Annotated[str, By(choice("offline", "causal"))] = "offline"
    forecast: Annotated[Any, By(choice("hold", "mean", "risk", "ewma", "cautious", plug_in="forecast"))] = "hold"
    risk: Annotated[float, By(number("ratio", most=1, below=True))] = 1e-3
    weight: Annotated[float, By(number("ratio", most=1, zero=True))] = 0.5
    period: Annotated[float, By(_time)] = 86400.0
    memory: Annotated[float | None, By(_time)] = None
    replan: Annotated[Any, By(_replan)] = "never"
    horizon: Annotated[float | None, By(_time)] = None
    tolerance: Annotated[float, By(number("ratio", least=1e-10, most=1))] = 1e-4
    max_source_power: Annotated[float, By(_positive_power)] = 100.0
    time_limit: Annotated[float, By(_time)] = 60.0


class SweepKeys(Section):
    runs: Annotated[int, By(whole(1, _limits.SWEEP_RUNS))] = 100
    over: Annotated[Any, By(_over)] = None
    precision: Annotated[str | None, By(read_precision)] = None


SECTIONS: dict[str, type[Section]] = {
    section.__name__.removesuffix("Keys").lower(): section
    for section in (
        TimeKeys,
        TopologyKeys,
        ChannelKeys,
        QosKeys,
        RelayKeys,
        BatteryKeys,
        HarvestKeys,
        ControlKeys,
        SweepKeys,
    )
}
KEYS = (*TopKeys.model_fields, *(f"{name}.{key}" for name, section in SECTIONS.items() for key in section.model_fields))
