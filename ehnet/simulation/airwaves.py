"""Radio power on the SimPy engine. As in ``processes.py``, it calls the phases and adds time, messages and events."""

import math
from typing import TYPE_CHECKING

import simpy

from ehnet.block.radio import beam, gather, power_source, radiate, rest, set_source_power
from ehnet.block.state import Radio
from ehnet.logs.events import Beamed, Gathered, Rested, Transmitted
from ehnet.simulation.mailbox import Mailbox, Process

if TYPE_CHECKING:
    from ehnet.simulation.processes import World


class Beacon:
    """A process that sends energy whenever the controller opens a time share."""

    def __init__(self, world: "World", index: int) -> None:
        self._world = world
        self._index = index
        self.inbox: Mailbox[None] = Mailbox(world.env)
        world.env.process(self._live())

    def _live(self) -> Process:
        world = self._world
        run = world.run
        beacon = run.network.scenario.beacons[self._index]
        while True:
            yield self.inbox.get()
            assert run.state.radio is not None
            beam(run.state.radio, world.draws, run.block, self._index)
            if world.listener and beacon.name not in run.course.conditions.silent:
                world.listener(Beamed(*world.stamp(beacon.name), beacon.power))


class Airwaves:
    """The parts of a block that come before the selection, and after the forwards."""

    def __init__(self, world: "World") -> None:
        self._world = world
        self._beacons = [Beacon(world, index) for index in range(len(world.run.network.scenario.beacons))]
        self._waiting = 0  # the destinations that have not yet received in this block

    def power_up(self) -> Process:
        world = self._world
        run = world.run
        state = run.state
        radio = state.radio
        assert radio is not None
        self._waiting = len(world.destinations)
        for source in world.sources:
            set_source_power(state, source.index)
        if radio.charging_time > 0:
            for beacon in self._beacons:
                beacon.inbox.put(None)
            if self._beacons:
                yield simpy.Timeout(world.env, 0)  # they send first
            else:
                self._charge_from_the_sources(radio)
            self._gather(radio, "charging", radio.charging_time, 1.0)
            self._power_the_sources(radio)
        is_harvested = radio.split > 0 or radio.idle
        for source in world.sources:
            if is_harvested:
                radiate(state, radio, world.draws, run.block, source.index)
            if world.listener:
                power = state.packets[source.index].source_power
                world.listener(Transmitted(*world.stamp(source.name), source.index, power))
        if is_harvested:
            self._gather(radio, "packet", radio.hop_time, radio.split)

    def _charge_from_the_sources(self, radio: Radio) -> None:
        world = self._world
        run = world.run
        for source in world.sources:
            radiate(run.state, radio, world.draws, run.block, source.index)
            if world.listener:
                world.listener(Beamed(*world.stamp(source.name), run.state.packets[source.index].source_power))

    def _gather(self, radio: Radio, phase: str, seconds: float, share: float) -> None:
        world = self._world
        state = world.run.state
        for relay in world.relays:
            energy = gather(state, radio, world.run.block, relay.index, seconds, share)
            if world.listener:
                received = radio.harvesters[relay.index].received
                level = state.batteries[relay.index].level
                world.listener(Gathered(*world.stamp(relay.name), phase, received, energy, level))

    def _power_the_sources(self, radio: Radio) -> None:
        world = self._world
        state = world.run.state
        for source, harvester in zip(world.sources, radio.harvesters[len(world.relays) :], strict=False):
            energy = power_source(state, radio, source.index)
            if world.listener and state.policy.source_power == math.inf:
                world.listener(Gathered(*world.stamp(source.name), "charging", harvester.received, energy, None))

    def before_receiving(self) -> None:
        """Once the last packet has reached its destination, every forward is paid, and the relays can rest."""
        self._waiting -= 1
        if self._waiting:
            return
        world = self._world
        state = world.run.state
        assert state.radio is not None
        for relay in world.relays:
            energy, discarded = rest(state, state.radio, world.run.block, relay.index)
            if world.listener and (energy or discarded):
                level = state.batteries[relay.index].level
                world.listener(Rested(*world.stamp(relay.name), energy, discarded, level))
