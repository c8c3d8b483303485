"""The compiled engine: the same rules as the processes follow, in two tight loops."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ehnet._arrays import Floats
from ehnet._compiler import Loop, compiles, pack, unpack
from ehnet.block.loop import EnergyLoop, Service
from ehnet.block.picking import BadScore, LinkFading, ScoreFunction
from ehnet.network.layout import Gains
from ehnet.physics.fading import rayleigh_power
from ehnet.physics.reception import Receiver, Tally, fingerprint_code, receive, received_snr
from ehnet.simulation.run import Run
from ehnet.simulation.scores import explaining


@Loop
def _deliver(
    service: Service,
    fades: Floats,
    uniform: bool,
    per_watt: Gains,
    receiver: Receiver,
    tallies: Sequence[Tally],
    out: NDArray[np.uint16],
) -> None:
    blocks, pairs = service.relay.shape
    clearly_enough = receiver.threshold * (1 + 1e-9)  # beyond the reach of rounding
    for pair in range(pairs):
        tally = tallies[pair]
        for row in range(blocks):
            relay, source_power = service.relay[row, pair], service.source_power[row, pair]
            first = second = 0.0
            if relay >= 0:
                first = source_power * per_watt.first[pair, relay]
                second = service.relay_power[row, pair] * per_watt.second[pair, relay]
            direct = source_power * per_watt.direct[pair]
            x, y, z = fades[pair, row, 0], fades[pair, row, 1], fades[pair, row, 2]
            snr = received_snr(receiver, relay, first * x, second * y, direct * z)
            # The SNR rises with every fade. So a packet that arrives even on the uniform numbers needs no logarithm.
            if uniform and snr < clearly_enough:
                x, y, z = rayleigh_power(x), rayleigh_power(y), rayleigh_power(z)
                snr = received_snr(receiver, relay, first * x, second * y, direct * z)
            out[row, pair] = fingerprint_code(relay, receive(receiver, tally, relay, source_power, snr))


def advance_compiled(state: Run, stop: int, report: Callable[[int], None] = lambda block: None) -> None:
    """Run up to the start of the block ``stop``, and ``report`` the block reached now and then."""
    per_watt = state.network.snr_per_watt
    code = state.scorer.machine_code() if state.scorer else None
    while state.energy.block < stop:
        state.attend()
        loop = EnergyLoop(state.energy, state.policy, state.supply, compiled=True)
        block = state.energy.block
        tallies: Any = pack(state.tallies, Tally) if compiles() else state.tallies
        with explaining(state.scorer):
            for picks, fades, uniform, hops in state.draws.take_many(min(stop, state.next_stop) - block):
                codes = np.empty(picks.shape[::-1], dtype=np.uint16)
                loop, service = _serve(state, loop, code, picks, None if hops is None else LinkFading(hops, fades))
                _deliver.compiled(service, fades, uniform, per_watt, state.receiver, tallies, codes)
                state.fingerprint.add(codes)
                report(block := block + len(codes))
        state.energy = loop.energy()
        # Without numba, the loop leaves numpy's numbers in the tallies. Packing turns them into Python's again.
        state.tallies = unpack(tallies if compiles() else pack(tallies, Tally), Tally)


def _serve(
    state: Run, loop: EnergyLoop, code: ScoreFunction | None, picks: Floats, fading: LinkFading | None
) -> tuple[EnergyLoop, Service]:
    """Go through one stretch, and return the loop to go on with. Where a score's machine code fails, Python tries."""
    if state.scorer is None:
        return loop, loop.advance(picks, state.outlook, None, fading)
    if code is None:  # numba is switched off, so the loop is Python already
        return loop, loop.advance(picks, state.outlook, state.scorer.function(), fading)
    before = loop.saved()
    with suppress(BadScore):
        return loop, loop.advance(picks, state.outlook, code, fading)
    loop = EnergyLoop(before.energy(), state.policy, state.supply, compiled=False)
    service = loop.advance(picks, state.outlook, state.scorer.function(), fading)
    return EnergyLoop(loop.energy(), state.policy, state.supply, compiled=True), service
