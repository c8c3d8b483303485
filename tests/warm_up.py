"""The first tests of all workers need the same loops. So each worker compiles some, and finds the rest in the cache."""

from helpers import midway, quiet

import ehnet
from ehnet._compiler import Loop


def _blocks():
    """The versions of this loop share their rules, which only one process then compiles."""
    for selection in ("random", "best"):
        ehnet.run(midway(blocks=2, **{"control.selection": selection}), engine="fast")


def _plans():
    Loop.pays(float("inf"))
    pairs = ehnet.load("three-pairs")
    for control in ({}, {}, {"planner": "lower-bound"}, {"information": "causal", "forecast": "risk", "risk": 0.1}):
        ehnet.plan(pairs.replace({"control": control}))


def compile_a_share(worker, workers):
    with quiet():
        for share in (_blocks, _plans)[worker::workers]:
            share()
