"""Sources, relays and destinations as SimPy processes. They call the phases, and add time, messages and events.

The clock counts half-blocks: block n begins at 2n. A message is the number of the pair whose packet has arrived.
"""

from collections.abc import Callable

import simpy

from ehnet.block.phases import forward, receive, transmit, wake
from ehnet.block.state import Draws
from ehnet.logs.events import Event, Forwarded, Harvested, Received, Restarted, ShutDown, Transmitted
from ehnet.physics.reception import fingerprint_code
from ehnet.physics.switching import RESTART
from ehnet.simulation.airwaves import Airwaves
from ehnet.simulation.mailbox import Mailbox, Process
from ehnet.simulation.run import Run


class World:
    """What the processes share: the clock, the run, the random numbers at hand, and each other."""

    draws: Draws

    def __init__(self, run: Run) -> None:
        network = run.network
        self.run = run
        self.env = simpy.Environment(2 * run.block)
        self.listener: Callable[[Event], None] | None = None  # with none, no event object is made
        self.sources = [Source(self, pair, name) for pair, name in enumerate(network.sources)]
        self.relays = [Relay(self, index, name) for index, name in enumerate(network.relays)]
        self.destinations = [Destination(self, pair, name) for pair, name in enumerate(network.destinations)]
        self.codes = [0] * len(self.sources)  # of the present block, for the fingerprint
        self.airwaves = Airwaves(self) if network.scenario.by_radio else None

    def stamp(self, node: str) -> tuple[float, int, str]:
        """Return what every event begins with. The time is for display, without the noise of 0.1 × 3."""
        seconds = float(f"{self.env.now * self.run.network.hardware.half_block:.15g}")
        return seconds, self.run.block, node


class Node:
    """A process that waits for packets."""

    def __init__(self, world: World, index: int, name: str) -> None:
        self.world = world
        self.index = index
        self.name = name
        self.inbox: Mailbox[int] = Mailbox(world.env)
        world.env.process(self.live())

    def live(self) -> Process:
        raise NotImplementedError


class Source(Node):
    """Sends in the first half of every block."""

    def live(self) -> Process:
        world = self.world
        while True:
            pair = yield self.inbox.get()
            state = world.run.state
            transmit(state, pair)
            packet = state.packets[pair]
            if world.listener and not world.airwaves:  # there the packet was on the air before the selection
                world.listener(Transmitted(*world.stamp(self.name), pair, packet.source_power))
            receiver = world.relays[packet.relay] if packet.relay >= 0 else world.destinations[pair]
            receiver.inbox.put(pair)


class Relay(Node):
    """Listens in the first half of a block, and forwards in the second."""

    def live(self) -> Process:
        world = self.world
        env = world.env
        run = world.run
        while True:
            pair = yield self.inbox.get()
            if env.now % 2 == 0:
                yield simpy.Timeout(env, 1)
            forward(run.state, run.block, pair)
            if world.listener:
                packet = run.state.packets[pair]
                level = run.state.batteries[self.index].level
                world.listener(Forwarded(*world.stamp(self.name), pair, packet.relay_power, packet.cost, level))
            world.destinations[pair].inbox.put(pair)

    def wake(self) -> None:
        """Shut down or restart, if that is due. It is a call, since a message would cost an event in each block."""
        world = self.world
        state = world.run.state
        change = wake(state, world.run.block, self.index)
        if change and world.listener:
            level = state.batteries[self.index].level
            if change == RESTART:
                world.listener(Restarted(*world.stamp(self.name), state.switches[self.index].boot, level))
            else:
                world.listener(ShutDown(*world.stamp(self.name), level))

    def harvest_event(self, rate: float) -> Harvested:
        """Describe the rate that begins now, and lasts for what is left of its interval."""
        run = self.world.run
        length = run.timing.interval_blocks
        blocks = min(length - run.block % length, run.timing.blocks - run.block)
        level = run.state.batteries[self.index].level
        return Harvested(*self.world.stamp(self.name), rate, rate * blocks * run.timing.block, level)


class Destination(Node):
    """Combines the copies that reach it, in the second half of the block."""

    def live(self) -> Process:
        world = self.world
        env = world.env
        run = world.run
        while True:
            pair = yield self.inbox.get()
            if env.now % 2 == 0:
                yield simpy.Timeout(env, 1)
            if world.airwaves:
                world.airwaves.before_receiving()
            receive(run.state, world.draws, run.block, pair)
            packet = run.state.packets[pair]
            world.codes[pair] = fingerprint_code(packet.relay, packet.delivered)
            if world.listener:
                world.listener(Received(*world.stamp(self.name), pair, packet.snr, packet.delivered))
