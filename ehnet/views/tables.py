"""Saving a report's tables for a paper."""

from collections.abc import Iterable
from pathlib import Path

from ehnet._files import StrPath, check_table, whole
from ehnet.views.latex import latex_of
from ehnet.views.markdown import markdown_of
from ehnet.views.text.report import Report


def write_table(report: Report, path: StrPath, inputs: Iterable[StrPath]) -> None:
    """Write LaTeX or Markdown, as the name's ending says."""
    check_table(path, inputs)
    text = latex_of(report) if Path(path).suffix.lower() == ".tex" else markdown_of(report)
    with whole(path) as draft:
        draft.write_text(text, encoding="utf-8")
