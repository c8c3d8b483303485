"""``ehnet paper``."""

import sys
from typing import Annotated

import typer

from ehnet._files import check_output, expanded, unwritable, whole
from ehnet.cli.common import AsJson, Jobs, print_json
from ehnet.views.text.report import Report, TextTable


def paper(
    out: Annotated[str, typer.Option(metavar="FOLDER", help="Where the figures and their data go.")],
    runs: Annotated[
        int, typer.Option(metavar="N", min=1, help="Runs at each point. Figure 4 takes five times as many.")
    ] = 200,
    seed: Annotated[int, typer.Option(metavar="N", help="The seed of every run.")] = 0,
    jobs: Jobs = None,
    as_json: AsJson = False,
) -> None:
    """Draw the paper's six figures on this model."""
    from ehnet.studies import paper
    from ehnet.studies.results import write_csv
    from ehnet.views.plots import canvas, studies

    folder = expanded(out)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise unwritable(out, error) from None
    check_output(folder / "comparison.csv")
    results = paper.run_experiments(runs, seed, jobs, lambda name: print(f"Figure {name}", file=sys.stderr))
    comparison = paper.comparison(results)
    tables = {"comparison": comparison}
    for figure in paper.figures(results):
        canvas.finish(studies.paper_figure(figure), folder / f"figure{figure.name}.png")
        tables[f"figure{figure.name}"] = figure.records()
    for name, records in tables.items():
        with whole(folder / f"{name}.csv") as draft:
            write_csv(records, draft)
    if as_json:
        print_json({"comparison": comparison})
        return
    rows = [
        [cell if isinstance(cell, str) else "-" if cell is None else f"{cell:.4f}" for cell in row.values()]
        for row in comparison
    ]
    table = TextTable(["Quantity", "Paper", "This model", "95% from", "to"], rows, left=2)
    print(Report("", tables=[table], remarks=[f"Powers are in watts. The figures and their data are in {folder}."]))
