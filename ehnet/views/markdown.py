"""A report as Markdown, with the tables that GitHub and pandoc read."""

import re

from ehnet._wording import printable
from ehnet.views.text.report import Report, TextTable


def markdown_of(report: Report) -> str:
    """Return the title, the tables and the remarks."""
    parts = [f"**{_text(report.title)}**", *map(_table, report.tables), *map(_text, report.remarks)]
    return "\n\n".join(parts) + "\n"


def _table(table: TextTable) -> str:
    rows = [[_text(cell) for cell in row] for row in (table.headings, *table.rows)]
    widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    rule = [":".ljust(width, "-") if i < table.left else ":".rjust(width, "-") for i, width in enumerate(widths)]
    padded = [
        [cell.ljust(widths[i]) if i < table.left else cell.rjust(widths[i]) for i, cell in enumerate(row)]
        for row in (rows[0], rule, *rows[1:])
    ]
    return "\n".join(f"| {' | '.join(row)} |" for row in padded)


def _text(text: str) -> str:
    """Keep text on one line, and from being read as markup, HTML, mathematics or a citation."""
    return re.sub(r"[\\`*_{}\[\]<>#|~^&$@]", r"\\\g<0>", printable(" ".join(text.split())))
