"""``ehnet run``."""

from typing import Annotated

import typer

from ehnet._errors import ScenarioError
from ehnet._files import check_output, whole
from ehnet._wording import inert
from ehnet.cli.common import (
    NO_PLAN,
    AllowCode,
    AsJson,
    Changes,
    Floor,
    Plot,
    RunNumber,
    ScenarioName,
    Seed,
    Width,
    block_range,
    check_outputs,
    resolved_from,
    show,
)


def run(
    scenario: ScenarioName,
    run: RunNumber = 0,
    changes: Changes = None,
    seed: Seed = None,
    allow_code: AllowCode = False,
    engine: Annotated[
        str, typer.Option(metavar="auto|simpy|fast", help="The engine. All give the same result.")
    ] = "auto",
    log: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write the events as JSON Lines; .gz packs them.")
    ] = None,
    log_blocks: Annotated[str | None, typer.Option(metavar="FIRST..LAST", help="Log only these blocks.")] = None,
    log_kinds: Annotated[str | None, typer.Option(metavar="A,B", help="Log only these kinds of event.")] = None,
    timeline: Annotated[str | None, typer.Option(metavar="FILE.csv", help="Save the run as a table over time.")] = None,
    timeline_step: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="The time that one row of the timeline covers.  [default: an interval]"),
    ] = None,
    plot: Plot = None,
    width: Width = None,
    floor: Floor = False,
    as_json: AsJson = False,
) -> None:
    """Plan the source power and simulate one run."""
    resolved = resolved_from(scenario, changes, seed, allow_code)

    from ehnet.api.runs import run_resolved
    from ehnet.simulation.log_writer import request_log
    from ehnet.simulation.summary import refuse_floor_by_radio

    if timeline is not None:
        from ehnet.views.timeline_table import table_edges

        check_output(timeline, resolved.files)
        table_edges(resolved.timing, len(resolved.relays), timeline_step, "--timeline-step")
    elif timeline_step is not None:
        raise ScenarioError("--timeline-step is given, but no table. Name a file with --timeline.")
    if floor:
        refuse_floor_by_radio(resolved)
    check_outputs(resolved.files, plot=plot, width=width)
    kinds = None if log_kinds is None else [kind.strip() for kind in log_kinds.split(",")]
    result = run_resolved(
        resolved, run, engine, request_log(resolved, log, block_range(log_blocks, "--log-blocks"), kinds)
    )
    if timeline is not None and result.feasible:
        with whole(timeline, [*resolved.files, *filter(None, [log])]) as draft:
            result.timeline(timeline_step).rename(columns=inert).to_csv(draft, index=False, compression=None)
    if plot is not None and result.feasible:
        result.plot(plot, width=width)
    if floor:
        _ = result.outage_floor  # once it has been read, it is shown
    show(result, as_json)
    raise typer.Exit(0 if result.feasible else NO_PLAN)
