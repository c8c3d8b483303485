"""``ehnet trace``."""

from typing import Annotated

import typer

from ehnet._files import expanded
from ehnet.cli.common import AsJson, print_json


def trace(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A weather file, a logger's table or a spreadsheet.")],
    column: Annotated[str | None, typer.Option(metavar="NAME", help="The column that holds the harvest.")] = None,
    unit: Annotated[
        str | None, typer.Option("--unit", metavar="UNIT", help="Its unit, such as W/m^2, mW or Wh.")
    ] = None,
    step: Annotated[str | None, typer.Option(metavar="TIME", help="Take the rows as this far apart.")] = None,
    date_order: Annotated[
        str | None, typer.Option(metavar="ORDER", help="day-first, month-first or year-first.")
    ] = None,
    decimal: Annotated[str | None, typer.Option(metavar="MARK", help="The decimal mark: . or ,")] = None,
    as_json: AsJson = False,
) -> None:
    """Show how a trace is read, and how to use it."""
    from ehnet.readers.traces.trace import Reading, read_trace, shipped_by_pvlib
    from ehnet.scenario.keys import Harvest
    from ehnet.scenario.layers import Layers, Origin
    from ehnet.scenario.resolve import validate
    from ehnet.views.text.traces import trace_fields, trace_report

    given = {"column": column, "unit": unit, "step": step, "date_order": date_order, "decimal": decimal}
    checked = validate(Harvest, "harvest.", Layers().overlay({"harvest": given}, Origin("ehnet trace")))
    reading = Reading(**{key: getattr(checked, key) for key in given})
    understood = read_trace(shipped_by_pvlib(file) or expanded(file), reading)
    if as_json:
        print_json(trace_fields(understood))
    else:
        print(trace_report(understood, file, reading))
