"""``ehnet trace``."""

from typing import Annotated, Any

import typer

from ehnet._files import expanded
from ehnet.cli.common import AsJson, print_json


def _flag(name: str, metavar: str, text: str) -> Any:
    return typer.Option(f"--{name}", metavar=metavar, help=text)


def trace(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A weather file, a logger's table or a spreadsheet.")],
    time: Annotated[list[str] | None, _flag("time", "NAME", "The column that holds the time. Repeatable.")] = None,
    date_order: Annotated[str | None, _flag("date-order", "ORDER", "day-first, month-first or year-first.")] = None,
    step: Annotated[str | None, _flag("step", "TIME", "Take the rows as this far apart.")] = None,
    stamps: Annotated[str | None, _flag("stamps", "WHEN", "A time marks the start, middle or end of its row.")] = None,
    where: Annotated[list[str] | None, _flag("where", "NAME=VALUE", "Read only these rows. Repeatable.")] = None,
    column: Annotated[list[str] | None, _flag("column", "NAME", "The harvest's column. Several are summed.")] = None,
    current: Annotated[
        str | None, _flag("current", "NAME", "The amps by which a column of volts is multiplied.")
    ] = None,
    unit: Annotated[str | None, _flag("unit", "UNIT", "The column's unit, such as W/m^2, mW or Wh.")] = None,
    decimal: Annotated[str | None, _flag("decimal", "MARK", "The decimal mark: . or ,")] = None,
    efficacy: Annotated[str | None, _flag("efficacy", "LM/W", "Lumens a watt, for a column in lux.")] = None,
    reading: Annotated[
        str | None, _flag("reading", "KIND", "mean, total (running) or held (until the next row).")
    ] = None,
    site: Annotated[
        str | None, _flag("site", "LAT,LON[,ZONE]", "Check the light against the sun at this place.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show how a trace is read, and how to use it."""
    from ehnet.readers.traces.reading import Reading
    from ehnet.readers.traces.trace import read_trace, shipped_by_pvlib
    from ehnet.scenario.keys import HarvestKeys
    from ehnet.scenario.layers import Layers, Origin
    from ehnet.scenario.resolve import validate
    from ehnet.scenario.syntax import parse_assignments, parse_value
    from ehnet.views.text.traces import trace_fields, trace_report

    def as_in_a_file(texts: list[str] | None) -> Any:
        return parse_value(texts[0]) if texts and texts[0][:1] + texts[0][-1:] in ("[]", "{}") else None

    def names(texts: list[str] | None) -> Any:
        return as_in_a_file(texts) or texts or None

    given: dict[str, Any] = {"time": names(time), "date_order": date_order, "step": step, "stamps": stamps}
    given |= {"column": names(column), "current": current, "unit": unit, "decimal": decimal}
    given |= {"efficacy": efficacy, "reading": reading}
    if where:
        given["where"] = (
            as_in_a_file(where) if where[0][:1] == "{" else parse_assignments(where, "--where", "sensor=roof")
        )
    if site:
        given["site"] = as_in_a_file([site]) or dict(
            zip(("latitude", "longitude", "zone"), site.split(",", 2), strict=False)
        )
    checked = validate(HarvestKeys, "harvest.", Layers().overlay({"harvest": given}, Origin("ehnet trace")))
    understood = read_trace(shipped_by_pvlib(file) or expanded(file), Reading.of(checked))
    if as_json:
        print_json(trace_fields(understood))
    else:
        print(trace_report(understood, file))
