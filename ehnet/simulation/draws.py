"""The random numbers of each block, and the fingerprint of what came of them."""

import hashlib
from typing import Any

import numpy as np

from ehnet._arrays import Floats
from ehnet.network.network import Network
from ehnet.network.streams import Purpose

_AHEAD = 3000  # pair-blocks drawn at a time for an engine that takes single blocks


class Draws:
    """Every pair draws the same numbers in every block, whoever serves it. So two policies meet the same fading."""

    def __init__(self, network: Network) -> None:
        pairs = range(len(network.sources))
        self._fading = network.fading
        self._fades = [network.streams(Purpose.FADING, pair) for pair in pairs]
        self._picks = [network.streams(Purpose.SELECTION, pair) for pair in pairs]
        self._ahead: list[tuple[list[float], list[list[float]]]] = []  # the next block is last

    def take(self, blocks: int) -> tuple[Floats, Floats]:
        """Return uniform numbers for the picks, (pairs, blocks), and three fading powers, (pairs, blocks, 3)."""
        picks, fades = np.empty((len(self._picks), blocks)), np.empty((len(self._picks), blocks, 3))
        drawn = min(blocks, len(self._ahead))
        for row in range(drawn):
            picks[:, row], fades[:, row] = self._ahead.pop()
        for pair, (picking, fading) in enumerate(zip(self._picks, self._fades, strict=True)):
            picking.random(out=picks[pair, drawn:])
            self._fading.draw(fading, fades[pair, drawn:])
        return picks, fades

    def take_one(self, blocks_left: int) -> tuple[list[float], list[list[float]]]:
        """Return the next block's numbers, one entry a pair."""
        if not self._ahead:
            picks, fades = self.take(min(blocks_left, 1 + _AHEAD // len(self._picks)))
            self._ahead = list(zip(picks.T.tolist(), fades.transpose(1, 0, 2).tolist(), strict=True))[::-1]
        return self._ahead.pop()


class Fingerprint:
    """SHA-256 of every pair-block's outcome, as little-endian 16-bit numbers, block by block."""

    def __init__(self) -> None:
        self._hash = hashlib.sha256()

    def add(self, outcomes: Any) -> None:
        self._hash.update(np.ascontiguousarray(outcomes, dtype="<u2").data)

    def __deepcopy__(self, memo: object) -> "Fingerprint":
        twin = Fingerprint()
        twin._hash = self._hash.copy()
        return twin

    def __str__(self) -> str:
        return self._hash.hexdigest()[:16]
