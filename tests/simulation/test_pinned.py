"""A regression test: runs give the fingerprints and the events that they gave in release 2."""

import json

import pinned
import pytest
from helpers import ROOT, quiet

import ehnet
from ehnet.scenario.timing import Timing

PINNED = json.loads((ROOT / "tests" / "released" / "pinned-2.json").read_text())


@pytest.mark.parametrize("kind", range(14))
def test_the_runs_of_release_2(kind, monkeypatch):
    if kind in (3, 4):  # of equally good shares, release 2 took those that the library found
        monkeypatch.setattr("ehnet.planning.offline.small_division._MOST_CELLS", 0)
    if kind == 4:  # a horizon then ended with the run, and that is the only difference
        edges = Timing.edges
        monkeypatch.setattr(
            Timing, "edges", lambda self, first=0, stop=None: edges(self, first, stop and min(stop, self.blocks))
        )
    for seed in range(kind, pinned.COUNT, 14):
        with quiet():
            scenario = pinned.scenario(seed)
            assert pinned.stepped(scenario) == PINNED[seed], seed
            if scenario.control.selection is not pinned.by_lot:
                fast = ehnet.run(scenario, engine="fast")
                assert [fast.fingerprint, fast.energy_outages] == (PINNED[seed] or [None, None])[:2], seed
