"""What the rows of a study come to."""

import csv
import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ehnet._files import StrPath, expanded
from ehnet._wording import inert
from ehnet.control.planners import Can, can
from ehnet.control.selection import RULES
from ehnet.scenario.keys import METRICS
from ehnet.studies.commands import for_this_shell
from ehnet.studies.intervals import Estimate, estimate
from ehnet.studies.lambdas import LAMBDA
from ehnet.studies.precision import Precision
from ehnet.studies.rows import FAILED, INFEASIBLE, OK, Row
from ehnet.studies.store import Entry, Store

_LATER_METRICS = ("worst_pair_outage_ratio", "longest_burst")
OUTAGE_METRICS = ("energy_outage_ratio", "outage_floor", *_LATER_METRICS)
# The metrics that only some studies have, each with what it takes to get it.
OPTIONAL_METRICS = {
    "offline_power": 'control.information = "causal" and a planner that chooses the powers',
    "outage_floor": "a sweep with --floor",
}
_HOPEFUL = (
    "The offline power is Algorithm 1's. With a finite battery.capacity that plan can itself have energy outages, so "
    'its power may be too low. For one that has none, sweep with control.planner = "certified" and '
    'control.information = "offline".'
)


@dataclass(frozen=True)
class PointResult:
    """One point's rows. Its means cover the runs that neither failed nor were infeasible."""

    settings: dict[str, Any]
    repeat: str
    rows: list[Row]
    description: dict[str, Any]  # every key that has an effect
    typed: dict[str, str]  # the swept values that have a unit, as they were written, and the names of lambdas
    precision: Precision | None = None
    difference: dict[str, Estimate] | None = None  # from another point, run by run

    def having(self, status: str) -> list[Row]:
        return [row for row in self.rows if row.status == status]

    def values(self, metric: str) -> dict[int, float]:
        """Return a metric by run. It is empty if some runs did not measure it."""
        known = {row.run: value for row in self.rows if (value := getattr(row, metric)) is not None}
        if metric == "outage_floor" and len(known) < len(self.having(OK)):
            return {}
        return {} if metric in _LATER_METRICS and self.older_runs else known

    @property
    def metrics(self) -> tuple[str, ...]:
        """Those of every run, and the floor if it has been worked out."""
        return (*METRICS, "outage_floor") if self.estimates["outage_floor"].mean is not None else METRICS

    @cached_property
    def older_runs(self) -> int:
        return sum(row.energy_outage_ratio is not None and row.longest_burst is None for row in self.rows)

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """Every metric. One that this point does not have has no mean."""
        estimates = {}
        for metric in (*METRICS, *OPTIONAL_METRICS):
            estimates[metric] = found = estimate(metric, np.fromiter(self.values(metric).values(), float))
            if metric in OUTAGE_METRICS and found.mean == 0 and self.is_safe:
                estimates[metric] = Estimate(0.0, 0.0, 0.0)
        floor, limit = estimates["outage_floor"], estimates["energy_outage_ratio"].high
        if floor.high is not None and limit is not None:  # no run's floor is above its ratio
            estimates["outage_floor"] = floor._replace(high=min(floor.high, limit))
        return estimates

    @property
    def is_safe(self) -> bool:
        """Whether the planner guarantees that no run has an energy outage."""
        planner, rule, pairs = (
            self.description.get(key) for key in ("control.planner", "control.selection", "topology.pairs")
        )
        if self.description.get("control.information") == "causal" or any(
            key.startswith("changes.") for key in self.description
        ):
            return False
        alone = pairs == 1 or (isinstance(pairs, list) and len(pairs) == 1)
        keeps_to_shares = rule in RULES and (not RULES[rule].pooled or alone)
        is_ideal = keeps_to_shares and not (self.is_capped or self.is_given("battery.restart"))
        return can(planner, Can.PROMISE) or (can(planner, Can.PROMISE_IF_IDEAL) and is_ideal)

    def is_given(self, key: str) -> bool:
        """Say whether the user has set a key, for all the relays or in their list."""
        relays = self.description.get("topology.relays")
        listed = isinstance(relays, list) and any(key.partition(".")[2] in relay for relay in relays)
        return listed or self.description.get(key) is not None

    @property
    def carries_bits(self) -> bool:
        """Whether the throughput is what its user is after."""
        return self.description.get("harvest.model") == "rf" or self.is_given("qos.rate")

    @property
    def is_capped(self) -> bool:
        """Whether any battery has a finite capacity."""
        relays = self.description.get("topology.relays")
        own = [relay.get("capacity") for relay in relays] if isinstance(relays, list) else []
        return any(isinstance(capacity, float) for capacity in (self.description.get("battery.capacity"), *own))

    @property
    def worst(self) -> Row | None:
        """The run with the most energy outages or, among equals, the highest source power."""
        return max(self.having(OK), key=badness, default=None)

    def command(self, row: Row) -> str:
        """Return the command that repeats a run. A bound has only a plan to repeat."""
        head, _, tail = self.repeat.rpartition("{run}")
        is_bound = "control.planner=lower-bound" in head or (row.status == OK and row.fingerprint is None)
        return for_this_shell(f"{head.replace('run', 'plan', is_bound)}{row.run}{tail}")

    def counts(self) -> dict[str, int]:
        statuses = Counter(row.status for row in self.rows)
        return {"runs": len(self.rows), INFEASIBLE: statuses[INFEASIBLE], FAILED: statuses[FAILED]}

    @property
    def is_precise(self) -> bool:
        return self.precision is not None and self.precision.is_met(self.estimates[self.precision.metric])

    @cached_property
    def runs_needed(self) -> int | None:
        """About how many runs the precision takes in all, or None if these runs cannot tell."""
        if self.precision is None:
            return None
        values = np.fromiter(self.values(self.precision.metric).values(), float)
        return self.precision.runs_needed(values, len(self.rows))

    def saw_none(self, metric: str) -> bool:
        """Say whether a metric was 0 in every run, though nothing guarantees that."""
        return self.estimates[metric].mean == 0 and self.estimates[metric].high != 0

    def to_dict(self) -> dict[str, Any]:
        worst, offline = self.worst, self.estimates["offline_power"]
        asked: dict[str, Any] = {"precise": self.is_precise, "runs_needed": self.runs_needed} if self.precision else {}
        if self.difference is not None:
            asked["difference"] = {metric: found._asdict() for metric, found in self.difference.items()}
        return {
            "settings": self.settings,
            **self.counts(),
            "metrics": {metric: self.estimates[metric]._asdict() for metric in self.metrics},
            "offline_power": None if offline.mean is None else offline._asdict(),
            "worst": worst and {"run": worst.run, "command": self.command(worst)},
            **asked,
        }


def badness(row: Row) -> tuple[float, float]:
    """Order runs from good to bad."""
    return row.energy_outage_ratio or 0.0, row.source_power or 0.0


@dataclass(frozen=True)
class Results:
    """A whole study, apart from its store."""

    name: str
    points: list[PointResult]
    against: tuple[str, PointResult] | None = None  # the key of a comparison, and a point that has its value

    @property
    def axes(self) -> list[str]:
        return list(self.points[0].settings) if self.points else []

    @property
    def metrics(self) -> list[str]:
        """Those of every study, and the optional ones that some point has."""
        had = (name for name in OPTIONAL_METRICS if any(p.estimates[name].mean is not None for p in self.points))
        return [*METRICS, *had]

    @property
    def trades_time_or_rate(self) -> bool:
        """Whether a swept key has a best value, which only the throughput shows."""
        traded = {"rf.time_share", "rf.split", "qos.rate", "qos.snr_threshold"}
        return not traded.isdisjoint(self.axes) and all(point.carries_bits for point in self.points)

    @property
    def causal(self) -> bool:
        return "offline_power" in self.metrics

    @property
    def offline_is_hopeful(self) -> bool:
        """Whether an offline power is that of a plan that may itself have energy outages."""
        return any(
            point.is_capped and not can(point.description.get("control.planner"), Can.PROMISE)
            for point in self.points
            if point.estimates["offline_power"].mean is not None
        )

    def summary(self) -> list[dict[str, Any]]:
        """Return one flat record a point."""
        records, metrics = [], self.metrics
        for point in self.points:
            record = point.settings | point.counts()
            for metric in metrics:
                record |= zip((metric, f"{metric}_low", f"{metric}_high"), point.estimates[metric], strict=True)
            for metric, found in (point.difference or {}).items():
                record |= zip((f"{metric}_difference{end}" for end in ("", "_low", "_high")), found, strict=True)
            records.append(record | ({"precise": point.is_precise} if point.precision else {}))
        return records

    def notes(self) -> list[str]:
        """Return what the planners had to say and what failed, each once, with how many runs it holds for."""
        said = Counter(row.message for point in self.points for row in point.rows if row.status == OK and row.message)
        notes = [f"In {runs:,} of the runs: {message}" for message, runs in said.most_common(5)]
        notes += [_HOPEFUL] * self.offline_is_hopeful + self._gaps()
        for point in [point for point in self.points if point.having(FAILED)][:5]:
            first, *others = point.having(FAILED)
            where = f" at {point.settings}" if point.settings else ""
            notes.append(
                f"Run {first.run}{where} failed{f', as did {len(others):,} more' * bool(others)}: {first.message}"
            )
        return notes

    def _gaps(self) -> list[str]:
        notes = []
        if older := sum(point.older_runs for point in self.points):
            notes.append(
                f"{older:,} of the runs are from ehnet 0.1, which did not measure {' or '.join(_LATER_METRICS)}. Those "
                "are left empty at the points that have such runs. A new study gives them."
            )
        floored = [point for point in self.points if any(row.outage_floor is not None for row in point.rows)]
        if partly := sum(not point.values("outage_floor") for point in floored):
            notes.append(f"At {partly:,} of the points, only some runs have an outage floor. Sweep again for the rest.")
        causal = [point for point in self.points if point.values("offline_power")]
        if lacking := sum(len(point.having(OK)) - len(point.values("offline_power")) for point in causal):
            notes.append(
                f"{lacking:,} of the runs have no offline plan, so the offline power is a mean over the others."
            )
        return notes

    def moving_with(self, key: str) -> list[str]:
        """Return the swept keys whose values follow from that of one key, which is among them."""
        count = len({repr(point.settings[key]) for point in self.points})
        pairs = {
            other: {repr((point.settings[key], point.settings[other])) for point in self.points} for other in self.axes
        }
        return [other for other in self.axes if len(pairs[other]) == count]


def collect(store: Store, entries: Sequence[Entry], name: str, runs: Mapping[str, int] | None = None) -> Results:
    """Read some points, each with all its runs or with the first ``runs`` of its scenario."""
    precision, points = Precision.of(store.fact("precision")), []
    for entry in entries:
        rows = store.rows(entry.scenario) if runs is None else store.rows(entry.scenario, runs[entry.scenario])
        points.append(PointResult(entry.settings, entry.repeat, rows, store.description(entry), entry.typed, precision))
    return Results(name, _sharing_names(points))


def _sharing_names(points: list[PointResult]) -> list[PointResult]:
    """Earlier releases stored no name for a lambda. In a study that has grown since, its curve must not fall in two."""

    def rules(point: PointResult) -> dict[str, str]:
        lambdas = {key: value for key, value in point.settings.items() if str(value).startswith(LAMBDA)}
        return {key: repr((key, value, point.description.get(key))) for key, value in lambdas.items()}

    names = {rule: point.typed[key] for point in points for key, rule in rules(point).items() if key in point.typed}
    return [
        replace(point, typed=point.typed | {key: names[rule] for key, rule in rules(point).items() if rule in names})
        for point in points
    ]


def read_results(path: StrPath) -> Results:
    """Read all that a store holds."""
    with Store(expanded(path), create=False) as store:
        return collect(store, store.entries(), store.fact("name"))


def write_csv(records: Sequence[dict[str, Any]], path: Path) -> None:
    """Write records. Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def cell(value: Any) -> Any:
        text = json.dumps(value) if isinstance(value, list | dict) else value
        return inert(text) if isinstance(text, str) else text

    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(records[0] if records else ())
        writer.writerows([cell(value) for value in record.values()] for record in records)
