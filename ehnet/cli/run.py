"""``ehnet run``."""

from typing import Annotated

import typer

from ehnet.cli.common import NO_PLAN, AsJson, Changes, RunNumber, ScenarioName, Seed, block_range, resolved_from, show


def run(
    scenario: ScenarioName,
    run: RunNumber = 0,
    changes: Changes = None,
    seed: Seed = None,
    engine: Annotated[str, typer.Option(metavar="auto|simpy|fast", help="All give the same result.")] = "auto",
    log: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write the events as JSON Lines; .gz packs them.")
    ] = None,
    log_blocks: Annotated[str | None, typer.Option(metavar="FIRST..LAST", help="Log only these blocks.")] = None,
    log_kinds: Annotated[str | None, typer.Option(metavar="A,B", help="Log only these kinds of event.")] = None,
    as_json: AsJson = False,
) -> None:
    """Plan the source power and simulate one run."""
    resolved = resolved_from(scenario, changes, seed)

    from ehnet.api.runs import run_resolved
    from ehnet.simulation.log_writer import request_log

    kinds = None if log_kinds is None else [kind.strip() for kind in log_kinds.split(",")]
    result = run_resolved(
        resolved, run, engine, request_log(resolved, log, block_range(log_blocks, "--log-blocks"), kinds)
    )
    show(result, as_json)
    raise typer.Exit(0 if result.feasible else NO_PLAN)
