"""``ehnet plan``."""

from typing import Annotated

import typer

from ehnet.cli.common import (
    NO_PLAN,
    AllowCode,
    AsJson,
    Changes,
    Plot,
    RunNumber,
    ScenarioName,
    Seed,
    check_outputs,
    resolved_from,
    show,
)


def plan(
    scenario: ScenarioName,
    run: RunNumber = 0,
    changes: Changes = None,
    seed: Seed = None,
    allow_code: AllowCode = False,
    graphml: Annotated[str | None, typer.Option(metavar="FILE", help="Also save the network as GraphML.")] = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Plan the source power, and show its gap to the lower bound."""
    resolved = resolved_from(scenario, changes, seed, allow_code)
    check_outputs(resolved.files, plot=plot, width=None, graphml=graphml)

    from ehnet.api.plans import plan_resolved

    result = plan_resolved(resolved, run)
    if graphml is not None:
        result.write_graphml(graphml)
    if plot is not None:
        result.plot(plot)
    show(result, as_json)
    raise typer.Exit(0 if result.feasible else NO_PLAN)
