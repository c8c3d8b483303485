"""``ehnet audit``."""

from typing import Annotated

import typer

from ehnet._wording import printable
from ehnet.cli.common import CHECK_FAILED, AsJson, print_json


def audit(
    log: Annotated[str, typer.Argument(metavar="LOG", help="A log from `ehnet run --log`.")], as_json: AsJson = False
) -> None:
    """Check a log against the rules, and name the first wrong line."""
    from ehnet.logs.audit import audit

    verdict = audit(log)
    if as_json:
        print_json(vars(verdict))
    else:
        print(printable(verdict.message))
    raise typer.Exit(0 if verdict.passed else CHECK_FAILED)
