"""Random streams. Each has its own key, so a new policy or one more relay leaves every other draw alone."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from ehnet._arrays import Floats
from ehnet._compiler import Loop, ziggurat
from ehnet.network import sfc64


class Purpose(IntEnum):
    """The numbers are part of every seeded result, and must never change."""

    POSITION = 0
    HARVEST = 1
    FADING = 2
    SELECTION = 3
    RELAY_SHADOWING = 4
    DIRECT_SHADOWING = 5
    SHADING = 6
    START = 7
    FUTURES = 8
    LINK_FADING = 9
    PROCESS = 10
    OUTSIDE = 11
    BEACON_FADING = 12
    BEACON_SHADOWING = 13


@dataclass(frozen=True)
class Streams:
    """The streams of one run."""

    seed: int
    run: int

    def __call__(self, purpose: Purpose, node: int = 0) -> np.random.Generator:
        """Return a stream from its beginning."""
        key = np.random.SeedSequence(self.seed, spawn_key=(self.run, int(purpose), node))
        return np.random.Generator(np.random.SFC64(key))

    def states(self, purpose: Purpose, nodes: Sequence[int]) -> sfc64.States:
        """Return the beginnings of some streams, for :func:`uniform` and :func:`generators`."""
        return _states([self], purpose, nodes)


def _states(runs: Sequence[Streams], purpose: Purpose, nodes: Sequence[int]) -> sfc64.States:
    """The runs have one seed, and their streams come run by run."""
    states = np.empty((len(runs) * len(nodes), 4), dtype=np.uint64)
    if Loop.is_loaded:
        numbers = np.array([streams.run for streams in runs], np.int64)
        pool = np.empty(4, np.int64)
        sfc64.seed.compiled(states, runs[0].seed, numbers, int(purpose), np.array(nodes, np.int64), pool)
    else:
        for state, (streams, node) in zip(states, itertools.product(runs, nodes), strict=True):
            state[:] = _words(streams(purpose, node))
    return states


def first_uniform(runs: Sequence[Streams], purpose: Purpose, nodes: int, count: int) -> Floats:
    """Return the first numbers of each node's stream in some runs of one seed, (runs, nodes, count)."""
    return uniform(_states(runs, purpose, range(nodes)), count).reshape(len(runs), nodes, count)


def uniform(states: sfc64.States, count: int) -> Floats:
    """Return the next numbers on [0, 1) of some streams, (streams, count), and move their states on."""
    out = np.empty((len(states), count))
    if Loop.is_loaded:
        sfc64.uniform.compiled(states, out)
    else:
        for generator, row in zip(generators(states), out, strict=True):
            generator.random(out=row)
    return out


def exponential(states: sfc64.States, count: int) -> Floats:
    """Do as :func:`uniform`, for exponential numbers with mean 1."""
    out = np.empty((len(states), count))
    if Loop.is_loaded and (tables := ziggurat()):
        sfc64.exponential.compiled(states, out, *tables)
    else:
        for generator, row in zip(generators(states), out, strict=True):
            generator.standard_exponential(out=row)
    return out


def generators(states: sfc64.States) -> Iterator[np.random.Generator]:
    """Yield a generator at each state in turn, and move the state on by what was drawn. Iterate to the very end."""
    generator = np.random.Generator(np.random.SFC64(0))
    for state in states:
        generator.bit_generator.state = {
            "bit_generator": "SFC64",
            "state": {"state": state},
            "has_uint32": 0,
            "uinteger": 0,
        }
        yield generator
        state[:] = _words(generator)


def _words(generator: np.random.Generator) -> Any:
    return generator.bit_generator.state["state"]["state"]
