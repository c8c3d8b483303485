"""The network of one run as a graph, for users and for files. It is built on demand from the gains in force."""

from pathlib import Path
from typing import Any

from ehnet._arrays import Graph
from ehnet._errors import warn
from ehnet._wording import printable
from ehnet.network.layout import Layout, link_names
from ehnet.scenario.resolved import ResolvedScenario
from ehnet.scenario.values import as_written


class Shown(dict[str, Any]):
    """Values that only show a run. Setting one of the ``fixed`` would change nothing there, so it draws a warning."""

    fixed: frozenset[str] = frozenset()
    warning = ""

    def guard(self, fixed: frozenset[str], warning: str) -> "Shown":
        self.fixed = fixed
        self.warning = warning
        return self

    def __setitem__(self, name: str, value: Any) -> None:
        if name not in self.fixed:
            super().__setitem__(name, value)
        elif name not in self or repr(value) != repr(self[name]):
            warn(self.warning)

    def update(self, *others: Any, **named: Any) -> None:
        for name, value in dict(*others, **named).items():
            self[name] = value

    def __ior__(self, other: Any) -> "Shown":  # type: ignore[override, misc]
        self.update(other)
        return self

    def __reduce__(self) -> Any:
        return dict, (dict(self),)  # a copy is the user's own


_EDITED = (
    "Editing this graph changes nothing in the run. Use Simulation.do to change a link during a run, or edit a copy, "
    "graph.copy(), and give that to topology.graph."
)
_OF_NODES = frozenset({"position", "pos", "role", "pair", "power"})
_OF_EDGES = frozenset({"gain", "loss", "distance"})


def levels_shown(relays: list[str], levels: list[float]) -> dict[str, float]:
    warning = 'Setting a level here changes nothing in the run. Use Simulation.do("charge", nodes=["R0"], level="1 J").'
    return Shown(zip(relays, levels, strict=True)).guard(frozenset(relays), warning)


def graph_of(scenario: ResolvedScenario, layout: Layout) -> Graph:
    """Return a graph whose nodes have a ``role`` and a ``position``, and whose edges a ``distance`` and a ``gain``.

    A link that does not exist has no edge. A node of ``topology.graph`` may lack a position, and its edges a distance.
    """
    import networkx as nx

    graph = nx.Graph(name=scenario.name)
    graph.node_attr_dict_factory = graph.edge_attr_dict_factory = Shown
    for pair, (source, destination) in enumerate(scenario.pairs):
        graph.add_node(source.name, role="source", **_placed(source.at), pair=pair)
        graph.add_node(destination.name, role="destination", **_placed(destination.at), pair=pair)
    for relay, at in zip(scenario.relays, layout.relays, strict=True):
        graph.add_node(relay.name, role="relay", **_placed(at))
    for beacon in scenario.beacons:
        graph.add_node(beacon.name, role="beacon", **_placed(beacon.at), power=beacon.power)
    links = zip(link_names(scenario), layout.distances.tolist(), layout.link_gains.tolist(), strict=True)
    for link, distance, gain in links:
        if gain > 0:
            graph.add_edge(*link, **({"distance": distance} if distance >= 0 else {}), gain=gain)
    del graph.node_attr_dict_factory, graph.edge_attr_dict_factory
    for _, attributes in graph.nodes(data=True):
        attributes.guard(_OF_NODES, _EDITED)
    for *_, attributes in graph.edges(data=True):
        attributes.guard(_OF_EDGES, _EDITED)
    return nx.freeze(graph)


def _placed(at: Any) -> dict[str, Any]:
    return {} if at is None else {"position": at}


def write_graphml(graph: Graph, scenario: ResolvedScenario, path: Path) -> None:
    """Save all that ``topology.graph`` needs to give the same run. GraphML has no lists, so a position is x, y, z."""
    import networkx as nx

    flat = nx.Graph(graph)
    for _, attributes in flat.nodes(data=True):
        attributes.update(zip("xyz", attributes.pop("position", ()), strict=False))
    for relay in scenario.relays:
        flat.nodes[relay.name].update({name: as_written(value) for name, value in relay.own.items()})
    flat.graph["name"] = printable(graph.graph["name"])
    with path.open("wb") as file:
        nx.write_graphml_xml(nx.relabel_nodes(flat, printable), file)
