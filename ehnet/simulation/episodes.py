"""A run's energy outages, gathered into episodes as they come. Memory does not grow with the run."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ehnet.physics.reception import NO_RELAY, fingerprint_code
from ehnet.simulation.records import Record

GAP = 100  # blocks; outages that are closer belong to one episode, whichever pairs they strike
_KEPT = 10
_FIRST_WITH_ENERGY = fingerprint_code(NO_RELAY, False)


@dataclass(frozen=True)
class Episode(Record):
    """A spell of energy outages. The first and the last block both have one."""

    first_block: int
    last_block: int
    outages: int


class Episodes:
    """The ``count`` of the episodes from the block ``start`` on, and the worst of them."""

    def __init__(self, pairs: int, start: int) -> None:
        self._pairs = pairs
        self._start = start
        self._closed: list[Episode] = []  # only the worst
        self._open: list[Episode] = []  # the latest, which may still grow
        self.count = 0

    @property
    def worst(self) -> list[Episode]:
        """Those with the most outages, the worst first. Among equals, the earlier comes first."""
        return _worst_of(self._closed + self._open)

    def leave_out(self, stop: int) -> None:
        """Count no outage before a block."""
        self._start = stop

    def add(self, codes: ArrayLike, first: int) -> None:
        """Take in the outcomes of every pair in the blocks from ``first`` on."""
        codes = np.asarray(codes)
        if codes.size and first + codes.size // self._pairs > self._start and codes.min() < _FIRST_WITH_ENERGY:
            self.note(first + np.flatnonzero(codes < _FIRST_WITH_ENERGY) // self._pairs)

    def note(self, blocks: np.ndarray) -> None:
        """Take in more outages, each as its block, in rising order."""
        blocks = blocks[blocks >= self._start]
        if not len(blocks):
            return
        starts = [0, *(np.flatnonzero(blocks[1:] - blocks[:-1] >= GAP) + 1).tolist()]
        stops = [*starts[1:], len(blocks)]
        found = [
            Episode(int(blocks[start]), int(blocks[stop - 1]), stop - start)
            for start, stop in zip(starts, stops, strict=True)
        ]
        self.count += len(found)
        if self._open and found[0].first_block - self._open[0].last_block < GAP:
            latest = self._open.pop()
            found[0] = Episode(latest.first_block, found[0].last_block, latest.outages + found[0].outages)
            self.count -= 1
        self._closed = _worst_of(self._closed + self._open + found[:-1])
        self._open = found[-1:]


def _worst_of(episodes: list[Episode]) -> list[Episode]:
    return sorted(episodes, key=lambda episode: (-episode.outages, episode.first_block))[:_KEPT]
