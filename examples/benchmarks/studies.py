"""What a second worker gains, the memory of a large study, and the time for a rare outage and for a sizing."""

import tempfile
import time
from functools import partial
from pathlib import Path

from measuring import EHNET, in_turns, process, seconds

import ehnet


def main() -> None:
    trial = process(*EHNET, "sweep", "three-pairs", "--runs", 1000, "--jobs", 1).seconds
    runs = round(1000 * 70 / trial, -2)
    one, two = (process(*EHNET, "sweep", "three-pairs", "--runs", int(runs), "--jobs", jobs).seconds for jobs in (1, 2))
    print(f"{runs:,.0f} runs: {one:.0f} s on one worker, {two:.0f} s on two, {one / two:.2f}×", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "large.db")
        done = process(*EHNET, "sweep", "one-pair", "--runs", 100_000, "--out", store, "--jobs", 1)
        size = store.stat().st_size / 1e6
        print(f"100,000 runs in one process: {done.seconds:.0f} s, {done.megabytes:.0f} MB, a file of {size:.0f} MB")


def rare() -> None:
    """Measure an energy-outage ratio near 1e-5 to ±20%."""
    keys = {
        "time": {"blocks_per_interval": 10, "duration": "1500 s", "warmup": "500 s"},
        "topology": {"relays": 2},
        "relay": {"power": "25 mW"},
        "harvest": {"mean": "6.5 mW", "spread": 1},
        "battery": {"initial": "50 %", "capacity": "14.5 mJ"},
        "control": {"planner": "fixed", "source_power": "25 mW"},
    }
    started = time.perf_counter()
    point = ehnet.sweep(ehnet.Scenario(**keys), runs=100_000, precision=0.2).points[0]
    took = time.perf_counter() - started
    print(f"{point['metrics']['energy_outage_ratio']} from {point['runs']:,} runs in {took:.0f} s")


def sizing() -> None:
    """A frontier of five panels, beside single runs of the same scenario."""
    year = ehnet.load("lora-year")
    ehnet.run(year)
    frontier = partial(
        ehnet.size, year, "battery.capacity=10..2000 mAh", 0.001, {"harvest.panel_area": "3,4,6,10,20 cm^2"}
    )
    print(f"Values tried: {sum(point['tried'] for point in frontier().points)}")
    for jobs in (1, 2):
        ours, one = in_turns(
            partial(seconds, partial(frontier, jobs=jobs)),
            lambda: seconds(lambda: [ehnet.run(year) for _ in range(10)]) / 10,
            rounds=3,
        )
        print(f"With {jobs} job(s): {ours:.1f} s, a run {one:.3f} s, {ours / one:.0f} runs' worth")
    command = ["size", "lora-year", "--find", "battery.capacity=10..2000mAh", "--outage", "0.1%"]
    ours, one = in_turns(
        lambda: process(*EHNET, *command, "--over", "harvest.panel_area=3,4,6,10,20cm^2").seconds,
        lambda: process(*EHNET, "run", "lora-year").seconds,
        rounds=3,
    )
    print(f"As whole processes: {ours:.1f} s, ehnet run {one:.1f} s, {ours / one:.1f}×")
