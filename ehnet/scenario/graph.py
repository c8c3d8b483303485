"""``topology.graph``: from a user's graph to the pairs, the relays and the links of a scenario."""

import math
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ehnet import _limits
from ehnet._errors import ScenarioError, quote, suggest, warn
from ehnet._wording import count
from ehnet.readers import units
from ehnet.scenario.keys import PER_RELAY
from ehnet.scenario.node_keys import read_loss
from ehnet.scenario.values import number, position, table, text, word

_ROLES = ("beacon", "source", "relay", "destination")
_NODE_ATTRIBUTES = ("role", "pair", "position", "pos", "x", "y", "z", *PER_RELAY)
Node = dict[str, Any]


class Edge(NamedTuple):
    """With neither of the two, a link follows the distance law."""

    gain: float | None = None
    loss: float | None = None  # dB


class Topology(NamedTuple):
    """The pairs, the relays and the beacons have the forms of their keys in ``topology``."""

    pairs: tuple[dict[str, Node], ...]
    relays: tuple[Node, ...]
    edges: dict[tuple[str, str], Edge]  # each the way that packets go
    files: list[Path]
    beacons: tuple[Node, ...] = ()


def is_networkx(value: object) -> bool:
    networkx = sys.modules.get("networkx")
    return networkx is not None and isinstance(value, networkx.Graph)


def as_table(graph: Any) -> dict[str, Any]:
    """Copy what ehnet reads of a networkx graph, in the form that a scenario file can hold."""
    _limits.check(
        graph.number_of_nodes(), _limits.RELAYS + 2 * _limits.PAIRS + _limits.BEACONS, "nodes", "topology.graph"
    )
    _limits.check(graph.number_of_edges(), _limits.MEASURED_LINKS, "edges", "topology.graph")

    def known(attributes: Mapping[Any, Any], names: tuple[str, ...]) -> dict[str, Any]:
        spelt = {str(name).strip().lower(): value for name, value in attributes.items()}
        return {name: spelt[name] for name in names if spelt.get(name) is not None}

    def of_edge(attributes: Mapping[Any, Any]) -> dict[str, Any]:
        """A name such as loss_db is kept to be refused, or the distance law would stand in for it in silence."""
        alike = [str(name).strip().lower() for name in attributes if re.search("(?i)gain|loss", str(name))]
        return known(attributes, Edge._fields) or known(attributes, tuple(alike))

    nodes = [{"id": str(name), **known(attributes, _NODE_ATTRIBUTES)} for name, attributes in graph.nodes(data=True)]
    edges = [
        {"source": str(one), "target": str(other), **of_edge(attributes)}
        for one, other, attributes in graph.edges(data=True)
    ]
    return {"nodes": nodes, "edges": edges}


def read_topology(given: Path | dict[str, Any], place: str) -> Topology:
    """Check a graph. An error names the node or the edge, after the ``place`` where the graph was given."""
    if isinstance(given, Path):
        from ehnet.readers.graphml import read_graphml

        try:
            graph = as_table(read_graphml(given))
        except ScenarioError as error:
            raise ScenarioError(f"{place}: {error}") from None
        return read_topology(graph, f"{place}: {given}")._replace(files=[given])
    try:
        nodes = _nodes(given["nodes"])
        pairs = _pairs(nodes)
        edges = _edges(given["edges"], nodes, place)
    except ValueError as error:
        raise ScenarioError(f"{place}: {error}") from None
    relays = tuple(_without_role(node) for node in nodes.values() if node["role"] == "relay")
    beacons = tuple(_without_role(node) for node in nodes.values() if node["role"] == "beacon")
    return Topology(pairs, relays, edges, [], beacons)


def _without_role(node: Node) -> Node:
    return {name: value for name, value in node.items() if name not in ("role", "pair")}


def _nodes(entries: list[dict[str, Any]]) -> dict[str, Node]:
    nodes = {}
    for entry in entries:
        try:
            name = text(entry.get("id"))
            if name in nodes:
                raise ValueError("another node has the same name. Give every node its own.")
            nodes[name] = {"name": name, **_node(entry)}
        except ValueError as error:
            raise ValueError(f"node {quote(entry.get('id'))}: {error}") from None
    return nodes


def _node(entry: dict[str, Any]) -> Node:
    for name in entry.keys() - {"id", *_NODE_ATTRIBUTES}:
        raise ValueError(f"{quote(name)} is not an attribute. {suggest(str(name), _NODE_ATTRIBUTES)}")
    if "role" not in entry:
        raise ValueError('it has no role. Set its attribute role to "source", "relay" or "destination".')
    role = word(str(entry["role"]))
    if role not in _ROLES:
        raise ValueError(f"{quote(entry['role'])} is not a role. {suggest(role, _ROLES)}")
    node = {"role": role, "at": _position(entry)}
    if role == "beacon":
        given = {name: entry[name] for name in ("power",) if name in entry}
        return node | table(given, {"power": number("power")}, ("power",), '{ power = "1 W" }')
    if role == "relay":
        return node | table({name: entry[name] for name in PER_RELAY if name in entry}, PER_RELAY, (), "")
    return node | {"pair": str(entry.get("pair", "")).strip().removesuffix(".0")}


def _position(entry: dict[str, Any]) -> tuple[float, float, float] | None:
    given = entry.get("position", entry.get("pos"))
    if isinstance(given, str):  # GraphML has no lists
        given = re.split(r"\s*[,;]\s*|\s+(?=[-+.\d])", given.strip("()[] "))
    if given is None and entry.keys() & {"x", "y", "z"}:
        if not entry.keys() >= {"x", "y"}:
            raise ValueError("it has only a part of its position. Give it both x and y.")
        given = [entry[axis] for axis in "xyz" if axis in entry]
    if isinstance(given, dict):
        raise ValueError("a position in a graph is in metres. Write one like [20, 40].")
    return None if given is None else position(given)


def _pairs(nodes: dict[str, Node]) -> tuple[dict[str, Node], ...]:
    """Match the sources with their destinations, in the order of the sources."""
    ends = [node for node in nodes.values() if node["role"] in ("source", "destination")]
    if not ends:
        raise ValueError('it has no source. Give one node the role "source", and another the role "destination".')
    if sorted(node["role"] for node in ends) == ["destination", "source"] and not all(node["pair"] for node in ends):
        for node in ends:
            node["pair"] = ""
    found: dict[str, dict[str, Node]] = {}
    for node in sorted(ends, key=lambda node: node["role"] != "source"):
        pair = found.setdefault(node["pair"], {})
        if twin := pair.get(node["role"]):
            shared = f"the pair {quote(node['pair'])}" if node["pair"] else "no attribute pair"
            mend = "Give each source, and its own destination, a value of pair that no other has."
            raise ValueError(f"the {node['role']}s {twin['name']!r} and {node['name']!r} both have {shared}. {mend}")
        pair[node["role"]] = _without_role(node)
    for pair in found.values():
        for role, missing in (("source", "destination"), ("destination", "source")):
            if missing not in pair:
                mend = f'Give another node the role "{missing}", and both the same value of pair.'
                raise ValueError(f"the {role} {pair[role]['name']!r} has no {missing}. {mend}")
    return tuple(found.values())


def _edges(entries: list[dict[str, Any]], nodes: dict[str, Node], place: str) -> dict[tuple[str, str], Edge]:
    edges: dict[tuple[str, str], Edge] = {}
    unused = []
    for entry in entries:
        names = [str(entry.get(end)).strip() for end in ("source", "target")]
        label = f"the edge from {quote(names[0])} to {quote(names[1])}"
        try:
            for name in names:
                if name not in nodes:
                    raise ValueError(f"{quote(name)} is not a node. {suggest(name, nodes)}")
            first, last = sorted((nodes[name] for name in names), key=lambda node: _ROLES.index(node["role"]))
            if not _carries_packets(first, last):
                unused.append(label)
                continue
            edge = _edge(entry, first, last)
            if edges.setdefault((first["name"], last["name"]), edge) != edge:
                raise ValueError("its two directions, or its two copies, differ. A link has one gain, so keep one.")
        except ValueError as error:
            raise ValueError(f"{label}: {error}") from None
    if unused:
        ways = "Packets go from a source to a relay or its own destination, and from a relay to a destination."
        warn(f"{place}: no packet takes {count(len(unused), 'edge')}, such as {unused[0]}. {ways}")
    return {link: edge for link, edge in edges.items() if edge.gain != 0}


def _carries_packets(first: Node, last: Node) -> bool:
    if first["role"] == last["role"]:
        return False
    if first["role"] == "beacon":  # it carries only energy
        return last["role"] != "destination"
    return "relay" in (first["role"], last["role"]) or first["pair"] == last["pair"]


def _edge(entry: dict[str, Any], first: Node, last: Node) -> Edge:
    given = {name: value for name, value in entry.items() if name not in ("source", "target")}
    edge = Edge(**table(given, {"gain": _gain, "loss": read_loss}, (), ""))
    if edge.gain is not None and edge.loss is not None:
        raise ValueError("it has both a gain and a loss. Keep one.")
    if edge == Edge() and (unplaced := [node["name"] for node in (first, last) if node["at"] is None]):
        mend = "Give the edge a gain or a loss, or give both of its nodes a position."
        raise ValueError(f"it has no gain, and {unplaced[0]!r} has no position to work one out from. {mend}")
    return edge


def _gain(value: object) -> float:
    gain = units.ratio(value)
    if gain < 0:
        raise ValueError(f'{quote(value)} is negative. Write a power ratio such as 1e-8, or a level such as "-80 dB".')
    return gain + 0.0


def idle_channel_keys(topology: Topology) -> dict[str, str]:
    """Return the keys of the channel that no link of the graph has a use for."""
    idle: dict[str, str] = {}
    if Edge() not in topology.edges.values():
        law = ("reference_distance", "reference_loss", "frequency", "exponent", "min_distance", "shadowing")
        idle |= {f"channel.{name}": "every edge of topology.graph has a gain or a loss of its own" for name in law}
    if all(edge.gain is not None for edge in topology.edges.values()):
        idle["channel.antenna_gain"] = "every edge of topology.graph has a gain, which is taken as it is"
    return idle


def warn_if_tiny(topology: Topology, min_distance: float, place: str) -> None:
    """networkx's generators fill a square of 1 by 1, in which every link would have the same gain."""
    ends = [node for pair in topology.pairs for node in pair.values()]
    at = {node["name"]: node["at"] for node in (*ends, *topology.relays, *topology.beacons)}
    lengths = [math.dist(at[one], at[other]) for (one, other), edge in topology.edges.items() if edge == Edge()]
    if 2 * sum(length < min_distance for length in lengths) > len(lengths):
        problem = f"most links are shorter than channel.min_distance, which is {min_distance:g} m"
        warn(f"{place}: {problem}. Positions are in metres, so scale them if they are not.")
