"""Clocks and memory gauges for the benchmarks."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import NamedTuple

EHNET = [sys.executable, "-m", "ehnet"]


class Process(NamedTuple):
    seconds: float
    megabytes: float  # at the peak, of the largest of the process and those that it waited for
    output: str


def process(*command: object) -> Process:
    """Run a command to its end."""
    with tempfile.TemporaryFile("w+") as errors:
        started = time.perf_counter()
        child = subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, stderr=errors, text=True)
        output = child.stdout.read() if child.stdout else ""
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            errors.seek(0)
            raise RuntimeError(f"{command[0]} failed: {errors.read().strip()[-300:]}")
    return Process(time.perf_counter() - started, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3), output)


def seconds(work: Callable[[], object]) -> float:
    """Time a call."""
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def in_turns(*measures: Callable[[], float], rounds: int = 5) -> list[float]:
    """Return the median of each measure. They take turns, so that a slow spell of the machine hits all alike."""
    taken = [[measure() for measure in measures] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*taken, strict=True)]
