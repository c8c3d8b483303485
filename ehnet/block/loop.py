"""Block after block, with no events: the compiled engine's loop, which the planners also rehearse in."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ehnet._compiler import Loop, rule
from ehnet.block.between import between_blocks
from ehnet.block.notes import Notes, note_event, note_rates, note_row, row_stop
from ehnet.block.phases import forward, receive, select, transmit, wake
from ehnet.block.radio import beam, gather, power_source, radiate, rest, set_source_power
from ehnet.block.state import Draws, OwnRule, Radio, State
from ehnet.physics.reception import fingerprint_code


@Loop
def play(state: State, draws: Draws, own: OwnRule, first: int, codes: NDArray[np.uint16], notes: Notes) -> None:
    """Play one block for each row of ``codes``, from the block ``first`` on, and write its outcomes there."""
    blocks, pairs = codes.shape
    due = first
    for block in range(first, first + blocks):
        if block == due:
            note_row(state, notes, block)
            due = row_stop(notes, between_blocks(state, block, None))
            note_rates(state, notes, block)
        for relay in range(len(state.switches)):
            change = wake(state, block, relay)
            if change:
                note_event(state, notes, block, relay, change)
        _power_up(state, state.radio, draws, block)
        for pair in range(pairs):
            select(state, draws, block, pair, own)
        for pair in range(pairs):
            packet = state.packets[pair]
            transmit(state, pair)
            if packet.relay >= 0:
                forward(state, block, pair)
            receive(state, draws, block, pair)
            codes[block - first, pair] = fingerprint_code(packet.relay, packet.delivered)
        _wind_down(state, state.radio, block)
    note_row(state, notes, first + blocks)


@rule
def _power_up(state: State, radio: Radio | None, draws: Draws, block: int) -> None:
    """Under radio power, the relays harvest from the time share and from the packets before any is selected."""
    if radio is not None:
        pairs = len(state.pairs)
        relays = len(state.batteries)
        for pair in range(pairs):
            set_source_power(state, pair)
        if radio.charging_time > 0:
            for beacon in range(len(radio.beamed)):
                beam(radio, draws, block, beacon)
            for pair in range(pairs if len(radio.beamed) == 0 else 0):
                radiate(state, radio, draws, block, pair)
            for relay in range(relays):
                gather(state, radio, block, relay, radio.charging_time, 1.0)
            for pair in range(len(radio.harvesters) - relays):
                power_source(state, radio, pair)
        if radio.split > 0 or radio.idle:
            for pair in range(pairs):
                radiate(state, radio, draws, block, pair)
            for relay in range(relays):
                gather(state, radio, block, relay, radio.hop_time, radio.split)


@rule
def _wind_down(state: State, radio: Radio | None, block: int) -> None:
    if radio is not None:
        for relay in range(len(state.batteries)):
            rest(state, radio, block, relay)


def chunks(first: int, stop: int, size: int) -> Iterator[tuple[int, int]]:
    """Cut the blocks from ``first`` up to ``stop`` into stretches, and yield where each begins and stops."""
    size = max(1, size)
    for start in range(first, stop, size):
        yield start, min(start + size, stop)
