"""Block after block, with no events: the compiled engine's loop, which the planners also rehearse in."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ehnet._compiler import Loop
from ehnet.block.between import between_blocks
from ehnet.block.phases import forward, receive, select, transmit, wake
from ehnet.block.state import Draws, OwnRule, State
from ehnet.physics.reception import fingerprint_code


@Loop
def play(state: State, draws: Draws, own: OwnRule, first: int, codes: NDArray[np.uint16]) -> None:
    """Play one block for each row of ``codes``, from the block ``first`` on, and write its outcomes there."""
    blocks, pairs = codes.shape
    due = first
    for block in range(first, first + blocks):
        if block == due:
            due = between_blocks(state, block, None)
        for relay in range(len(state.switches)):
            wake(state, block, relay)
        for pair in range(pairs):
            select(state, draws, block, pair, own)
        for pair in range(pairs):
            packet = state.packets[pair]
            transmit(state, pair)
            if packet.relay >= 0:
                forward(state, block, pair)
            receive(state, draws, block, pair)
            codes[block - first, pair] = fingerprint_code(packet.relay, packet.delivered)


def chunks(first: int, stop: int, size: int) -> Iterator[tuple[int, int]]:
    """Cut the blocks from ``first`` up to ``stop`` into stretches, and yield where each begins and stops."""
    size = max(1, size)
    for start in range(first, stop, size):
        yield start, min(start + size, stop)
