"""The memory of long logs, and the time for a log of rare events, for a long timeline and to read long traces."""

import itertools
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import EHNET, in_turns, process, seconds

import ehnet


def logs() -> None:
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "long.jsonl.gz")
        written = process(*EHNET, "run", "three-pairs", "--set", "time.blocks_per_interval=166667", "--log", log)
        print(f"Writing 10 million events: {written.seconds:.0f} s, {written.megabytes:.0f} MB", flush=True)
        audited = process(*EHNET, "audit", log)
        print(f"Auditing them: {audited.seconds:.0f} s, {audited.megabytes:.0f} MB. {audited.output.strip()}")


def _processor_seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def _whole_seconds(*arguments: object) -> float:
    return process(*EHNET, "run", *arguments).seconds


def rare_logs() -> None:
    """A log of rare kinds of event beside the same run with no log, as a call and as a whole command."""
    small = {"battery.capacity": "50 mAh"}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        log = Path(folder, "rare.jsonl")
        for name, run, keys in (
            ("lora-year", 0, small),
            ("lora-year", 0, small | {"battery.initial": "100 %"}),
            ("solar-day", 0, {}),
            ("causal", 4, {"time.blocks_per_interval": 200_000}),
        ):
            call = partial(ehnet.run, ehnet.load(name).replace(keys), run)
            command = partial(_whole_seconds, name, "--run", run, *(f"--set={key}={keys[key]}" for key in keys))
            call()
            print(f"{name}, run {run}, {keys}")
            for kinds in ("energy_outage", "energy_outage,shutdown,restart,change,plan,harvest"):
                logged = partial(call, log=log, log_kinds=kinds.split(","))
                ours, bare = in_turns(partial(_processor_seconds, logged), partial(_processor_seconds, call))
                whole = in_turns(partial(command, "--log", log, "--log-kinds", kinds), command, rounds=3)
                lines = log.read_bytes().count(b"\n")
                ratios = f"{ours / bare:.2f}× a call of {bare:.3f} s, {whole[0] / whole[1]:.2f}× the command"
                print(f"  {lines:,} lines of {kinds}: {ratios}", flush=True)


def timelines() -> None:
    """A timeline with a row for each block, beside pandas writing that table."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "timeline.csv")
        result = ehnet.run("lora-year")
        table = result.timeline("1 block")
        call, command, written = in_turns(
            partial(seconds, partial(result.timeline, "1 block")),
            partial(_whole_seconds, "lora-year", "--timeline", path, "--timeline-step", "1 min"),
            partial(seconds, partial(table.to_csv, path, index=False)),
            rounds=3,
        )
        print(f"{len(table):,} rows, which pandas writes in {written:.1f} s")
        print(f"Result.timeline: {call / written:.2f}×. The whole command, with the file: {command / written:.2f}×")


def traces() -> None:
    minutes = pd.date_range("2023-01-01", periods=525_600, freq="min")
    sun = np.maximum(0, -900 * np.cos(np.arange(len(minutes)) * 2 * np.pi / 1440)) * np.random.default_rng(0).random(
        len(minutes)
    )
    counter = itertools.count()

    def ours(path: Path) -> float:
        fresh = path.with_name(f"{next(counter)}.csv")  # or ehnet would remember the file
        fresh.write_bytes(path.read_bytes())
        return seconds(
            lambda: ehnet.Scenario(harvest={"model": "trace", "file": fresh, "panel_area": 1e-3, "efficiency": 0.15})
        )

    def baseline(path: Path, stamps: str, marks: dict[str, str]) -> float:
        return seconds(lambda: pd.read_csv(path, parse_dates=["time"], date_format=stamps, **marks))

    for stamps, marks in (
        ("%Y-%m-%d %H:%M:%S", {}),
        ("%Y-%m-%dT%H:%M:%SZ", {}),
        ("%d.%m.%Y %H:%M", {"sep": ";", "decimal": ","}),
    ):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "year.csv")
            pd.DataFrame({"time": minutes.strftime(stamps), "GHI (W/m2)": sun.round(2)}).to_csv(
                path, index=False, **marks
            )
            mine, theirs = in_turns(partial(ours, path), partial(baseline, path, stamps, marks))
            print(f"A year of minutes as {stamps}: {mine:.2f} s, pandas.read_csv {theirs:.2f} s, {mine / theirs:.1f}×")
