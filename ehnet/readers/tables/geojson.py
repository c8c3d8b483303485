"""The points of a GeoJSON file as a table."""

from typing import Any

import numpy as np
import pandas as pd

from ehnet import _limits
from ehnet._errors import ScenarioError
from ehnet.readers.tables.headings import find_named
from ehnet.readers.tables.table import Table
from ehnet.readers.text import parse_json


def points_in(text: str, name: str) -> Table:
    """Each feature is a row, with its properties beside its longitude, latitude and altitude."""
    top = parse_json(text, name)
    features = top.get("features", [top] * ("geometry" in top)) if isinstance(top, dict) else None
    if not isinstance(features, list) or not features:
        raise ScenarioError(f"{name} holds no GeoJSON features. Save the nodes as points, or as a table in .csv.")
    _limits.check(len(features), _limits.RELAYS, "relays", name)
    rows = [_row(feature, f"{name}, feature {number}") for number, feature in enumerate(features, start=1)]
    _limits.check(len({key for row in rows for key in row}), _limits.TABLE_COLUMNS, "properties", name)
    frame = pd.DataFrame(rows, dtype=object)
    return Table(name, list(frame.columns), frame, np.arange(len(rows)) + 1, row_word="feature")


def _row(feature: Any, place: str) -> dict[str, str]:
    geometry = feature.get("geometry") if isinstance(feature, dict) else None
    at = geometry.get("coordinates") if isinstance(geometry, dict) and geometry.get("type") == "Point" else None
    if not isinstance(at, list) or len(at) < 2:
        raise ScenarioError(f"{place}: this is not a point. Keep only the relays' points in the file.")
    properties = feature["properties"] if isinstance(feature.get("properties"), dict) else {}
    row = {key: str(value) for key, value in properties.items() if isinstance(value, str | int | float)}
    # The geometry says where a point is, whatever its properties repeat.
    placing = "x|y|lat(itude)?|lon(g|gitude)?|lng|easting|northing|f?id" + "|z|alt(itude)?|elev(ation)?" * (len(at) > 2)
    kept = {key: value for key, value in row.items() if not find_named([key], placing) or key.lower() == "id"}
    # The format defines the third coordinate as above the sea. A property "height" may add a mast to it.
    return kept | dict(zip(("longitude", "latitude", "altitude"), map(str, at), strict=False))
