"""A GraphML file as a networkx graph. The file may come from a stranger."""

import io
import warnings
from pathlib import Path
from typing import Any, NoReturn
from xml.parsers import expat

import networkx as nx

from ehnet import _limits
from ehnet._errors import ScenarioError, quote
from ehnet.readers.text import read_bytes

_MEND = "Correct it, or write it again with networkx.write_graphml."
_NUMBER_TYPES = {"double": float, "float": float, "int": int, "long": int, "integer": int}


def read_graphml(path: Path) -> nx.Graph:
    """Return the file's one graph, with the defaults of its keys filled in."""
    data = read_bytes(path, _limits.TABLE_BYTES)
    _Survey(str(path)).check(data)
    try:
        with warnings.catch_warnings(action="ignore"):  # of ports and of keys without a type, which do no harm
            graph = nx.read_graphml(io.BytesIO(data))
    except Exception as error:  # a damaged file can make networkx raise anything
        raise ScenarioError(f"{path} cannot be read as GraphML ({str(error)[:200]}). {_MEND}") from None
    for _, attributes in graph.nodes(data=True):
        attributes.update(graph.graph.get("node_default", {}) | attributes)
    for *_, attributes in graph.edges(data=True):
        attributes.update(graph.graph.get("edge_default", {}) | attributes)
    return graph


class _Survey:
    """One pass over the XML, which keeps no tree. It refuses what would be unsafe to load, or lost in loading."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._parser = expat.ParserCreate()
        self._open: list[tuple[str, dict[str, str]]] = []
        self._text: list[str] = []
        self._nodes: set[str] = set()
        self._keys: dict[str, dict[str, str]] = {}
        self._graphs = 0
        self._elements = 0

    def check(self, data: bytes) -> None:
        self._parser.EntityDeclHandler = self._declare
        self._parser.AttlistDeclHandler = self._declare
        self._parser.StartElementHandler = self._start
        self._parser.CharacterDataHandler = self._text.append
        self._parser.EndElementHandler = self._end
        try:
            self._parser.Parse(data, True)
        except ScenarioError:
            raise
        except (expat.ExpatError, ValueError, LookupError) as error:  # the last two are for an unknown encoding
            self._fail(f"this is not whole GraphML ({str(error).partition(':')[0]}). {_MEND}")

    def _fail(self, message: str) -> NoReturn:
        raise ScenarioError(f"{self._name}, line {self._parser.CurrentLineNumber}: {message}") from None

    def _declare(self, *declaration: Any) -> None:
        self._fail("an XML entity or default could read other files or expand without bound. Remove the DOCTYPE.")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        self._elements += 1
        _limits.check(self._elements, _limits.JSON_VALUES, "XML elements", self._name)
        _limits.check(len(self._open), 2 * _limits.NESTING, "levels of XML", self._name)
        if tag == "graph" and len(self._open) == 1:
            self._graphs += 1
            if self._graphs > 1:
                self._fail("a second graph begins here. Keep one graph in each file.")
        elif tag == "key":
            self._keys[attributes.get("id", "")] = attributes
        elif tag == "node":
            if (node := attributes.get("id", "")) in self._nodes:
                self._fail(f"the node {quote(node)} is given twice. Give every node its own id.")
            self._nodes.add(node)
        self._open.append((tag, attributes))
        self._text.clear()

    def _end(self, _: str) -> None:
        tag, attributes = self._open.pop()
        key = self._keys.get(attributes.get("key", ""), {}) if tag == "data" else {}
        if (text := "".join(self._text)) and (convert := _NUMBER_TYPES.get(key.get("attr.type", ""))):
            try:
                convert(text)
            except ValueError:
                kind, owner = self._open[-1]
                names = " to ".join(quote(owner[part]) for part in ("source", "target") if part in owner)
                holder = f"the {kind} {names or quote(owner.get('id', ''))}"
                self._fail(f"{holder} has the {key.get('attr.name')} {quote(text)}, which is not a number. Correct it.")
        self._text.clear()
