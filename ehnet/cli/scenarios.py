"""``ehnet scenarios``."""

from typing import Annotated

import typer

from ehnet._errors import ScenarioError
from ehnet.cli.common import AsJson, print_json
from ehnet.scenario.builtin import builtin_path, builtin_scenarios
from ehnet.views.text.report import Report


def scenarios(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The scenario to print.")] = None,
    schema: Annotated[bool, typer.Option("--schema", help="Print the JSON Schema of a scenario file.")] = False,
    as_json: AsJson = False,
) -> None:
    """List the built-in scenarios, or print one to start from."""
    if schema:
        from ehnet.scenario.schema import scenario_schema

        if name is not None:
            raise ScenarioError("--schema is the same for every scenario. Leave the name out.")
        print_json(scenario_schema())
        return
    if name is not None:
        path = builtin_path(name)
        text = path.read_text(encoding="utf-8")
        if as_json:
            print_json({"name": path.stem, "text": text})
        else:
            print(text, end="")
        return
    texts = {name: path.read_text(encoding="utf-8") for name, path in builtin_scenarios().items()}
    summaries = [(name, text.partition("\n")[0].removeprefix("# ")) for name, text in texts.items()]
    if as_json:
        print_json({"scenarios": [{"name": name, "summary": summary} for name, summary in summaries]})
    else:
        print(Report("", summaries, remarks=["To start from one: ehnet scenarios one-pair > mine.toml"]))
