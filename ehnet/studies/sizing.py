"""The least value of a key at which the energy-outage ratio, or the loss ratio, is within a goal."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

from ehnet._errors import ScenarioError, collecting, warn
from ehnet._progress import Progress
from ehnet.control.planners import Can
from ehnet.scenario.changes import OwnProcess
from ehnet.scenario.layers import Layers, Origin, plain
from ehnet.scenario.resolved import ResolvedScenario
from ehnet.scenario.values import number
from ehnet.simulation.steady import UNSETTLED
from ehnet.studies.intervals import Estimate
from ehnet.studies.points import Point, points_of
from ehnet.studies.results import PointResult
from ehnet.studies.rows import FAILED, INFEASIBLE
from ehnet.studies.spans import Span
from ehnet.studies.sweep import run_study

_USUAL_TRIES = 14  # at one point
_ENOUGH_LOSSES = 1000  # which fix a loss ratio to about 3%
_RISE = 1.25  # a smaller rise may come from the random picks alone


class Goal(NamedTuple):
    """The most that the mean of a metric may be."""

    metric: str
    most: float


def read_goal(outage: object, loss: object, flag: str = "") -> Goal:
    """Read the one of the two that is given. ``flag`` goes before a name in messages."""
    if (outage is None) == (loss is None):
        choice = f"{flag}outage for the energy outages, or {flag}loss for the lost packets of any cause"
        raise ScenarioError(f"Give one goal, such as 0.1%: {choice}.")
    name, metric, given = ("outage", "energy_outage_ratio", outage) if loss is None else ("loss", "loss_ratio", loss)
    given = plain(given, str, f"{flag}{name}")
    try:
        return Goal(metric, number("ratio", most=1, zero=True, below=True)(given))
    except ValueError as error:
        raise ScenarioError(f"{flag}{name}: {error}") from None


@dataclass
class Sized:
    """One point's search. Every value that it tries meets the same runs."""

    point: Point
    span: Span
    goal: Goal
    trials: dict[float, PointResult] = field(default_factory=dict)
    repeated: PointResult | None = None  # the runs at the answer, once they have been repeated until they settle

    def ratio(self, trial: PointResult) -> float:
        """A value at which some run has no plan is no answer, however well the other runs do."""
        if trial.having(INFEASIBLE) or (mean := trial.estimates[self.goal.metric].mean) is None:
            return math.inf
        return mean

    def passes(self, trial: PointResult) -> bool:
        return self.ratio(trial) <= self.goal.most

    @property
    def lasts(self) -> bool | None:
        """Whether the answer holds however often the run repeats, and so does not live on the first charge."""
        if self.repeated is None:
            return None
        has_settled = not any(UNSETTLED in (row.message or "") for row in self.repeated.rows)
        return has_settled and self.passes(self.repeated) and not self.needs_more_power

    @property
    def needs_more_power(self) -> bool:
        """Whether a planner keeps the goal in the repeated runs only by making the sources send much louder."""
        first, later = (trial and trial.estimates["source_power_mean"].mean for trial in (self.shown, self.repeated))
        return bool(first and later and later > _RISE * first)

    @property
    def least_passed(self) -> float | None:
        return min((value for value, trial in self.trials.items() if self.passes(trial)), default=None)

    @property
    def value(self) -> float | None:
        """The answer in the span's unit, or None if even its upper end fails."""
        return self.least_passed if self.passes(self.trials[self.span.high]) else None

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
        ratios = {value: self.ratio(self.trials[value]) for value in sorted(self.trials)}
        worse = [
            (low, high)
            for low, high in itertools.combinations(ratios, 2)
            if ratios[high] > max(_RISE * ratios[low], ratios[low] + 0.1 * self.goal.most)
        ]
        return max(
            worse,
            key=lambda both: (ratios[both[0]] <= self.goal.most < ratios[both[1]], ratios[both[1]] - ratios[both[0]]),
            default=None,
        )

    @property
    def is_flat(self) -> bool:
        return len({self.ratio(trial) for trial in self.trials.values()}) == 1

    @property
    def estimates(self) -> dict[str, Estimate]:
        """A single run has no confidence interval."""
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
            "loss_ratio": estimates["loss_ratio"]._asdict(),
            "lasts": self.lasts,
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
    goal: Goal,
    over: Mapping[Any, Any] | None,
    runs: int | None,
    jobs: int | None,
    flag: str = "",
) -> list[Sized]:
    """Search at every point at once, so that the cores share each round. ``flag`` goes before a name in messages."""
    origin = Origin(f"{flag}find")
    points = points_of(layers.overlay({span.key: span.written(span.high)}, origin), over, Origin(f"{flag}over"))
    if span.key in points[0].settings:
        raise ScenarioError(f"{origin.place(span.key)} is swept too. Remove it from {flag}over.")
    if not all(point.scenario.planner_can(Can.RUN) for point in points):
        raise ScenarioError('control.planner: the lower bound has no run whose outages could count. Use "certified".')
    with collecting():
        span = replace(span, whole=isinstance(_at(points[0], span, span.high, origin).settings[span.key], int))
    if runs is None and "sweep.runs" not in layers.values and all(_one_run_tells(p.scenario, goal) for p in points):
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
                search.trials[value] = _unfailed(result, span, value)
    _repeat_answers(searches, origin, runs, jobs)
    for note in dict.fromkeys(row.message for search in searches for row in search.shown.rows[:100] if row.fingerprint):
        if note:
            warn(note)
    return searches


def _unfailed(result: PointResult, span: Span, value: float) -> PointResult:
    if failed := result.having(FAILED):
        raise ScenarioError(f"At {span.key} = {span.written(value)}, run {failed[0].run} failed: {failed[0].message}")
    return result


def _repeat_answers(searches: list[Sized], origin: Origin, runs: int | None, jobs: int | None) -> None:
    """Find out whether each answer lasts. One that has a steady start has shown that already."""
    waiting = []
    for search in searches:
        if search.value is None:
            continue
        with collecting():
            point = _at(search.point, search.span, search.value, origin)
        if point.scenario.settles.all():
            search.repeated = search.shown
        else:
            waiting.append((search, search.value, replace(point, scenario=replace(point.scenario, repeats=True))))
    if waiting:
        results = run_study([point for _, _, point in waiting], runs, None, jobs, rounds=_USUAL_TRIES)
        for (search, value, _), result in zip(waiting, results.points, strict=True):
            search.repeated = _unfailed(result, search.span, value)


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


def _one_run_tells(scenario: ResolvedScenario, goal: Goal) -> bool:
    """Losses also depend on the fading, of which only a long run sees enough."""
    packets = len(scenario.pairs) * (scenario.timing.blocks - scenario.timing.warmup)
    return not _is_random(scenario) and (goal.metric != "loss_ratio" or goal.most * packets >= _ENOUGH_LOSSES)


def _is_random(scenario: ResolvedScenario) -> bool:
    """Say whether runs differ in their layout or their harvest, and not only in fading and picks."""
    harvest = scenario.harvest
    steady = harvest.model in ("trace", "table") or (harvest.model == "uniform" and not harvest.spread)
    drawn = (scenario.edges is None and any(relay.at is None for relay in scenario.relays)) or isinstance(
        harvest.shading, dict
    )
    drawn |= any(isinstance(change, OwnProcess) for change in scenario.changes)
    return not steady or drawn or harvest.start == "random" or bool(scenario.channel.shadowing)
