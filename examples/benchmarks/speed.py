"""The engines, the planner and the start of the command, each beside its baseline."""

import sys
from functools import partial
from pathlib import Path
from typing import Any

import textbook
from measuring import EHNET, in_turns, process, seconds

import ehnet

PEERS = Path(__file__).parent / "peers"
NS3 = ("ns-3", "bash", PEERS / "ns3-speed")


def line(work: str, ours: str, baseline: str, theirs: str, ratio: float) -> None:
    print(f"{work:<22}{ours:>18}   {baseline:<32}{theirs:>16}{ratio:>9.2f}×", flush=True)


def engine(work: str, name: str, scenario: ehnet.Scenario, baseline: str, *command: object) -> None:
    def ours() -> float:
        result = ehnet.run(scenario, engine=name)
        return result.pair_blocks / result.seconds["simulate"]

    ehnet.run(scenario.replace({"time.duration": "1 s"}), engine=name)
    try:
        process(*command)
    except (OSError, RuntimeError) as error:
        print(f"{work}: {ours():,.0f} pair-blocks/s. {baseline} is skipped, because {error}")
        return
    rate, theirs = in_turns(ours, lambda: float(process(*command).output), rounds=7)
    line(work, f"{rate:,.0f}/s", baseline, f"{theirs:,.0f}/s", rate / theirs)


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
    day = ehnet.load("solar-day")
    engine("Compiled engine", "fast", day, *NS3)
    short = ehnet.Scenario(topology={"pairs": 3, "relays": 10}, time={"blocks_per_interval": 4000})
    engine("SimPy engine", "simpy", short, "SimPy with Stores", sys.executable, PEERS / "simpy_messages.py")
    planner()
    print("Whole processes. A lower ratio is better.")
    start_up()
    whole = process(*EHNET, "run", "solar-day")
    print(f"ehnet run solar-day takes {whole.seconds:.1f} s and {whole.megabytes:.0f} MB.")


def rules() -> None:
    """Rules of one's own, and the environment, with 3 pairs and 10 relays."""
    hours = ehnet.load("solar-day").replace({"time.duration": "6 h"})
    for name, rule in (("A score", ehnet.score(lambda option: option.share / option.cost)), ("best", "best")):
        engine(name, "fast", hours.replace({"control.selection": rule}), *NS3)
        given = {"planner": "fixed", "source_power": "200 mW", "selection": rule}
        engine("  with given powers", "fast", hours.replace({"relay.power": "50 mW", "control": given}), *NS3)
    for pairs, relays in ((1, 6), (3, 10)):
        keys = {"topology.pairs": pairs, "topology.relays": relays, "time.intervals": 50, "control.horizon": "10 s"}
        env = ehnet.environment(ehnet.load("causal").replace(keys | {"control.replan": "1 s"}))

        def episode(env: Any = env) -> None:
            env.reset(seed=0)
            for step in range(500):
                env.step(0.045 + step * 1e-6)

        (took,) = in_turns(partial(seconds, episode))
        print(f"The environment, {pairs} × {relays}: {500 / took:,.0f} steps a second, of 100 blocks each")
