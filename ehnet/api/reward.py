"""What the environment's reward is made of: a unit of source power, and a count of lost packets."""

import numpy as np
from numpy.typing import ArrayLike

from ehnet.planning.links.links import Links
from ehnet.simulation.run import Run


def ample_power(links: Links, given_powers: bool) -> float:
    """Return a source power that leaves little to gain from more. It is the reward's unit and the highest action."""
    if given_powers and np.isinf(links.alone).any() and links.connected.any():
        # The direct link is missing or ignored, so only the first hops say how much power is of use.
        gains = links.snr_per_watt
        weakest = np.full(len(gains.direct), gains.first[links.connected].min())
        links = links.under(gains._replace(direct=weakest), frozenset())
    return links.direct_power if links.direct_power < np.inf else links.max_source_power


class CountingRun(Run):
    """A run that counts its ``lost`` packets. The tallies will not do, since they leave out the warm-up."""

    lost = 0

    def __deepcopy__(self, memo: dict[int, object]) -> Run:
        twin = super().__deepcopy__(memo)
        twin.__class__ = CountingRun
        return twin

    def note_outcomes(self, codes: ArrayLike, first: int) -> None:
        super().note_outcomes(codes, first)
        self.lost += int(np.count_nonzero(np.asarray(codes) % 2 == 0))  # a delivery is a code's last bit
