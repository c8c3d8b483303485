"""Clocks and memory gauges for the benchmarks."""

import json
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

EHNET = [sys.executable, "-m", "ehnet"]


class Process(NamedTuple):
    seconds: float
    megabytes: float  # at the peak, of the largest of the process and those that it waited for
    output: str


def _watch(command: list[str]) -> None:
    """Run a command, and print what it took as JSON."""
    started = time.perf_counter()
    try:
        done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    except OSError as error:
        sys.exit(str(error))
    took, peak = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    print(json.dumps([took, peak / (1e6 if sys.platform == "darwin" else 1e3), done.stdout]))
    sys.exit(done.returncode)


def process(*command: object) -> Process:
    """Run a command to its end."""
    # On Linux a child's peak memory starts from its parent's, so a small process stands between.
    done = subprocess.run([sys.executable, __file__, *map(str, command)], capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed: {done.stderr.strip()[-300:]}")
    return Process(*json.loads(done.stdout))


def seconds(work: Callable[[], object]) -> float:
    """Time a call."""
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def in_turns(*measures: Callable[[], float], rounds: int = 5) -> list[float]:
    """Return the median of each measure. They take turns, so that a slow spell of the machine hits all alike."""
    taken = [[measure() for measure in measures] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*taken, strict=True)]


if __name__ == "__main__":
    _watch(sys.argv[1:])
