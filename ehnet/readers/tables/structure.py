"""Finding a table in text: its separator, its header, and where its rows begin."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from ehnet import _limits
from ehnet._errors import ScenarioError
from ehnet.readers import units

SPACES = " "
_SAMPLE = 400  # lines
_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_NUMBER_LIKE = re.compile(rf"[-+]?[.,]?\d|(?i:(?:\w{{3,9}},? )?({_MONTH})\w*\W+\d)")
# What shows that a line's commas part its cells: one beside no digit, or a date.
_COMMA_SEPARATED = re.compile(rf"\D,|,\D|[-/:]\d|(?i:\b({_MONTH})\w*\W+(\d+\W+)?\d{{4}})")
_RULE = re.compile(r"[-=_*|+:,;\"\s]*")
_UNITS_ROW = re.compile(r"(?i)[(\[]?(|-+|%|ts|rn|utc|text|°?[cf]|deg\w* ?[cf]?|[ymdhs/:. -]{5,})[)\]]?")
_STATISTICS = {"", "smp", "avg", "min", "max", "tot", "std"}  # the last header row of a Campbell logger


@dataclass(frozen=True)
class Structure:
    """How to cut a text into cells."""

    separator: str
    names: list[str]  # empty if there is no header
    width: int
    first_line: int  # of the rows, counted from 0


def cells_of(line: str, separator: str) -> list[str]:
    """Split a line into tidy cells."""
    line = line.replace("\t", " ").strip() if separator == SPACES else line
    try:
        return [units.tidy(cell) for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:
        return [line[:100]]


def find_structure(text: str, name: str) -> Structure:
    """Work out the structure from the first lines."""
    lines = text.split("\n", _SAMPLE)[:_SAMPLE]
    for number, line in enumerate(lines, start=1):
        _limits.check(len(line), 100 * _limits.TABLE_COLUMNS, "characters", f"{name}, line {number}")
    filled = {number: line for number, line in enumerate(lines) if not _RULE.fullmatch(line)}
    numeric = [line for line in filled.values() if re.search(r"\d", line) and not line.lstrip().startswith("#")]
    if not numeric:
        raise ScenarioError(f"{name} holds no rows of numbers. Check that it is the right file.")
    separator = _separator(numeric[len(numeric) // 2 :])
    rows = {number: cells_of(line, separator) for number, line in filled.items()}
    data = _data_columns([cells_of(line, separator) for line in numeric[len(numeric) // 2 :]])
    if not data:
        raise ScenarioError(f"{name} holds no rows of numbers. Check that it is the right file.")

    def numbers_in(row: list[str]) -> int:
        return sum(column < len(row) and bool(_NUMBER_LIKE.match(row[column])) for column in data)

    def is_header(row: list[str]) -> bool:
        return numbers_in(row) == 0 and len(row) >= data[-1] + (separator != SPACES) and any(row)

    def is_row(number: int) -> bool:
        return 2 * numbers_in(rows[number]) > len(data) and not lines[number].lstrip().startswith("#")

    # Metadata may look like a header or a row, so the header is the last line of words above two rows in a row.
    numbers = list(rows)
    settled = next((number for number, after in pairwise(numbers) if is_row(number) and is_row(after)), numbers[-1])
    headers = [number for number in numbers if number < settled and is_header(rows[number])]
    if headers:
        first = headers[-1] + 1
        names = _names([rows[number] for number in headers[-3:]], separator)
        if separator == SPACES and len(names) + 1 == len(rows[settled]) and ":" in rows[settled][1]:
            names.insert(1, "time of day")  # one heading over a date and a time
    else:
        names = []
        wide = (number for number in numbers if numbers_in(rows[number]) and len(rows[number]) > data[-1])
        first = next((number for number in wide if not lines[number].lstrip().startswith("#")), settled)
    width = max(len(names), *(len(row) for number, row in rows.items() if number >= first))
    _limits.check(width, _limits.TABLE_COLUMNS, "columns", name)
    return Structure(separator, names, width, first)


def _separator(lines: list[str]) -> str:
    # A comma comes after the others, because it may also be a decimal mark.
    for separator in ("\t", ";", "|", ",", SPACES):
        split = [cells_of(line, separator) for line in lines]
        if 2 * sum(len(row) > 1 for row in split) > len(lines):
            spaced = all(len(line.split()) > 1 and not _COMMA_SEPARATED.search(line) for line in lines)
            return SPACES if separator == "," and spaced else separator
    return ";"  # one column, whose commas can only be decimal marks


def _data_columns(rows: list[list[str]]) -> list[int]:
    """Return the columns that hold numbers or times."""
    counts = Counter(column for row in rows for column, cell in enumerate(row) if _NUMBER_LIKE.match(cell))
    return sorted(column for column, count in counts.items() if 2 * count >= len(rows))


def _names(rows: list[list[str]], separator: str) -> list[str]:
    """Return the last row as names or, if it holds units, the row above with those units."""
    if len(rows) > 1 and any(rows[-1]) and all(cell.lower() in _STATISTICS for cell in rows[-1]):
        rows = rows[:-1]
    names = rows[-1]
    if separator == SPACES:
        names = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", " ".join(name.replace(" ", "_") for name in names))
        names = names[1:] if names[0] in ("#", "%") else names
    known = [bool(_UNITS_ROW.fullmatch(cell) or units.measure(cell.strip("()[]"))) for cell in names]
    calendar = sum(cell.lower() in ("year", "day", "hour", "minute", "second") for cell in names) > 1
    if (
        len(rows) > 1
        and len(rows[-2]) == len(names)
        and 2 * sum(known) > len(names)
        and not calendar
        and all(rows[-2][:2])
    ):
        pairs = zip(rows[-2], (unit.strip("()[]-") for unit in names), strict=True)
        names = [f"{name} ({unit})" if unit else name for name, unit in pairs]
    return [names[0].lstrip("#% "), *names[1:]]
