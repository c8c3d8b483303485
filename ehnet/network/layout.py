"""Where the nodes of one run stand, and the gains of the links between them."""

from typing import NamedTuple

import numpy as np

from ehnet._arrays import Floats
from ehnet.network.streams import Purpose, Streams
from ehnet.physics.path_loss import Gains, path_gain
from ehnet.scenario.nodes import Position
from ehnet.scenario.resolved import ResolvedScenario


class Layout(NamedTuple):
    """The direct links are listed first, and then each relay's to every source and destination in turn."""

    pairs: int
    relays: list[Position]
    distances: Floats
    link_gains: Floats

    def gains(self, noise: float = 1.0) -> Gains:
        gains = self.link_gains / noise
        first, second = gains[self.pairs :].reshape(len(self.relays), self.pairs, 2).T.copy()
        return Gains(first, second, gains[: self.pairs])


def link_names(scenario: ResolvedScenario) -> list[tuple[str, str]]:
    """Return the two nodes of each link, in a layout's order."""
    direct = [(source.name, destination.name) for source, destination in scenario.pairs]
    return direct + [(end.name, relay.name) for relay in scenario.relays for pair in scenario.pairs for end in pair]


def draw_layout(scenario: ResolvedScenario, streams: Streams) -> Layout:
    """Place the relays that have no position, and work out every link."""
    (width, depth), channel, relays = scenario.topology.area, scenario.channel, [relay.at for relay in scenario.relays]
    drawn = streams.uniform(Purpose.POSITION, range(len(relays) * (None in relays)), 2).tolist()
    positions = [at or (drawn[k][0] * width, drawn[k][1] * depth, 0.0) for k, at in enumerate(relays)]
    ends = np.array([end.at for pair in scenario.pairs for end in pair])
    offsets = np.concatenate([ends[::2] - ends[1::2], (ends - np.reshape(positions, (-1, 1, 3))).reshape(-1, 3)])
    distances = np.sqrt((offsets * offsets).sum(axis=1))
    gains = path_gain(
        distances,
        reference_distance=channel.reference_distance,
        reference_loss=channel.reference_loss,
        exponent=channel.exponent,
        min_distance=channel.min_distance,
    )
    if channel.shadowing:
        normal = [streams(Purpose.DIRECT_SHADOWING).standard_normal(len(scenario.pairs))]
        normal += [streams(Purpose.RELAY_SHADOWING, k).standard_normal(len(ends)) for k in range(len(relays))]
        gains = gains * 10 ** (channel.shadowing * np.concatenate(normal) / 10)
    if channel.links:  # a measured loss has its shadowing in it already
        places = {link: index for index, link in enumerate(link_names(scenario))}
        for one, other, loss in channel.links:
            gains[places.get((one, other), places.get((other, one)))] = 10 ** (-loss / 10)
    if channel.antenna_gain:
        gains = gains * 10 ** (2 * channel.antenna_gain / 10)
    return Layout(len(scenario.pairs), positions, distances, gains)
