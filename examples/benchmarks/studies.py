"""What a second worker gains, and the memory of a large study."""

import tempfile
from pathlib import Path

from measuring import EHNET, process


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
