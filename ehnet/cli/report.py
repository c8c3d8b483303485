"""``ehnet report``."""

from typing import Annotated

import typer

from ehnet._files import check_output
from ehnet.cli.common import AsJson, show


def report(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A study from `ehnet sweep --out`.")],
    csv: Annotated[str | None, typer.Option(metavar="OUT", help="Save the table.")] = None,
    plot: Annotated[str | None, typer.Option(metavar="OUT", help="Save a picture: .png, .svg or .pdf.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show a stored study, and save its table and picture."""
    from ehnet.api.studies import read_study

    study = read_study(file)
    if csv is not None:
        check_output(csv, [file])
    if plot is not None:
        study.plot(plot)
    if csv is not None:
        study.to_csv(csv)
    show(study, as_json)
