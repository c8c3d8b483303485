"""The least value of a key at which the energy-outage ratio is within a goal."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from ehnet._errors import ScenarioError, collecting, warn
from ehnet._progress import Progress
from ehnet.control.planners import Can
from ehnet.scenario.changes import OwnProcess
from ehnet.scenario.layers import Layers, Origin, plain
from ehnet.scenario.resolved import ResolvedScenario
from ehnet.scenario.values import number
from ehnet.studies.intervals import Estimate
from ehnet.studies.points import Point, points_of
from ehnet.studies.results import PointResult
from ehnet.studies.rows import FAILED, INFEASIBLE
from ehnet.studies.spans import Span
from ehnet.studies.sweep import run_study

_USUAL_TRIES = 14  # at one point
_RISE = 1.25  # a smaller rise may come from the random picks alone


def ratio_of(trial: PointResult) -> float:
    """A value at which some run has no plan is no answer, however well the other runs do."""
    if trial.having(INFEASIBLE) or (mean := trial.estimates["energy_outage_ratio"].mean) is None:
        return math.inf
    return mean


@dataclass
class Sized:
    """One point's search. Every value that it tries meets the same runs."""

    point: Point
    span: Span
    goal: float
    trials: dict[float, PointResult] = field(default_factory=dict)

    @property
    def least_passed(self) -> float | None:
        return min((value for value, trial in self.trials.items() if ratio_of(trial) <= self.goal), default=None)

    @property
    def value(self) -> float | None:
        """The answer in the span's unit, or None if even its upper end fails."""
        return self.least_passed if ratio_of(self.trials[self.span.high]) <= self.goal else None

    @property
    def shown(self) -> PointResult:
        """The runs at the answer, or else at the upper end."""
        return self.trials[self.span.high if self.value is None else self.value]

    @property
    def value_in_si(self) -> float | None:
        if self.value is None:
            return None
        resolved = self.shown.settings[self.span.key]
        return resolved if isinstance(resolved, int | float) else self.value

    def wanted(self) -> list[float]:
        """Return the values to try next."""
        if not self.trials:
            return self.span.first_tries()
        if (high := self.value) is None or high == self.span.low:
            return []
        middle = self.span.between(max(value for value in self.trials if value < high), high)
        return [] if middle is None else [middle]

    def rise(self) -> tuple[float, float] | None:
        """Return two values tried, of which the higher does clearly worse."""
        ratios = {value: ratio_of(self.trials[value]) for value in sorted(self.trials)}
        worse = [
            (low, high)
            for low, high in itertools.combinations(ratios, 2)
            if ratios[high] > max(_RISE * ratios[low], ratios[low] + 0.1 * self.goal)
        ]
        return max(
            worse,
            key=lambda both: (ratios[both[0]] <= self.goal < ratios[both[1]], ratios[both[1]] - ratios[both[0]]),
            default=None,
        )

    @property
    def is_flat(self) -> bool:
        return len({ratio_of(trial) for trial in self.trials.values()}) == 1

    @property
    def estimates(self) -> dict[str, Estimate]:
        """One run has no interval."""
        alone = len(self.shown.rows) == 1
        return {
            name: Estimate(found.mean, None, None) if alone else found for name, found in self.shown.estimates.items()
        }

    def to_dict(self) -> dict[str, Any]:
        estimates, runs = self.estimates, len(self.shown.rows)
        return {
            "settings": self.point.settings,
            "value": self.value_in_si,
            "written": None if self.value is None else self.span.written(self.value),
            "energy_outage_ratio": estimates["energy_outage_ratio"]._asdict(),
            "source_power": estimates["source_power"]._asdict(),
            "delivery_ratio": estimates["delivery_ratio"]._asdict(),
            "runs": runs,
            "years": runs * self.counted / (365 * 86400),
            "tried": len(self.trials),
        }

    @property
    def counted(self) -> float:
        """The seconds of one run that count."""
        timing = self.point.scenario.timing
        return (timing.blocks - timing.warmup) * timing.block


def size(
    layers: Layers,
    span: Span,
    outage: object,
    over: Mapping[Any, Any] | None,
    runs: int | None,
    jobs: int | None,
    flag: str = "",
) -> list[Sized]:
    """Search at every point at once, so that the cores share each round. ``flag`` goes before a name in messages."""
    outage = plain(outage, str, f"{flag}outage")
    try:
        goal = number("ratio", most=1, zero=True, below=True)(outage)
    except ValueError as error:
        raise ScenarioError(f"{flag}outage: {error}") from None
    origin = Origin(f"{flag}find")
    points = points_of(layers.overlay({span.key: span.written(span.high)}, origin), over, Origin(f"{flag}over"))
    if span.key in points[0].settings:
        raise ScenarioError(f"{origin.place(span.key)} is swept too. Remove it from {flag}over.")
    if not all(point.scenario.planner_can(Can.RUN) for point in points):
        raise ScenarioError('control.planner: the lower bound has no run whose outages could count. Use "certified".')
    with collecting():
        span = replace(span, whole=isinstance(_at(points[0], span, span.high, origin).settings[span.key], int))
    if runs is None and "sweep.runs" not in layers.values and not any(_is_random(point.scenario) for point in points):
        runs = 1
    searches = [Sized(point, span, goal) for point in points]
    with Progress("Sizing", 1) as progress:
        while wanted := [(search, value) for search in searches for value in search.wanted()]:
            with collecting():  # each point has given its warnings
                trials = [_at(search.point, span, value, origin) for search, value in wanted]
            done = sum(len(search.trials) for search in searches)
            progress.total = max(done + len(wanted), _USUAL_TRIES * len(searches))
            report = partial(_report, progress, done, len(wanted))
            results = run_study(trials, runs, None, jobs, report=report, rounds=_USUAL_TRIES)
            for (search, value), result in zip(wanted, results.points, strict=True):
                if failed := result.having(FAILED):
                    raise ScenarioError(
                        f"At {span.key} = {span.written(value)}, run {failed[0].run} failed: {failed[0].message}"
                    )
                search.trials[value] = result
    for note in dict.fromkeys(row.message for search in searches for row in search.shown.rows[:100] if row.fingerprint):
        if note:
            warn(note)
    return searches


def _report(progress: Progress, done: int, more: int, share: float) -> None:
    progress.update(done + share * more)


def _at(point: Point, span: Span, value: float, origin: Origin) -> Point:
    alone = point.layers.overlay({"sweep.over": None, "sweep.precision": None}, origin)
    try:
        trial = points_of(alone, {span.key: [span.written(value)]}, origin)[0]
    except ScenarioError as error:
        bare = " (a bare number is in SI units)" * (not span.unit)
        raise ScenarioError(f"With {span.key} = {span.written(value)}{bare}: {error}") from None
    return replace(trial, settings=point.settings | trial.settings, typed=point.typed | trial.typed)


def _is_random(scenario: ResolvedScenario) -> bool:
    """Say whether runs differ in their layout or their harvest, and not only in fading and picks."""
    harvest = scenario.harvest
    steady = harvest.model in ("trace", "table") or (harvest.model == "uniform" and not harvest.spread)
    drawn = (scenario.edges is None and any(relay.at is None for relay in scenario.relays)) or isinstance(
        harvest.shading, dict
    )
    drawn |= any(isinstance(change, OwnProcess) for change in scenario.changes)
    return not steady or drawn or harvest.start == "random" or bool(scenario.channel.shadowing)
