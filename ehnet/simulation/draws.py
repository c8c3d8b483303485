"""The random numbers of each block, and the fingerprint of what came of them."""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ehnet._arrays import Floats
from ehnet._compiler import Loop
from ehnet.control.energy_loop import chunks
from ehnet.network.network import Network
from ehnet.network.streams import Purpose
from ehnet.physics.fading import Rayleigh

# Pair-blocks drawn at a time for an engine that takes single blocks. More lists would wake the garbage collector.
_AHEAD = 240


class Draws:
    """Every pair draws the same numbers in every block, whoever serves it. So two policies meet the same fading."""

    def __init__(self, network: Network) -> None:
        pairs = range(len(network.sources))
        self._fading = network.fading
        self._fades = [network.streams(Purpose.FADING, pair) for pair in pairs]
        self._picks = [network.streams(Purpose.SELECTION, pair) for pair in pairs]
        self._ahead: list[tuple[list[float], list[list[float]]]] = []  # the next block is last

    def take_one(self, blocks_left: int) -> tuple[list[float], list[list[float]]]:
        """Return the next block's numbers: for each pair a uniform one for its pick, and three fading powers."""
        if not self._ahead:
            shape = (len(self._picks), min(blocks_left, 1 + _AHEAD // len(self._picks)))
            picks, fades = np.array([picking.random(shape[1]) for picking in self._picks]), np.empty((*shape, 3))
            self._draw_fades(fades)
            self._ahead = list(zip(picks.T.tolist(), fades.transpose(1, 0, 2).tolist(), strict=True))[::-1]
        return self._ahead.pop()

    def take_many(self, blocks: int) -> Iterator[tuple[Floats, Floats, bool]]:
        """Yield the same numbers in stretches, as arrays of (pairs, blocks) and (pairs, blocks, 3).

        The flag says that the fades are still uniform numbers, of which ``rayleigh_power`` makes the powers.
        """
        if drawn := [self._ahead.pop() for _ in range(min(blocks, len(self._ahead)))]:
            picks, fades = (np.array(part).swapaxes(0, 1).copy() for part in zip(*drawn, strict=True))
            yield picks, fades, False
        pairs, inverts = len(self._picks), isinstance(self._fading, Rayleigh)
        generators = [generator.bit_generator for generator in self._picks + self._fades * inverts]
        states: list[Any] = [generator.state for generator in generators]
        words = np.array([state["state"]["state"] for state in states])
        for _, count in chunks(len(drawn), blocks, pairs):
            picks, fades = np.empty((pairs, count)), np.empty((pairs, count, 3))
            _uniform.compiled(words[:pairs], picks)
            if inverts:
                _uniform.compiled(words[pairs:], fades.reshape(pairs, -1))
            else:
                self._draw_fades(fades)
            yield picks, fades, inverts
        for generator, state, advanced in zip(generators, states, words, strict=True):
            generator.state = state | {"state": {"state": advanced}}

    def _draw_fades(self, fades: Floats) -> None:
        for generator, out in zip(self._fades, fades, strict=True):
            self._fading.draw(generator, out)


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
