"""The points of a sweep: every combination of the swept values, each checked before the first run starts."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ehnet import _limits
from ehnet._errors import ScenarioError, collecting, quote, warn
from ehnet._plugins import plug_in_name
from ehnet.scenario.checks import NO_EFFECT
from ehnet.scenario.keys import SECTIONS
from ehnet.scenario.layers import Layers, Origin, canonical_key, plain
from ehnet.scenario.resolve import resolve
from ehnet.scenario.resolved import ResolvedScenario
from ehnet.scenario.syntax import parse_values
from ehnet.studies.commands import repeat_command
from ehnet.studies.identity import describe

Axes = dict[str, tuple[list[Any], Origin]]


@dataclass(frozen=True)
class Point:
    """One scenario of a sweep."""

    settings: dict[str, Any]  # the swept values, in SI units
    scenario: ResolvedScenario
    description: dict[str, Any]  # all that its results depend on
    repeat: str  # how to repeat one of its runs, with {run} for the number


def points_of(layers: Layers, over: Mapping[str, Any] | None = None, origin: Origin | None = None) -> list[Point]:
    """Cross the scenario's own axes with ``over``. The last axis changes fastest."""
    axes: Axes = {}
    if isinstance(own := layers.values.get("sweep.over"), dict):
        where = layers.origins["sweep.over"]
        order = list(layers.values)
        # A key that a later layer sets is pinned there, and is swept no more.
        pinned = {key for key in order[order.index("sweep.over") :] if layers.origins[key] != where}
        axes = {
            key: axis
            for key, axis in _axes(own, Origin(layers.place("sweep.over"), where.folder)).items()
            if key not in pinned
        }
    axes |= _axes({} if over is None else over, origin or Origin("over"))
    _limits.check(math.prod(len(values) for values, _ in axes.values()), _limits.SWEEP_POINTS, "points", "sweep.over")

    points, warned = [], []
    for indices in itertools.product(*(range(len(values)) for values, _ in axes.values())):
        here = layers
        for (key, (values, where)), index in zip(axes.items(), indices, strict=True):
            here = here.overlay({key: values[index]}, where)
        with collecting() as messages:
            scenario = resolve(here)
        warned.append(messages)
        shown = {
            key: _shown(scenario, key, values, index)
            for (key, (values, _)), index in zip(axes.items(), indices, strict=True)
        }
        points.append(Point(shown, scenario, describe(scenario), repeat_command(here)))
    _refuse_twins(points, axes)
    _warn_once(warned)
    return points


def _axes(over: Mapping[str, Any], origin: Origin) -> Axes:
    if not isinstance(over, Mapping):
        raise ScenarioError(
            f'{origin.label}: {quote(over)} is not a dict. Pass one like {{"topology.relays": [4, 8]}}.'
        )
    axes: Axes = {}
    for name, entry in over.items():
        nested = name in SECTIONS and isinstance(entry, Mapping)
        for written, values in [(f"{name}.{key}", v) for key, v in entry.items()] if nested else [(str(name), entry)]:
            key = canonical_key(written, origin).replace("/", ".")
            values = (
                parse_values(values, origin.place(key)) if isinstance(values, str) else plain(values, origin.place, key)
            )
            if key in axes or key.startswith("sweep."):
                raise ScenarioError(
                    f"{origin.place(key)} {'is given twice' if key in axes else 'cannot be swept'}. Remove it."
                )
            if not isinstance(values, list) or not values:
                raise ScenarioError(
                    f'{origin.place(key)}: {quote(values)} is no list of values. Write [2, 4, 8] or "2..20".'
                )
            axes[key] = values, origin
    return axes


def _shown(scenario: ResolvedScenario, key: str, values: list[Any], index: int) -> Any:
    """Return a swept value for tables: a number in SI units, a word, a plug-in's name, or else what was written."""
    value: Any = scenario
    for part in key.split("."):
        value = value[part] if isinstance(value, dict) else getattr(value, part)
    written = values[index]
    if written is None or isinstance(written, list | dict) or key == "harvest.file":
        return written
    if isinstance(value, float | int | str):
        return "unlimited" if value == math.inf else value
    if isinstance(written, str | float | int):
        return written
    twins = sum(plug_in_name(other) == plug_in_name(written) for other in values) > 1
    return f"{plug_in_name(written)} {index + 1}" if twins else plug_in_name(written)


def _refuse_twins(points: list[Point], axes: Axes) -> None:
    seen = set()
    for point in points:
        if (label := repr(point.settings)) in seen:
            place = next(iter(axes.values()))[1].label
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
