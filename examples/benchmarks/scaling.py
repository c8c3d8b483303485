"""Time and memory as each size grows tenfold, and two large plans. For memory, each case has a process of its own."""

import json
import sys
from collections.abc import Mapping
from statistics import median

from measuring import process

import ehnet

USUAL = {"topology.pairs": 3, "topology.relays": 10, "time.intervals": 10, "time.blocks_per_interval": 50_000}
CROWD = {"topology.pairs": 20, "topology.relays": 200}
YEAR = {"time.duration": "365 days", "harvest.start": 0, "battery.initial": "2 kJ"}
SCRIPT = """
import json, sys, time, ehnet
name, changes, engine = sys.argv[1], json.loads(sys.argv[2]), sys.argv[3]
ehnet.run("three-pairs", engine="fast")
scenario = ehnet.load(name).replace(changes)
started = time.perf_counter()
assert (ehnet.plan(scenario) if engine == "none" else ehnet.run(scenario, engine=engine)).feasible
print(time.perf_counter() - started)
"""


def alone(name: str, changes: Mapping[str, object], engine: str) -> tuple[float, float]:
    """Seconds and megabytes in a fresh process."""
    done = process(sys.executable, "-c", SCRIPT, name, json.dumps(changes), engine)
    return float(done.output), done.megabytes


def growth(usual: Mapping[str, object], grown: Mapping[str, object], engine: str) -> tuple[float, ...]:
    """By what factors planning and simulating grow. The two sizes take turns, as the machine's speed drifts."""
    scenarios = [ehnet.load("one-pair").replace(changes) for changes in (usual, grown)]
    rounds = [[ehnet.run(scenario, engine=engine).seconds for scenario in scenarios] for _ in range(9)]
    return tuple(median(large[part] / small[part] for small, large in rounds) for part in ("plan", "simulate"))


def main() -> None:
    for engine, usual in (("fast", USUAL), ("simpy", USUAL | {"time.blocks_per_interval": 300})):
        _, before = alone("one-pair", usual, engine)
        print(f"{engine} engine, {usual}: {before:.0f} MB")
        for key, value in usual.items():
            grown = {**usual, key: 10 * value}
            planning, simulating = growth(usual, grown, engine)
            memory = alone("one-pair", grown, engine)[1] / before
            print(
                f"  10 × {key:<26} plan {planning:5.1f}×   simulate {simulating:5.1f}×   memory {memory:4.2f}×",
                flush=True,
            )
    large: list[tuple[str, str, dict[str, object]]] = [
        ("20 pairs and 200 relays", "one-pair", dict(CROWD)),
        (
            "the same over 50 long intervals",
            "one-pair",
            {**CROWD, "time.intervals": 50, "time.blocks_per_interval": 1000},
        ),
        ("a year of hours, 3 pairs and 10 relays", "solar-day", dict(YEAR)),
    ]
    for label, name, changes in large:
        planning, memory = alone(name, changes, "none")
        print(f"Planning {label}: {planning:.2f} s, {memory:.0f} MB", flush=True)
