"""``ehnet report``."""

from typing import Annotated

import typer

from ehnet.cli.common import Against, AlongMetric, AsJson, Metric, Plot, Table, Width, check_outputs, show


def report(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A study from `ehnet sweep --out`.")],
    csv: Annotated[str | None, typer.Option(metavar="FILE", help="Save the numbers as CSV.")] = None,
    table: Table = None,
    plot: Plot = None,
    metric: Metric = None,
    x: AlongMetric = None,
    width: Width = None,
    against: Against = None,
    as_json: AsJson = False,
) -> None:
    """Show a stored study, and save its table and picture."""
    from ehnet.api.studies import read_study

    check_outputs([file], plot=plot, width=width, table=table, csv=csv, metric=metric, x=x)
    study = read_study(file) if against is None else read_study(file).compare(against)
    if plot is not None:
        study.plot(plot, metric=metric, x=x, width=width)
    if table is not None:
        study.to_table(table)
    if csv is not None:
        study.to_csv(csv)
    show(study, as_json)
