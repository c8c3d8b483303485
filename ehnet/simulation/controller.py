"""The controller's process: it plans, and at the start of each block gives every pair a relay."""

import math
from collections.abc import Callable

import numpy as np
import simpy

from ehnet._arrays import Floats
from ehnet.block.phases import select
from ehnet.block.state import OwnRule
from ehnet.logs.events import EnergyOutage, Event, Offered, Planned, Selected, SelectedOnChannel
from ehnet.physics.reception import NO_RELAY, OUTAGE
from ehnet.scenario.nodes import CONTROLLER
from ehnet.scenario.resolved import ResolvedScenario
from ehnet.scenario.rf_keys import HARVEST
from ehnet.simulation.mailbox import Process
from ehnet.simulation.processes import World
from ehnet.simulation.run import Run
from ehnet.simulation.scores import explaining
from ehnet.simulation.turn import Turn, ask, shortlist_of, turn_of

_CODES_KEPT = 4096


def plan_event(run: Run, seconds: float) -> Planned:
    """Describe the plan in force."""
    policy = run.state.policy
    source_power = policy.source_power if policy.source_power < math.inf else HARVEST
    powers = shown_powers(policy.relay_power, run.network.scenario)
    return Planned(seconds, run.block, CONTROLLER, source_power, powers, policy.needs_relay.tolist())


def shown_powers(powers: Floats, scenario: ResolvedScenario) -> list[list[float | str | None]]:
    """Give None for a relay that is not a candidate, and its word for one that sets its power in each block."""
    return [
        [
            None if math.isnan(power) else power if power < math.inf else relay["power"]
            for power, relay in zip(row, scenario.relays, strict=True)
        ]
        for row in powers.tolist()
    ]


class Controller:
    """Takes a run from its present block up to the start of the block ``stop``."""

    def __init__(self, world: World, stop: int) -> None:
        self._world = world
        self._run = run = world.run
        self._stop = stop
        self._own = OwnRule(run.scorer.function() if run.scorer else None, self._ask if run.selector else None)
        self._codes: list[int] = []
        self.turns: dict[int, Turn] | None = None  # if it is set, each pair's latest turn is kept here
        self.begun = -1  # the latest block that this process has begun
        # While a user steps, it calls ``on_checkpoint`` at the start of each block from ``checkpoint_at`` on.
        self.checkpoint_at = stop
        self.is_stepped = True
        self.on_checkpoint: Callable[[], None] | None = None
        self.process = world.env.process(self._live())

    def _live(self) -> Process:
        world = self._world
        run = self._run
        if run.block == 0:
            run.between_blocks()  # the first plan
            if world.listener:
                for event in (*run.course.events(0), plan_event(run, 0.0)):
                    world.listener(event)
            yield world.env.timeout(0)  # here a caller can stop, with a plan and nothing else done
        first = drawn = run.block
        with explaining(run.scorer):
            for block in range(first, self._stop):
                if block >= self.checkpoint_at and self.is_stepped:
                    self._keep_checkpoint()
                self.begun = block
                if block >= run.due or block == first:
                    run.between_blocks()
                    if world.listener:
                        self._announce(world.listener)
                if block == drawn:
                    world.draws = run.random_numbers.covering(block, self._stop)
                    drawn = world.draws.stop
                for relay in world.relays if run.state.switches else ():
                    relay.wake()
                if world.airwaves:
                    yield from world.airwaves.power_up()
                for pair, source in enumerate(world.sources):
                    if world.listener:
                        self._select_aloud(pair, world.listener)
                    else:
                        select(run.state, world.draws, block, pair, self._own)
                    source.inbox.put(pair)
                yield simpy.Timeout(world.env, 2)
                self.close_block()

    def close_block(self) -> None:
        """Move the run on to the next block, once the clock has reached it. Doing so twice changes nothing."""
        run = self._run
        if run.block == self.begun:
            run.block += 1
            self._codes += self._world.codes
            if len(self._codes) > _CODES_KEPT or run.block == self._stop:
                self.flush()

    def _keep_checkpoint(self) -> None:
        assert self.on_checkpoint is not None
        self.flush()
        self.on_checkpoint()

    def flush(self) -> None:
        """Bring the fingerprint and the episodes up to the start of the present block."""
        run = self._run
        codes = np.array(self._codes, dtype=np.uint16)
        run.note_outcomes(codes, run.block - len(codes) // len(run.state.pairs))
        self._codes.clear()

    def _announce(self, listener: Callable[[Event], None]) -> None:
        """Make the events of what has happened between two blocks."""
        run = self._run
        for event in run.course.events(run.block) if run.block else ():
            listener(event)
        has_new_rates = run.block % run.timing.interval_blocks == 0 or run.is_newly_shaded()
        if has_new_rates and not self._world.airwaves:
            for relay, rate in zip(self._world.relays, run.rates(), strict=True):
                listener(relay.harvest_event(rate))
        if run.block == run.planned_at != 0:
            listener(plan_event(run, self._world.stamp(CONTROLLER)[0]))

    def _ask(self, pair: int) -> int:
        assert self._run.selector is not None
        return ask(self._run.selector, self._turn(pair))

    def _turn(self, pair: int) -> Turn:
        run = self._run
        return turn_of(run.state, self._world.draws, run.block, pair, run.network.relays)

    def _offers(self, turn: Turn) -> dict[str, float | None]:
        """Return the powers that have been set for this block alone."""
        planned = dict(zip(self._run.network.relays, self._run.state.policy.relay_power[turn.pair], strict=True))
        own = [option for option in turn.candidates if planned[option.name] == math.inf]
        return {option.name: option.power if option.cost < math.inf else None for option in own}

    def _select_aloud(self, pair: int, listener: Callable[[Event], None]) -> None:
        """Select, and make the event. The turn is described first, since selecting claims energy."""
        run = self._run
        draws = self._world.draws
        turn = self._turn(pair)
        # A plug-in that is no score may pick any active relay.
        listed = None if draws.hops is None else shortlist_of(run.state, turn, pooled=run.selector is not None)
        select(run.state, draws, run.block, pair, self._own)
        relay = run.state.packets[pair].relay
        if relay == NO_RELAY:
            return
        if self.turns is not None:
            self.turns[pair] = turn
        stamp = (*self._world.stamp(CONTROLLER), pair)
        if self._world.airwaves and (offers := self._offers(turn)):
            listener(Offered(*stamp, offers))
        if relay == OUTAGE:
            listener(EnergyOutage(*stamp))
            return
        name = run.network.relays[relay]
        active = [option.name for option in turn.active]
        if listed is None:
            listener(Selected(*stamp, name, active))
        else:
            snrs = {option.name: [option.first_snr, option.second_snr] for option in turn.candidates}
            listener(SelectedOnChannel(*stamp, name, active, listed, snrs, turn.direct_snr))
