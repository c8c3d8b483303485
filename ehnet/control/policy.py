"""What a planner hands to an engine."""

from typing import NamedTuple

import numpy as np

from ehnet._arrays import Bools, Floats
from ehnet.control.offers import Offers
from ehnet.control.selection import GREEDY, RANDOM
from ehnet.control.shares import Candidate, Shares, no_shares


class Policy(NamedTuple):
    """The powers and the rule by which the network runs from the block ``shares.edges[0]`` on.

    Under radio power, a power is infinite if it is set anew in each block.
    """

    source_power: float
    needs_relay: Bools  # (pairs,)
    relay_power: Floats  # (pairs, relays), NaN for a relay that is not a candidate
    cost: Floats  # (pairs, relays), likewise
    shares: Shares
    selection: int = RANDOM
    offers: Offers | None = None  # from which the greedy rule sets the powers block by block

    @classmethod
    def without_candidates(cls, source_power: float, pairs: int, relays: int, offers: Offers | None = None) -> "Policy":
        """Return a policy in which no relay has a fixed power."""
        nothing = np.full((pairs, relays), np.nan)
        shares = no_shares(pairs, relays)
        selection = RANDOM if offers is None else GREEDY
        return cls(source_power, np.zeros(pairs, dtype=bool), nothing, nothing, shares, selection, offers)

    def candidates(self) -> list[list[Candidate]]:
        """Return each pair's candidates, with their shares as they begin."""
        since = 2.0 * int(self.shares.edges[0])
        rows = zip(self.relay_power.tolist(), self.cost.tolist(), self.shares.initial.tolist(), strict=True)
        return [
            [Candidate(k, power, costs[k], shares[k], since) for k, power in enumerate(powers) if power > 0]
            for powers, costs, shares in rows
        ]
