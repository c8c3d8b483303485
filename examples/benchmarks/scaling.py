"""Time and memory as each size grows tenfold, and two large plans. Each case has a process of its own."""

import json
import sys

from measuring import process

USUAL = {"topology.pairs": 3, "topology.relays": 10, "time.intervals": 10, "time.blocks_per_interval": 50_000}
CROWD = {"topology.pairs": 20, "topology.relays": 200}
YEAR = {"time.duration": "365 days", "harvest.start": 0, "battery.initial": "2 kJ"}
SCRIPT = """
import json, sys, time, ehnet
name, changes, engine = sys.argv[1], json.loads(sys.argv[2]), sys.argv[3]
ehnet.run("three-pairs", engine="fast")
scenario = ehnet.load(name).replace(changes)
if engine == "none":
    started = time.perf_counter()
    assert ehnet.plan(scenario).feasible
    print(time.perf_counter() - started, 0)
else:
    times = [ehnet.run(scenario, engine=engine).seconds for _ in range(3)]
    print(*(min(seconds[part] for seconds in times) for part in ("plan", "simulate")))
"""


def measure(name: str, changes: dict[str, object], engine: str) -> tuple[float, float, float]:
    done = process(sys.executable, "-c", SCRIPT, name, json.dumps(changes), engine)
    planning, simulating = map(float, done.output.split())
    return planning, simulating, done.megabytes


def main() -> None:
    for engine, usual in (("fast", USUAL), ("simpy", USUAL | {"time.blocks_per_interval": 300})):
        base = measure("one-pair", dict(usual), engine)
        print(f"{engine} engine, {usual}: plan {base[0]:.3f} s, simulate {base[1]:.3f} s, {base[2]:.0f} MB")
        for key, value in usual.items():
            grown = measure("one-pair", {**usual, key: 10 * value}, engine)
            planning, simulating, memory = (now / before for now, before in zip(grown, base, strict=True))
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
        planning, _, memory = measure(name, changes, "none")
        print(f"Planning {label}: {planning:.2f} s, {memory:.0f} MB", flush=True)
