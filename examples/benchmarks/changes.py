"""What changes and forks cost."""

import functools
import warnings

from measuring import in_turns, seconds

import ehnet


def _changes(count: int, blocks: int) -> dict:
    """Each kind in turn, spread evenly over the run, with no new plan."""
    kinds = [
        {"do": "fail", "nodes": ["ridge"]},
        {"do": "shade", "factor": 0.5},
        {"do": "obstruct", "nodes": ["silo"], "loss": 3},
        {"do": "charge", "level": "100 %"},
    ]
    step = blocks // (count + 1)
    changes = {}
    for number in range(count):
        change = kinds[number % len(kinds)] | {"at": f"{(number + 1) * step} blocks", "replan": False}
        changes[f"c{number}"] = change if change["do"] == "charge" else change | {"lasts": f"{step // 2} blocks"}
    return changes


def main() -> None:
    warnings.simplefilter("ignore", ehnet.ScenarioWarning)
    year = ehnet.load("lora-year").replace({"battery.initial": "100 %"})
    blocks = 365 * 24 * 60
    counts = (0, 10, 100, 1000, 10_000)
    runs = [functools.partial(ehnet.run, year.replace({"changes": _changes(count, blocks)})) for count in counts]
    for run in runs[:2]:
        run()
    plain, ten = in_turns(*(functools.partial(seconds, run) for run in runs[:2]), rounds=41)
    print(f"A year takes {plain:.3f} s. With ten changes it takes {ten / plain:.3f}× that.")
    plain, *taken = in_turns(*(functools.partial(seconds, run) for run in (runs[0], *runs[2:])), rounds=3)
    for count, fewer, more in zip(counts[3:], taken, taken[1:], strict=False):
        print(f"{count:,} changes add {(more - plain) / (fewer - plain):.1f}× what a tenth as many add.")
    print(f"Each adds {1e3 * (taken[-1] - plain) / counts[-1]:.2f} ms.")

    scenario = year.replace({"changes": _changes(10, blocks)})
    early = ehnet.Simulation(scenario)
    late = ehnet.Simulation(scenario)
    early.run(until_block=10)
    late.run(until_block=blocks - 10)
    for where in ("Between two blocks", "Within a block"):
        start, end = in_turns(lambda: seconds(early.fork), lambda: seconds(late.fork), rounds=21)
        print(
            f"{where}, a fork takes {1e3 * start:.1f} ms at the year's start, and {end / start:.2f}× that at its end."
        )
        early.step()
        late.step()
