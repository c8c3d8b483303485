"""``ehnet report``."""

from typing import Annotated

import typer

from ehnet._errors import ScenarioError
from ehnet._files import check_output
from ehnet.cli.common import Against, AsJson, show


def report(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A study from `ehnet sweep --out`.")],
    csv: Annotated[str | None, typer.Option(metavar="OUT", help="Save the table.")] = None,
    plot: Annotated[str | None, typer.Option(metavar="OUT", help="Save a picture: .png, .svg or .pdf.")] = None,
    metric: Annotated[str | None, typer.Option(metavar="NAME", help="Draw only this metric.")] = None,
    against: Against = None,
    as_json: AsJson = False,
) -> None:
    """Show a stored study, and save its table and picture."""
    from ehnet.api.studies import read_study

    if metric is not None and plot is None:
        raise ScenarioError("--metric is given, but no picture. Name a file with --plot.")
    study = read_study(file) if against is None else read_study(file).compare(against)
    if csv is not None:
        check_output(csv, [file])
    if plot is not None:
        study.plot(plot, metric=metric)
    if csv is not None:
        study.to_csv(csv)
    show(study, as_json)
