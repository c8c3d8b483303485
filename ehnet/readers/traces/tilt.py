"""From the light on a level plane to that on a tilted panel, by pvlib."""

import functools
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pvlib import atmosphere, irradiance, solarposition

from ehnet._arrays import Floats
from ehnet._errors import ScenarioError, collecting
from ehnet.readers.dates import DAY
from ehnet.readers.traces.reading import Reading
from ehnet.readers.traces.series import FrozenSeries
from ehnet.readers.traces.sun import offset_by_light
from ehnet.readers.traces.timed_rows import TimedRows
from ehnet.readers.traces.trace import Trace, read_trace

_ALBEDO = 0.2


def likely_offset(trace: Trace) -> float:
    """Guess the zone of a trace that names none: by its light if it holds days, or else by its longitude."""
    assert trace.site is not None
    if trace.timed_rows.span < DAY:
        return round(trace.site.longitude / 15) * 3600.0
    hours = offset_by_light(trace.timed_rows, trace.site) / 3600
    return 3600.0 * (round(hours) if abs(hours - round(hours)) < 0.4 else round(2 * hours) / 2)


def _part(trace: Trace, data: Path | FrozenSeries, reading: Reading, column: str) -> Floats:
    """Return another column of the file, row by row beside the trace, and NaN where it has no value."""
    rows = trace.timed_rows
    try:
        with collecting():
            other = read_trace(data, trace.pinned._replace(column=(column,), unit=reading.unit))
    except ScenarioError:
        return np.full(len(rows.rates), np.nan)
    place = np.minimum(np.searchsorted(other.timed_rows.starts, rows.starts), len(other.timed_rows.starts) - 1)
    return np.where(
        (other.timed_rows.starts[place] == rows.starts) & other.irradiance, other.timed_rows.rates[place], np.nan
    )


@functools.lru_cache(maxsize=2)
def _sky(trace: Trace, data: Path | FrozenSeries, reading: Reading, utc_offset: float) -> dict[str, Any]:
    """Return the sun for each row, and the parts of the light, by Erbs's model if the file lacks them."""
    assert trace.site is not None
    rows = trace.timed_rows
    moments = (rows.starts + rows.ends) / 2 if trace.sun_after is None else rows.starts + trace.sun_after
    utc = rows.calendar.dates(moments) - utc_offset
    times = pd.DatetimeIndex((1000 * utc).round().astype("datetime64[ms]"), tz="UTC")
    with warnings.catch_warnings(action="ignore"):  # of how pvlib calls pandas, which no user can mend
        sun = solarposition.ephemeris(times, *trace.site)
    split = irradiance.erbs(rows.rates, sun["zenith"].to_numpy(), times.day_of_year.to_numpy())
    parts = np.array([split["dni"], split["dhi"]])
    if trace.parts:
        given = np.array([_part(trace, data, reading, column) for column in trace.parts])
        parts = np.where(np.isnan(given).any(axis=0), parts, given)
    zenith = sun["apparent_zenith"].to_numpy()
    return {
        "solar_zenith": zenith,
        "solar_azimuth": sun["azimuth"].to_numpy(),
        "dni": parts[0],
        "ghi": rows.rates,
        "dhi": parts[1],
        "dni_extra": irradiance.get_extra_radiation(times.day_of_year.to_numpy()),
        "airmass": atmosphere.get_relative_airmass(zenith),
    }


def on_the_panel(
    trace: Trace, data: Path | FrozenSeries, reading: Reading, utc_offset: float, tilt: float, azimuth: float
) -> TimedRows:
    """Apply Perez's model of the sky."""
    with np.errstate(all="ignore"):
        light = irradiance.get_total_irradiance(
            tilt, azimuth, **_sky(trace, data, reading, utc_offset), albedo=_ALBEDO, model="perez"
        )
    total = sum(np.nan_to_num(light[f"poa_{part}"]) for part in ("direct", "sky_diffuse", "ground_diffuse"))
    return replace(trace.timed_rows, rates=np.maximum(total, 0))
