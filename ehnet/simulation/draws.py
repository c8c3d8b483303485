"""The random numbers of each block, and the fingerprint of what came of them."""

import hashlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ehnet._arrays import Floats
from ehnet._compiler import Loop
from ehnet.block.loop import chunks
from ehnet.network.network import Network
from ehnet.network.sfc64 import States
from ehnet.network.streams import Purpose, generators, uniform
from ehnet.physics.fading import Rayleigh, rayleigh_power, rayleigh_powers

# Pair-blocks drawn at a time for an engine that takes single blocks. More lists would wake the garbage collector.
_AHEAD = 240


class Stretch(NamedTuple):
    """The random numbers of some blocks."""

    picks: Floats  # (pairs, blocks) uniform
    fades: Floats  # (pairs, blocks, 3) of the first hop, the second hop and the direct link
    uniform: bool  # the fades are still uniform numbers, of which ``rayleigh_power`` makes the powers
    hops: Floats | None  # (pairs, relays, blocks, 2) every relay's own fading, where the selection rule looks at it


class Draws:
    """Every pair draws the same numbers in every block, whoever serves it. So two policies meet the same fading."""

    def __init__(self, network: Network) -> None:
        self._pairs, self._fading = len(network.sources), network.fading
        self._relays = len(network.relays) if network.scenario.sees_channel else None
        pairs, streams = range(self._pairs), network.streams
        self._fades, self._picks = streams.states(Purpose.FADING, pairs), streams.states(Purpose.SELECTION, pairs)
        if self._relays is not None:
            links = [pair << 16 | relay for pair in pairs for relay in range(self._relays)]
            self._hops = streams.states(Purpose.LINK_FADING, links)
        self._ahead: list[tuple[list[float], list[list[float]], Floats | None]] = []  # the next block is last

    def take_one(self, blocks_left: int) -> tuple[list[float], list[list[float]], Floats | None]:
        """Return the next block's part of a :class:`Stretch`, with the fades as powers."""
        if not self._ahead:
            blocks = min(blocks_left, 1 + _AHEAD // self._pairs)
            picks, hops = uniform(self._picks, blocks), self._draw_hops(blocks)
            fades = self._powers(self._fades, 3 * blocks).reshape(self._pairs, blocks, 3)
            each = [None] * blocks if hops is None else hops.transpose(2, 0, 1, 3)
            self._ahead = list(zip(picks.T.tolist(), fades.transpose(1, 0, 2).tolist(), each, strict=True))[::-1]
        return self._ahead.pop()

    def take_many(self, blocks: int) -> Iterator[Stretch]:
        """Yield the same numbers in stretches."""
        if drawn := [self._ahead.pop() for _ in range(min(blocks, len(self._ahead)))]:
            picks, fades, links = (np.array(part) for part in zip(*drawn, strict=True))
            own = None if self._relays is None else links.transpose(1, 2, 0, 3).copy()
            yield Stretch(picks.T.copy(), fades.swapaxes(0, 1).copy(), False, own)
        inverts = isinstance(self._fading, Rayleigh)
        for _, count in chunks(len(drawn), blocks, self._pairs * (1 + (self._relays or 0) // 4)):
            fades = (uniform if inverts else self._powers)(self._fades, 3 * count).reshape(self._pairs, count, 3)
            if (hops := self._draw_hops(count)) is not None and inverts:
                _as_powers.compiled(fades[:, :, 2])  # the picked relay's hops take the place of the other two
            yield Stretch(uniform(self._picks, count), fades, inverts and hops is None, hops)

    def _powers(self, states: States, count: int) -> Floats:
        powers = np.empty((len(states), count))
        for generator, out in zip(generators(states), powers, strict=True):
            self._fading.draw(generator, out)
        return powers

    def _draw_hops(self, blocks: int) -> Floats | None:
        if self._relays is None:
            return None
        if isinstance(self._fading, Rayleigh):
            rayleigh_powers(hops := uniform(self._hops, 2 * blocks))
        else:
            hops = self._powers(self._hops, 2 * blocks)
        return hops.reshape(self._pairs, self._relays, blocks, 2)


@Loop
def _as_powers(fades: Floats) -> None:
    for pair in range(len(fades)):
        for row in range(fades.shape[1]):
            fades[pair, row] = rayleigh_power(fades[pair, row])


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
