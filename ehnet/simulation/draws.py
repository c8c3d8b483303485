"""The random numbers of each block, and the fingerprint of what came of them."""

import functools
import hashlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ehnet._arrays import Floats
from ehnet.block.loop import chunks
from ehnet.block.state import Draws
from ehnet.network.network import Network
from ehnet.network.sfc64 import States
from ehnet.network.streams import Purpose, exponential, generators, uniform
from ehnet.physics.fading import Rayleigh, rayleigh_powers

# Pair-blocks drawn at a time for an engine that takes single blocks. More lists would wake the garbage collector.
_AHEAD = 240
# The same for a compiled loop: few enough to stay in the processor's cache, so memory does not grow with the run.
_STRETCH = 24_000
_SOURCES = 1 << 15  # where their streams begin among those of a beacon, past any relay's


class RandomNumbers:
    """Every pair draws the same numbers in every block, whoever serves it. So two policies meet the same fading."""

    def __init__(self, network: Network) -> None:
        self._pairs = len(network.sources)
        self._fading = network.fading
        scenario = network.scenario
        self._is_seen = scenario.sees_channel
        self._relays = len(network.relays) if self._is_seen or scenario.by_radio else None
        pairs = range(self._pairs)
        self._fades = network.streams.states(Purpose.FADING, pairs)
        self._picks = network.streams.states(Purpose.SELECTION, pairs)
        if self._relays is not None:
            links = [pair << 16 | relay for pair in pairs for relay in range(self._relays)]
            self._hops = network.streams.states(Purpose.LINK_FADING, links)
        self._beams: States | None = None
        powered = [*range(len(network.relays)), *(_SOURCES + pair for pair in pairs if scenario.source_harvests)]
        self._beam_shape = len(scenario.beacons), len(powered)
        if scenario.by_radio:
            beams = [beacon << 16 | node for beacon in range(len(scenario.beacons)) for node in powered]
            self._beams = network.streams.states(Purpose.BEACON_FADING, beams)
        # What nothing reads is not drawn. Each stream stands alone, so that moves no other draw.
        has_own_hops = scenario.by_radio and bool(network.relays)
        self._reads_fades = not has_own_hops or self._is_seen or network.receiver.combines
        self._reads_picks = len(network.relays) > 1 or not isinstance(scenario.selection, str)
        self._ahead: Draws | None = None  # what was last drawn for SimPy, which may not have used it all

    def covering(self, block: int, stop: int) -> Draws:
        """Return the numbers of a block and of a few more before ``stop``, in the form that Python reads fastest."""
        if self._ahead is None or block >= self._ahead.stop:
            self._ahead = self._draw(block, min(stop, block + 1 + _AHEAD // self._width), as_powers=True)
        return self._ahead.as_lists()

    def stretches(self, block: int, stop: int) -> Iterator[Draws]:
        """Yield the same numbers in long stretches, for a compiled loop. The first may cover other blocks too."""
        if self._ahead is not None and block < self._ahead.stop:
            yield self._ahead
            block = self._ahead.stop
        for first, end in chunks(block, stop, _STRETCH // self._width):
            yield self._draw(first, end, as_powers=not isinstance(self._fading, Rayleigh))

    @property
    def _width(self) -> int:
        """About how many pairs' worth of numbers a block takes."""
        return self._pairs * (1 + (self._relays or 0) // 4) + math.prod(self._beam_shape) // 8

    def _draw(self, first: int, stop: int, as_powers: bool) -> Draws:
        blocks = stop - first
        if not self._reads_fades:
            fades = _unread(self._pairs, 3 * blocks)
        else:
            fades = self._powers(self._fades, 3 * blocks) if as_powers else uniform(self._fades, 3 * blocks)
        picks = uniform(self._picks, blocks) if self._reads_picks else _unread(self._pairs, blocks)
        links = beams = None
        if self._relays is not None:
            links = self._link_powers(self._hops, 2 * blocks).reshape(self._pairs, self._relays, blocks, 2)
        if self._beams is not None:
            beams = self._link_powers(self._beams, blocks).reshape(*self._beam_shape, blocks)
        hops = links if self._is_seen else None
        return Draws(first, stop, picks, fades.reshape(self._pairs, blocks, 3), hops, not as_powers, links, beams)

    def _powers(self, states: States, count: int) -> Floats:
        powers = np.empty((len(states), count))
        for generator, out in zip(generators(states), powers, strict=True):
            self._fading.draw(generator, out)
        return powers

    def _link_powers(self, states: States, count: int) -> Floats:
        if not isinstance(self._fading, Rayleigh):
            return self._powers(states, count)
        if self._beams is not None:  # quicker than the logarithms, on which other scenarios' fingerprints rest
            return exponential(states, count)
        powers = uniform(states, count)
        rayleigh_powers(powers)
        return powers


@functools.lru_cache(maxsize=8)
def _unread(rows: int, columns: int) -> Floats:
    return np.zeros((rows, columns))


class Fingerprint:
    """SHA-256 of every pair-block's outcome, as little-endian 16-bit numbers, block by block."""

    def __init__(self) -> None:
        self._hash = hashlib.sha256()

    def add(self, codes: Any) -> None:
        self._hash.update(np.ascontiguousarray(codes, dtype="<u2").data)

    def __deepcopy__(self, memo: object) -> "Fingerprint":
        twin = Fingerprint()
        twin._hash = self._hash.copy()
        return twin

    def __str__(self) -> str:
        return self._hash.hexdigest()[:16]
