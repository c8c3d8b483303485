"""All workers need the same loops. So each compiles some at the start, and later finds the others in the cache."""

from helpers import case, midway, quiet

import ehnet
from ehnet._compiler import Loop


def _blocks():
    """The versions of this loop share their rules, which one process compiles only once.

    They take longer than the plans, so the plans are in the cache by the time that this worker needs them.
    """
    score = ehnet.score(lambda option: option.battery)
    channel = {"csi": "present"}
    for control in ({}, {"selection": "best"}, {"selection": score}, {"selection": score, **channel}):
        ehnet.run(midway(blocks=2, control=control), engine="fast")
    ehnet.run(case("one-pair", planner="greedy"), engine="fast")
    ehnet.run(ehnet.load("rf-relay").replace({"time.blocks_per_interval": 2}), engine="fast")


def _plans():
    Loop.pays(float("inf"))
    pairs = ehnet.load("three-pairs")
    ehnet.plan(pairs.replace({"channel": {"fading": "nakagami", "m": 1}}))  # its trials are made one by one
    for control in ({}, {"planner": "lower-bound"}, {"information": "causal", "forecast": "risk", "risk": 0.1}):
        ehnet.plan(pairs.replace({"control": control}))


def compile_a_share(worker, workers):
    with quiet():
        for share in (_blocks, _plans)[worker::workers]:
            share()
