"""How good the plans are: the gap to the lower bound, and the price of not knowing the future."""

import warnings
from functools import partial

from measuring import in_turns, seconds

import ehnet

MARKOV = {
    "model": "markov",
    "levels": [0.01, 0.02, 0.03],
    "transitions": [[0.7, 0.2, 0.1], [0.2, 0.6, 0.2], [0.1, 0.2, 0.7]],
}


def certified(layouts: int = 200) -> None:
    runs = ehnet.sweep("three-pairs", {"control.planner": ["lower-bound", "certified", "algorithm1"]}, layouts).runs()
    powers = runs.pivot(index="run", columns="control.planner", values="source_power")
    for planner in ("certified", "algorithm1"):
        gaps = powers[planner] / powers["lower-bound"] - 1
        print(
            f"{planner:<11} is {gaps.mean():.3%} above the bound over {layouts} layouts, and {gaps.max():.2%} at most"
        )


def causal(runs: int = 2000) -> None:
    one = ehnet.load("causal")
    three = one.replace({"topology.pairs": 3, "topology.relays": 7})
    controllers: dict[str, dict[str, object]] = {
        "hold": {},
        "mean": {"forecast": "mean"},
        "mean, replanned": {"forecast": "mean", "replan": "interval"},
        "risk 0.01": {"forecast": "risk", "risk": 0.01},
        "risk 0.001": {"forecast": "risk", "risk": 0.001},
    }
    print(f"{runs} runs each. Powers are multiples of the offline plan's on the same runs.")
    for label, scenario in (("1 pair", one), ("3 pairs", three), ("1 pair, Markov", one.replace({"harvest": MARKOV}))):
        for name, control in controllers.items():
            row = ehnet.sweep(scenario.replace({"control": control}), runs=runs).summary().iloc[0]
            powers = (
                f"peak {row.source_power / row.offline_power:.3f}  mean {row.source_power_mean / row.offline_power:.3f}"
            )
            interval = f"{row.energy_outage_ratio_low:.5f} to {row.energy_outage_ratio_high:.5f}"
            print(f"{label:<16}{name:<17}{powers}  outage {row.energy_outage_ratio:.5f} ({interval})", flush=True)

    def plans(scenario: ehnet.Scenario) -> float:
        return seconds(lambda: [ehnet.plan(scenario, run) for run in range(50)])

    both = (one.replace({"control.forecast": "risk"}), one.replace({"control.information": "offline"}))
    risky, offline = in_turns(*(partial(plans, scenario) for scenario in both))
    print(f"A risk plan takes {risky / 50 * 1e3:.1f} ms, {risky / offline:.1f}× an offline one.")


def weather() -> None:
    """A year of causal control at the two sites whose typical years pvlib ships."""
    keys = {"time": {"block": "10 s", "duration": "335 days"}, "battery": {"capacity": "1 Wh", "initial": "50 %"}}
    for site, file in (("Greensboro", "723170TYA.CSV"), ("Sand Point", "703165TY.csv")):
        year = ehnet.load("solar-day").replace(keys | {"harvest": {"file": f"pvlib:{file}", "start": "30 days"}})
        offline = ehnet.plan(year.replace({"control.planner": "certified"})).source_power
        for forecast, horizon in (("ewma", "1 day"), ("cautious", "3 days")):
            control = {"information": "causal", "forecast": forecast, "replan": "6 h", "horizon": horizon}
            with warnings.catch_warnings(action="ignore"):
                run = ehnet.run(year.replace({"control": control}))
            powers = f"peak {run.source_power / offline:.2f}  mean {run.source_power_mean / offline:.2f}"
            took = sum(run.seconds.values())
            print(f"{site:<12}{forecast:<10}{powers}  outage {run.energy_outage_ratio:.6f}  {took:.1f} s")
