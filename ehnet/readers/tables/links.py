"""Measured links from a table: from, to and loss."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from ehnet import _limits
from ehnet._errors import ScenarioError, quote
from ehnet.readers.tables.containers import read_text
from ehnet.readers.tables.headings import find_named
from ehnet.readers.tables.table import check_rows, parse_table

T = TypeVar("T")
_HEADINGS = {
    "from": "from|source|tx|sender",
    "to": "to|destination|target|rx|receiver",
    "loss": "(path ?)?loss( in)?( db)?",
}
_MEND = 'Put the header "from,to,loss (dB)" above the rows.'


def read_links(path: Path, check: Callable[[dict[str, str]], T]) -> tuple[T, ...]:
    """Return each row after a ``check`` that may raise ValueError."""
    text = read_text(path)
    check_rows(text, _limits.MEASURED_LINKS, "links", str(path))
    table = parse_table(text, str(path))
    _limits.check(len(table.lines), _limits.MEASURED_LINKS, "links", table.name)
    found = {role: find_named(table.columns, pattern) for role, pattern in _HEADINGS.items()}
    if any(len(columns) != 1 for columns in found.values()):
        raise ScenarioError(
            f"{table.name}: from, to and loss cannot be identified among {quote(table.columns)}. {_MEND}"
        )
    losses = table.texts(found["loss"][0], "Write the losses with one or two decimals.")
    links = []
    for row, cells in enumerate(zip(table.names(found["from"][0]), table.names(found["to"][0]), losses, strict=True)):
        try:
            links.append(check({role: cell for role, cell in zip(found, cells, strict=True) if cell}))
        except ValueError as error:
            table.fail(row, str(error))
    return tuple(links)
