"""The points of a sweep: every combination of the swept values, each checked before the first run starts."""

import itertools
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ehnet import _limits
from ehnet._errors import ScenarioError, collecting, quote, warn
from ehnet._plugins import plug_in_name
from ehnet.readers import units
from ehnet.scenario.checks import NO_EFFECT
from ehnet.scenario.data_sheet import whole_capacity
from ehnet.scenario.layers import Layers, Origin
from ehnet.scenario.parts import is_part
from ehnet.scenario.resolve import resolve
from ehnet.scenario.resolved import ResolvedScenario
from ehnet.scenario.values import Amount, capacity
from ehnet.studies.axes import Axis, axes_of
from ehnet.studies.commands import repeat_command
from ehnet.studies.identity import describe
from ehnet.studies.lambdas import LAMBDA, formula_of


@dataclass(frozen=True)
class Point:
    """One scenario of a sweep."""

    settings: dict[str, Any]  # the swept values, in SI units
    scenario: ResolvedScenario
    description: dict[str, Any]  # all that its results depend on
    repeat: str  # how to repeat one of its runs, with {run} for the number
    typed: dict[str, str]  # the swept values that have a unit, as they were written, and the names of lambdas
    layers: Layers


def points_of(layers: Layers, over: Mapping[Any, Any] | None = None, origin: Origin | None = None) -> list[Point]:
    """Cross the scenario's own axes with ``over``. The last axis changes fastest."""
    axes = axes_of(layers, over, origin or Origin("over"))
    _limits.check(math.prod(len(axis.steps) for axis in axes), _limits.SWEEP_POINTS, "points", "sweep.over")
    columns = {key: [step[key] for step in axis.steps] for axis in axes for key in axis.steps[0]}
    points, warned, formulas = [], [], dict[tuple[str, int, bool], str | None]()
    for indices in itertools.product(*(range(len(axis.steps)) for axis in axes)):
        here, swept = layers, dict[str, int]()
        for axis, index in zip(axes, indices, strict=True):
            here = here.overlay(axis.steps[index], axis.origin)
            swept |= dict.fromkeys(axis.steps[index], index)
        with collecting() as messages:
            scenario = resolve(here)
        warned.append(messages)
        shown = {key: _shown(scenario, key, columns[key], index) for key, index in swept.items()}
        typed = {key: " ".join(parts) for key, index in swept.items() if (parts := _with_unit(columns[key][index]))}
        # ehnet knows no unit of a user's parameter, even if a key of its own has the same name.
        typed |= {key: f"{value:.10g} " for key, value in shown.items() if _is_numeric_parameter(scenario, key, value)}
        # A store knows a point by its settings, so a lambda's better name goes beside them.
        for key in (key for key in swept if str(shown[key]).startswith(LAMBDA)):
            as_written = not any(part.startswith(f"{key}.") for part in scenario.parts)
            if (which := (key, swept[key], as_written)) not in formulas:
                formulas[which] = formula_of(columns[key][swept[key]], as_written)
            if formulas[which]:
                typed[key] = f"{shown[key].replace(LAMBDA, 'rule')}: {formulas[which]}"
        points.append(Point(shown, scenario, describe(scenario), repeat_command(here), typed, here))
    _refuse_twins(points, axes)
    _warn_once(warned)
    return points


def _is_numeric_parameter(scenario: ResolvedScenario, key: str, value: Any) -> bool:
    return type(value) in (int, float) and f"{key.rpartition('.')[0]}.()" in scenario.parts


def _with_unit(written: Any) -> tuple[str, str] | None:
    parts = units.split(units.tidy(written)) if isinstance(written, str) else None
    return parts if parts and (units.measure(parts[1]) or re.match("(?i)db|%|deg|°|blocks?$", parts[1])) else None


def _shown(scenario: ResolvedScenario, key: str, values: list[Any], index: int) -> Any:
    """Return a swept value for tables: a number in SI units, a word, a plug-in's name, or else what was written."""
    written = values[index]
    value: Any = scenario.parts.get(key, written) if is_part(key) else scenario
    for part in () if is_part(key) else key.split("."):
        value = value[part] if isinstance(value, dict) else getattr(value, part)
    if key == "topology.graph" and isinstance(written, dict):
        return f"graph {index + 1}"
    if key.startswith("changes.") and isinstance(written, str) and ":" in written:  # a date or a time of day
        return written
    if written is None or isinstance(written, list | dict) or key == "harvest.file":
        return written
    if key == "battery.capacity" and scenario.battery.cutoff and value < math.inf:
        return whole_capacity(capacity(written), scenario.battery.voltage)  # so that it can be set again
    if isinstance(value, Amount):
        return value.value
    if isinstance(value, float | int | str):
        return "unlimited" if value == math.inf else value
    if isinstance(written, str | float | int):
        return written
    twins = any(plug_in_name(other) == plug_in_name(written) and other is not written for other in values)
    first = next(place for place, other in enumerate(values) if other is written)
    return f"{plug_in_name(written)} {first + 1}" if twins else plug_in_name(written)


def _refuse_twins(points: list[Point], axes: list[Axis]) -> None:
    seen = set()
    for point in points:
        if (label := repr(point.settings)) in seen:
            place = axes[0].origin.label
            raise ScenarioError(f"{place}: the point {quote(point.settings)} is given twice. Keep one.")
        seen.add(label)


def _warn_once(warned: list[list[str]]) -> None:
    """A key may have no effect at some points. Only one that has none at any draws its warning."""
    idle = [{message.partition(NO_EFFECT)[0] for message in messages} for messages in warned]
    given = set()
    for message in itertools.chain(*warned):
        subject, is_idle, _ = message.partition(NO_EFFECT)
        if subject not in given and (not is_idle or all(subject in subjects for subjects in idle)):
            warn(message)
        given.add(subject)
