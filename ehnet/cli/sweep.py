"""``ehnet sweep``."""

import sys
from typing import Annotated

import typer

from ehnet.cli.common import (
    CHECK_FAILED,
    NO_PLAN,
    Against,
    AllowCode,
    AlongMetric,
    AsJson,
    Changes,
    Floor,
    Jobs,
    Metric,
    Plot,
    ScenarioName,
    Seed,
    Table,
    Width,
    check_outputs,
    layers_from,
    show,
)


def sweep(
    scenario: ScenarioName,
    runs: Annotated[int | None, typer.Option(metavar="N", help="Runs at each point.  [default: sweep.runs]")] = None,
    over: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B,C",
            help="Values to try, or a range such as 2..20 or 1..100:x10. KEY,KEY= moves two together. Repeatable.",
        ),
    ] = None,
    changes: Changes = None,
    seed: Seed = None,
    allow_code: AllowCode = False,
    out: Annotated[
        str | None, typer.Option(metavar="FILE", help="Save the runs in this file, or resume the study that it holds.")
    ] = None,
    jobs: Jobs = None,
    cluster: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this dask scheduler.")] = None,
    precision: Annotated[
        str | None,
        typer.Option(metavar="[METRIC=]5%", help="Stop a point once its interval is this narrow, or at --runs."),
    ] = None,
    floor: Floor = False,
    against: Against = None,
    table: Table = None,
    plot: Plot = None,
    metric: Metric = None,
    x: AlongMetric = None,
    width: Width = None,
    as_json: AsJson = False,
) -> None:
    """Do many runs, and give means with 95% intervals."""
    from ehnet.api.studies import Study, baseline_of
    from ehnet.scenario.layers import Origin
    from ehnet.scenario.syntax import parse_assignments
    from ehnet.studies.comparison import find_baseline
    from ehnet.studies.points import points_of
    from ehnet.studies.sweep import run_study
    from ehnet.views.metrics import check_metrics, metrics_to_come

    axes = parse_assignments(over or [], "--over", "topology.relays=2,4,8")
    layers = layers_from(scenario, changes, seed, allow_code)
    if precision is not None:
        layers = layers.overlay({"sweep.precision": precision}, Origin("--precision"))
    points = points_of(layers, axes, Origin("--over"))
    if against is not None:
        find_baseline(points, *baseline_of(against))
    inputs = {file for point in points for file in point.scenario.files}
    check_outputs(inputs, plot=plot, width=width, table=table, out=out, metric=metric, x=x)
    check_metrics(metric, x, metrics_to_come(points, floor), differs=against is not None)
    try:
        study = Study(run_study(points, runs, out, jobs, cluster, floor=floor), inputs)
    except KeyboardInterrupt:
        kept = (
            f"The finished runs are in {out}, and the same command resumes."
            if out
            else "Next time, add --out FILE to keep the finished runs."
        )
        print(f"Interrupted. {kept}", file=sys.stderr)
        raise
    study = study if against is None else study.compare(against)
    show(study, as_json)  # first, so that a full disk cannot take the numbers with it
    if table is not None:
        study.to_table(table)
    if plot is not None:
        study.plot(plot, metric=metric, x=x, width=width)
    if any(point["failed"] for point in study.points):
        raise typer.Exit(CHECK_FAILED)
    raise typer.Exit(NO_PLAN if all(point["infeasible"] == point["runs"] for point in study.points) else 0)
