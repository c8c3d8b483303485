"""Random streams. Each has its own key, so a new policy or one more relay leaves every other draw alone."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np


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


@dataclass(frozen=True)
class Streams:
    """The streams of one run."""

    seed: int
    run: int

    def __call__(self, purpose: Purpose, node: int = 0) -> np.random.Generator:
        """Return a stream from its beginning."""
        key = np.random.SeedSequence(self.seed, spawn_key=(self.run, int(purpose), node))
        return np.random.Generator(np.random.SFC64(key))
