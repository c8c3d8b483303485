"""The text of a table, out of whatever holds it: a plain file, a zip, a workbook or JSON."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ehnet import _limits
from ehnet._errors import ScenarioError, quote, warn
from ehnet.readers.text import decode, parse_json, read_bytes

_ZIP = b"PK\x03\x04"
_TABLE_NAME = re.compile(r"(?i)(?!.*(read.?me|licen[cs]e|meta)).*\.(csv|tsv|txt|dat|epw|tm2|(geo)?json|xlsx|gpx|kml)")
_WORKBOOK_DAY_0 = datetime.datetime(1899, 12, 31)


def read_text(path: Path) -> str:
    """Return a file's text. A workbook's is its sheet with the most rows of numbers, with tabs between the cells."""
    data = read_bytes(path, _limits.TABLE_BYTES)
    try:
        if data.startswith(_ZIP) and not _is_workbook(data):
            data = _only_table(data, path)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise ScenarioError(f"{path} is an old or a locked Excel file. Save it as .xlsx or .csv.")
        if data.startswith(_ZIP):
            return _sheet_text(data, path)
    except ScenarioError:
        raise
    except Exception as error:  # a damaged file can make the libraries raise anything
        problem = f"cannot be read as a workbook or a zip ({str(error)[:200]})"
        raise ScenarioError(f"{path} {problem}. Save it as .xlsx or .csv.") from None
    text = decode(data, str(path))
    if found := re.match(r"(?is)\s*<.{0,2000}?\b(gpx|kml)\b[\s>:]", text):
        mend = "Save its points as GeoJSON, or its rows as .csv. QGIS and ogr2ogr can do both."
        raise ScenarioError(f"{path} is a {found[1].upper()} file, which ehnet does not read. {mend}")
    return text


def _is_workbook(data: bytes) -> bool:
    return any(name.startswith("xl/") or name == "mimetype" for name in zipfile.ZipFile(io.BytesIO(data)).namelist())


def _only_table(data: bytes, path: Path) -> bytes:
    archive = zipfile.ZipFile(io.BytesIO(data))
    names = [name for name in archive.namelist() if not re.search(r"(^|/)(\.|__MACOSX|$)", name)]
    tables = [name for name in names if _TABLE_NAME.fullmatch(name[-200:].rpartition("/")[2])] or names
    if len(tables) != 1:
        raise ScenarioError(f"{path} holds {quote(tables)}, and not one table. Unpack the one that you need.")
    entry = archive.getinfo(tables[0])
    _limits.check(entry.file_size, _limits.TABLE_BYTES, "bytes, unpacked,", str(path))
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # the others unpack without a bound
        raise ScenarioError(f"{path} is packed in an unusual way. Unpack it first.")
    return archive.open(entry).read(entry.file_size + 1)


def _sheet_text(data: bytes, path: Path) -> str:
    import openpyxl

    unpacked = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
    _limits.check(unpacked, _limits.TABLE_BYTES, "bytes, unpacked,", str(path))
    sheets, cells = {}, 0
    with warnings.catch_warnings(action="ignore"):  # of styles, which do not matter here
        for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()
            sheets[sheet.title] = lines = list[str]()
            for row in sheet.iter_rows(values_only=True):
                _limits.check(cells := cells + len(row) + 1, _limits.TABLE_CELLS // 10, "cells", str(path))
                lines.append("\t".join(map(_cell_text, row)))
    counts = {title: sum(bool(re.search(r"(^|\t)-?\d", line)) for line in lines) for title, lines in sheets.items()}
    if not any(counts.values()):
        raise ScenarioError(f"{path} has no sheet with numbers. Check that it is the right file.")
    chosen = max(counts, key=counts.__getitem__)
    if others := [title for title, count in counts.items() if title != chosen and count > 1]:
        warn(f"{path}: the sheet {chosen!r} is read, and {quote(others)} are not. Put all rows on one sheet.")
    return "\n".join(sheets[chosen])


def _cell_text(cell: object) -> str:
    """A workbook keeps a time of 24:00 or more as a length of time, or as a day of the year 1900."""
    if isinstance(cell, datetime.datetime) and cell < datetime.datetime(1900, 3, 1):
        cell = cell - _WORKBOOK_DAY_0
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return "" if cell is None else re.sub(r'[\s"]', " ", str(cell))


def json_as_text(text: str, name: str) -> str:
    """Return the longest table in JSON, with tabs between the cells and the plain values of the top level above it."""
    top = parse_json(text, name)
    tables = list(_tables_in(top, depth=4))
    if not tables:
        mend = "Save it as .csv, or read it with pandas and pass it as harvest.series."
        raise ScenarioError(f"{name}: the JSON holds no list of rows or set of columns. {mend}")
    rows = max(tables, key=lambda rows: len(rows) if isinstance(rows, list) else len(next(iter(rows.values()))))
    if isinstance(rows, list):
        rows = [_flat(row) for row in rows]
        keys = dict.fromkeys(key for row in rows for key in row)
        _limits.check(len(keys) * len(rows), _limits.JSON_VALUES, "values", name)
        rows = {key: [row.get(key) for row in rows] for key in keys}
    facts = top if isinstance(top, dict) else {}
    units = next((facts.get(f"{key}_units") for key, value in facts.items() if value is rows), None)
    units = units if isinstance(units, dict) else {}
    out = io.StringIO()
    out.writelines(f"# {key}: {_cell_text(value)}\n" for key, value in facts.items() if isinstance(value, float | int))
    writer = csv.writer(out, delimiter="\t", lineterminator="\n")
    writer.writerow(f"{key} ({units[key]})" if key in units else key for key in rows)
    writer.writerows(map(_cell_text, row) for row in zip(*rows.values(), strict=True))
    return out.getvalue()


def _flat(record: dict[str, Any], depth: int = 3) -> dict[str, Any]:
    """Bring the values of inner records up, under names such as ``values.power``."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict) and depth:
            flat |= {f"{key}.{name}": inner for name, inner in _flat(value, depth - 1).items()}
        else:
            flat[key] = value
    return flat


def _tables_in(value: Any, depth: int) -> Iterator[Any]:
    """Find lists of records, and records of lists that are equally long."""
    if isinstance(value, list) and len(value) > 1 and all(isinstance(row, dict) for row in value):
        yield value
    elif isinstance(value, list) and len(value) == 1 and depth:
        yield from _tables_in(value[0], depth - 1)
    elif isinstance(value, dict) and depth:
        if (
            len(value) > 1
            and len({len(item) if isinstance(item, list) else -index for index, item in enumerate(value.values(), 1)})
            == 1
        ):
            yield value
        for item in value.values():
            yield from _tables_in(item, depth - 1)
