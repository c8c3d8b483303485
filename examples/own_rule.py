"""A selection rule of one's own, beside the built-in ones. ``python own_rule.py [RUNS]`` draws own_rule.png."""

import sys

import ehnet


def richest_share(turn):
    """Pick the relay whose share holds the most forwards."""
    return max(turn.active, key=lambda option: option.share / option.cost)


runs = int(sys.argv[1]) if sys.argv[1:] else 200
scenario = ehnet.load("causal").replace({"topology.pairs": 3, "time.blocks_per_interval": 200})
study = ehnet.sweep(scenario, {"control.selection": ["random-pooled", "random", "fullest", richest_share]}, runs)
print(study)
study.plot("own_rule.png", metric="energy_outage_ratio")
