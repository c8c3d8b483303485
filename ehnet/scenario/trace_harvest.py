"""The traces of a scenario as power at each relay: where the run starts in them, and what is done about gaps."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ehnet._arrays import Floats
from ehnet._errors import quote, warn
from ehnet._wording import count
from ehnet.readers.calendar import Calendar, read_date, time_of_year
from ehnet.readers.dates import DAY, show_date, show_span
from ehnet.readers.traces.reading import Reading
from ehnet.readers.traces.series import FrozenSeries
from ehnet.readers.traces.timed_rows import LONGEST_BRIDGE
from ehnet.readers.traces.trace import Trace, read_trace, shipped_by_pvlib
from ehnet.scenario import keys
from ehnet.scenario.layers import Layers
from ehnet.scenario.timing import Timing, resolve_timing

_ON_CHANGE = 'If the logger writes only on change, set harvest.reading = "held".'


@dataclass(frozen=True)
class Curve:
    """One file as the joules that a panel has gathered by each moment."""

    times: Floats
    energy: Floats
    start: float  # where the run begins, or for a random start where the first day does
    refused: Floats  # (gaps, 2) the stretches that nothing may rely on
    digest: str

    def mean_power(self, moments: Floats) -> Floats:
        """Return the watts between consecutive moments, such that no energy is made or lost."""
        return np.maximum(np.diff(np.interp(moments, self.times, self.energy)), 0) / np.diff(moments)


@dataclass(frozen=True)
class TraceHarvest:
    """One curve for all relays, or one each."""

    curves: tuple[Curve, ...]
    days: int  # how many days a run may start on
    idle: dict[str, str]  # the keys that these traces have no use for, and why
    texts: tuple[str, ...]  # a hash of each file, however it is read
    files: tuple[Path, ...]
    names: str | tuple[str, ...] | None  # the files, named so that they are found from any folder
    calendar: Calendar | None  # of the first file, from the start of the run, or for a random start of the first day


def resolve_traces(
    harvest: keys.Harvest, time: keys.Time, relays: list[str], layers: Layers
) -> tuple[TraceHarvest, Timing]:
    """Read the traces, and fit the run into them."""
    key, sources = _sources(harvest, relays, layers)
    with layers.blaming(key):
        traces = {source: read_trace(*source) for source in dict.fromkeys(sources)}
    starts = {source: _start(trace, harvest.start, layers) for source, trace in traces.items()}
    _warn_if_apart([(trace, starts[source]) for source, trace in traces.items()])

    spans = {source: trace.timed_rows.span - starts[source] for source, trace in traces.items()}
    shortest, random = min(spans, key=spans.__getitem__), harvest.start == "random"
    step = min(trace.timed_rows.step for trace in traces.values())
    timing = resolve_timing(time, layers, step=step, span=DAY if random else spans[shortest])
    if timing.duration > spans[shortest] * (1 + 1e-9):
        left = f"{traces[shortest].name} has {show_span(spans[shortest])} from its start"
        lengths = f"the run lasts {show_span(timing.duration)}, but {left}"
        blamed = next((key for key in ("time.duration", "time.intervals") if key in layers.values), "harvest.start")
        layers.fail(blamed, f"{lengths}. Shorten the run, start earlier, or use a longer trace.")
    days = 1 + math.floor((spans[shortest] - timing.duration) / DAY + 1e-9) if random else 1
    used = (days - 1) * DAY + timing.duration
    curves = {source: _curve(trace, starts[source], used, harvest, key, layers) for source, trace in traces.items()}
    paths = [data for data, _ in sources if isinstance(data, Path)]
    names = tuple(
        name if shipped_by_pvlib(name) else str(path) for name, path in zip(harvest.file or (), paths, strict=True)
    )
    return TraceHarvest(
        curves=tuple(curves[source] for source in sources),
        days=days,
        idle=_idle_keys(list(traces.values())),
        texts=tuple(traces[source].text_digest for source in sources),
        files=tuple(dict.fromkeys(paths)),
        names=names[0] if len(names) == 1 else names or None,
        calendar=_calendar(traces[sources[0]], starts[sources[0]], harvest.start),
    ), timing


def _sources(
    harvest: keys.Harvest, relays: list[str], layers: Layers
) -> tuple[str, list[tuple[Path | FrozenSeries, Reading]]]:
    """Return the key that gives the traces, and one trace for all relays or one for each."""
    reading = Reading.of(harvest)
    if harvest.series is None:
        if harvest.file is None:
            layers.fail("harvest.model", '"trace" needs harvest.file. Add something like harvest.file = "sun.csv".')
        if len(harvest.file) not in (1, len(relays)):
            layers.fail(
                "harvest.file", f"there are {len(harvest.file)} files for {len(relays)} relays. Give one, or one each."
            )
        paths = [shipped_by_pvlib(name) or layers.path("harvest.file", name) for name in harvest.file]
        return "harvest.file", [(path, reading) for path in paths]
    if harvest.file is not None:
        layers.fail("harvest.series", "it takes the place of harvest.file. Keep one of the two.")
    headings = [str(heading) for heading in harvest.series.frame.columns]
    if reading.column or reading.current or len(headings) == 1:
        return "harvest.series", [
            (harvest.series, reading._replace(column=reading.column or (headings[0],) * (len(headings) == 1) or None))
        ]
    if len(headings) != len(relays) or len(set(headings)) < len(headings) or {"ghi", "dni"} <= set(headings):
        mend = "Give each relay a column with a name of its own, or choose one for all with harvest.column."
        layers.fail("harvest.series", f"there are the columns {quote(headings)} for {len(relays)} relays. {mend}")
    if set(headings) == set(relays):
        headings = relays
    elif any(heading in relays and heading != relay for heading, relay in zip(headings, relays, strict=True)):
        layers.fail(
            "harvest.series",
            f"only some of {quote(headings)} are relays' names. Name all columns after relays, or none.",
        )
    return "harvest.series", [(harvest.series, reading._replace(column=(heading,))) for heading in headings]


def _idle_keys(traces: list[Trace]) -> dict[str, str]:
    idle: dict[str, str] = {}
    if not any(trace.irradiance for trace in traces):
        idle |= dict.fromkeys(("harvest.panel_area", "harvest.efficiency"), "the trace holds power already")
    for key, why in (
        ("efficacy", "the trace is not in lux"),
        ("stamps", "only means that have times of their own are stamped"),
        ("time", "harvest.step sets the times"),
    ):
        if all(getattr(trace.pinned, key) is None for trace in traces):
            idle[f"harvest.{key}"] = why
    return idle


def _start(trace: Trace, start: float | str, layers: Layers) -> float:
    """Return the seconds from the first row to the start of the run."""
    timed_rows = trace.timed_rows
    if start == "random":
        return 0.0
    offset = _offset_of_date(trace, start, layers) if isinstance(start, str) else start
    if not 0 <= offset < timed_rows.span:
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


def _calendar(trace: Trace, offset: float, start: float | str) -> Calendar | None:
    if not trace.dated:
        return None
    rows = trace.timed_rows
    calendar = rows.calendar.later(offset)
    # The year of a typical year is the user's to choose.
    if rows.typical and not rows.leap_days and isinstance(start, str) and (typed := read_date(start)):
        return calendar.later(round(float(calendar.times(typed[0])[0]) / (365 * DAY)) * 365 * DAY)
    return calendar


def _warn_if_apart(traces: list[tuple[Trace, float]]) -> None:
    if not all(trace.dated and not trace.timed_rows.typical for trace, _ in traces):
        return
    zoned = all(trace.utc_offset is not None for trace, _ in traces)
    begins = {trace.timed_rows.origin + start - zoned * (trace.utc_offset or 0): trace for trace, start in traces}
    first, last = min(begins), max(begins)
    if last - first >= min(trace.timed_rows.step for trace, _ in traces):
        apart = f"{begins[first].name} and {begins[last].name} start {show_span(last - first)} apart"
        mend = f"To align them, set harvest.start to a date and time{' with its zone' * zoned}."
        warn(f"{apart}, but the run takes their starts as one moment. {mend}")


def _curve(trace: Trace, start: float, used: float, harvest: keys.Harvest, key: str, layers: Layers) -> Curve:
    panel = 1.0
    if trace.irradiance:
        if harvest.panel_area is None or harvest.efficiency is None:
            mend = 'Set both, as in harvest.panel_area = "10 cm^2" and harvest.efficiency = "15 %".'
            layers.fail(key, f"{trace.name} holds irradiance, which needs a panel's area and efficiency. {mend}")
        panel = harvest.panel_area * harvest.efficiency
    gaps = np.transpose(trace.timed_rows.gaps()) if harvest.gaps == "short" else np.zeros((0, 2))
    lengths = gaps[:, 1] - gaps[:, 0]
    long = lengths > LONGEST_BRIDGE * (1 + 1e-9)
    met = (gaps[:, 1] > start + 1e-6) & (gaps[:, 0] < start + used - 1e-6)
    if (met & long).any():
        begin, end = gaps[met & long][0]
        at = trace.timed_rows.calendar.show(begin) if trace.dated and not trace.timed_rows.typical else show_span(begin)
        mend = 'Set harvest.gaps to "interpolate" or "zero", or keep the run clear of it with harvest.start.'
        layers.fail(key, f"{trace.name} has a gap of {show_span(end - begin)} from {at}. {mend} {_ON_CHANGE}")
    if met.any():
        total = show_span(lengths[met].sum())
        warn(f"{trace.name}: straight lines bridge {count(int(met.sum()), 'short gap')}, {total} in all. {_ON_CHANGE}")
    times, energy = trace.timed_rows.energy(bridge=harvest.gaps != "zero")
    return Curve(times, energy * panel, start, gaps[long], trace.digest)
