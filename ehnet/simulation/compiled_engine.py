"""The compiled engine: it hands the run's state to the compiled loop, from each stop to the next."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from ehnet._compiler import compiles
from ehnet.block.loop import play
from ehnet.block.notes import NO_NOTES, Notes, blocks_with_room
from ehnet.block.picking import BadScore
from ehnet.block.state import Draws, OwnRule, State, copied, packed, unpacked
from ehnet.simulation.run import Run
from ehnet.simulation.scores import explaining


def advance_compiled(
    run: Run,
    stop: int,
    report: Callable[[int], None] = lambda block: None,
    notes: Notes = NO_NOTES,
    on_stretch: Callable[[NDArray[np.uint16], int], None] = lambda codes, first: None,
) -> None:
    """Run up to the start of the block ``stop``, and ``report`` the block reached now and then.

    The loop fills in the ``notes``, and ``on_stretch`` is handed the outcomes of each stretch with its first block.
    It must take the events out of the notes, which have room only for those of one stretch.
    """
    own = OwnRule(run.scorer.machine_code() if run.scorer else None)
    most = blocks_with_room(notes, len(run.state.batteries)) or stop
    while run.block < stop:
        run.between_blocks()
        goal = min(stop, run.next_stop)
        state = packed(run.state)
        for draws in run.random_numbers.stretches(run.block, goal):
            while blocks := min(draws.stop, goal, run.block + most) - run.block:
                codes = np.empty((blocks, len(run.state.pairs)), dtype=np.uint16)
                state = _play(run, state, draws, own, codes, notes)
                run.note_outcomes(codes, run.block)
                on_stretch(codes, run.block)
                run.block += blocks
                report(run.block)
        run.state = unpacked(state, run.state)


def _play(run: Run, state: State, draws: Draws, own: OwnRule, codes: NDArray[np.uint16], notes: Notes) -> State:
    """Play one stretch, and return the state after it. Python steps in where numba is off, or where a score fails."""
    if compiles():
        before = copied(state) if run.scorer else state
        filled = notes.filled.tolist()
        with suppress(BadScore):
            play.compiled(state, draws, own, run.block, codes, notes)
            return state
        state = before
        notes.filled[:] = filled
    state = unpacked(state, run.state)
    with explaining(run.scorer):
        own = OwnRule(run.scorer.function() if run.scorer else None)
        play.plain(state, draws.as_lists(), own, run.block, codes, notes)
    return packed(state)
