"""Sources, relays and destinations as SimPy processes. The clock counts half-blocks: block n begins at 2n."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any

import simpy

from ehnet.logs.events import Event, Forwarded, Harvested, Received, Restarted, ShutDown, Transmitted
from ehnet.physics.battery import can_pay, pay, set_rate, spendable_at
from ehnet.physics.reception import fingerprint_code, receive, received_snr
from ehnet.physics.switching import RESTART, operate
from ehnet.simulation.mailbox import Mailbox
from ehnet.simulation.run import Run

Process = Generator[simpy.Event, Any, None]


class OverdraftError(RuntimeError):
    """A relay was asked for energy that it does not have."""


@dataclass(slots=True)
class Packet:
    """One pair's packet in one block: what the controller granted it, and what became of it on the air."""

    pair: int
    block: int
    relay: int  # or NO_RELAY or OUTAGE
    source_power: float
    relay_power: float
    cost: float
    fading: list[float]  # of the first hop, the second hop and the direct link
    first_snr: float = 0.0
    second_snr: float = 0.0
    direct_snr: float = 0.0


class World:
    """What the processes share: the clock, the run's state, and each other."""

    def __init__(self, state: Run, stop: int) -> None:
        network = state.network
        self.state, self.env = state, simpy.Environment(2 * state.energy.block)
        self.listener: Callable[[Event], None] | None = None  # with none, no event object is made
        self.first, self.second, self.direct = (snr.tolist() for snr in network.snr_per_watt)
        self.sources = [Source(self, pair, name) for pair, name in enumerate(network.sources)]
        self.relays = [Relay(self, index, name) for index, name in enumerate(network.relays)]
        self.destinations = [Destination(self, pair, name) for pair, name in enumerate(network.destinations)]
        self.codes = [0] * len(self.sources)  # of the present block, for the fingerprint
        self.env.process(self._weather(stop))

    def seconds(self) -> float:
        """Return the time for display, without the noise of 0.1 × 3."""
        return float(f"{self.env.now * self.state.network.hardware.half_block:.15g}")

    def _weather(self, stop: int) -> Process:
        """Give every relay its rate at the start of each interval, before anything else happens there."""
        timing = self.state.timing
        for interval in range(
            -(-self.state.energy.block // timing.interval_blocks), -(-stop // timing.interval_blocks)
        ):
            if wait := 2 * interval * timing.interval_blocks - self.env.now:
                yield self.env.timeout(wait)
            for relay in self.relays:
                relay.harvest(interval)


class Node:
    """A process that waits for packets."""

    def __init__(self, world: World, index: int, name: str) -> None:
        self.world, self.index, self.name = world, index, name
        self.inbox: Mailbox[Packet] = Mailbox(world.env)
        world.env.process(self.run())

    def run(self) -> Process:
        raise NotImplementedError


class Source(Node):
    """Sends in the first half of every block, even in an energy outage."""

    def run(self) -> Process:
        world, pair = self.world, self.index
        while True:
            packet = yield self.inbox.get()
            if world.listener:
                world.listener(Transmitted(world.seconds(), packet.block, self.name, pair, packet.source_power))
            packet.direct_snr = packet.source_power * world.direct[pair] * packet.fading[2]
            if packet.relay >= 0:
                packet.first_snr = packet.source_power * world.first[pair][packet.relay] * packet.fading[0]
                world.relays[packet.relay].inbox.put(packet)
            else:
                world.destinations[pair].inbox.put(packet)


class Relay(Node):
    """Listens in the first half of a block and forwards in the second. Nothing else changes its battery."""

    def __init__(self, world: World, index: int, name: str) -> None:
        super().__init__(world, index, name)
        self._battery = world.state.energy.batteries[index]

    def harvest(self, interval: int) -> None:
        """Take up the rate of an interval that begins now."""
        world, timing = self.world, self.world.state.timing
        set_rate(self._battery, float(world.env.now), float(world.state.supply.net[interval, self.index]))
        if world.listener:
            block, rate = (
                interval * timing.interval_blocks,
                float(world.state.network.harvest.rates[interval, self.index]),
            )
            energy = rate * min(timing.interval_blocks, timing.blocks - block) * timing.block
            world.listener(Harvested(world.seconds(), block, self.name, rate, energy, self._battery.level))

    def operate(self, block: int) -> None:
        """Shut down or restart at the start of a block, if it is due."""
        world, state, battery = self.world, self.world.state, self._battery
        switch, net = state.energy.switches[self.index], state.supply.net[block // state.timing.interval_blocks]
        if (change := operate(switch, battery, 2.0 * block, float(net[self.index]))) and world.listener:
            stamp = (world.seconds(), block, self.name)
            world.listener(
                Restarted(*stamp, switch.boot, battery.level) if change == RESTART else ShutDown(*stamp, battery.level)
            )

    def run(self) -> Process:
        world, env, battery = self.world, self.world.env, self._battery
        while True:
            packet = yield self.inbox.get()
            if env.now % 2 == 0:
                yield simpy.Timeout(env, 1)
            if not can_pay(level := spendable_at(battery, env.now), packet.cost):
                raise OverdraftError(
                    f"{self.name} has {level} J in block {packet.block}, and cannot pay {packet.cost} J."
                )
            pay(battery, float(env.now), packet.cost)
            if world.listener:
                details = (packet.pair, packet.relay_power, packet.cost, battery.level)
                world.listener(Forwarded(world.seconds(), packet.block, self.name, *details))
            packet.second_snr = packet.relay_power * world.second[packet.pair][self.index] * packet.fading[1]
            world.destinations[packet.pair].inbox.put(packet)


class Destination(Node):
    """Combines the copies that reach it, in the second half of the block."""

    def run(self) -> Process:
        world, env, pair = self.world, self.world.env, self.index
        receiver, tally = world.state.receiver, world.state.tallies[pair]
        while True:
            packet = yield self.inbox.get()
            if env.now % 2 == 0:
                yield simpy.Timeout(env, 1)
            snr = received_snr(receiver, packet.relay, packet.first_snr, packet.second_snr, packet.direct_snr)
            delivered = receive(receiver, tally, packet.relay, packet.source_power, snr)
            world.codes[pair] = fingerprint_code(packet.relay, delivered)
            if world.listener:
                world.listener(Received(world.seconds(), packet.block, self.name, pair, snr, delivered))
