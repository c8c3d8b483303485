"""``ehnet view``."""

from typing import Annotated

import typer

from ehnet._errors import ScenarioError
from ehnet._files import check_output
from ehnet._wording import printable
from ehnet.cli.common import Changes, Seed, block_range, resolved_from


def view(
    source: Annotated[str, typer.Argument(metavar="SCENARIO|LOG", help="A scenario to run, or a log of a run.")],
    out: Annotated[str, typer.Option(metavar="FILE.html", help="The page to write.")],
    run: Annotated[int | None, typer.Option(metavar="N", help="Which run of a scenario.  [default: 0]")] = None,
    blocks: Annotated[
        str | None,
        typer.Option(metavar="FIRST..LAST", help="The blocks to replay.  [default: all, or those at the first outage]"),
    ] = None,
    changes: Changes = None,
    seed: Seed = None,
) -> None:
    """Write a replay of a run as one page for the browser."""
    from ehnet.logs.reader import looks_like_a_log
    from ehnet.views.browser.page import write_page
    from ehnet.views.browser.replay import replay_of_log, replay_of_run

    window = block_range(blocks, "--blocks")
    if looks_like_a_log(source):
        if changes or seed is not None or run is not None:
            raise ScenarioError(
                f"{source} is a log of one run, so --set, --seed and --run cannot apply. Leave them out."
            )
        check_output(out, [source])
        replay = replay_of_log(source, window)
    else:
        resolved = resolved_from(source, changes, seed)
        check_output(out, resolved.files)

        from ehnet.network.network import draw_network

        replay = replay_of_run(draw_network(resolved, run or 0), window)
    write_page(replay, out)
    print(printable(f"Wrote {out}. {replay.scope()}"))
