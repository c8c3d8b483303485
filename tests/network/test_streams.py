"""The compiled streams are numpy's, to the last bit."""

import numpy as np
import pytest

from ehnet._compiler import Loop
from ehnet.network import sfc64
from ehnet.network.streams import Purpose, Streams, exponential, uniform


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


def test_compiled_exponential_numbers_are_numpys():
    """A million reach the ziggurat's tail hundreds of times."""
    assert sfc64.uniform.compiled  # loads numba
    streams = Streams(3, 1)
    states = streams.states(Purpose.LINK_FADING, [0, 7])
    drawn = np.hstack([exponential(states, count) for count in (1, 499_999)])
    for row, node in zip(drawn, [0, 7], strict=True):
        assert np.array_equal(row, streams(Purpose.LINK_FADING, node).standard_exponential(500_000))
