"""Finding a table in text: its separator, the lines of its header, and where its rows begin."""

import contextlib
import csv
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise

from ehnet import _limits
from ehnet._errors import ScenarioError
from ehnet.readers import units
from ehnet.readers.tables.header import column_names

SPACES = " "
_SAMPLE = 400  # lines
_LONGEST_CELL = 20  # lines
_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_NUMBER_LIKE = re.compile(rf"[-+]?[.,]?\d|(?i:(?:\w{{3,9}},? )?({_MONTH})\w*\W+\d)")
# What shows that a line's commas part its cells: one beside no digit, or a date.
_COMMA_SEPARATED = re.compile(rf"\D,|,\D|\d{{8}} \d{{4}},|[-/:]\d|(?i:\b({_MONTH})\w*\W+(\d+\W+)?\d{{4}})")
_RULE = re.compile(r"[-=_*|+:,;\"\s]*")
_DATE = re.compile(rf"\d:\d\d|\d[-/.]\d+[-/.]\d|(?i:({_MONTH})\w*\W+\d)")


@dataclass(frozen=True)
class Structure:
    """How to cut a text into cells."""

    separator: str
    names: list[str]  # empty if there is no header
    width: int
    first_line: int  # of the rows, counted from 0
    notes: str  # the lines above the header


def cells_of(line: str, separator: str) -> list[str]:
    """Split a line into tidy cells."""
    line = line.replace("\t", " ").strip() if separator == SPACES else line
    try:
        return [units.tidy(cell) for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:
        return [line[:100]]


def without_line_endings(text: str) -> str:
    """Take off a separator that ends the lines and parts no cells, as a second spreadsheet or a logger adds one."""
    lines = [line.rstrip(" ") for line in text.split("\n", _SAMPLE)[:_SAMPLE] if re.search(r"\d", line)]
    lines = lines[len(lines) // 2 :]
    if not lines or (mark := lines[0][-1]) not in ";,|\t":
        return text
    for line in lines:
        cells = line.rstrip(mark)
        if cells == line or mark in cells:
            return text
        if not re.search("[;|\t]", cells) and not ("," in cells and _COMMA_SEPARATED.search(cells)):
            return text  # one column, whose comma is a decimal mark
    return "\n".join(line.rstrip(" ").rstrip(mark) for line in text.split("\n"))


def find_structure(text: str, name: str) -> Structure:
    """Work out the structure from the first lines."""
    lines = text.split("\n", _SAMPLE)[:_SAMPLE]
    for number, line in enumerate(lines, start=1):
        _limits.check(len(line), 100 * _limits.TABLE_COLUMNS, "characters", f"{name}, line {number}")
    filled = {number: line for number, line in enumerate(lines) if not _RULE.fullmatch(line)}

    def is_comment(number: int) -> bool:
        return lines[number].lstrip().startswith("#")

    numeric = [line for number, line in filled.items() if re.search(r"\d", line) and not is_comment(number)]
    if not numeric:
        raise ScenarioError(f"{name} holds no rows of numbers. Check that it is the right file.")
    separator = _separator(numeric[len(numeric) // 2 :])
    rows, ends = _records(lines, filled, separator)
    counted = [row for number, row in rows.items() if re.search(r"\d", "".join(row)) and not is_comment(number)]
    data = _data_columns(counted[len(counted) // 2 :])
    if not data:
        raise ScenarioError(f"{name} holds no rows of numbers. Check that it is the right file.")

    def numbers_in(row: list[str]) -> int:
        return sum(column < len(row) and _is_value(row[column]) for column in data)

    def is_header(row: list[str]) -> bool:
        return numbers_in(row) == 0 and len(row) >= data[-1] + (separator != SPACES) and any(row)

    def is_row(number: int) -> bool:
        return 2 * numbers_in(rows[number]) > len(data) and not is_comment(number)

    # Metadata may look like a header or a row, so the header is the last line of words above two rows in a row.
    numbers = list(rows)
    settled = next((number for number, after in pairwise(numbers) if is_row(number) and is_row(after)), numbers[-1])
    headers = [number for number in numbers if number < settled and is_header(rows[number])]
    while len(headers) > 1 and _lacks_only_numbers(rows[headers[-1]], rows[settled], data):
        headers.pop()
    above = [number for number in numbers if number < settled][-1:]
    if above and above != headers[-1:] and _lacks_first_name(rows[above[0]], rows[settled], lines[settled]):
        rows[above[0]].insert(0, "")
        headers = above
    elif not headers and _names_a_date(rows[settled], counted[-1]):
        headers = [settled]
    elif not headers and above and _names_a_date(rows[above[0]], rows[settled]):
        headers = above
    if headers:
        first = ends[headers[-1]]
        names = column_names([rows[number] for number in headers[-6:]], separator == SPACES, name)
        if separator == SPACES and len(names) + 1 == len(rows[settled]):
            if ":" in rows[settled][1] and _DATE.search(rows[settled][0]):
                names.insert(1, "time of day")  # one heading over a date and a time
            elif lines[settled].startswith('"1"'):
                names.insert(0, "")
    else:
        names = []
        wide = (number for number in numbers if numbers_in(rows[number]) and len(rows[number]) > data[-1])
        first = next((number for number in wide if not is_comment(number)), settled)
    width = max([len(names), *(len(row) for number, row in rows.items() if number >= first)])
    _limits.check(width, _limits.TABLE_COLUMNS, "columns", name)
    return Structure(separator, names, width, first, "\n".join(line[:2000] for line in lines[:first]))


def _records(lines: list[str], filled: Collection[int], separator: str) -> tuple[dict[int, list[str]], dict[int, int]]:
    """Return the cells of each record by its first line, and the line that follows it."""
    rows, ends, end = {}, {}, 0
    for number in filled:
        if number < end:
            continue
        rows[number], end = cells_of(lines[number], separator), number + 1
        if lines[number].count('"') % 2:
            # A title may open a quote that never closes, and must not swallow the table.
            following = (f"{line}\n" for line in lines[number : number + _LONGEST_CELL])
            reader = csv.reader(following, delimiter=separator, skipinitialspace=True, strict=True)
            with contextlib.suppress(csv.Error):
                rows[number] = [" ".join(units.tidy(cell).split()) for cell in next(reader)]
                end = number + reader.line_num
        ends[number] = end
    return rows, ends


def _is_value(cell: str) -> bool:
    """A heading may begin with a digit too, as "2nd error" and "10m wind" do."""
    if not _NUMBER_LIKE.match(cell):
        return False
    rest = (units.split(cell) or ("", ""))[1]
    return not (re.match(r"_?[^\W\d]", rest) and len(rest) > 4 and not units.measure(rest) and not _DATE.search(cell))


def _lacks_only_numbers(row: list[str], following: list[str], data: list[int]) -> bool:
    """A first row whose numbers are missing shares a name with the next, or has names and blank cells alone."""
    pairs = enumerate(zip(row, following, strict=False))
    repeats = any(cell and cell == other and column not in data for column, (cell, other) in pairs)
    return repeats or all(not cell if column in data else cell[:1].isalnum() for column, cell in enumerate(row))


def _names_a_date(header: list[str], row: list[str]) -> bool:
    """Sensors may be named by numbers. Then the header shows by its word above the dates."""
    pairs = zip(header, row, strict=False)
    return len(header) == len(row) and any(
        _DATE.search(cell) and re.fullmatch(r"[^\W\d]\D*", heading) for heading, cell in pairs
    )


def _lacks_first_name(header: list[str], row: list[str], line: str) -> bool:
    """R and pandas can write a first column, of row names or of times, that has no heading."""
    if len(header) + 1 != len(row) or not row[-1] or not all(header) or any(map(_is_value, header)):
        return False
    timed = [index for index, heading in enumerate(header) if re.search(r"(?i)time|date", heading)]
    if timed and _DATE.search(row[timed[0] + 1]) and not _DATE.search(row[timed[0]]):
        return True
    return len(header) > 1 and (
        bool(re.match(r'"\d+"[^"]*$|"1"', line)) or (not timed and bool(_DATE.search(row[0])) and header[0][0] != "#")
    )


def _separator(lines: list[str]) -> str:
    # A comma comes after the others, because it may also be a decimal mark.
    for separator in ("\t", ";", "|", ",", SPACES):
        split = [cells_of(line, separator) for line in lines]
        trails = all(not any(row[1:]) and "," in line for row, line in zip(split, lines, strict=True))
        if 2 * sum(len(row) > 1 for row in split) > len(lines) and not (trails and lines[0].count(",") > 1):
            spaced = all(len(line.split()) > 1 and not _COMMA_SEPARATED.search(line) for line in lines)
            return SPACES if separator == "," and spaced else separator
    return ";"  # one column, whose commas can only be decimal marks


def _data_columns(rows: list[list[str]]) -> list[int]:
    """Return the columns that hold numbers or times."""
    counts = Counter(column for row in rows for column, cell in enumerate(row) if _is_value(cell))
    return sorted(column for column, count in counts.items() if 2 * count >= len(rows))
