"""Relays from a table or GeoJSON: names, positions, and any hardware of their own."""

import math
import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import numpy as np

from ehnet import _limits
from ehnet._arrays import Floats
from ehnet._errors import ScenarioError, quote, warn
from ehnet.readers import units
from ehnet.readers.tables.containers import read_text
from ehnet.readers.tables.degrees import read_degrees, refuse_degrees
from ehnet.readers.tables.geojson import points_in
from ehnet.readers.tables.headings import find_named, split_heading, warn_of_mega
from ehnet.readers.tables.table import Table, check_rows, parse_table
from ehnet.readers.text import is_json

_AXIS = r"((pos|position|loc|location|coord|coordinate) ?)?{0}( ?(pos|position|loc|location|coords?|coordinate))?"
_UPWARDS = "((h|z|height|alt|altitude|elev|elevation) )?(m )?"
_ABOVE_GROUND = "agl|a g l|above (the )?ground( level)?"
_ABOVE_SEA = "m?asl|a?msl|a s l|above (the |mean )?sea( level)?"
_TALLEST_MAST = 200.0  # metres, beyond which a plain "height" is more likely a receiver's height above the sea
_HEADINGS = {
    "name": r"((node|relay|mote|sensor|site|station) ?)?(name|id|label|no|number)|node|relay|mote|sensor|site|station",
    "x": _AXIS.format("x") + "|east(ing)?",
    "y": _AXIS.format("y") + "|north(ing)?",
    "z": _AXIS.format("z"),
    "height": rf"h|((mast|antenna|pole) )?height|{_UPWARDS}({_ABOVE_GROUND})( m)?",
    "altitude": rf"(gps |ground )?(alt|altitude|ele|elev|elevation)|{_UPWARDS}({_ABOVE_SEA})( m)?",
    "latitude": "(gps )?lat(itude)?( (deg|degrees|dd|wgs ?84|decimal degrees))?",
    "longitude": "(gps )?(lon|lng|long|longitude)( (deg|degrees|dd|wgs ?84|decimal degrees))?",
}
_NUMBERS = "Write the numbers with no thousands mark and one to two decimals."
_MEND = 'Put a header such as "name,x,y,z" above the rows.'


def read_positions(
    path: Path, hardware: Collection[str], check: Callable[[dict[str, Any]], dict[str, Any]]
) -> tuple[dict[str, Any], ...]:
    """Return each row's position, name and ``hardware`` columns, after a ``check`` that may raise ValueError."""
    text = read_text(path)
    if is_json(text):
        table = points_in(text, str(path))
    else:
        check_rows(text, _limits.RELAYS, "relays", str(path))
        table = parse_table(text, str(path))
    _limits.check(len(table.lines), _limits.RELAYS, "relays", table.name)
    found = _by_heading(table, hardware) if table.has_header else _by_order(table)
    plane = ("x", "y") if "x" in found else ("latitude", "longitude")
    axes = _plane(table, found)
    heights, altitudes = _heights(table, found)
    extras = {key: _quantities(table, found[key]) for key in hardware if key in found}
    extras |= {"name": table.names(found["name"])} if "name" in found else {}
    relays = []
    for row, at in enumerate(np.transpose([*axes, heights]).tolist()):
        own: dict[str, Any] = {key: texts[row] for key, texts in extras.items() if texts[row]}
        if own.get("name", "").lower() in ("total", "sum", "mean", "average"):
            table.fail(row, f"{own['name']!r} looks like a summary, not a relay. Remove the row, or rename it.")
        if math.isnan(at[0] + at[1]):
            table.fail(row, f"{' or '.join(plane)} is missing. Fill it in, or remove the row.")
        if not math.isnan(altitudes[row]):
            own["altitude"] = float(altitudes[row])
        try:
            relays.append(check({"at": at if "x" in found else dict(zip((*plane, "height"), at, strict=True)), **own}))
        except ValueError as error:
            table.fail(row, str(error))
    return tuple(relays)


def _plane(table: Table, found: dict[str, int]) -> tuple[Floats, Floats]:
    """Return x and y, or else the latitudes and the longitudes."""
    if "x" not in found:
        latitudes = read_degrees(table, found["latitude"], "NS", _NUMBERS)
        return latitudes, read_degrees(table, found["longitude"], "EW", _NUMBERS)
    x = _metres(table, found["x"])
    y = _metres(table, found["y"])
    if not table.has_header:
        refuse_degrees(table.name, x, y)
    spread = max(np.ptp(x), np.ptp(y))
    if 0 < spread < (0.1 if split_heading(table.columns[found["x"]])[1] else 1):
        mend = 'If x and y are degrees, name them longitude and latitude. If not, write "x (m)".'
        warn(f"{table.name}: all relays are within {100 * spread:.2g} cm of each other. {mend}")
    return x, y


def _heights(table: Table, found: dict[str, int]) -> tuple[Floats, Floats]:
    """Return each relay's height above the ground, and the ground's above the sea or NaN."""
    columns: dict[str, int] = {role: found[role] for role in ("height", "altitude") if role in found}
    if "z" in found:
        # Beside degrees, maps and receivers mean the third coordinate to be above the sea.
        role = "height" if "x" in found else "altitude"
        if columns.setdefault(role, found["z"]) != found["z"]:
            both = f"{table.columns[found['z']]!r} and {table.columns[columns[role]]!r}"
            raise ScenarioError(f"{table.name}: {both} could each be the {role}. Rename or remove one.")
    rows = len(table.lines)
    heights = _metres(table, columns["height"]) if "height" in columns else np.zeros(rows)
    altitudes = _metres(table, columns["altitude"]) if "altitude" in columns else np.full(rows, np.nan)
    if (blank := np.isnan(heights)).any():
        warn(f"{table.name}, {table.row_word} {table.lines[blank.argmax()]}: a missing height is taken as 0 m.")
    if (
        "x" not in found
        and heights.min() > _TALLEST_MAST
        and columns["height"] in find_named(table.columns, "h|height")
    ):
        mend = 'Name the column "altitude" if it is above the sea, and "height above ground" if this is right.'
        warn(f"{table.name}: every relay is taken to be {heights.min():g} m or more above the ground. {mend}")
    return np.nan_to_num(heights), altitudes


def _by_heading(table: Table, hardware: Collection[str]) -> dict[str, int]:
    patterns = _HEADINGS | {
        key: "(battery |relay |panel )?" + key.replace("_", " ") + "( deg(rees)?)?" for key in hardware
    }
    patterns["power"] = "relay power"  # a bare "power" might as well be a panel's
    found = {}
    for role, pattern in patterns.items():
        columns = find_named(table.columns, pattern)
        if len(columns) > 1 and role != "name":
            both = " and ".join(repr(table.columns[column]) for column in columns[:2])
            raise ScenarioError(f"{table.name}: {both} could each be {role}. Rename or remove one.")
        if columns:
            found[role] = min(columns, key=table.is_numeric)
    if not {"x", "y"} <= found.keys():
        found = {role: column for role, column in found.items() if role not in ("x", "y")}
        if not {"latitude", "longitude"} <= found.keys():
            mend = "Name two columns x and y, or latitude and longitude."
            raise ScenarioError(f"{table.name}: x or y is not among the columns {quote(table.columns)}. {mend}")
    others = [column for column in range(len(table.columns)) if column not in found.values()]
    others = [column for column in others if column not in find_named(table.columns, "f?id")]
    if "name" not in found and others[:1] == [0] and not table.is_numeric(0):
        found["name"] = others.pop(0)
    for column in find_named(table.columns, "type|role|kind"):
        indices, cells = table.distinct(column)
        if ends := [
            index for index, cell in enumerate(cells) if cell.strip().lower() in ("source", "destination", "sink")
        ]:
            mend = "Remove the row, and give sources and destinations in topology.pairs."
            table.fail(int(np.argmax(indices == ends[0])), f"every row of this file is a relay. {mend}")
    if unread := [table.columns[column] for column in others if table.is_numeric(column)]:
        mend = "A column is read if it is named height or altitude, or after a key that a relay may set for itself."
        warn(f"{table.name}: the columns {quote(unread)} are not read. {mend}")
    return found


def _by_order(table: Table) -> dict[str, int]:
    filled = [column for column in range(len(table.columns)) if table.frame.iloc[:, column].notna().any()]
    numeric = [column for column in filled if table.is_numeric(column)]
    names = [column for column in filled if column not in numeric]
    if not names and len(numeric) in (3, 4):
        first = table.numbers(numeric[0], _MEND)[0]
        if len(numeric) == 4 or (len(first) > 1 and first[0] in (0, 1) and (np.diff(first) == 1).all()):
            names.append(numeric.pop(0))
            if len(numeric) == 2:
                warn(
                    f"{table.name} has no header. Its first column counts the rows, so it is read as id, x, y. {_MEND}"
                )
        elif (
            len(first) > 3 and (first % 1 == 0).all() and (np.diff(first) > 0).all() and np.median(np.diff(first)) == 1
        ):
            raise ScenarioError(f"{table.name}: the columns could be id, x, y or x, y, z. {_MEND}")
    if len(numeric) not in (2, 3):
        raise ScenarioError(
            f"{table.name}: x and y cannot be identified among {len(numeric)} columns of numbers. {_MEND}"
        )
    return dict(zip("xyz", numeric, strict=False)) | ({"name": names[0]} if names else {})


def _metres(table: Table, column: int) -> Floats:
    values, unit = table.numbers(column, _NUMBERS)
    heading = table.columns[column]
    unit = unit or split_heading(heading)[1] or heading.partition("(")[2].partition("[")[0].strip(") ") or "m"
    unit = re.sub(rf"(?i)\s*({_ABOVE_GROUND}|{_ABOVE_SEA})$", "", unit.replace(".", " ").strip()) or "m"
    measured = units.measure(unit)
    if measured is None or measured[0] != "length":
        raise ScenarioError(f"{table.name}: {unit!r} in {heading!r} is not a length. Use m, cm, km or ft.")
    return np.clip(values, -1e100, 1e100) * measured[1]


def _quantities(table: Table, column: int) -> list[str]:
    """Return a column's cells, with the heading's unit after each bare number."""
    heading = table.columns[column]
    unit = "%" if "%" in heading else split_heading(heading)[1]
    texts = [f"{text} {unit}".strip() if text[-1:].isdecimal() else text for text in table.texts(column, _NUMBERS)]
    for written in {text.rpartition(" ")[2] for text in texts}:
        warn_of_mega(table.name, heading, written, f"write m{written[1:]}")
    return texts
