"""Where the nodes of one run stand, and the gains of the links between them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ehnet._arrays import Floats
from ehnet.network.streams import Purpose, Streams, first_uniform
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


def draw_layouts(scenario: ResolvedScenario, runs: Sequence[Streams]) -> list[Layout]:
    """Place the relays that have no position, and work out every link. The arrays have one row for each run."""
    channel = scenario.channel
    relays, placed = _positions(scenario, runs)
    distances = _distances(scenario, placed)
    gains = path_gain(
        distances,
        reference_distance=channel.reference_distance,
        reference_loss=channel.reference_loss,
        exponent=channel.exponent,
        min_distance=channel.min_distance,
    )
    if channel.shadowing:
        normal = np.array([_shadowing(scenario, streams) for streams in runs])
        gains = gains * 10 ** (channel.shadowing * normal / 10)
    measured = {(one, other): Edge(loss=loss) for one, other, loss in channel.links or ()}
    edges = _by_place(scenario, measured if scenario.edges is None else scenario.edges)
    for place, edge in edges.items():
        if edge.loss is not None:  # a measured loss has its shadowing in it already
            gains[:, place] = 10 ** (-edge.loss / 10)
    if channel.antenna_gain:
        gains = gains * 10 ** (2 * channel.antenna_gain / 10)
    if scenario.edges is not None:
        by_law, gains = gains, np.zeros(gains.shape)
        for place, edge in edges.items():
            gains[:, place] = by_law[:, place] if edge.gain is None else edge.gain
    return [Layout(len(scenario.pairs), *parts) for parts in zip(relays, distances, gains, strict=True)]


def _positions(scenario: ResolvedScenario, runs: Sequence[Streams]) -> tuple[list[list[Position | None]], Floats]:
    """Return the relays' positions as lists, and as an array of (runs, relays, 3)."""
    given = [relay.at for relay in scenario.relays]
    placed = np.zeros((len(runs), len(given), 3))
    if scenario.edges is not None or None not in given:
        placed[:] = np.reshape([at or _NOWHERE for at in given], (-1, 3))
        return [given] * len(runs), placed
    placed[..., :2] = first_uniform(runs, Purpose.POSITION, len(given), 2) * scenario.topology.area
    return [[(x, y, z) for x, y, z in own] for own in placed.tolist()], placed


def _distances(scenario: ResolvedScenario, placed: Floats) -> Floats:
    ends = np.array([end.at or _NOWHERE for pair in scenario.pairs for end in pair])
    sources = ends[None, ::2].repeat(len(placed), axis=0)
    hops = (ends - placed[:, :, None]).reshape(len(placed), -1, 3)
    beams = [np.hstack([placed, sources]) - (beacon.at or _NOWHERE) for beacon in scenario.beacons]
    offsets = np.hstack([sources - ends[1::2], hops, *beams])
    return np.sqrt((offsets * offsets).sum(axis=2))


def _shadowing(scenario: ResolvedScenario, streams: Streams) -> Floats:
    """Return a standard normal number for each link of a run."""
    pairs = len(scenario.pairs)
    relays = len(scenario.relays)
    normal = [streams(Purpose.DIRECT_SHADOWING).standard_normal(pairs)]
    normal += [streams(Purpose.RELAY_SHADOWING, k).standard_normal(2 * pairs) for k in range(relays)]
    for beacon in range(len(scenario.beacons)):  # the sources draw first, so that one more relay moves no draw
        normal.append(np.roll(streams(Purpose.BEACON_SHADOWING, beacon).standard_normal(pairs + relays), -pairs))
    return np.concatenate(normal)


def link_places(scenario: ResolvedScenario) -> dict[tuple[str, str], int]:
    """Return where each link stands in a layout, under both orders of its two nodes."""
    return {ends: place for place, link in enumerate(link_names(scenario)) for ends in (link, link[::-1])}


def _by_place(scenario: ResolvedScenario, edges: dict[tuple[str, str], Edge]) -> dict[int, Edge]:
    places = link_places(scenario) if edges else {}
    return {places[link]: edge for link, edge in edges.items()}
