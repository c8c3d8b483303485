"""Where in its traces a run starts."""

import math

import numpy as np

from ehnet._errors import quote, warn
from ehnet.readers.calendar import Calendar, read_date, time_of_year
from ehnet.readers.dates import DAY, show_date, show_span
from ehnet.readers.traces.reading import Trace
from ehnet.scenario.layers import Layers


def start_in(trace: Trace, start: float | str, repeat: int, layers: Layers) -> float:
    """Return the seconds from the first row to the start of the run."""
    timed_rows = trace.timed_rows
    if start == "random":
        return 0.0
    offset = _offset_of_date(trace, start, layers) if isinstance(start, str) else start
    if not 0 <= offset < timed_rows.span * repeat:
        begins = f" from {show_date(timed_rows.origin)}" if trace.dated else ""
        asked = quote(start) if isinstance(start, str) else show_span(start)
        layers.fail(
            "harvest.start",
            f"{asked} is outside {trace.name}, which has {show_span(timed_rows.span)}{begins}. Start within it.",
        )
    return offset


def _offset_of_date(trace: Trace, start: str, layers: Layers) -> float:
    if (read := read_date(start)) is None:
        layers.fail("harvest.start", f'{quote(start)} is unclear. Write "36 h", "2024-06-01 12:00" or "random".')
    if not trace.dated:
        mend = 'Give an offset such as "36 h", or set harvest.date_order.'
        layers.fail("harvest.start", f"{trace.name} does not show its dates beyond doubt. {mend}")
    moment, zone = read
    if not math.isnan(zone):
        if trace.utc_offset is None:
            layers.fail("harvest.start", f"{trace.name} names no time zone. Leave the zone out of the start.")
        moment += trace.utc_offset - zone
    rows = trace.timed_rows
    if not rows.typical:
        return float(rows.calendar.times(moment)[0])
    wanted, first = time_of_year(np.array([moment, rows.origin]), rows.leap_days)
    return float((wanted - first) % ((365 + rows.leap_days) * DAY))


def calendar_from(trace: Trace, offset: float, start: float | str) -> Calendar | None:
    if not trace.dated:
        return None
    rows = trace.timed_rows
    calendar = rows.calendar.later(offset)
    # The year of a typical year is the user's to choose.
    if rows.typical and not rows.leap_days and isinstance(start, str) and (typed := read_date(start)):
        return calendar.later(round(float(calendar.times(typed[0])[0]) / (365 * DAY)) * 365 * DAY)
    return calendar


def warn_if_apart(traces: list[tuple[Trace, float]]) -> None:
    if not all(trace.dated and not trace.timed_rows.typical for trace, _ in traces):
        return
    zoned = all(trace.utc_offset is not None for trace, _ in traces)
    begins = {trace.timed_rows.origin + start - zoned * (trace.utc_offset or 0): trace for trace, start in traces}
    first, last = min(begins), max(begins)
    if last - first >= min(trace.timed_rows.step for trace, _ in traces):
        apart = f"{begins[first].name} and {begins[last].name} start {show_span(last - first)} apart"
        mend = f"To align them, set harvest.start to a date and time{' with its zone' * zoned}."
        warn(f"{apart}, but the run takes their starts as one moment. {mend}")
