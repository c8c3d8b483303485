"""The harvest models. Rates are in watts, with one row an interval and one column a relay."""

import bisect
import functools
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ehnet import _limits
from ehnet._arrays import Floats, Ints
from ehnet._plugins import PlugIn
from ehnet.network.streams import Purpose, Streams, first_uniform
from ehnet.readers.calendar import Calendar
from ehnet.readers.dates import DAY
from ehnet.scenario.keys import HarvestKeys
from ehnet.scenario.resolved import ResolvedScenario
from ehnet.scenario.trace_harvest import TraceHarvest


@dataclass(frozen=True)
class Statistics(ABC):
    """A random model. It holds no draw of any run, so a causal controller may have it."""

    shading: Floats  # (relays,)

    @abstractmethod
    def unshaded(self, chances: Floats) -> Floats:
        """Turn uniform numbers, (relays, intervals), into the rates of a run."""

    @abstractmethod
    def expected(self, present: Floats, count: int) -> Floats:
        """Return the mean rates of the ``count`` intervals after one with the ``present`` rates."""

    @abstractmethod
    def futures(self, present: Floats, chances: Floats) -> Floats:
        """Turn uniform numbers, (intervals, relays, futures), into possible rates after the ``present`` ones."""


@dataclass(frozen=True)
class Uniform(Statistics):
    """Independent rates on mean·(1 ± spread)."""

    mean: float
    spread: float

    def _rates(self, chances: Floats) -> Floats:
        return self.mean * (1 - self.spread) + 2 * self.mean * self.spread * chances

    def unshaded(self, chances: Floats) -> Floats:
        return self._rates(chances)

    def expected(self, present: Floats, count: int) -> Floats:
        return np.tile(self.mean * self.shading, (count, 1))

    def futures(self, present: Floats, chances: Floats) -> Floats:
        return self._rates(chances) * self.shading[:, None]


@dataclass(frozen=True)
class Markov(Statistics):
    """Each relay has a chain of its own, which starts from the long-run distribution."""

    levels: Floats
    transitions: Floats

    @functools.cached_property
    def _long_run(self) -> Floats:
        # Squaring the lazy chain converges for periodic and for reducible chains too.
        steps = (self.transitions + np.eye(len(self.levels))) / 2
        for _ in range(40):
            steps = steps @ steps
            steps /= steps.sum(axis=1, keepdims=True)
        return steps.mean(axis=0)

    @functools.cached_property
    def _edges(self) -> Floats:
        """Where a uniform number passes from one next state to the other, for each state."""
        return np.cumsum(self.transitions, axis=1)[:, :-1]

    def unshaded(self, chances: Floats) -> Floats:
        return np.array([self._chain(row) for row in chances])

    def _chain(self, chances: Floats) -> Floats:
        rows, states = self._edges.tolist(), []
        edges = np.cumsum(self._long_run)[:-1].tolist()
        for chance in chances.tolist():
            states.append(bisect.bisect_right(edges, chance))
            edges = rows[states[-1]]
        return self.levels[states]

    def _belief(self, present: Floats) -> Floats:
        """Return the chance of each state, (relays, levels). Several states may share the rate that is seen."""
        distance = np.abs(self.levels * self.shading[:, None] - present[:, None])
        weights = (distance == distance.min(axis=1, keepdims=True)) * (self._long_run + 1e-300)
        return weights / weights.sum(axis=1, keepdims=True)

    def expected(self, present: Floats, count: int) -> Floats:
        belief, rates = self._belief(present), np.empty((count, len(present)))
        for interval in range(count):
            belief = belief @ self.transitions
            rates[interval] = belief @ self.levels
        return rates * self.shading

    def futures(self, present: Floats, chances: Floats) -> Floats:
        states: Ints = np.zeros(chances.shape, dtype=np.int64)
        following = np.cumsum(self._belief(present) @ self.transitions, axis=1)[:, :-1]
        for interval, chance in enumerate(chances):
            for level in range(len(self.levels) - 1):
                edge = self._edges[states[interval - 1], level] if interval else following[:, level, None]
                states[interval] += chance >= edge
        return self.levels[states] * self.shading[:, None]


@dataclass(frozen=True)
class Harvest:
    """One run's harvest."""

    rates: Floats
    statistics: Statistics | None
    earlier: Floats  # the intervals of a trace before the run, for forecasts to learn from; NaN in a long gap
    start: float | None = None  # seconds into the trace
    calendar: Calendar | None = None  # from the start of the run, if the trace has dates
    shading: Any = None  # (relays,) under radio power, which has no rates to hold it


def draw_harvests(scenario: ResolvedScenario, runs: Sequence[Streams]) -> list[Harvest]:
    """Draw or look up every relay's rates in some runs."""
    relays = len(scenario.relays)
    shadings = _shadings(scenario.harvest.shading, relays, runs)
    if scenario.traces is not None:
        return [_from_trace(scenario, scenario.traces, *own) for own in zip(shadings, runs, strict=True)]
    no_past = np.zeros((0, relays))
    shape = len(runs), relays, scenario.timing.intervals
    if scenario.by_radio:
        return [Harvest(np.zeros((shape[2], relays)), None, no_past, shading=shading) for shading in shadings]
    models = [_statistics(scenario.harvest, shading) for shading in shadings]
    if models[0] is None:
        rows = np.array([_given_rates(scenario, streams) for streams in runs])
    else:
        rows = models[0].unshaded(first_uniform(runs, Purpose.HARVEST, *shape[1:]).reshape(-1, shape[2]))
    rates = np.ascontiguousarray(rows.reshape(shape).transpose(0, 2, 1) * shadings[:, None])
    return [Harvest(own, model, no_past) for own, model in zip(rates, models, strict=True)]


def _statistics(harvest: HarvestKeys, shading: Floats) -> Statistics | None:
    if harvest.model == "uniform":
        return Uniform(shading, harvest.mean, harvest.spread)
    if harvest.model == "markov":
        transitions = np.array(harvest.transitions)
        return Markov(shading, np.array(harvest.levels), transitions / transitions.sum(axis=1, keepdims=True))
    return None


def _given_rates(scenario: ResolvedScenario, streams: Streams) -> Sequence[Any]:
    """Return each relay's rates from a table or from the user's own model."""
    harvest = scenario.harvest
    timing = scenario.timing
    if harvest.model == "table":
        return [row[: timing.intervals] for row in harvest.rates]
    model = PlugIn(harvest.model, "harvest.model", "rates")
    times = timing.edges()[:-1] * timing.block
    relays = range(len(scenario.relays))
    return [model.numbers(times.shape, relay, times.copy(), streams(Purpose.HARVEST, relay)) for relay in relays]


def _shadings(setting: float | tuple[float, ...] | dict[str, float], relays: int, runs: Sequence[Streams]) -> Floats:
    """Return the factor on each relay's harvest, (runs, relays)."""
    if isinstance(setting, dict):
        limits = setting["low"], setting["high"]
        return np.array([[streams(Purpose.SHADING, k).uniform(*limits) for k in range(relays)] for streams in runs])
    return np.ones((len(runs), relays)) * setting


def _from_trace(scenario: ResolvedScenario, traces: TraceHarvest, shading: Floats, streams: Streams) -> Harvest:
    timing = scenario.timing
    shift = DAY * int(streams(Purpose.START).integers(traces.days))
    learns = scenario.causal and (scenario.control.forecast != "hold" or scenario.has_controller)
    before = int(min(curve.start + shift for curve in traces.curves) / timing.interval + 1e-9) if learns else 0
    before = min(before, _limits.RATES // 10 // max(1, len(shading)))
    moments = np.concatenate([np.arange(-before, 0) * timing.interval, timing.edges() * timing.block]) + shift
    columns = []
    for curve in traces.curves:
        times = moments + curve.start
        columns.append(curve.mean_power(times))
        for begin, end in curve.refused:
            columns[-1][:before][(times[1 : before + 1] > begin + 1e-6) & (times[:before] < end - 1e-6)] = np.nan
    rates = np.ascontiguousarray(np.transpose(columns) * shading)
    calendar = traces.calendar and traces.calendar.later(shift)
    return Harvest(rates[before:], None, rates[:before].copy(), traces.curves[0].start + shift, calendar)
