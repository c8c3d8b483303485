"""The engines, the planner and the start of the command, each beside its baseline."""

import sys
from functools import partial
from pathlib import Path

import textbook
from measuring import EHNET, in_turns, process, seconds

import ehnet

PEERS = Path(__file__).parent / "peers"


def line(work: str, ours: str, baseline: str, theirs: str, ratio: float) -> None:
    print(f"{work:<22}{ours:>18}   {baseline:<32}{theirs:>16}{ratio:>9.2f}×", flush=True)


def engine(name: str, scenario: ehnet.Scenario, baseline: str, *command: object) -> None:
    def ours() -> float:
        result = ehnet.run(scenario, engine=name)
        return result.pair_blocks / result.seconds["simulate"]

    ehnet.run("one-pair", engine=name)
    try:
        process(*command)
    except (OSError, RuntimeError) as error:
        print(f"{name} engine: {ours():,.0f} pair-blocks/s. {baseline} is skipped, because {error}")
        return
    rate, theirs = in_turns(ours, lambda: float(process(*command).output), rounds=7)
    line(f"{name} engine", f"{rate:,.0f}/s", baseline, f"{theirs:,.0f}/s", rate / theirs)


def planner(layouts: int = 20) -> None:
    scenario = ehnet.load("three-pairs")
    inputs = [textbook.inputs(scenario, run) for run in range(layouts)]
    gap = max(
        abs(textbook.least_power(*inputs[run]) / (ehnet.plan(scenario, run).source_power or 0) - 1)
        for run in range(layouts)
    )
    ours, theirs = in_turns(
        partial(seconds, lambda: [ehnet.plan(scenario, run) for run in range(layouts)]),
        partial(seconds, lambda: [textbook.least_power(*arrays) for arrays in inputs]),
        rounds=9,
    )
    line(
        "Algorithm 1",
        f"{ours / layouts * 1e3:.1f} ms",
        "the textbook version",
        f"{theirs / layouts * 1e3:.0f} ms",
        theirs / ours,
    )
    print(f"{'':<22}The two differ by at most {gap:.3%}.")


def start_up() -> None:
    commands = (["--help"], ["scenarios"], ["run", "one-pair"])
    every = [[sys.executable, "-c", "import numpy, simpy, networkx"], *([*EHNET, *words] for words in commands)]
    theirs, *times = in_turns(
        *(partial(lambda command: process(*command).seconds, command) for command in every), rounds=7
    )
    for words, ours in zip(commands, times, strict=True):
        line(
            f"ehnet {' '.join(words)}",
            f"{ours:.2f} s",
            "import numpy, simpy, networkx",
            f"{theirs:.2f} s",
            ours / theirs,
        )


def main() -> None:
    print("Engines in pair-blocks a second, with 3 pairs and 10 relays. A higher ratio is better.")
    engine("fast", ehnet.load("solar-day"), "ns-3", "bash", PEERS / "ns3-speed")
    short = ehnet.Scenario(topology={"pairs": 3, "relays": 10}, time={"blocks_per_interval": 4000})
    engine("simpy", short, "SimPy with Stores", sys.executable, PEERS / "simpy_messages.py")
    planner()
    print("Whole processes. A lower ratio is better.")
    start_up()
    day = process(*EHNET, "run", "solar-day")
    print(f"ehnet run solar-day takes {day.seconds:.1f} s and {day.megabytes:.0f} MB.")
