"""What happens between two blocks, and in which order."""

from typing import Any, Protocol

from ehnet._compiler import rule
from ehnet.block.state import State
from ehnet.control.shares import next_refill, refill
from ehnet.physics.battery import set_rate


class Outside(Protocol):
    """What only Python can do. A compiled loop has none, and is stopped wherever one of these is due."""

    def wake_processes(self) -> None: ...

    def apply_changes(self) -> State: ...

    def is_newly_shaded(self) -> bool: ...

    def plan_if_due(self) -> State: ...


@rule
def between_blocks(state: State, block: int, outside: Outside | None) -> int:
    """Bring the changes, the rates, the plan and the shares up to the start of a block.

    Doing so twice changes nothing. Return the next block at which a rate or a share changes.
    """
    has_new_rates = block % state.supply.interval_blocks == 0
    if outside is not None:
        outside.wake_processes()
        state = outside.apply_changes()
        has_new_rates |= outside.is_newly_shaded()
    if has_new_rates:
        take_rates(state, block)
    if outside is not None:
        state = outside.plan_if_due()
    return _fill_shares(state, block, state.candidates, has_new_rates)


@rule
def take_rates(state: State, block: int) -> None:
    """Let every battery charge at the rate of the block's interval."""
    supply = state.supply
    row = block // supply.interval_blocks - supply.first_interval
    for relay in range(len(state.batteries)):
        set_rate(state.batteries[relay], 2.0 * block, float(supply.net[row, relay]))
    for relay in range(len(state.switches)):
        state.switches[relay].net = state.batteries[relay].net


@rule
def _fill_shares(state: State, block: int, candidates: Any, has_new_rates: bool) -> int:
    interval_blocks = state.supply.interval_blocks
    if candidates is None:
        return (block // interval_blocks + 1) * interval_blocks
    shares = state.policy.shares
    if has_new_rates or block == next_refill(shares, block, interval_blocks):
        for pair in range(len(state.pairs)):
            own = candidates[state.pairs[pair].first : state.pairs[pair].stop]
            refill(own, pair, shares, state.batteries, block, interval_blocks)
    return next_refill(shares, block + 1, interval_blocks)
