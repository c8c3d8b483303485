"""The network as a graph, which is where positions, distances and gains live."""

from pathlib import Path
from typing import NamedTuple

import networkx as nx
import numpy as np

from ehnet._arrays import Floats
from ehnet._wording import printable
from ehnet.network.streams import Purpose, Streams
from ehnet.physics.path_loss import path_gain
from ehnet.scenario.resolved import ResolvedScenario


class Gains(NamedTuple):
    """Mean power gains, or the same over the noise: mean SNRs per watt."""

    first: Floats  # (pairs, relays) source to relay
    second: Floats  # (pairs, relays) relay to destination
    direct: Floats  # (pairs,)


def draw_graph(scenario: ResolvedScenario, streams: Streams) -> nx.Graph:
    """Return a graph whose nodes have a ``role`` and a ``position``, and whose edges a ``distance`` and a ``gain``."""
    graph = nx.Graph(name=scenario.name)
    for pair, (source, destination) in enumerate(scenario.pairs):
        graph.add_node(source.name, role="source", position=source.at, pair=pair)
        graph.add_node(destination.name, role="destination", position=destination.at, pair=pair)
    for index, relay in enumerate(scenario.relays):
        at = relay.at or (*(streams(Purpose.POSITION, index).random(2) * scenario.topology.area).tolist(), 0.0)
        graph.add_node(relay.name, role="relay", position=at)

    ends = [end.name for pair in scenario.pairs for end in pair]
    links = [(source.name, destination.name) for source, destination in scenario.pairs]
    links += [(end, relay.name) for relay in scenario.relays for end in ends]
    positions = dict(graph.nodes(data="position"))
    offsets = np.array([positions[one] for one, _ in links]) - np.array([positions[other] for _, other in links])
    distances = np.sqrt((offsets * offsets).sum(axis=1))
    channel = scenario.channel
    gains = path_gain(
        distances,
        reference_distance=channel.reference_distance,
        reference_loss=channel.reference_loss,
        exponent=channel.exponent,
        min_distance=channel.min_distance,
    )
    if channel.shadowing:
        normal = [streams(Purpose.DIRECT_SHADOWING).standard_normal(len(scenario.pairs))]
        normal += [streams(Purpose.RELAY_SHADOWING, k).standard_normal(len(ends)) for k in range(len(scenario.relays))]
        gains = gains * 10 ** (channel.shadowing * np.concatenate(normal) / 10)
    graph.add_edges_from(
        (*link, {"distance": distance, "gain": gain})
        for link, distance, gain in zip(links, distances.tolist(), gains.tolist(), strict=True)
    )
    return nx.freeze(graph)


def names(graph: nx.Graph, role: str) -> list[str]:
    """Return the nodes of one role, in the scenario's order."""
    return [name for name, its_role in graph.nodes(data="role") if its_role == role]


def gains_of(graph: nx.Graph) -> Gains:
    """Read the gains off the graph."""
    sources, destinations, relays = (names(graph, role) for role in ("source", "destination", "relay"))
    edges = dict(graph.adjacency())
    first, second = (
        [[edges[end][relay]["gain"] for relay in relays] for end in ends] for ends in (sources, destinations)
    )
    direct = [edges[source][destination]["gain"] for source, destination in zip(sources, destinations, strict=True)]
    return Gains(np.array(first), np.array(second), np.array(direct))


def write_graphml(graph: nx.Graph, path: Path) -> None:
    """Save the graph. GraphML has no lists, so a position becomes ``x``, ``y`` and ``z``."""
    flat = nx.Graph(graph)
    for _, attributes in flat.nodes(data=True):
        attributes.update(zip("xyz", attributes.pop("position"), strict=True))
    flat.graph["name"] = printable(graph.graph["name"])
    with path.open("wb") as file:
        nx.write_graphml_xml(nx.relabel_nodes(flat, printable), file)
