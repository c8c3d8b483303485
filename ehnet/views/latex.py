"""A report as LaTeX tables, which need no package."""

import itertools
import re
import unicodedata
from collections.abc import Iterator

from ehnet._errors import warn
from ehnet._wording import printable
from ehnet.views.text.report import Report, TextTable

# LaTeX lets a table run off the page, so one that is too large is cut into pieces.
_PAGE_CHARACTERS, _COLUMN_CHARACTERS, _PAGE_ROWS = 85, 60, 45
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"


def _greek(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    return f"$\\{name.capitalize() if letter.isupper() else name.lower()}$"


_SIGNS = {
    **{sign: f"\\{sign}" for sign in "%&_#${}"},
    # After the end of a row, these would be read as its options.
    **{sign: f"{{{sign}}}" for sign in "[*"},
    **{letter: _greek(letter) for letter in _GREEK},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "µ": r"$\mu$",
    "±": r"$\pm$",
    "²": "$^2$",
    "°": r"$^\circ$",
    "×": r"$\times$",
    "−": "$-$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
}


def latex_of(report: Report) -> str:
    """Return floats for ``\\input``, with the title as their caption and the remarks under the last."""
    pages: list[list[TextTable]] = [[]]
    for piece in (piece for table in _joined(report.tables) for piece in _pieces(table)):
        if pages[-1] and sum(len(table.rows) + 3 for table in (*pages[-1], piece)) > _PAGE_ROWS:
            pages.append([])
        pages[-1].append(piece)
    floats = [
        _float(report.title + " (continued)" * (page is not pages[0]), page, report.remarks * (page is pages[-1]))
        for page in pages
    ]
    text = "\n".join(floats)
    if foreign := sorted({char for char in text if char > "\u017f" and char not in "–—‘’“”…"}):
        warn(f"pdflatex may not know {' '.join(foreign[:10])} in the table. Use lualatex, with a font that has them.")
    return text


def _width(table: TextTable) -> int:
    return max(map(len, table.lines()))


def _joined(tables: list[TextTable]) -> Iterator[TextTable]:
    """Put tables of the same points side by side, since a page is best cut at other places than a terminal."""
    for _, alike in itertools.groupby(tables, lambda table: [row[: table.left] for row in table.rows]):
        first, *others = alike
        headings = first.headings + [heading for table in others for heading in table.headings[table.left :]]
        rows = [
            row + [cell for table in others for cell in table.rows[index][table.left :]]
            for index, row in enumerate(first.rows)
        ]
        yield TextTable(headings, rows, first.left)


def _pieces(table: TextTable) -> Iterator[TextTable]:
    """Every piece repeats the swept values."""

    def only(columns: list[int], rows: list[list[str]]) -> TextTable:
        kept = [*range(table.left), *columns]
        return TextTable([table.headings[i] for i in kept], [[row[i] for i in kept] for row in rows], table.left)

    groups: list[list[int]] = [[]]
    for column in range(table.left, len(table.headings)):
        if groups[-1] and _width(only([*groups[-1], column], table.rows)) > _PAGE_CHARACTERS:
            groups.append([])
        groups[-1].append(column)
    for group in groups:
        for first in range(0, len(table.rows), _PAGE_ROWS):
            yield only(group, table.rows[first : first + _PAGE_ROWS])


def _float(caption: str, tables: list[TextTable], remarks: list[str]) -> str:
    kind = "table*" if any(_width(table) > _COLUMN_CHARACTERS for table in tables) else "table"
    lines = [rf"\begin{{{kind}}}", rf"\caption{{{_text(caption)}}}", r"\centering\footnotesize"]
    lines.append(r"\setlength{\tabcolsep}{4pt}")
    for table in tables:
        lines += [r"\par\medskip", *_tabular(table)]
    if remarks:
        lines += [r"\par\medskip\raggedright", *map(_text, remarks)]
    return "\n".join([*lines, rf"\end{{{kind}}}", ""])


def _tabular(table: TextTable) -> list[str]:
    def line(cells: list[str]) -> str:
        return " & ".join(cells) + r" \\"

    columns = "l" * table.left + "r" * (len(table.headings) - table.left)
    rows = [line([*map(_text, row[: table.left]), *map(_numbers, row[table.left :])]) for row in table.rows]
    head = line([_text(heading) for heading in table.headings])
    return [rf"\begin{{tabular}}{{{columns}}}", r"\hline", head, r"\hline", *rows, r"\hline", r"\end{tabular}"]


def _text(text: str) -> str:
    """Keep text on one line, and from being read as commands or joined into dashes and quotation marks."""
    plain = printable(" ".join(unicodedata.normalize("NFC", text).split()))
    return re.sub(r"([-',])(?=\1)", r"\1{}", "".join(_SIGNS.get(char, char) for char in plain))


def _numbers(cell: str) -> str:
    """Set a result's minus signs and powers of ten as a paper does."""
    text = re.sub(r"(?<=\d)e([-+]\d+)", lambda power: rf"${{\times}}10^{{{int(power[1])}}}$", _text(cell))
    return re.sub(r"(?<![^ (])-(?=\d)", "$-$", text)
