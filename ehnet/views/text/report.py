"""A few labelled facts over some tables, for a terminal or a notebook."""

import html
import shutil
import textwrap
from dataclasses import dataclass, field

from ehnet._wording import printable


@dataclass(frozen=True)
class TextTable:
    """Cells of text. The first ``left`` columns are aligned left, and the others right."""

    headings: list[str]
    rows: list[list[str]]
    left: int = 1

    def lines(self) -> list[str]:
        rows = [[printable(cell).replace("\n", " ") for cell in row] for row in (self.headings, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return [
            "  ".join(
                cell.ljust(widths[i]) if i < self.left else cell.rjust(widths[i]) for i, cell in enumerate(row)
            ).rstrip()
            for row in rows
        ]

    def html(self) -> str:
        head = "".join(f"<th>{html.escape(cell)}</th>" for cell in self.headings)
        body = "".join(f"<tr>{''.join(f'<td>{html.escape(cell)}</td>' for cell in row)}</tr>" for row in self.rows)
        return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


@dataclass(frozen=True, repr=False)
class Report:
    """No text in it is ever read as markup, and no number is ever cut to fit."""

    title: str
    facts: list[tuple[str, str]] = field(default_factory=list)
    tables: list[TextTable] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        width = max((len(label) for label, _ in self.facts), default=0)
        facts = [f"{label:<{width}}  {value}" for label, value in self.facts]
        columns = max(60, min(shutil.get_terminal_size((100, 24)).columns, 100))
        # A remark that starts with a space is a line to copy, and must stay whole.
        remarks = [
            text if text[:1] == " " else textwrap.fill(text, columns, break_on_hyphens=False) for text in self.remarks
        ]
        parts = [[self.title] if self.title else [], facts, *(table.lines() for table in self.tables), remarks]
        return printable("\n\n".join("\n".join(part) for part in parts if part))

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self.html()

    def html(self) -> str:
        facts = "".join(
            f'<tr><th>{html.escape(label)}</th><td style="text-align:left">{html.escape(value)}</td></tr>'
            for label, value in self.facts
        )
        remarks = "".join(f"<p>{html.escape(remark)}</p>" for remark in self.remarks)
        tables = "".join(table.html() for table in self.tables)
        return f"<p><b>{html.escape(self.title)}</b></p><table>{facts}</table>{tables}{remarks}"
