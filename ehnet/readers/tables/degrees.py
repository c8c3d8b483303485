"""Latitudes and longitudes as people write them, and as they slip into a table of metres."""

import re

import numpy as np

from ehnet._arrays import Floats
from ehnet._errors import ScenarioError, quote
from ehnet.readers.tables.table import Table

_ANGLE = re.compile(
    r"(?i)(?P<sign>[-+]?)(?P<degrees>[\d.]+(e-\d+)?) ?(°|o|d|deg\w*)? ?"
    r"((?P<minutes>\d+([.,]\d+)?) ?['′’] ?((?P<seconds>\d+([.,]\d+)?) ?(\"|''|′′|”)?)?)? ?(?P<side>[nsew]?)"
)


def read_degrees(table: Table, column: int, sides: str, mend: str) -> Floats:
    """Read 47.37, 47.37° N or 47°22'12"N. ``sides`` are the letters for plus and minus, such as "NS"."""
    angles = np.full(len(table.lines), np.nan)
    for row, text in enumerate(table.texts(column, mend)):
        if text in ("", "inf"):
            continue
        match = _ANGLE.fullmatch(text)
        if match is None or match["side"].upper() not in sides or (match["sign"] and match["side"]):
            example = f"47.37 or 47°22'12\"{sides[0]}"
            table.fail(row, f"{quote(text)} in {table.columns[column]!r} is not an angle like {example}. Correct it.")
        degrees, minutes, seconds = (
            float((match[part] or "0").replace(",", ".")) for part in ("degrees", "minutes", "seconds")
        )
        negative = match["sign"] == "-" or match["side"].upper() == sides[1]
        angles[row] = (degrees + minutes / 60 + seconds / 3600) * (-1 if negative else 1)
    return angles


def refuse_degrees(name: str, x: Floats, y: Floats) -> None:
    """Refuse a table with no header whose numbers look more like a place on the globe than like metres."""
    sizes = np.abs([x, y]).max(axis=1)
    spread = max(np.ptp(x), np.ptp(y))
    finer_than_millimetres = bool((np.round([x, y], 3) != [x, y]).any())
    huddled = 0 < spread < min(1, sizes.max() / 5)
    if sizes.max() <= 180 and sizes.min() <= 90 and spread < 3 and (finer_than_millimetres or huddled):
        mend = 'Put a header above the rows: "latitude,longitude" for degrees, or "x (m),y (m)" for metres.'
        raise ScenarioError(f"{name} has no header, and {x[0]:.10g}, {y[0]:.10g} could be degrees or metres. {mend}")
