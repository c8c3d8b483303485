"""The random numbers of each block, and the fingerprint of what came of them."""

import hashlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ehnet._arrays import Floats
from ehnet._compiler import Loop
from ehnet.control.energy_loop import chunks
from ehnet.network.network import Network
from ehnet.network.streams import Purpose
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
        pairs, relays = range(self._pairs), range(self._relays or 0)
        self._fades = [network.streams(Purpose.FADING, pair) for pair in pairs]
        self._picks = [network.streams(Purpose.SELECTION, pair) for pair in pairs]
        self._hops = [network.streams(Purpose.LINK_FADING, pair << 16 | relay) for pair in pairs for relay in relays]
        self._ahead: list[tuple[list[float], list[list[float]], Floats | None]] = []  # the next block is last

    def take_one(self, blocks_left: int) -> tuple[list[float], list[list[float]], Floats | None]:
        """Return the next block's part of a :class:`Stretch`, with the fades as powers."""
        if not self._ahead:
            blocks = min(blocks_left, 1 + _AHEAD // self._pairs)
            picks = np.array([picking.random(blocks) for picking in self._picks])
            fades = self._draw_fades(blocks)
            hops = self._draw_hops(blocks)
            each = [None] * blocks if hops is None else hops.transpose(2, 0, 1, 3)
            self._ahead = list(zip(picks.T.tolist(), fades.transpose(1, 0, 2).tolist(), each, strict=True))[::-1]
        return self._ahead.pop()

    def take_many(self, blocks: int) -> Iterator[Stretch]:
        """Yield the same numbers in stretches."""
        if drawn := [self._ahead.pop() for _ in range(min(blocks, len(self._ahead)))]:
            picks, fades, links = (np.array(part) for part in zip(*drawn, strict=True))
            own = None if self._relays is None else links.transpose(1, 2, 0, 3).copy()
            yield Stretch(picks.T.copy(), fades.swapaxes(0, 1).copy(), False, own)
        pairs, inverts = self._pairs, isinstance(self._fading, Rayleigh)
        generators = [generator.bit_generator for generator in self._picks + (self._fades + self._hops) * inverts]
        states: list[Any] = [generator.state for generator in generators]
        words = np.array([state["state"]["state"] for state in states])
        for _, count in chunks(len(drawn), blocks, pairs * (1 + (self._relays or 0) // 4)):
            _uniform.compiled(words[:pairs], picks := np.empty((pairs, count)))
            if not inverts:
                yield Stretch(picks, self._draw_fades(count), False, self._draw_hops(count))
                continue
            fades, hops = np.empty((pairs, count, 3)), self._room_for_hops(count)
            _uniform.compiled(words[pairs : 2 * pairs], fades.reshape(pairs, -1))
            if hops is not None:
                _uniform.compiled(words[2 * pairs :], hops.reshape(len(self._hops), 2 * count))
                rayleigh_powers(hops)
                _as_powers.compiled(fades[:, :, 2])
            yield Stretch(picks, fades, hops is None, hops)
        for generator, state, advanced in zip(generators, states, words, strict=True):
            generator.state = state | {"state": {"state": advanced}}

    def _draw_fades(self, blocks: int) -> Floats:
        fades = np.empty((self._pairs, blocks, 3))
        for generator, out in zip(self._fades, fades, strict=True):
            self._fading.draw(generator, out)
        return fades

    def _room_for_hops(self, blocks: int) -> Floats | None:
        return None if self._relays is None else np.empty((self._pairs, self._relays, blocks, 2))

    def _draw_hops(self, blocks: int) -> Floats | None:
        if (hops := self._room_for_hops(blocks)) is not None:
            for generator, out in zip(self._hops, hops.reshape(len(self._hops), 2 * blocks), strict=True):
                if isinstance(self._fading, Rayleigh):
                    rayleigh_powers(generator.random(out=out))
                else:
                    self._fading.draw(generator, out)
        return hops


@Loop
def _uniform(states: NDArray[np.uint64], out: Floats) -> None:
    """Do what ``Generator.random`` does on SFC64 streams, one a row, without its function call for each number."""
    word = np.uint64
    for stream in range(len(states)):
        a, b, c, counter = states[stream, 0], states[stream, 1], states[stream, 2], states[stream, 3]
        for index in range(out.shape[1]):
            bits = a + b + counter
            a, b, c = b ^ (b >> word(11)), c + (c << word(3)), ((c << word(24)) | (c >> word(40))) + bits
            counter += word(1)
            out[stream, index] = np.int64(bits >> word(11)) * 2.0**-53
        states[stream, 0], states[stream, 1], states[stream, 2], states[stream, 3] = a, b, c, counter


@Loop
def _as_powers(uniform: Floats) -> None:
    for pair in range(len(uniform)):
        for row in range(uniform.shape[1]):
            uniform[pair, row] = rayleigh_power(uniform[pair, row])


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
