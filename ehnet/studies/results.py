"""What the rows of a study come to."""

import csv
import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ehnet._files import StrPath, expanded
from ehnet.studies.commands import for_this_shell
from ehnet.studies.intervals import Estimate, mean_of_powers, mean_of_ratios
from ehnet.studies.rows import FAILED, INFEASIBLE, OK, Row
from ehnet.studies.store import Entry, Store

METRICS = ("source_power", "source_power_mean", "energy_outage_ratio", "delivery_ratio")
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

    def having(self, status: str) -> list[Row]:
        return [row for row in self.rows if row.status == status]

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """The four metrics, and ``offline_power`` where the controller is causal."""
        estimates = {}
        for metric in (*METRICS, "offline_power"):
            values = np.array([value for row in self.rows if (value := getattr(row, metric)) is not None], dtype=float)
            estimates[metric] = mean_of_ratios(values) if metric.endswith("ratio") else mean_of_powers(values)
        return estimates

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

    def to_dict(self) -> dict[str, Any]:
        worst, offline = self.worst, self.estimates["offline_power"]
        return {
            "settings": self.settings,
            **self.counts(),
            "metrics": {metric: self.estimates[metric]._asdict() for metric in METRICS},
            "offline_power": None if offline.mean is None else offline._asdict(),
            "worst": worst and {"run": worst.run, "command": self.command(worst)},
        }


def badness(row: Row) -> tuple[float, float]:
    """Order runs from good to bad."""
    return row.energy_outage_ratio or 0.0, row.source_power or 0.0


@dataclass(frozen=True)
class Results:
    """A whole study, apart from its store."""

    name: str
    points: list[PointResult]

    @property
    def axes(self) -> list[str]:
        return list(self.points[0].settings) if self.points else []

    @property
    def causal(self) -> bool:
        return any(point.estimates["offline_power"].mean is not None for point in self.points)

    @property
    def offline_is_hopeful(self) -> bool:
        """Whether an offline power is that of a plan that may itself have energy outages."""
        return any(
            point.is_capped and point.description.get("control.planner") != "certified"
            for point in self.points
            if point.estimates["offline_power"].mean is not None
        )

    def summary(self) -> list[dict[str, Any]]:
        """Return one flat record a point."""
        records = []
        for point in self.points:
            record = point.settings | point.counts()
            for metric in (*METRICS, *["offline_power"] * self.causal):
                record |= zip((metric, f"{metric}_low", f"{metric}_high"), point.estimates[metric], strict=True)
            records.append(record)
        return records

    def notes(self) -> list[str]:
        """Return what the planners had to say and what failed, each once, with how many runs it holds for."""
        said = Counter(row.message for point in self.points for row in point.rows if row.status == OK and row.message)
        notes = [f"In {runs:,} of the runs: {message}" for message, runs in said.most_common(5)]
        notes += [_HOPEFUL] * self.offline_is_hopeful
        for point in [point for point in self.points if point.having(FAILED)][:5]:
            first, *others = point.having(FAILED)
            where = f" at {point.settings}" if point.settings else ""
            notes.append(
                f"Run {first.run}{where} failed{f', as did {len(others):,} more' * bool(others)}: {first.message}"
            )
        return notes


def collect(store: Store, entries: Sequence[Entry], name: str, runs: int = 2**62) -> Results:
    """Read the first ``runs`` runs of some points."""
    return Results(
        name,
        [
            PointResult(entry.settings, entry.repeat, store.rows(entry.scenario, runs), store.description(entry))
            for entry in entries
        ],
    )


def read_results(path: StrPath) -> Results:
    """Read all that a store holds."""
    with Store(expanded(path), create=False) as store:
        return collect(store, store.entries(), store.fact("name"))


def write_csv(records: Sequence[dict[str, Any]], path: Path) -> None:
    """Write records. Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def cell(value: Any) -> Any:
        text = json.dumps(value) if isinstance(value, list | dict) else value
        return f"'{text}" if isinstance(text, str) and text.lstrip(" ")[:1] in tuple("=+-@\t\r\n") else text

    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(records[0] if records else ())
        writer.writerows([cell(value) for value in record.values()] for record in records)
