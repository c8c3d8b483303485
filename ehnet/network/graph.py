"""The network as a graph, for users and for files. Planning and simulating need only the arrays of its layout."""

from pathlib import Path

import networkx as nx

from ehnet._wording import printable
from ehnet.network.layout import Layout, link_names
from ehnet.scenario.resolved import ResolvedScenario


def graph_of(scenario: ResolvedScenario, layout: Layout) -> nx.Graph:
    """Return a graph whose nodes have a ``role`` and a ``position``, and whose edges a ``distance`` and a ``gain``."""
    graph = nx.Graph(name=scenario.name)
    for pair, (source, destination) in enumerate(scenario.pairs):
        graph.add_node(source.name, role="source", position=source.at, pair=pair)
        graph.add_node(destination.name, role="destination", position=destination.at, pair=pair)
    for relay, at in zip(scenario.relays, layout.relays, strict=True):
        graph.add_node(relay.name, role="relay", position=at)
    graph.add_edges_from(
        (*link, {"distance": distance, "gain": gain})
        for link, distance, gain in zip(
            link_names(scenario), layout.distances.tolist(), layout.link_gains.tolist(), strict=True
        )
    )
    return nx.freeze(graph)


def write_graphml(graph: nx.Graph, path: Path) -> None:
    """Save the graph. GraphML has no lists, so a position becomes ``x``, ``y`` and ``z``."""
    flat = nx.Graph(graph)
    for _, attributes in flat.nodes(data=True):
        attributes.update(zip("xyz", attributes.pop("position"), strict=True))
    flat.graph["name"] = printable(graph.graph["name"])
    with path.open("wb") as file:
        nx.write_graphml_xml(nx.relabel_nodes(flat, printable), file)
