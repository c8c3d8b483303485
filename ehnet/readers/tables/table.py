"""The one reader of tables and their numbers, for traces, positions and links alike."""

import io
import math
import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from ehnet import _limits
from ehnet._arrays import Floats, Ints
from ehnet._errors import ScenarioError, quote, suggest
from ehnet.readers import units
from ehnet.readers.tables.headings import split_heading, words
from ehnet.readers.tables.structure import SPACES, cells_of, find_structure, without_line_endings

_MISSING = re.compile(
    r"(?i)[-?.*/]*|[-+]?(nan|inf|infinity)|n/?[ad]|n\.a\.|<na>|null|none|nil|missing|err(or)?|#[\w/]+[!?]?"
    r"|unavailable|unknown|undefined|invalid|offline|no[ _]?(data|value)|not available"
)


@dataclass(frozen=True)
class Table:
    """Cells as they were read. Columns are known by their index."""

    name: str  # of the file, for messages
    columns: list[str]
    frame: Any  # a pandas.DataFrame
    lines: Ints  # each row's line in the file
    has_header: bool = True
    separator: str = ","
    decimal: str | None = "."  # None if the file does not show which it uses
    notes: str = ""  # the lines above the header
    row_word: str = "line"  # what messages call the thing that ``lines`` counts

    def fail(self, row: int, message: str) -> NoReturn:
        """Refuse a row."""
        raise ScenarioError(f"{self.name}, {self.row_word} {self.lines[row]}: {message}") from None

    def rows(self, keep: Any) -> "Table":
        """Return the table with only some of its rows."""
        if keep.all():
            return self
        return replace(self, frame=self.frame[keep].reset_index(drop=True), lines=self.lines[keep])

    def find(self, wanted: str, key: str) -> int:
        """Return the column that the user names in a key, by its heading or by its number from 1."""
        for spelling in (str, words, lambda heading: split_heading(heading)[0]):
            found = [column for column, heading in enumerate(self.columns) if spelling(heading) == spelling(wanted)]
            if len(found) > 1 and spelling(wanted):
                places = " and ".join(str(column + 1) for column in found[:2])
                raise ScenarioError(f"{self.name}: columns {places} are both {wanted!r}. Set {key} to the number.")
            if found and (spelling(wanted) or spelling is str):
                return found[0]
        if wanted.isdecimal() and 1 <= int(wanted) <= len(self.columns):
            return int(wanted) - 1
        raise ScenarioError(f"{self.name} has no column {quote(wanted)} for {key}. {suggest(wanted, self.columns)}")

    def find_all(self, wanted: Iterable[str], key: str) -> tuple[int, ...]:
        """A name that is no heading may be several, joined by commas."""
        columns: list[int] = []
        for name in wanted:
            parts = [part.strip() for part in name.split(",")]
            whole = len(parts) == 1 or any(words(name) in (words(own), split_heading(own)[0]) for own in self.columns)
            try:
                columns += [self.find(part, key) for part in ([name] if whole else parts)]
            except ScenarioError:
                columns.append(self.find(name, key))
        if len(set(columns)) < len(columns):
            raise ScenarioError(f"{self.name}: {key} names a column twice. Keep one.")
        return tuple(columns)

    def label(self, column: int) -> str:
        """Undo :meth:`find`."""
        heading = self.columns[column]
        plain = self.columns.count(heading) == 1 and 0 < len(heading) <= _limits.NAME_LENGTH and heading.isprintable()
        return heading if plain else str(column + 1)

    def distinct(self, column: int) -> tuple[Ints, list[str]]:
        """Return a column as indices into a list of its distinct cells. An empty cell has the last index."""
        indices, cells = pd.factorize(self.frame.iloc[:, column])
        return np.where(indices < 0, len(cells), indices), [*map(str, cells.tolist()), ""]

    def is_numeric(self, column: int) -> bool:
        """Say whether most of what a column holds is numbers."""
        cells = self.frame.iloc[:, column].dropna()
        sample = [units.tidy(str(cell)) for cell in cells.iloc[:: max(1, len(cells) // 50)]]
        parts = [units.split(cell) for cell in sample if not _MISSING.fullmatch(cell)]
        numbers = [part for part in parts if part and (part[1] in ("", "%") or units.measure(part[1]))]
        return 2 * len(numbers) >= len(parts) > 0

    def numbers(self, column: int, mend: str = "") -> tuple[Floats, str]:
        """Return a column as floats, with NaN where it is empty, and the unit that its cells carry, if any."""
        cells = self.frame.iloc[:, column]
        if cells.dtype.kind in "fiu":
            values = cells.to_numpy(dtype=float)
            return np.where(np.isfinite(values), values, np.nan), ""
        indices, texts = self.distinct(column)
        tidied = [units.tidy(text) for text in texts]
        parts = [None if _MISSING.fullmatch(text) else units.split(text) or (text, "") for text in tidied]
        mark = self.decimal or self._decimal_of([part[0] for part in parts if part], column, mend)
        unit = next((part[1] for part in parts if part and units.measure(part[1])), "")
        values = np.full(len(texts), np.nan)
        for index, part in enumerate(parts):
            try:
                if part is not None:
                    values[index] = units.to_float(part[0], mark) * (_size(part[1], unit) if part[1] else 1)
            except ValueError:
                self._refuse_cell(int(np.argmax(indices == index)), column, mark)
        return np.where(np.isfinite(values), values, np.nan)[indices], unit

    def names(self, column: int) -> list[str]:
        """Return a column of names, which may be numbers."""
        indices, cells = self.distinct(column)
        names = [
            cell.removesuffix(".0") if cell.replace(".", "").isdecimal() else " ".join(cell.split()) for cell in cells
        ]
        return [names[index] for index in indices]

    def texts(self, column: int, mend: str) -> list[str]:
        """Return a column's cells, with each number in them written with a decimal point."""
        indices, cells = self.distinct(column)
        if self.frame.iloc[:, column].dtype.kind in "fiu":
            return [cells[index] for index in indices]
        texts = ["" if _MISSING.fullmatch(text) and text != "inf" else text for text in map(units.tidy, cells)]
        parts = [units.split(text) for text in texts]
        mark = self.decimal or self._decimal_of([part[0] for part in parts if part], column, mend)
        for index, part in enumerate(parts):
            try:
                texts[index] = f"{units.to_float(part[0], mark)!r} {part[1]}".strip() if part else texts[index]
            except ValueError:
                self._refuse_cell(int(np.argmax(indices == index)), column, mark)
        return [texts[index] for index in indices]

    def _refuse_cell(self, row: int, column: int, mark: str) -> NoReturn:
        cell = quote(str(self.frame.iat[row, column]))
        self.fail(row, f"{cell} in {self.columns[column]!r} is not a number like 12{mark}5. Correct it.")

    def _decimal_of(self, numbers: list[str], column: int, mend: str) -> str:
        if proved := next(filter(None, map(units.decimal_mark, numbers)), None):
            return proved
        marked = [number for number in numbers if re.search("[.,]", number)]
        # Three decimals on every number are a logger's format. Beside whole numbers they may be thousands.
        whole = any(re.fullmatch(r"-?[1-9]\d{0,2}", number) for number in numbers)
        if marked and ("," in marked[0] or (whole and self.separator == ";")):
            where = f"{self.name}: {quote(marked[0])} in {self.columns[column]!r}"
            raise ScenarioError(f"{where} could have a decimal mark or a thousands mark. {mend}")
        return "."


def _size(unit: str, of: str) -> float:
    """Return one unit in terms of another."""
    this, that = units.measure(unit), units.measure(of)
    if this is None or that is None or this[0] != that[0]:
        raise ValueError(unit)
    return this[1] / that[1]


def check_rows(text: str, limit: int, what: str, name: str) -> None:
    """Refuse far too many rows before any is read. The spare lines are for titles and legends."""
    spare = 1000
    if text.count("\n") > limit + spare:
        rows = len(re.findall(r"\d.*", text))
        if rows > limit + spare:
            _limits.check(rows, limit, what, name)


def parse_table(text: str, name: str, decimal: str | None = None) -> Table:
    """Find the table in a text."""
    text = without_line_endings(text)
    structure = find_structure(text, name)
    body = text.split("\n", structure.first_line)[-1]
    lines = body.count("\n") + 1
    _limits.check(lines * structure.width, _limits.TABLE_CELLS, "cells", name)
    decimal = decimal or (
        "." if structure.separator == "," and '"' not in body else _decimal_in(body, structure.separator)
    )
    try:
        with warnings.catch_warnings(action="ignore"):  # of columns with mixed types, which numbers() sorts out
            frame = pd.read_csv(
                io.StringIO(body),
                sep=r"\s+" if structure.separator == SPACES else structure.separator,
                header=None,
                names=range(structure.width + 1),
                index_col=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                keep_default_na=False,
                na_values=["", "NaN", "nan"],
                decimal="," if decimal == "," and structure.separator != "," else ".",
                dtype=None if decimal == "." or (decimal and structure.separator != ",") else object,
            )
    except (ValueError, OverflowError) as error:
        found = re.search(r"(?:line|row) (\d+)", str(error))
        where = f", line {int(found[1]) + structure.first_line + ('row' in found[0])}" if found else ""
        raise ScenarioError(
            f"{name}{where}: the row has too many cells or an open quote. Correct or remove it."
        ) from None
    named = len(structure.names) or structure.width
    columns = [(structure.names[index] if structure.names else "") or f"column {index + 1}" for index in range(named)]
    numbers = np.arange(len(frame)) + structure.first_line + 1
    if len(frame) < lines - body.endswith("\n"):  # a quoted cell has a line break in it
        breaks = sum(frame[column].astype(str).str.count("\n").fillna(0).to_numpy(dtype=int) for column in frame)
        numbers += np.cumsum(breaks) - breaks
    table = Table(name, columns, frame, numbers, bool(structure.names), structure.separator, decimal, structure.notes)
    table = table.rows(~_is_filler(frame, structure.names))
    if (extra := table.frame.iloc[:, named:].notna().any(axis=1)).any():
        mend = "If numbers have decimal commas, save the file with semicolons between its cells."
        table.fail(int(extra.argmax()), f"the row has more cells than the {named} columns. {mend}")
    if table.frame.empty:
        raise ScenarioError(f"{name} holds no rows of numbers. Check that it is the right file.")
    return table


def _is_filler(frame: Any, names: list[str]) -> Any:
    """Mark the empty rows, the rules and comments, and the header where it comes again."""
    filler = frame.isna().all(axis=1).to_numpy(copy=True)
    first = frame.iloc[:, 0]
    if first.dtype.kind not in "fiu":
        rest_empty = frame.iloc[:, 1:].isna().all(axis=1).to_numpy()
        starts = first.to_numpy(dtype="U1", na_value="")
        for row in np.flatnonzero(rest_empty | ~np.char.isdigit(starts)):
            cell = str(first.iloc[row]).strip()
            repeated = bool(names) and cell == names[0] and str(frame.iat[row, 1]).strip() in (*names[1:2], "nan")
            filler[row] |= repeated or bool(re.fullmatch(r"#( .*)?|[-=_*]{3,}", cell)) or (not cell and rest_empty[row])
        for row in np.flatnonzero(np.isin(starts, ("", "-")) & ~filler):
            filler[row] = not "".join(map(str, frame.iloc[row].dropna())).strip("- ")
    return filler


def _decimal_in(body: str, separator: str) -> str | None:
    """Return the decimal mark that lines from all over the file agree on, or None."""
    lines = body.split("\n")
    sample = (cell for line in lines[:: math.ceil(len(lines) / 300)] for cell in cells_of(line, separator)[:50])
    marks = {units.decimal_mark(cell) for cell in sample if re.fullmatch(r"[-+]?[\d.,]+([eE][-+]?\d+)?", cell)} - {None}
    return marks.pop() if len(marks) == 1 else None
