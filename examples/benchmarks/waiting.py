"""Studies and runs with many plans, which are what users wait for."""

import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from measuring import in_turns, process
from speed import PEERS, line

RELEASE_2 = "10bba55"
ROOT = Path(__file__).parents[2]
DAYS = {"time.block": "10 s", "time.duration": "30 days", "battery.capacity": "1 Wh", "control.information": "causal"}
EWMA = DAYS | {"control": {"forecast": "ewma", "replan": "1 h", "horizon": "1 day"}}
RISK = DAYS | {"control": {"forecast": "risk", "replan": "6 h", "horizon": "2 days"}}
# Like the script that is one of the baselines, it leaves out the time to start and to load compiled code.
SCRIPT = """
import json, sys, time, warnings, ehnet
warnings.simplefilter("ignore")
name, changes, runs = json.loads(sys.argv[1])
scenario = ehnet.load(name).replace(changes)
ehnet.sweep("causal", runs=50, jobs=1)
if "time.duration" in changes:
    ehnet.run(scenario.replace({"time.duration": "1 day"}), engine="fast")
started = time.perf_counter()
assert not ehnet.sweep(scenario, runs=runs, jobs=1).points[0]["failed"] if runs else ehnet.run(scenario).feasible
print(time.perf_counter() - started)
"""


def took(home: Path, *work: object) -> float:
    """Return the seconds that the ehnet in a folder takes."""
    command = [sys.executable, "-P", "-c", SCRIPT, json.dumps(work)]
    return float(
        subprocess.run(command, env=os.environ | {"PYTHONPATH": str(home)}, capture_output=True, check=True).stdout
    )


def main() -> None:
    script, ours = in_turns(
        lambda: float(process(sys.executable, PEERS / "own_script.py").output),
        lambda: 4000 / took(ROOT, "causal", {}, 4000),
    )
    line("sweep causal", f"{ours:,.0f} runs/s", "a compiled script", f"{script:,.0f} runs/s", ours / script)
    works = {
        "sweep three-pairs": ("three-pairs", {}, 500),
        "A month of ewma": ("solar-day", EWMA, 0),
        "A month of risk": ("solar-day", RISK, 0),
    }
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", RELEASE_2], cwd=ROOT, capture_output=True, check=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        for name, work in works.items():
            theirs, ours = in_turns(*(partial(took, home, *work) for home in (Path(folder), ROOT)), rounds=3)
            line(name, f"{ours:.2f} s", "release 2", f"{theirs:.2f} s", theirs / ours)


def growth() -> None:
    """Time and memory from 30 days to 300."""
    works = [
        json.dumps(["solar-day", EWMA | {"time.duration": f"{days} days", "harvest.start": "30 days"}, 0])
        for days in (30, 300)
    ]
    short, long = (process(sys.executable, "-c", SCRIPT, work) for work in works)
    seconds = float(long.output) / float(short.output)
    print(f"Ten times the days: {seconds:.1f}× the time, {long.megabytes / short.megabytes:.2f}× the memory")
    print(f"300 days, planned again every hour: {float(long.output):.0f} s")
