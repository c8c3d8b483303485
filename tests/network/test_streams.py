"""The compiled streams are numpy's, to the last bit."""

import numpy as np
import pytest

from ehnet._compiler import Loop
from ehnet.network import sfc64
from ehnet.network.streams import Purpose, Streams, uniform


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize(("seed", "run"), [(0, 0), (7, 3), (2**32, 2**32 - 1), (2**63 - 1, 12345)])
def test_streams_are_those_of_numpy(seed, run, compiled, monkeypatch):
    assert sfc64.seed.compiled
    monkeypatch.setattr(Loop, "is_loaded", compiled)
    nodes = [0, 1, 9999, 999 << 16 | 199]
    states = Streams(seed, run).states(Purpose.HARVEST, nodes)
    drawn = np.hstack([uniform(states, 3), uniform(states, 50)])
    for node, row in zip(nodes, drawn, strict=True):
        key = np.random.SeedSequence(seed, spawn_key=(run, 1, node))
        assert (row == np.random.Generator(np.random.SFC64(key)).random(53)).all()
