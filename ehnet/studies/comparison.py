"""Paired differences: each run minus the same run at another value of one key, which meets the same random draws."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from ehnet._errors import ScenarioError, quote, suggest
from ehnet._plugins import plug_in_name
from ehnet.scenario.keys import KEYS
from ehnet.scenario.layers import Origin, canonical_key, plain
from ehnet.scenario.values import Amount
from ehnet.studies.intervals import Estimate, is_ratio, mean_of_differences
from ehnet.studies.results import OUTAGE_METRICS, PointResult, Results


class _Swept(Protocol):
    @property
    def settings(self) -> dict[str, Any]: ...
    @property
    def typed(self) -> dict[str, str]: ...


def find_baseline(points: Sequence[_Swept], written: str, value: Any) -> tuple[str, int]:
    """Return a key in its one spelling, and the first point at which it has this value."""
    key, swept = canonical_key(written, Origin("against")).replace("|", "."), points[0].settings if points else {}
    if key not in swept:
        mend = suggest(key, swept) if swept else "Sweep it with --over."
        raise ScenarioError(f"against: {key} is not swept in this study. {mend}")
    value = plain(value, Origin("against").place, key)
    wanted = _meaning(key, value)
    for index, point in enumerate(points):
        if wanted in (point.settings[key], _meaning(key, point.typed.get(key))) or value == point.settings[key]:
            return key, index
    values = dict.fromkeys(point.typed.get(key, str(point.settings[key])) for point in points)
    raise ScenarioError(f"against: no point has {key} = {quote(value)}. {suggest('', values)}")


def _meaning(key: str, value: Any) -> Any:
    """Read a value as its key does, so that 20 mW is 0.02."""
    if value is None or isinstance(value, list | dict):
        return object()
    if not isinstance(value, str | int | float):
        return plug_in_name(value)
    with suppress(ValueError, KeyError):
        read = KEYS[key].read(value)
        return read.value if isinstance(read, Amount) and read.kind == "energy" else read
    return value


def compare(results: Results, written: str, value: Any) -> Results:
    """Give each point its difference from the point that is like it but for this value of a key."""
    key, index = find_baseline(results.points, written, value)
    others = [other for other in results.axes if other not in results.moving_with(key)]

    def rest(point: PointResult) -> str:
        return json.dumps([point.settings[other] for other in others])

    baseline = results.points[index].settings[key]
    partners = {rest(point): point for point in results.points if point.settings[key] == baseline}
    metrics = [metric for metric in results.metrics if metric != "offline_power"]
    points = [
        replace(point, difference=_difference(point, partners.get(rest(point)), metrics)) for point in results.points
    ]
    return replace(results, points=points, against=(key, results.points[index]))


def _difference(point: PointResult, partner: PointResult | None, metrics: list[str]) -> dict[str, Estimate]:
    difference = {}
    for metric in metrics:
        own, other = point.values(metric), partner.values(metric) if partner else {}
        values = np.array([value - other[run] for run, value in own.items() if run in other], dtype=float)
        difference[metric] = found = mean_of_differences(values, are_ratios=is_ratio(metric))
        same = partner and (
            partner.description == point.description or (metric in OUTAGE_METRICS and point.is_safe and partner.is_safe)
        )
        if same and found.mean == 0:
            difference[metric] = Estimate(0.0, 0.0, 0.0)
    return difference
