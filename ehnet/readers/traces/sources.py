"""A file or a pandas object as a table, with all that it says of itself. Nothing is decided here."""

import hashlib
import re
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ehnet._errors import ScenarioError, warn
from ehnet.readers.tables.containers import json_as_text
from ehnet.readers.tables.table import Table, parse_table
from ehnet.readers.text import is_json, parse_json
from ehnet.readers.traces import formats
from ehnet.readers.traces.notes import Site, delay_in, site_in, utc_offset_in
from ehnet.readers.traces.time_cells import RowTimes, from_index


@dataclass(frozen=True)
class Document:
    table: Table
    format: formats.Format
    digest: str
    times: RowTimes | None = None  # if the format settles them
    site: Site | None = None
    utc_offset: float | None = None
    delay: float | None = None  # if a row is the light at one moment, the seconds from its stamp to that


def open_text(text: str, name: str, decimal: str | None) -> Document:
    """Read a published format with pvlib, and anything else as a table."""
    digest = hashlib.sha256(text.encode(errors="replace")).hexdigest()
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    kind = formats.recognise(text)
    if is_json(text) and kind.reader:
        parse_json(text, name)
    table, times, site = _read_with_pvlib(kind, text, name) or (
        parse_table(json_as_text(text, name) if is_json(text) else text, name, decimal),
        None,
        None,
    )
    if kind.name == "pvgis" and not is_json(text):  # its legend comes last
        table = replace(table, notes=f"{table.notes}\n{text[-3000:]}")
    delay = delay_in(table.notes) if kind.instants else None
    site = site or site_in(table.notes)
    offset = utc_offset_in(table.notes, site) if kind.utc_offset is None else kind.utc_offset
    if times is not None and (times.utc_offset is None or kind.utc_offset is not None):
        times = replace(times, utc_offset=offset)
    return Document(table, kind, digest, times, site, offset, delay)


def _read_with_pvlib(kind: formats.Format, text: str, name: str) -> tuple[Table, RowTimes | None, Site | None] | None:
    """Read a file as its publisher wrote it, or return None to leave it to the plain reader."""
    if kind.reader is None:
        return None
    from pvlib import iotools

    lines = [(number, line) for number, line in enumerate(text.split("\n"), start=1) if line.strip(" \t,")]
    try:
        with warnings.catch_warnings(action="ignore"):
            frame, site, notes = kind.reader(iotools, "\n".join(line for _, line in lines) + "\n")
        times = from_index(frame.index) if isinstance(frame.index, pd.DatetimeIndex) else None
        if frame.empty:
            raise ValueError("it has no rows")
    except Exception as error:  # the readers expect whole files, and raise anything at others
        problem = f"{name} looks like {kind.name.upper()} data, but cannot be read as such ({str(error)[:200]})."
        if kind.has_header:
            warn(f"{problem} It is read as a plain table, so its site and its time zone may be lost.")
            return None
        raise ScenarioError(f"{problem} Use the file as it was published.") from None
    numbers = np.array([number for number, line in lines if line.lstrip()[:1].isdigit()])[-len(frame) :]
    if len(numbers) < len(frame):
        numbers = np.arange(len(frame)) + 1
    notes = notes or re.split(r"\n *\d", text[:8000], maxsplit=1)[0]
    columns = [str(column) for column in frame.columns]
    return Table(name, columns, frame.reset_index(drop=True), numbers, notes=notes), times, site


def open_frame(frame: Any, name: str, digest: str) -> Document:
    """Take a DataFrame's index as the time, if it holds times."""
    index, times = frame.index, None
    if isinstance(index, pd.PeriodIndex):
        times = from_index(index.to_timestamp())
        times = replace(times, lengths=from_index((index + 1).to_timestamp()).seconds - times.seconds)
    elif isinstance(index, pd.DatetimeIndex) and index.notna().any():
        times = replace(from_index(index), index_name=str(index.name or ""))
    elif isinstance(index, pd.TimedeltaIndex):
        times = RowTimes(index.total_seconds().to_numpy(dtype=float), dated=False)
    cells = pd.DataFrame(
        {
            place: column.to_numpy(dtype=float, na_value=np.nan)
            if column.dtype.kind in "fiu"
            else column.astype(str).to_numpy()
            for place, (_, column) in enumerate(frame.items())
        }
    )
    table = Table(name, [str(column) for column in frame.columns], cells, np.arange(len(frame)) + 1, row_word="row")
    return Document(table, formats.SERIES, digest, times)
