"""The traces of a scenario as power at each relay: where the run starts in them, and what is done about gaps."""

import functools
import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ehnet import _limits
from ehnet._arrays import Floats
from ehnet._errors import quote, warn
from ehnet._wording import count
from ehnet.readers.calendar import Calendar
from ehnet.readers.dates import DAY, show_span
from ehnet.readers.traces.reading import Reading, Trace
from ehnet.readers.traces.timed_rows import LONGEST_BRIDGE
from ehnet.readers.traces.trace import read_trace, shipped_by_pvlib
from ehnet.scenario import keys
from ehnet.scenario.layers import Layers
from ehnet.scenario.nodes import RelaySpec
from ehnet.scenario.panels import Plane, TraceInput, light_on, planes_of
from ehnet.scenario.timing import Timing, resolve_timing
from ehnet.scenario.trace_start import calendar_from, start_in, warn_if_apart

PanelSize = tuple[float | None, float | None]
_ON_CHANGE = 'If the logger writes only on change, set harvest.reading = "held".'


@dataclass(frozen=True)
class EnergyCurve:
    """One file as the joules that a panel has gathered by each moment."""

    times: Floats
    energy: Floats
    start: float  # where the run begins, or for a random start where the first day does
    refused: Floats  # (gaps, 2) the stretches that nothing may rely on
    repeats: bool
    digest: str  # of all that the readers gave for it
    values_digest: str  # of its trace's values alone
    dated: bool  # whether the dates, the zone or the site went into it

    def mean_power(self, moments: Floats) -> Floats:
        """Return the watts between consecutive moments, such that no energy is made or lost."""
        rounds, within = np.divmod(moments, self.times[-1]) if self.repeats else (0 * moments, moments)
        gathered = np.diff(np.interp(within, self.times, self.energy)) + np.diff(rounds) * self.energy[-1]
        return np.maximum(gathered, 0) / np.diff(moments)


@dataclass(frozen=True)
class TraceHarvest:
    """One curve for all relays, or one each."""

    curves: tuple[EnergyCurve, ...]
    days: int  # how many days a run may start on
    idle: dict[str, str]  # the keys that these traces have no use for, and why
    texts: tuple[str, ...]  # a hash of each file, however it is read
    files: tuple[Path, ...]
    names: str | tuple[str, ...] | None  # the files, named so that they are found from any folder
    calendar: Calendar | None  # of the first file, from the start of the run, or for a random start of the first day


def resolve_traces(
    harvest: keys.HarvestKeys, time: keys.TimeKeys, relays: tuple[RelaySpec, ...], layers: Layers
) -> tuple[TraceHarvest, Timing]:
    """Read the traces, and fit the run into them."""
    key, sources = _sources(harvest, [relay.name for relay in relays], layers)
    with layers.blaming(key):
        traces = {source: read_trace(*source) for source in dict.fromkeys(sources)}
    if not any(trace.irradiance for trace in traces.values()) and _sizes_of(harvest, relays) != _sizes_of(harvest, ()):
        warn(f"{layers.place('topology.relays')}: a relay's own panel has no effect, because the trace holds power.")
    if harvest.repeat > 1:
        traces = {source: _without_blank_end(trace) for source, trace in traces.items()}
    starts = {source: start_in(trace, harvest.start, harvest.repeat, layers) for source, trace in traces.items()}
    warn_if_apart([(trace, starts[source]) for source, trace in traces.items()])

    spans = {source: trace.timed_rows.span * harvest.repeat - starts[source] for source, trace in traces.items()}
    shortest, random = min(spans, key=spans.__getitem__), harvest.start == "random"
    step = min(trace.timed_rows.step for trace in traces.values())
    timing = resolve_timing(time, layers, step=step, span=DAY if random else spans[shortest])
    if timing.duration > spans[shortest] * (1 + 1e-9):
        left = f"{traces[shortest].name} has {show_span(spans[shortest])} from its start"
        lengths = f"the run lasts {show_span(timing.duration)}, but {left}"
        blamed = next((key for key in ("time.duration", "time.intervals") if key in layers.values), "harvest.start")
        layers.fail(blamed, f"{lengths}. Shorten the run, start earlier, or play the trace again with harvest.repeat.")
    days = 1 + math.floor((spans[shortest] - timing.duration) / DAY + 1e-9) if random else 1
    used = (days - 1) * DAY + timing.duration

    planes = planes_of(harvest, relays)
    sizes = _sizes_of(harvest, relays)
    wanted = max(len(sources), len(planes), len(sizes))
    panels = [(sources[k % len(sources)], planes[k % len(planes)], sizes[k % len(sizes)]) for k in range(wanted)]
    refused = {
        source: _long_gaps(trace, starts[source], used, harvest, key, layers) for source, trace in traces.items()
    }
    curves = {}
    for source, plane, size in dict.fromkeys(panels):
        trace = traces[source]
        rows, digest = light_on(plane, trace, source, layers)
        times, energy = rows.energy(bridge=harvest.gaps != "zero")
        by_date = isinstance(harvest.start, str) and not random
        curves[source, plane, size] = EnergyCurve(
            times=times,
            energy=energy * _panel(trace, size, key, layers),
            start=starts[source],
            refused=refused[source],
            repeats=harvest.repeat > 1,
            digest=f"{digest} from {starts[source]!r} s" if by_date else digest,
            values_digest=trace.values_digest,
            dated=by_date or bool(plane.tilt),
        )
    paths = [data for data, _ in sources if isinstance(data, Path)]
    names = tuple(
        name if shipped_by_pvlib(name) else str(path) for name, path in zip(harvest.file or (), paths, strict=True)
    )
    return TraceHarvest(
        curves=tuple(curves[panel] for panel in panels),
        days=days,
        idle=_idle_keys(list(traces.values()), planes, relays),
        texts=tuple(traces[source].text_digest for source in sources),
        files=tuple(dict.fromkeys(paths)),
        names=names[0] if len(names) == 1 else names or None,
        calendar=calendar_from(traces[sources[0]], starts[sources[0]], harvest.start),
    ), timing


def _sources(harvest: keys.HarvestKeys, relays: list[str], layers: Layers) -> tuple[str, list[TraceInput]]:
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
    headings = [str(heading) for heading in harvest.series.frame.columns]
    if reading.column or reading.current or len(headings) == 1 or not (harvest.series.has_time_index or reading.step):
        return "harvest.series", [
            (harvest.series, reading._replace(column=reading.column or (headings[0],) * (len(headings) == 1) or None))
        ]
    if {"ghi", "dni"} <= set(headings):
        layers.fail("harvest.series", 'its columns are kinds of weather, and not relays. Set harvest.column = "ghi".')
    if len(headings) != len(relays) or len(set(headings)) < len(headings):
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


@functools.lru_cache(maxsize=4)
def _without_blank_end(trace: Trace) -> Trace:
    """A service pads a file with rows that it has no data for yet, and those must not come between two plays."""
    rows = trace.timed_rows
    return (
        replace(trace, timed_rows=replace(rows, span=float(rows.ends[-1])))
        if rows.span - rows.ends[-1] >= DAY
        else trace
    )


def _idle_keys(traces: list[Trace], planes: list[Plane], relays: tuple[RelaySpec, ...]) -> dict[str, str]:
    idle: dict[str, str] = {}
    for name in ("panel_area", "efficiency"):
        if relays and all(relay[name] for relay in relays):
            idle[f"harvest.{name}"] = "every relay in topology.relays has its own"
    if not any(trace.irradiance for trace in traces):
        idle |= dict.fromkeys(("harvest.panel_area", "harvest.efficiency"), "the trace holds power already")
    if not any(plane.tilt for plane in planes):
        idle["harvest.azimuth"] = "no panel has a tilt"
    for key, why in (
        ("efficacy", "the trace is not in lux"),
        ("stamps", "stamps apply only to rows of means that have their own times"),
        ("time", "harvest.step sets the times"),
    ):
        if all(getattr(trace.pinned, key) is None for trace in traces):
            idle[f"harvest.{key}"] = why
    return idle


def _sizes_of(harvest: keys.HarvestKeys, relays: tuple[RelaySpec, ...]) -> list[PanelSize]:
    """Return one panel's area and efficiency for all relays, or one each."""
    if not any(relay["panel_area"] or relay["efficiency"] for relay in relays):
        return [(harvest.panel_area, harvest.efficiency)]
    return [(relay["panel_area"] or harvest.panel_area, relay["efficiency"] or harvest.efficiency) for relay in relays]


def _panel(trace: Trace, size: PanelSize, key: str, layers: Layers) -> float:
    """Return the factor from a trace's values to watts."""
    area, efficiency = size
    if not trace.irradiance:
        return 1.0
    if area is None or efficiency is None:
        mend = 'Set both, as in harvest.panel_area = "10 cm^2" and harvest.efficiency = "15 %".'
        layers.fail(key, f"{trace.name} holds irradiance, which needs a panel's area and efficiency. {mend}")
    return area * efficiency


def _long_gaps(trace: Trace, start: float, used: float, harvest: keys.HarvestKeys, key: str, layers: Layers) -> Floats:
    """Return the gaps that nothing may rely on, and refuse a run that meets one."""
    rows = trace.timed_rows
    if (
        harvest.repeat > 1
        and (trace.dated or trace.irradiance)
        and rows.span > DAY / 2
        and abs(math.remainder(rows.span, DAY)) > 1
    ):
        problem = f"{trace.name} lasts {show_span(rows.span)}, so day and night shift each time that it is played"
        warn(f"{layers.place('harvest.repeat')}: {problem}. Cut it to whole days.")
    gaps = np.transpose(rows.gaps())
    if harvest.gaps != "short":
        gaps = gaps[(gaps[:, 1] - gaps[:, 0] > 2 * DAY) & (harvest.gaps == "interpolate" and trace.irradiance)]
    rounds = min(harvest.repeat, math.ceil((start + used) / rows.span))
    _limits.check(rounds * len(gaps), _limits.INTERVALS, "gaps", layers.place("harvest.repeat"))
    gaps = (gaps + rows.span * np.arange(rounds)[:, None, None]).reshape(-1, 2)
    lengths = gaps[:, 1] - gaps[:, 0]
    long = lengths > LONGEST_BRIDGE * (1 + 1e-9)
    met = (gaps[:, 1] > start + 1e-6) & (gaps[:, 0] < start + used - 1e-6)
    if (met & long).any():
        begin, length = gaps[met & long][0, 0] % rows.span, lengths[met & long][0]
        at = rows.calendar.show(begin) if trace.dated and not rows.typical else show_span(begin)
        if harvest.gaps == "interpolate":
            problem = f"a straight line bridges {show_span(length)} from {at}, and has neither day nor night"
            warn(f"{trace.name}: {problem}. Set harvest.start so that the run avoids it, or fill it in.")
            return gaps[:0]
        mend = 'Set harvest.gaps to "interpolate" or "zero", or set harvest.start so that the run avoids it.'
        layers.fail(key, f"{trace.name} has a gap of {show_span(length)} from {at}. {mend} {_ON_CHANGE}")
    if met.any():
        total = show_span(lengths[met].sum())
        warn(f"{trace.name}: straight lines bridge {count(int(met.sum()), 'short gap')}, {total} in all. {_ON_CHANGE}")
    return gaps[long & (harvest.gaps == "short")]
