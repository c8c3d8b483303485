"""The memory of long logs, and the time to read long traces."""

import itertools
import tempfile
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
