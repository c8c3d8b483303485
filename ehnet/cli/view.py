"""``ehnet view``."""

from typing import Annotated

import typer

from ehnet._errors import ScenarioError
from ehnet._wording import printable
from ehnet.cli.common import AllowCode, Changes, Seed, block_range, resolved_from


def view(
    source: Annotated[str, typer.Argument(metavar="SCENARIO|LOG", help="A scenario to run, or a log of a run.")],
    out: Annotated[str, typer.Option(metavar="FILE.html", help="The page to write.")],
    run: Annotated[int | None, typer.Option(metavar="N", help="Which run of a scenario.  [default: 0]")] = None,
    blocks: Annotated[
        str | None,
        typer.Option(metavar="FIRST..LAST", help="The blocks to replay.  [default: all, or around the worst episode]"),
    ] = None,
    changes: Changes = None,
    seed: Seed = None,
    allow_code: AllowCode = False,
) -> None:
    """Write a replay of a run as one page for the browser."""
    from ehnet.api.replays import view_resolved
    from ehnet.logs.reader import looks_like_a_log

    if (is_log := looks_like_a_log(source)) and (changes or seed is not None or run is not None):
        raise ScenarioError(f"{source} is a log of one run, so --set, --seed and --run cannot apply. Leave them out.")
    window = block_range(blocks, "--blocks")
    page = view_resolved(source if is_log else resolved_from(source, changes, seed, allow_code), run, window, out)
    print(printable(f"Wrote {out}. {page!r}"))
