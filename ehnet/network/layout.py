"""Where the nodes of one run stand, and the gains of the links between them."""

from typing import NamedTuple

import numpy as np

from ehnet._arrays import Floats
from ehnet.network.streams import Purpose, Streams
from ehnet.physics.path_loss import Gains, path_gain
from ehnet.scenario.graph import Edge
from ehnet.scenario.nodes import Position
from ehnet.scenario.resolved import ResolvedScenario

_NOWHERE = (np.nan, np.nan, np.nan)


class Layout(NamedTuple):
    """The direct links are listed first, and then each relay's to every source and destination in turn.

    Last come each beacon's, to every relay and then to every source.
    """

    pairs: int
    relays: list[Position | None]
    distances: Floats  # NaN where a node has no position
    link_gains: Floats  # 0 where there is no link

    def gains(self, noise: float = 1.0) -> Gains:
        gains = self.link_gains / noise
        first, second = gains[self.pairs : self._for_packets].reshape(len(self.relays), self.pairs, 2).T.copy()
        return Gains(first, second, gains[: self.pairs])

    def beacon_gains(self) -> Floats:
        """Return the gains from the beacons, (beacons, relays + pairs)."""
        return self.link_gains[self._for_packets :].reshape(-1, len(self.relays) + self.pairs)

    @property
    def _for_packets(self) -> int:
        return self.pairs * (1 + 2 * len(self.relays))


def link_names(scenario: ResolvedScenario) -> list[tuple[str, str]]:
    """Return the two nodes of each link, in a layout's order."""
    direct = [(source.name, destination.name) for source, destination in scenario.pairs]
    hops = [(end.name, relay.name) for relay in scenario.relays for pair in scenario.pairs for end in pair]
    powered = [relay.name for relay in scenario.relays] + [source for source, _ in direct]
    return direct + hops + [(beacon.name, node) for beacon in scenario.beacons for node in powered]


def draw_layout(scenario: ResolvedScenario, streams: Streams) -> Layout:
    """Place the relays that have no position, and work out every link."""
    channel = scenario.channel
    relays = _positions(scenario, streams)
    ends = np.array([end.at or _NOWHERE for pair in scenario.pairs for end in pair])
    placed = np.array([at or _NOWHERE for at in relays]).reshape(-1, 1, 3)
    from_beacons = [np.concatenate([placed[:, 0], ends[::2]]) - (each.at or _NOWHERE) for each in scenario.beacons]
    offsets = np.concatenate([ends[::2] - ends[1::2], (ends - placed).reshape(-1, 3), *from_beacons])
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
        for beacon in range(len(scenario.beacons)):  # the sources draw first, so that one more relay moves no draw
            drawn = streams(Purpose.BEACON_SHADOWING, beacon).standard_normal(len(scenario.pairs) + len(relays))
            normal.append(np.roll(drawn, -len(scenario.pairs)))
        gains = gains * 10 ** (channel.shadowing * np.concatenate(normal) / 10)
    measured = {(one, other): Edge(loss=loss) for one, other, loss in channel.links or ()}
    edges = _by_place(scenario, measured if scenario.edges is None else scenario.edges)
    for place, edge in edges.items():
        if edge.loss is not None:  # a measured loss has its shadowing in it already
            gains[place] = 10 ** (-edge.loss / 10)
    if channel.antenna_gain:
        gains = gains * 10 ** (2 * channel.antenna_gain / 10)
    if scenario.edges is not None:
        by_law, gains = gains, np.zeros(len(gains))
        for place, edge in edges.items():
            gains[place] = by_law[place] if edge.gain is None else edge.gain
    return Layout(len(scenario.pairs), relays, distances, gains)


def _positions(scenario: ResolvedScenario, streams: Streams) -> list[Position | None]:
    given = [relay.at for relay in scenario.relays]
    if scenario.edges is not None or None not in given:
        return given
    width, depth = scenario.topology.area
    drawn = streams.uniform(Purpose.POSITION, range(len(given)), 2).tolist()
    return [(x * width, y * depth, 0.0) for x, y in drawn]


def link_places(scenario: ResolvedScenario) -> dict[tuple[str, str], int]:
    """Return where each link stands in a layout, under both orders of its two nodes."""
    return {ends: place for place, link in enumerate(link_names(scenario)) for ends in (link, link[::-1])}


def _by_place(scenario: ResolvedScenario, edges: dict[tuple[str, str], Edge]) -> dict[int, Edge]:
    places = link_places(scenario) if edges else {}
    return {places[link]: edge for link, edge in edges.items()}
