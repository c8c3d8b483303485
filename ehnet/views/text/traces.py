"""How a trace was read."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np

from ehnet._wording import count, si
from ehnet.readers.dates import DAY, show_date, show_span, show_zone
from ehnet.readers.traces.reading import Trace
from ehnet.readers.traces.timed_rows import LONGEST_BRIDGE, TimedRows
from ehnet.scenario.syntax import to_toml
from ehnet.views.text.report import Report

_WIDTH = 72


def trace_fields(trace: Trace) -> dict[str, Any]:
    """Return what ``ehnet trace --json`` prints."""
    fields = {"format": trace.format, "column": trace.column, "unit": trace.unit, "step": trace.timed_rows.step}
    counts: dict[str, Any] = {"samples": trace.samples, "missing": trace.missing, "mean": trace.mean}
    rows = trace.timed_rows
    counts |= {"time": list(trace.pinned.time or ()), "stamps": trace.stamps.value, "reading": trace.reading.value}
    counts |= {"start": show_date(rows.origin) if trace.dated else None, "utc_offset": trace.utc_offset}
    counts |= {"site": trace.site and trace.site._asdict()}
    return fields | counts | {"duration": trace.timed_rows.span, "gaps": len(trace.timed_rows.gaps()[0])}


def trace_report(trace: Trace, file: str) -> Report:
    """Show every choice that the reader made, so that a misread file is seen at once."""
    timed_rows, unit = trace.timed_rows, "W/m²" if trace.irradiance else "W"
    begins, ends = timed_rows.gaps()
    longest = float((ends - begins).max(initial=0))
    span = show_span(timed_rows.span) + (
        f" from {show_date(timed_rows.origin)}" if trace.dated else ", with no certain date"
    )
    time = trace.time or ("by the rows' order" if trace.pinned.step else "as the format gives it")
    weighted = float(np.average(timed_rows.rates, weights=timed_rows.ends - timed_rows.starts))
    facts = [
        ("Format", trace.format),
        *([("Site", str(trace.site))] if trace.site else []),
        *[("Rows", " and ".join(f"{name} = {value}" for name, value in trace.pinned.where or ()))]
        * bool(trace.pinned.where),
        ("Time", time + ("" if trace.utc_offset is None else f", in {show_zone(trace.utc_offset)}")),
        ("Stamps", ", ".join(trace.stamps)),
        ("Column", trace.column),
        ("Unit", trace.unit + (f", at {trace.pinned.efficacy:g} lm/W" if trace.pinned.efficacy else "")),
        ("Reading", f"{trace.reading.value}, {trace.reading.why}"),
        ("Step", show_span(timed_rows.step)),
        ("Span", span + ", a typical year in file order" * timed_rows.typical),
        ("Samples", f"{trace.samples:,}, with {trace.missing:,} missing"),
        ("Gaps", f"{count(len(begins), 'gap')}, the longest of {show_span(longest)}" if longest else "none"),
        *_dark_days(trace),
        ("Mean", f"{si(trace.mean, unit, 6)}, with a peak of {si(float(timed_rows.rates.max()), unit)}"),
        *[("Over time", f"{si(weighted, unit, 6)}, since the rows differ in length")]
        * (abs(weighted - trace.mean) > 0.05 * trace.mean),
        ("Chart", _chart(timed_rows)),
    ]
    keys = {"model": "trace", "file": file, **trace.pinned.as_keys()}
    lines = ["[harvest]", *(f"{key} = {to_toml(value)}" for key, value in keys.items())]
    if trace.irradiance:
        lines += ['panel_area = "10 cm^2"   # use your own panel\'s', 'efficiency = "15 %"']
    if longest > LONGEST_BRIDGE:
        lines += ['gaps = "interpolate"     # or "zero": the file has long gaps, and neither brings back a lost day']
    return Report(
        trace.name, facts, remarks=["To use it, put this into a scenario:", "", *(f"    {line}" for line in lines)]
    )


def _dark_days(trace: Trace) -> list[tuple[str, str]]:
    """Outside the polar night, a whole day with no light at all is a fault of the file, and can rule a sizing."""
    rows = trace.timed_rows
    if not (trace.irradiance and trace.dated and 3 * DAY < rows.span < 100 * 365 * DAY):
        return []
    edges = np.arange(-rows.origin % DAY, rows.span + 1, DAY)
    light, covered = (
        np.diff(np.interp(edges, *each.energy(bridge=False)))
        for each in (rows, replace(rows, rates=rows.rates * 0 + 1))
    )
    if not len(dark := edges[:-1][(light == 0) & (covered > 0.9 * DAY)]):
        return []
    return [("Dark days", f"{len(dark):,} with no light at all, the first on {rows.calendar.show(dark[0])[:10]}")]


def _chart(timed_rows: TimedRows) -> str:
    """Draw the mean of each slice of time as a bar, and a slice with no data as a blank."""
    moments = np.linspace(0, timed_rows.span, _WIDTH + 1)
    energy = np.diff(np.interp(moments, *timed_rows.energy(bridge=False)))
    covered = np.diff(np.interp(moments, *replace(timed_rows, rates=timed_rows.rates * 0 + 1).energy(bridge=False)))
    means = energy / np.maximum(covered, 1e-9)
    bars = "▁▂▃▄▅▆▇█" if (sys.stdout.encoding or "").lower().startswith("utf") else "_.-=+*#@"
    heights = np.rint(7 * means / max(means.max(), 1e-300)).astype(int)
    return "".join(bars[height] if seen else " " for height, seen in zip(heights, covered > 1e-6, strict=True))
