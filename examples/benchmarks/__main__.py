"""Benchmarks: ``python examples/benchmarks [NAME ...]``. Run them on a machine that is doing nothing else.

Every speed is printed as a ratio to a baseline that is measured in the same run.
"""

import sys

import changes
import files
import floor
import planners
import radio
import scaling
import speed
import stepping
import studies
import waiting

BENCHMARKS = {
    "waiting": waiting.main,
    "days": waiting.growth,
    "speed": speed.main,
    "rules": speed.rules,
    "scaling": scaling.main,
    "certified": planners.certified,
    "causal": planners.causal,
    "weather": planners.weather,
    "studies": studies.main,
    "floor": floor.main,
    "prices": floor.prices,
    "radio": radio.main,
    "rare": studies.rare,
    "sizing": studies.sizing,
    "stepping": stepping.main,
    "changes": changes.main,
    "logs": files.logs,
    "rare-logs": files.rare_logs,
    "timelines": files.timelines,
    "traces": files.traces,
}

if __name__ == "__main__":
    names = sys.argv[1:] or ["speed"]
    if unknown := [name for name in names if name not in (*BENCHMARKS, "all")]:
        sys.exit(f"There is no benchmark {unknown[0]!r}. Choose from {', '.join(BENCHMARKS)} or all.")
    for name in BENCHMARKS if "all" in names else names:
        print(f"\n== {name}", flush=True)
        BENCHMARKS[name]()
