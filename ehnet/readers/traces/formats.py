"""The weather-file formats: how each is recognised, what it does not say of itself, and pvlib's reader for it."""

import io
import re
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ehnet._errors import ScenarioError, warn
from ehnet.readers.tables.table import Table
from ehnet.readers.traces.time_columns import RowTimes


@dataclass(frozen=True)
class Format:
    """One kind of file."""

    name: str
    signature: str  # a pattern for the start of the file
    reader: Callable[[Any, str], Any] | None = None  # from pvlib.iotools and the text, to a DataFrame
    column: str | None = None
    irradiance: str = "$^"  # a pattern for the columns in W/m² whose headings do not say so
    stamps_end: bool = False  # a row's stamp marks the end of the time that it covers
    has_header: bool = True  # so the plain reader can stand in when a spreadsheet has re-saved the file


def _surfrad(iotools: Any, text: str) -> Any:
    with tempfile.TemporaryDirectory() as folder:  # this reader takes no text
        (path := Path(folder, "surfrad.dat")).write_text(text, errors="replace")
        return iotools.read_surfrad(path)[0]


def _pvgis(iotools: Any, text: str) -> Any:
    return iotools.read_pvgis_tmy(io.BytesIO(text.encode()), pvgis_format="csv", map_variables=False)[0]


FORMATS = (
    Format(
        "tmy3",
        r"Date \(MM/DD/YYYY\)\W+Time \(HH:MM\)\W+ETR",
        lambda iotools, text: iotools.read_tmy3(io.StringIO(text), map_variables=False)[0],
        "GHI",
        stamps_end=True,
    ),
    Format(
        "epw",
        r"\ALOCATION,(?s:.*)\nDESIGN CONDITIONS",
        lambda iotools, text: iotools.read_epw(io.StringIO(text))[0],
        "ghi",
        "ghi|dni|dhi|etr|etrn",
        has_header=False,
    ),
    Format("pvgis", r"Latitude \(decimal degrees\)", _pvgis, "G(h)", r"G[bdr]?\([hin]\)"),
    Format(
        "nsrdb",
        r"Source\W+Location ID",
        lambda iotools, text: iotools.read_nsrdb_psm4(io.StringIO(text), map_variables=False)[0],
        "GHI",
        "(Clearsky )?(GHI|DNI|DHI)",
    ),
    Format(
        "surfrad",
        r"\A.*\n.* m version \d",
        _surfrad,
        "ghi",
        "ghi|dni|dhi|uw_solar|par",
        has_header=False,
    ),
    Format("midc", r"DATE \(MM/DD/YYYY\)\W+[A-Z]ST\b", lambda iotools, text: iotools.read_midc(io.StringIO(text))),
    Format("nasa-power", "-BEGIN HEADER-"),
    Format("table", ""),
)


def recognise(text: str) -> Format:
    """Return the format of a file's text."""
    return next(kind for kind in FORMATS if re.search(kind.signature, text[:6000].lstrip(), re.I))


def read_with_pvlib(kind: Format, text: str, name: str) -> tuple[Table, RowTimes] | None:
    """Read a file as its publisher wrote it, or return None to leave it to the plain reader."""
    if kind.reader is None:
        return None
    from pvlib import iotools

    lines = [(number, line) for number, line in enumerate(text.split("\n"), start=1) if line.strip(" \t,")]
    try:
        with warnings.catch_warnings(action="ignore"):
            frame = kind.reader(iotools, text if kind.name == "pvgis" else "\n".join(line for _, line in lines) + "\n")
        index = pd.DatetimeIndex(frame.index)
        seconds = ((index.tz_localize(None) - pd.Timestamp(0)) / pd.Timedelta(seconds=1)).to_numpy(dtype=float)
        offset = index[0].utcoffset()
    except Exception as error:  # the readers expect whole files, and raise anything at others
        problem = f"{name} looks like {kind.name.upper()} data, but cannot be read as such ({str(error)[:200]})."
        if kind.has_header:
            warn(f"{problem} It is read as a plain table, without the time zone that its header may give.")
            return None
        raise ScenarioError(f"{problem} Use the file as it was published.") from None
    numbers = np.array([number for number, line in lines if line.lstrip()[:1].isdigit()])[-len(frame) :]
    if len(numbers) < len(frame) or np.isnan(seconds).any():
        numbers = np.arange(len(frame)) + 1
    table = Table(name, [str(column) for column in frame.columns], frame.reset_index(drop=True), numbers)
    return table, RowTimes(seconds, utc_offset=None if offset is None else offset.total_seconds())


def stated_unit(kind: Format, text: str, column: str) -> str:
    """Return the unit that a format, a header block or a legend gives a column, or ""."""
    if re.fullmatch(kind.irradiance, column, re.I):
        return "W/m^2"
    notes = text[:6000] + "\n" + text[-3000:] if kind.name in ("nasa-power", "pvgis") else ""
    match = re.search(rf"(?m)^\W*{re.escape(column)}[ :].*\(([^()]*)\)\W*$", notes)
    return re.sub(r"(?i)W-hr", "Wh", match[1]).removesuffix("/day").removesuffix("/hr") if match else ""
