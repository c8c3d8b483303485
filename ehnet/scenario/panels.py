"""Which way each relay's panel faces, and the light that then falls on it."""

from pathlib import Path
from typing import NamedTuple

from ehnet._errors import warn
from ehnet.readers.dates import show_span
from ehnet.readers.traces.reading import Reading, Trace
from ehnet.readers.traces.series import FrozenSeries
from ehnet.readers.traces.timed_rows import TimedRows
from ehnet.scenario import keys
from ehnet.scenario.layers import Layers
from ehnet.scenario.nodes import RelaySpec

TraceInput = tuple[Path | FrozenSeries, Reading]
_LONGEST_ROW = 3 * 3600.0  # the sun at the middle of a longer one says little of the rest


class Plane(NamedTuple):
    tilt: float  # 0 takes the trace as it is
    azimuth: float | None  # None faces the equator
    key: str  # that set the tilt


def planes_of(harvest: keys.HarvestKeys, relays: tuple[RelaySpec, ...]) -> list[Plane]:
    """Return one plane for all relays, or one each."""
    common = Plane(harvest.tilt or 0.0, harvest.azimuth, "harvest.tilt")
    if all(relay["tilt"] is None and relay["azimuth"] is None for relay in relays):
        return [common]
    planes = [
        common if relay["tilt"] is None else Plane(relay["tilt"], common.azimuth, "topology.relays") for relay in relays
    ]
    return [
        plane if relay["azimuth"] is None else plane._replace(azimuth=relay["azimuth"])
        for plane, relay in zip(planes, relays, strict=True)
    ]


def light_on(plane: Plane, trace: Trace, source: TraceInput, layers: Layers) -> tuple[TimedRows, str]:
    """Return the light on a panel, and a hash of all that was read to work it out."""
    if not plane.tilt:
        return trace.timed_rows, trace.digest
    if not (trace.irradiance and trace.horizontal):
        problem = f"a tilt needs all the light on a level plane, and {trace.column!r} in {trace.name} is not that"
        on_a_slope = "If it is on the panel's slope already, leave harvest.tilt out"
        layers.fail(plane.key, f"{problem}. {on_a_slope}. If not, set harvest.column to the global horizontal light.")
    if trace.site is None:
        mend = "Add it, as in harvest.site = { latitude = 47.37, longitude = 8.54 }."
        layers.fail(plane.key, f"a tilt needs the site, and {trace.name} does not give it. {mend}")
    if not trace.dated:
        mend = "Set harvest.time or harvest.date_order, or leave the tilt out."
        layers.fail(plane.key, f"a tilt needs dates, and {trace.name} does not show them beyond doubt. {mend}")
    if trace.timed_rows.step > _LONGEST_ROW:
        problem = (
            f"a tilt needs to know how the light changes during each day, and {trace.name} has rows of "
            f"{show_span(trace.timed_rows.step)}"
        )
        layers.fail(plane.key, f"{problem}. Use hourly data, or leave the tilt out.")
    from ehnet.readers.traces.sky import sky_of
    from ehnet.readers.traces.tilt import on_the_panel

    sky = sky_of(trace, *source)
    for message in sky.warnings:
        warn(message)
    azimuth = 180.0 * (trace.site.latitude >= 0) if plane.azimuth is None else plane.azimuth
    return on_the_panel(trace.timed_rows, sky, plane.tilt, azimuth), sky.digest
