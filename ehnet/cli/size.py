"""``ehnet size``."""

from typing import Annotated

import typer

from ehnet._errors import ScenarioError
from ehnet.cli.common import (
    AllowCode,
    AsJson,
    Changes,
    Jobs,
    ScenarioName,
    Seed,
    Table,
    Width,
    check_outputs,
    layers_from,
    show,
)


def size(
    scenario: ScenarioName,
    find: Annotated[
        list[str], typer.Option(metavar="KEY=LOW..HIGH", help="What to size, as in battery.capacity=10..2000mAh.")
    ],
    outage: Annotated[
        str | None, typer.Option(metavar="RATIO", help="The most energy outage allowed, as in 0.1% or 0.")
    ] = None,
    loss: Annotated[
        str | None, typer.Option(metavar="RATIO", help="In place of --outage: the most lost packets, of any cause.")
    ] = None,
    over: Annotated[
        list[str] | None, typer.Option(metavar="KEY=A,B,C", help="Give an answer for each of these values. Repeatable.")
    ] = None,
    runs: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Runs at each value.  [default: sweep.runs, or 1 if the layout and the harvest are fixed]"
        ),
    ] = None,
    changes: Changes = None,
    seed: Seed = None,
    allow_code: AllowCode = False,
    jobs: Jobs = None,
    plot: Annotated[str | None, typer.Option(metavar="FILE", help="Draw the answers, as .png, .svg or .pdf.")] = None,
    width: Width = None,
    csv: Annotated[str | None, typer.Option(metavar="FILE", help="Save the answers as CSV.")] = None,
    table: Table = None,
    as_json: AsJson = False,
) -> None:
    """Find the least battery, panel or other key that keeps energy outages or losses within a goal."""
    from ehnet.api.sizing import Sizing
    from ehnet.scenario.layers import Origin
    from ehnet.scenario.syntax import parse_assignments
    from ehnet.studies import sizing
    from ehnet.studies.spans import read_span

    if len(find) > 1:  # it is a list only because an option of one value would keep the last in silence
        raise ScenarioError(
            f"--find is given {len(find)} times, but one key is sized at a time. Keep one, and list the values of "
            "another key with --over, as in --over harvest.panel_area=5,10cm^2."
        )
    span = read_span(find[0], Origin("--find"))
    axes = parse_assignments(over or [], "--over", "harvest.panel_area=5,10cm^2")
    layers = layers_from(scenario, changes, seed, allow_code)
    check_outputs(layers.files, plot=plot or None, width=width, table=table, csv=csv or None)
    found = Sizing(sizing.size(layers, span, sizing.read_goal(outage, loss, "--"), axes, runs, jobs, flag="--"))
    show(found, as_json)
    if csv:
        found.to_csv(csv)
    if table:
        found.to_table(table)
    if plot:
        found.plot(plot, width=width)
