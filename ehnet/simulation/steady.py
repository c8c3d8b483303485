"""A start that can be kept up: the levels at which the batteries would begin if the run repeated for ever."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ehnet._arrays import Bools, Floats
from ehnet._errors import NoPlanError
from ehnet._progress import Progress
from ehnet.network.network import Network, draw_network
from ehnet.planning.links.links import Links
from ehnet.scenario.resolved import ResolvedScenario
from ehnet.simulation.run import Run
from ehnet.simulation.runner import LONG, advance, choose_engine

_MOST_ROUNDS = 40
_USUAL_ROUNDS = 4
_NOTHING = 1e-9  # of the capacity or of what was paid: a change that is only rounding
_LITTLE = 0.01  # of what a relay paid in a round
UNSETTLED = (
    f"The batteries had not settled after {_MOST_ROUNDS} repeats of the run, so the steady start is only where the "
    "last of them began. Give battery.initial a level, and leave the start out with time.warmup."
)


class _Round(NamedTuple):
    """One repeat of the run, with an entry for each relay, in joules."""

    final: Floats
    lowest: Floats
    highest: Floats
    paid: Floats
    grain: Floats  # what whole forwards can leave over, however often the run repeats
    ran_dry: Bools  # it was all but empty at some time, in a round with an energy outage


def network_of(scenario: ResolvedScenario, run: int, long: int = LONG) -> Network:
    """Draw a run's network, with every battery at the level at which it starts."""
    return settled(draw_network(scenario, run), long)[0]


def settled(network: Network, long: int, links: Links | None = None) -> tuple[Network, Run | None]:
    """Return the network with the levels of a steady start, if its scenario asks for one.

    Each round starts where the last ended, until the levels stand still or only wander a little to and fro. The last
    round is then the very run of that network, so it is returned too.
    """
    if not network.scenario.settles.any():
        return network, None
    capacity = network.hardware.capacity
    links = links or Links.of(network)
    engine = choose_engine(network, "auto", long // _USUAL_ROUNDS)
    start = following = network.initial
    counted = np.zeros_like(start)
    stride = 0
    with Progress("Finding the steady start", _MOST_ROUNDS) as progress:
        for done in range(_MOST_ROUNDS):
            start = following
            started = replace(network, scenario=network.scenario.starting_at(start), initial=start, is_steady=True)
            run = Run(started, links=links)
            try:
                played = _play(run, engine)
            except NoPlanError:  # the run itself will say why
                return started, None
            change = (played.final - start) * network.scenario.settles
            before = counted
            # A battery with no capacity may gain for ever, and is none the worse for it.
            counted = np.where(np.isinf(capacity), np.minimum(change, 0), change)
            moved = np.abs(counted)
            rests = (moved <= _NOTHING * np.maximum(played.paid, start)) | (played.ran_dry & (moved <= played.grain))
            wanders = counted.sum() * before.sum() < 0 and (moved <= _LITTLE * played.paid + played.grain).all()
            if rests.all() or wanders:
                return started, run
            # A drift that hardly slows may last for thousands of rounds. They are skipped, but never past a limit.
            stride = 4 * stride + 1 if np.abs(counted - before).sum() < 0.2 * moved.sum() else 0
            skipped = np.clip(
                stride * change * ~played.ran_dry, -played.lowest, np.maximum(capacity - played.highest, 0)
            )
            following = np.clip(start + change + skipped, 0, capacity)
            progress.update(done + 1)
    return replace(started, notes=(UNSETTLED,)), None


def _play(run: Run, engine: str) -> _Round:
    run.between_blocks()
    advance(run, run.timing.blocks, engine)
    final = np.array(run.levels())
    accounts = [(battery.lowest, battery.highest, battery.paid, battery.forwarded) for battery in run.state.batteries]
    lowest, highest, paid, forwards = np.transpose(accounts)
    grain = 2 * len(run.network.sources) * paid / np.maximum(forwards, 1)
    return _Round(
        final,
        np.minimum(lowest, final),
        np.maximum(highest, final),
        paid,
        grain,
        (lowest < grain) & (run.outages() > 0),
    )
