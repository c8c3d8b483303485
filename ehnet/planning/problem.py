"""What a planner is given, and what it gives back."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ehnet._arrays import Bools, Floats, Ints
from ehnet.block.state import Supply
from ehnet.control.policy import Policy
from ehnet.control.shares import Shares, no_shares
from ehnet.physics.hardware import Hardware
from ehnet.physics.switching import EMPTY
from ehnet.planning.links.links import Links
from ehnet.planning.search import Start


@dataclass
class Budget:
    """The time that the solver has left in one plan, and whether a limit has cut it short."""

    seconds: float
    exhausted: bool = False
    used: float = 0.0  # by earlier work under the same limit
    _started: float = field(init=False)

    def __post_init__(self) -> None:
        self._started = time.monotonic()

    def left(self) -> float:
        """Return the seconds left, and remember if there are none."""
        left = max(0.0, self.seconds - self.used - (time.monotonic() - self._started))
        self.exhausted |= left == 0
        return left

    def notes(self) -> tuple[str, ...]:
        """Return what the user must know of a plan that was made on this budget."""
        if not self.exhausted:
            return ()
        return (
            f"The solver reached its time limit of {self.seconds:g} s. This is the best verified result so far, "
            "and a longer control.time_limit may improve it.",
        )


@dataclass
class WarmStart:
    """What one plan of a run leaves to the next, whose answer is then found in a few trials."""

    start: Start | None = None
    tight: Sequence[int] = ()  # the blocks by which the energy was shortest


@dataclass(frozen=True)
class Problem:
    """A stretch of blocks to plan. Its rates may be a forecast: a planner cannot tell, and sees no others."""

    links: Links
    hardware: Hardware
    initial: Floats  # (relays,) joules
    edges: Ints  # (pieces + 1,) the first block, every later one that begins an interval, and the end
    net: Floats  # (pieces, relays) joules per half-block
    interval_blocks: int
    selection: int
    tolerance: float
    budget: Budget
    warm_start: WarmStart
    off: Bools | None = None  # which relays have shut down

    @property
    def blocks(self) -> int:
        return int(self.edges[-1] - self.edges[0])

    @property
    def most_net(self) -> Floats:
        """What a battery can gain at best: an empty one leaks nothing, and a relay that is off does not idle."""
        return np.maximum(self.net + self.hardware.spared, 0)

    @property
    def may_shut_down(self) -> bool:
        """A relay that always gains, and does not start empty, is never empty at the start of a block."""
        if not self.hardware.shuts_down:
            return False
        crumb = 2 * EMPTY * self.hardware.restart
        at_risk = (self.net.min(axis=0) <= crumb) | (self.initial <= crumb) | (False if self.off is None else self.off)
        return bool((at_risk & (crumb > 0)).any())

    @property
    def supply(self) -> Supply:
        """Only a user's score reads the rates in watts, and no rehearsal calls one."""
        return Supply(np.zeros((0, 0)), self.net, int(self.edges[0]) // self.interval_blocks, self.interval_blocks)

    def gathered(self, net: Floats, half_blocks: Ints) -> Floats:
        """Return the sum of ``net`` from the first block up to each moment, (moments, relays)."""
        sums = np.cumsum(np.vstack([np.zeros_like(self.initial), net * 2 * np.diff(self.edges)[:, None]]), axis=0)
        piece = np.searchsorted(2 * self.edges[:-1], half_blocks, side="right") - 1
        return sums[piece] + net[piece] * (half_blocks - 2 * self.edges[piece])[:, None]

    def policy(self, source_power: float, relay_power: Floats, shares: Shares | None = None) -> Policy:
        """Return a policy that begins at the first block. With no shares, pairs pick among all active candidates."""
        pairs, relays = relay_power.shape
        shares = shares or no_shares(pairs, relays, int(self.edges[0]))
        needs_relay = self.links.needs_relay(source_power)
        cost = self.hardware.cost(relay_power)
        return Policy(float(source_power), needs_relay, relay_power, cost, shares, self.selection)


@dataclass(frozen=True)
class Outcome:
    """A planner's answer."""

    source_power: float | None  # the peak; None if there is no plan
    policy: Policy | None = None  # a bound has a power, but nothing to run
    notes: tuple[str, ...] = ()
    reason: str | None = None  # why there is no plan, and what might help

    @classmethod
    def of(cls, policy: Policy | None, notes: tuple[str, ...] = ()) -> "Outcome":
        """Return the answer that a policy, or the lack of one, makes."""
        return cls(policy.source_power if policy else None, policy, notes)
