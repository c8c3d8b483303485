"""Tables for a paper."""

import html
import re
import shutil
import subprocess

import pytest
from helpers import refused

import ehnet
from ehnet.views.tables import write_table
from ehnet.views.text.report import Report, TextTable

AWKWARD = r"[a] 5% & b_c #1 $x$ \input{y} ~^<b>|*d* `e` --f"
ROWS = [[AWKWARD, "1.5e-05 (-2 to 3)"], ["*two\n\nlines", "4 ± 1"], ["[1e-5]", "30°"]]
REPORT = Report(AWKWARD, tables=[TextTable(["a.b_c", "Δ (µW/m²)"], ROWS)], remarks=[AWKWARD])


def cells_of(path):
    page = pytest.importorskip("markdown_it").MarkdownIt("commonmark").enable(["table", "strikethrough"])
    rows = re.findall(r"(?s)<tr>(.*?)</tr>", page.render(path.read_text("utf-8")))
    return [[html.unescape(cell) for cell in re.findall(r"<t[hd][^>]*>([^<]*)</t[hd]>", row)] for row in rows]


def test_a_markdown_reader_gives_the_text_back(tmp_path):
    write_table(REPORT, tmp_path / "t.md", ())
    assert cells_of(tmp_path / "t.md") == [["a.b_c", "Δ (µW/m²)"], ROWS[0], ["*two lines", "4 ± 1"], ROWS[2]]


def test_latex_is_plain_ascii_and_only_results_are_set_as_numbers(tmp_path):
    write_table(REPORT, tmp_path / "t.tex", ())
    text = (tmp_path / "t.tex").read_text("ascii")
    assert r"1.5${\times}10^{-5}$ ($-$2 to 3) \\" in text
    assert r"{[}1e-5] & 30$^\circ$ \\" in text
    assert r"\input" not in text


@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="there is no pdflatex")
def test_pdflatex_gives_the_text_back(tmp_path):
    write_table(REPORT, tmp_path / "t.tex", ())
    (tmp_path / "p.tex").write_text(r"\documentclass{article}\begin{document}\input{t}\end{document}")
    subprocess.run(["pdflatex", "-halt-on-error", "p"], cwd=tmp_path, check=True, capture_output=True, input=b"")
    text = subprocess.run(["pdftotext", "p.pdf", "-"], cwd=tmp_path, check=True, capture_output=True).stdout.decode()
    assert [text.count(part) for part in ("[a] 5% & b", r"\input{y}", "<b>|*d*", "--f")] == [3] * 4


def test_a_large_table_is_cut_into_pieces_and_loses_no_cell(tmp_path):
    rows = [[f"p{row}", *(f"value {row} in column {column}." for column in range(7))] for row in range(100)]
    write_table(Report("large", tables=[TextTable(list("abcdefgh"), rows)]), tmp_path / "t.tex", ())
    lines = [line[:-3].split(" & ") for line in (tmp_path / "t.tex").read_text().splitlines() if line[:1] == "p"]
    assert sorted((line[0], cell) for line in lines for cell in line[1:]) == sorted(
        (row[0], cell) for row in rows for cell in row[1:]
    )
    assert max(len("  ".join(line)) for line in lines) < 90


def test_letters_that_pdflatex_lacks_draw_a_warning(tmp_path):
    with pytest.warns(ehnet.ScenarioWarning, match="pdflatex may not know 中"):
        write_table(Report("中 λ é"), tmp_path / "t.tex", ())


@pytest.mark.parametrize(
    "command",
    [
        ["sweep", "one-pair", "--over", "harvest.mean=10,20mW"],
        ["size", "one-pair", "--find", "harvest.mean=1..2mW", "--outage", 0.5],
    ],
)
def test_the_file_has_the_cells_of_the_terminal(command, cli, tmp_path):
    printed = cli(*command, "--runs", 2, "--jobs", 1, "--table", "t.md").out.split("\n\n")[1]
    assert cells_of(tmp_path / "t.md") == [re.split(r"\s{2,}", line.strip()) for line in printed.splitlines()]
    assert "95% interval" in (tmp_path / "t.md").read_text("utf-8")
    assert "ehnet run" not in (tmp_path / "t.md").read_text("utf-8")


def test_a_name_that_promises_something_else(cli, tmp_path):
    study = ehnet.sweep("one-pair", runs=1, jobs=1, out=tmp_path / "s.db")
    with refused(".tex", ".md", "--csv"):
        study.to_table(tmp_path / "t.csv")
    done = cli("report", "s.db", "--csv", "t.tex")
    assert (done.status, "--table" in done.err) == (0, True)
    assert (tmp_path / "t.tex").read_text().startswith("runs,infeasible,")
    assert "both name t.md" in cli("report", "s.db", "--csv", "t.md", "--table", "t.md").err
