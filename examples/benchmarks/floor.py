"""What the outage floor costs, and how close the selection rules come to it."""

import functools
import math
import resource
import warnings

from measuring import seconds

import ehnet

_NETWORKS = [(1, 6, None), (3, 7, None), (5, 10, None), (1, 6, 0.02), (3, 7, 0.03), (5, 10, 0.05)]


def main() -> None:
    """A year with a plan in every hour, and a source power at which the nights are too long."""
    warnings.simplefilter("ignore", ehnet.ScenarioWarning)
    control = {"information": "causal", "forecast": "ewma", "replan": "1 h", "horizon": "1 day"}
    year = ehnet.load("solar-day").replace(
        {
            "time": {"block": "1 min", "airtime": "30 s", "duration": "365 days"},
            "harvest.start": 0,
            "battery": {"initial": "100 J", "capacity": "2 kJ"},
            "control": control | {"planner": "fixed", "source_power": "60 mW"},
        }
    )
    result = ehnet.run(year)
    run, floor = sum(result.seconds.values()), seconds(lambda: result.outage_floor)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"The floor takes {floor:.1f} s, or {floor / run:.2f}× the run, and the process {megabytes:.0f} MB.")


def by_squared_cost(turn, capacity):
    return min(turn.active, key=lambda option: option.cost**2 * (1 - option.battery / capacity) / option.battery)


def prices() -> None:
    warnings.simplefilter("ignore", ehnet.ScenarioWarning)
    print("Pairs, relays and capacity | Floor | random | fullest | priced | the cost squared")
    for pairs, relays, capacity in _NETWORKS:
        keys = {"topology.pairs": pairs, "topology.relays": relays, "battery.capacity": capacity}
        if capacity:
            keys |= {"control.forecast": "mean", "time.intervals": 50, "time.blocks_per_interval": 100}
        rules = ["random", "fullest", "priced", functools.partial(by_squared_cost, capacity=capacity or math.inf)]
        study = ehnet.sweep(ehnet.load("causal").replace(keys), {"control.selection": rules}, 40, floor=True).summary()
        ratios = [study.outage_floor[0], *study.energy_outage_ratio]
        print(f"{pairs}, {relays}, {capacity} | " + " | ".join(f"{ratio:.4f}" for ratio in ratios), flush=True)
