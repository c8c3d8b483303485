"""The compiled engine: it hands the run's state to the compiled loop, from each stop to the next."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from ehnet._compiler import compiles
from ehnet.block.loop import play
from ehnet.block.picking import BadScore
from ehnet.block.state import Draws, OwnRule, State, copied, packed, unpacked
from ehnet.simulation.run import Run
from ehnet.simulation.scores import explaining


def advance_compiled(run: Run, stop: int, report: Callable[[int], None] = lambda block: None) -> None:
    """Run up to the start of the block ``stop``, and ``report`` the block reached now and then."""
    own = OwnRule(run.scorer.machine_code() if run.scorer else None)
    while run.block < stop:
        run.between_blocks()
        goal = min(stop, run.next_stop)
        state = packed(run.state)
        for draws in run.random_numbers.stretches(run.block, goal):
            codes = np.empty((min(draws.stop, goal) - run.block, len(run.state.pairs)), dtype=np.uint16)
            state = _play(run, state, draws, own, codes)
            run.note_outcomes(codes, run.block)
            run.block += len(codes)
            report(run.block)
        run.state = unpacked(state, run.state)


def _play(run: Run, state: State, draws: Draws, own: OwnRule, codes: NDArray[np.uint16]) -> State:
    """Play one stretch, and return the state after it. Python steps in where numba is off, or where a score fails."""
    if compiles():
        before = copied(state) if run.scorer else state
        with suppress(BadScore):
            play.compiled(state, draws, own, run.block, codes)
            return state
        state = before
    state = unpacked(state, run.state)
    with explaining(run.scorer):
        play.plain(state, draws.as_lists(), OwnRule(run.scorer.function() if run.scorer else None), run.block, codes)
    return packed(state)
