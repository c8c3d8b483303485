"""The options and the output that several commands share."""

import json
import math
import os
import re
from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ehnet._errors import ScenarioError, quote
from ehnet._files import StrPath, check_output, check_table, expanded

if TYPE_CHECKING:
    from ehnet.scenario.layers import Layers
    from ehnet.scenario.resolved import ResolvedScenario

CHECK_FAILED, BAD_INPUT, NO_PLAN = 1, 2, 3

ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help="A TOML file, or a name from `ehnet scenarios`.")]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in harvest.mean=40mW. Repeatable."),
]
Seed = Annotated[int | None, typer.Option("--seed", metavar="N", help="Use this seed, not the scenario's.")]
AllowCode = Annotated[bool, typer.Option("--allow-code", help="Run the Python files that the scenario names.")]
RunNumber = Annotated[int, typer.Option("--run", metavar="N", help="Which run: each has its own random draws.")]
Jobs = Annotated[int | None, typer.Option("--jobs", metavar="N", help="Local processes.  [default: one a core]")]
Against = Annotated[
    str | None,
    typer.Option(metavar="KEY=VALUE", help="Also give each point's difference from the point with this value."),
]
Floor = Annotated[bool, typer.Option("--floor", help="Also find the energy outages that no rule could avoid.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object in SI units.")]
Plot = Annotated[str | None, typer.Option("--plot", metavar="FILE", help="Save a picture: .png, .svg or .pdf.")]
Metric = Annotated[str | None, typer.Option("--metric", metavar="NAME", help="Draw only this metric.")]
AlongMetric = Annotated[
    str | None, typer.Option("--x", metavar="METRIC", help="Draw against this metric, such as source_power.")
]
Width = Annotated[
    str | None, typer.Option("--width", metavar="LENGTH", help="Fit the picture to a column, as in 88mm or 3.5in.")
]
Table = Annotated[str | None, typer.Option("--table", metavar="FILE", help="Save the table for a paper: .tex or .md.")]


def layers_from(scenario: str, changes: list[str] | None, seed: int | None, allow_code: bool) -> "Layers":
    """Read a scenario with the command line's changes over it."""
    from ehnet.scenario.layers import Origin, read_layers
    from ehnet.scenario.syntax import parse_assignments, parse_value

    written = parse_assignments(changes or [], "--set", "harvest.mean=40mW")
    layers = replace(read_layers(scenario), allow_code=allow_code)
    layers = layers.overlay({key: parse_value(text) for key, text in written.items()}, Origin("--set"))
    return layers if seed is None else layers.overlay({"seed": seed}, Origin("--seed"))


def resolved_from(
    scenario: str, changes: list[str] | None, seed: int | None, allow_code: bool = False
) -> "ResolvedScenario":
    """Read and check a scenario with the command line's changes over it."""
    from ehnet.scenario.resolve import resolve

    return resolve(layers_from(scenario, changes, seed, allow_code))


def block_range(text: str | None, flag: str) -> range | None:
    """Read ``FIRST..LAST``, which includes both."""
    if text is None:
        return None
    if (match := re.fullmatch(r"\s*(\d{1,18})(?:\s*\.\.\s*(\d{1,18}))?\s*", text)) is None:
        raise ScenarioError(f"{flag} {quote(text)}: write FIRST..LAST, as in {flag} 100..199.")
    return range(int(match[1]), int(match[2] or match[1]) + 1)


def check_outputs(
    inputs: Collection[StrPath],
    *,
    plot: str | None,
    width: str | None,
    table: str | None = None,
    csv: str | None = None,
    out: str | None = None,
    graphml: str | None = None,
    **drawing: str | None,
) -> None:
    """Refuse, before any work is done, what could not be saved after it. ``drawing`` has more flags of the picture."""
    for flag, value in (drawing | {"width": width}).items():
        if value is not None and plot is None:
            raise ScenarioError(f"--{flag} is given, but no picture. Name a file with --plot.")
    if plot is not None:
        from ehnet.views.plots import canvas

        canvas.check(plot, inputs, width)
    if table is not None:
        check_table(table, inputs)
    for name in (csv, graphml):
        if name is not None:
            check_output(name, inputs)
    flags: dict[str, str] = {}
    for flag, name in {"out": out, "graphml": graphml, "csv": csv, "table": table, "plot": plot}.items():
        if name is not None and (first := flags.setdefault(os.path.realpath(expanded(name)), flag)) != flag:
            raise ScenarioError(f"--{first} and --{flag} both name {name}. Give each a file of its own.")


def show(result: Any, as_json: bool) -> None:
    """Print a plan, a result or a study."""
    if as_json:
        print_json(result.to_dict())
    else:
        print(result)


def print_json(value: dict[str, Any]) -> None:
    """Print strict JSON, which has null in place of NaN and infinity."""
    print(json.dumps(_finite(value), indent=2, allow_nan=False))


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
