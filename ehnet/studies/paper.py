"""The experiments behind the six figures of Luo, Zhang and Letaief (arXiv:1601.04247), on this model."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ehnet.scenario.layers import Layers, Origin
from ehnet.studies.intervals import Estimate, mean_of_powers
from ehnet.studies.points import points_of
from ehnet.studies.results import PointResult, Results
from ehnet.studies.rows import Row
from ehnet.studies.sweep import run_study

_THREE = {"control.planner": ["algorithm1", "greedy", "lower-bound"]}
_CAUSAL = {"time.blocks_per_interval": 1000, "control.information": "causal"}

# Each experiment's fixed keys and swept keys. The last swept key runs along the figure's horizontal axis.
EXPERIMENTS: dict[str, tuple[dict[str, Any], dict[str, list[Any]]]] = {
    "2": ({}, {**_THREE, "harvest.mean": [0.02, 0.04], "topology.relays": [2, 3, 5, 7, 10, 15, 20]}),
    "3": ({}, {**_THREE, "time.blocks_per_interval": [1, 2, 5, 10, 20, 50, 100, 200]}),
    "4": (_CAUSAL, {"topology.relays": [2, 4, 6, 10, 15, 20]}),
    "5a": ({"topology.pairs": 3}, {**_THREE, "topology.relays": [3, 5, 7, 10, 14, 20]}),
    "5b": ({}, {**_THREE, "topology.pairs": [1, 2, 3, 4, 5]}),
}


@dataclass(frozen=True)
class FigureData:
    """One figure's curves: for each name, the horizontal values with their estimates and how many runs they cover."""

    name: str
    title: str
    axis: str
    metric: str
    curves: dict[str, list[tuple[Any, Estimate, int]]]

    def records(self) -> list[dict[str, Any]]:
        """Return the rows of its CSV file."""
        names = (self.metric, f"{self.metric}_low", f"{self.metric}_high")
        return [
            {"curve": curve, self.axis: value, "runs": runs, **dict(zip(names, estimate, strict=True))}
            for curve, points in self.curves.items()
            for value, estimate, runs in points
        ]


def run_experiments(runs: int, seed: int, jobs: int | None, starting: Callable[[str], None]) -> dict[str, Results]:
    """Do every experiment, and say which is ``starting``."""
    results = {}
    for name, (keys, over) in EXPERIMENTS.items():
        points = points_of(Layers().overlay({"seed": seed, **keys}, Origin()), over)
        starting(name)
        # Outage ratios scatter far more than powers, and their runs are cheap.
        results[name] = run_study(points, runs * (5 if name == "4" else 1), jobs=jobs)
    return results


def figures(results: dict[str, Results]) -> list[FigureData]:
    """Turn the experiments into the six figures."""
    relays = "topology.relays"
    too_high = {point.settings[relays]: [row for row in point.rows if _too_high(row)] for point in results["4"].points}
    hold = {
        name: [
            (k, mean_of_powers(np.array([getattr(row, field) for row in rows])), len(rows))
            for k, rows in too_high.items()
        ]
        for name, field in (("hold", "source_power"), ("offline", "offline_power"))
    }
    served = [
        (p.settings[relays], _complement(p.estimates["energy_outage_ratio"]), _covered(p)) for p in results["4"].points
    ]
    return [
        _powers("2", "One pair", results["2"]),
        _powers("3", "One pair, five relays", results["3"]),
        FigureData("4a", "One pair, the runs in which hold chose too high", relays, "source_power", hold),
        FigureData("4b", "One pair under hold", relays, "served_ratio", {"hold": served}),
        _powers("5a", "Three pairs", results["5a"]),
        _powers("5b", "Five relays", results["5b"]),
    ]


def _too_high(row: Row) -> bool:
    return (row.source_power or 0) > (row.offline_power or np.inf)


def _covered(point: PointResult) -> int:
    return sum(row.source_power is not None for row in point.rows)


def _complement(ratio: Estimate) -> Estimate:
    return Estimate(*(None if value is None else 1 - value for value in (ratio.mean, ratio.high, ratio.low)))


def _powers(name: str, title: str, results: Results) -> FigureData:
    curves: dict[str, list[tuple[Any, Estimate, int]]] = {}
    for point in results.points:
        planner, *mean, value = point.settings.values()
        label = planner + "".join(f", {rate * 1000:g} mW" for rate in mean)
        curves.setdefault(label, []).append((value, point.estimates["source_power"], _covered(point)))
    return FigureData(name, title, results.axes[-1], "source_power", curves)


def comparison(results: dict[str, Results]) -> list[dict[str, Any]]:
    """Return the values that the paper quotes beside those just computed. Powers are in watts."""

    def computed(experiment: str, *values: Any, metric: str = "source_power") -> Estimate:
        return next(p for p in results[experiment].points if tuple(p.settings.values()) == values).estimates[metric]

    direct = (
        run_study(points_of(Layers(), {"control.planner": ["direct"]}), 2, jobs=1).points[0].estimates["source_power"]
    )
    rows = [
        ("direct link: power", "0.995", direct),
        ("1 pair, algorithm1, 5 relays: power", "about 0.08", computed("2", "algorithm1", 0.02, 5)),
        ("1 pair, greedy, 15 relays: power", "about 0.08", computed("2", "greedy", 0.02, 15)),
        ("1 pair, algorithm1, 15 relays: power", "", computed("2", "algorithm1", 0.02, 15)),
        ("1 pair, greedy, 5 relays: power", "", computed("2", "greedy", 0.02, 5)),
        ("3 pairs, algorithm1, 7 relays: power", "about 0.1", computed("5a", "algorithm1", 7)),
        ("3 pairs, lower-bound, 7 relays: power", "", computed("5a", "lower-bound", 7)),
        ("3 pairs, greedy, 14 relays: power", "about 0.1", computed("5a", "greedy", 14)),
        *(
            (f"hold, {k} relays: outage ratio", "at most 0.015", computed("4", k, metric="energy_outage_ratio"))
            for k in (2, 6, 20)
        ),
    ]
    return [{"quantity": quantity, "paper": quoted, **estimate._asdict()} for quantity, quoted, estimate in rows]
