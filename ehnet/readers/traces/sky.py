"""The sun and the parts of the light for each row. The file's own parts are believed only where they add up."""

import functools
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pvlib import atmosphere, irradiance, solarposition

from ehnet._arrays import Bools, Floats
from ehnet._errors import ScenarioError, collecting
from ehnet._wording import count
from ehnet.readers.dates import DAY, show_date, show_span, show_zone
from ehnet.readers.traces import sun
from ehnet.readers.traces.reading import Reading, Trace
from ehnet.readers.traces.series import FrozenSeries
from ehnet.readers.traces.trace import read_trace

# A misfit is the sum of |DHI + DNI·cos(zenith) − GHI|, as a share of the sum of GHI. Modelled years have under 1%,
# good instruments about 2%, and a sun that is misplaced by half an hour gives 3% to 8%.
_CLOSE = 0.015
_WORST_DAY = 0.1
_WORST_ROW = 0.3
_SENSOR_NOISE = 5.0  # W/m² that any instrument may be off by
_SHIFTS = sorted(range(-14 * 3600, 14 * 3600 + 1, 300), key=abs)
_MOST_ROWS = 1000  # on which the shifts are tried


class Sky(NamedTuple):
    light: dict[str, Any]  # the arguments of pvlib's get_total_irradiance
    digest: str  # of what the files and the keys gave, beside the trace's own rows
    warnings: tuple[str, ...]


@functools.lru_cache(maxsize=2)
def sky_of(trace: Trace, data: Path | FrozenSeries, reading: Reading) -> Sky:
    """Place the sun, and take each row's direct and diffuse light from the file, or else from Erbs's model."""
    assert trace.site is not None
    rows = trace.timed_rows
    given = np.array([_part(trace, data, reading, column) for column in trace.parts] or [rows.rates * np.nan] * 2)
    moments = (rows.starts + rows.ends) / 2 if trace.sun_after is None else rows.starts + trace.sun_after
    dates = rows.calendar.dates(moments)
    offset, contradicted, messages = _clock(trace, reading, dates, given)

    times = pd.DatetimeIndex((1000 * (dates - offset)).round().astype("datetime64[ms]"), tz="UTC")
    with warnings.catch_warnings(action="ignore"):  # of how pvlib calls pandas, which no user can mend
        position = solarposition.ephemeris(times, *trace.site)
    zenith = position["apparent_zenith"].to_numpy()
    day_of_year = times.day_of_year.to_numpy()

    parts_sum = given[1] + given[0] * np.maximum(np.cos(np.radians(zenith)), 0)
    daylight = (zenith < 90) | (rows.rates > 10 * _SENSOR_NOISE)  # at night the sensors show only their offsets
    failed, lacks_global = _on_failed_days(dates, rows.rates * daylight, parts_sum * daylight, given[0] == 0)
    if lacks_global.any():
        problem = f"{trace.column!r} shows next to no light on {_days(dates[lacks_global])}, but {_both(trace)} do"
        messages.append(f"{trace.name}: {problem}. Its sensor may be dead, so there the tilt uses those two.")
    if contradicted:
        failed[:] = True
    elif failed.any():
        messages.append(_why_split(trace, dates[failed]))
    elif trace.parts and np.isnan(given).any(axis=0).all():
        messages.append(f"{trace.name}: {_both(trace)} give no usable light, so the tilt splits the global light.")
    split = irradiance.erbs(rows.rates, position["zenith"].to_numpy(), day_of_year)
    direct, diffuse = np.where(failed | np.isnan(given).any(axis=0), [split["dni"], split["dhi"]], given)
    light = {
        "solar_zenith": zenith,
        "solar_azimuth": position["azimuth"].to_numpy(),
        "dni": direct,
        "ghi": np.where(lacks_global, np.nan_to_num(parts_sum), rows.rates),
        "dhi": diffuse,
        "dni_extra": irradiance.get_extra_radiation(day_of_year),
        "airmass": atmosphere.get_relative_airmass(zenith),
    }
    digest = trace.digest_with(trace.site, dates - offset, np.nan_to_num(given, nan=-1).ravel())
    return Sky(light, digest, tuple(messages))


def _part(trace: Trace, data: Path | FrozenSeries, reading: Reading, column: str) -> Floats:
    """Return another column of the file, row by row beside the trace, and NaN where it has no value."""
    rows = trace.timed_rows
    try:
        with collecting():
            other = read_trace(data, trace.pinned._replace(column=(column,), unit=reading.unit))
    except ScenarioError:
        return np.full(len(rows.rates), np.nan)
    place = np.minimum(np.searchsorted(other.timed_rows.starts, rows.starts), len(other.timed_rows.starts) - 1)
    same_row = other.timed_rows.starts[place] == rows.starts
    return np.where(same_row & other.irradiance, other.timed_rows.rates[place], np.nan)


def _clock(trace: Trace, reading: Reading, dates: Floats, given: Floats) -> tuple[float, bool, list[str]]:
    """Return how far the rows' moments are ahead of UTC, whether the parts contradict that, and the warnings."""
    assert trace.site is not None
    if trace.utc_offset is None:
        offset = sun.likely_offset(trace.timed_rows, trace.site)
        offset -= _shift_that_adds_up(trace, dates - offset, given)
        problem = f"{trace.name} names no time zone, so the tilt takes its clock to be {show_zone(offset)}"
        return offset, False, [f'{problem}. To be sure, give it in harvest.site, as zone = "{show_zone(offset)}".']
    shift = _shift_that_adds_up(trace, dates - trace.utc_offset, given)
    if not shift:
        return trace.utc_offset, False, []
    moved = f"{show_span(abs(shift))} {'later' if shift > 0 else 'earlier'} than its stamp says"
    problem = f"{trace.name}: {_both(trace)} add up to the global light only if each row was measured {moved}"
    mend = "Check harvest.stamps, and the zone, which harvest.site can set."
    # What the user has said stands. With the zone given, only the moment within a row is left open.
    if "zone" in dict(reading.site or ()) and (reading.stamps or abs(shift) > trace.timed_rows.step):
        kept = "The tilt keeps the clock that you gave, and splits the global light by Erbs's model"
        return trace.utc_offset, True, [f"{problem}. {kept}. {mend}"]
    return trace.utc_offset - shift, False, [f"{problem}. The tilt puts the sun there. {mend}"]


def _shift_that_adds_up(trace: Trace, utc: Floats, given: Floats) -> float:
    """Return 0, unless the parts fit far better, and well, with the sun at another moment."""
    site = trace.site
    assert site is not None
    total = trace.timed_rows.rates
    lit = np.flatnonzero((total > _SENSOR_NOISE) & ~np.isnan(given).any(axis=0))
    lit = lit[:: -(-len(lit) // _MOST_ROWS) | 1]
    if len(lit) < 6:
        return 0.0
    direct, diffuse = given[:, lit]

    def misfit(shift: float) -> float:
        height = sun.height(site, utc[lit] + shift)
        return float(np.abs(diffuse + direct * height - total[lit]).sum() / total[lit].sum())

    if (stated := misfit(0)) <= _CLOSE:
        return 0.0
    best = float(min(_SHIFTS, key=misfit))
    # On one side of noon alone, a sensor that reads high looks the same as a clock that is off.
    rising = sun.height(site, utc[lit] + best + 60) > sun.height(site, utc[lit] + best)
    both_sides = 0.2 * direct.sum() < direct[rising].sum() < 0.8 * direct.sum()
    return best if both_sides and misfit(best) < min(stated / 3, _WORST_DAY / 2) else 0.0


def _on_failed_days(dates: Floats, total: Floats, parts_sum: Floats, no_beam: Bools) -> tuple[Bools, Bools]:
    """Mark the rows of each day whose parts do not add up, and apart from those, of each day that lacks the total."""
    day = np.unique(dates // DAY, return_inverse=True)[1]
    known = ~np.isnan(parts_sum)

    def daily(values: Floats) -> Floats:
        return np.bincount(day, np.where(known, values, 0)).astype(float)[day]

    errors = np.abs(parts_sum - total)
    noise = _SENSOR_NOISE * (np.maximum(total, parts_sum) > 0)
    failed = daily(errors) > daily(_WORST_DAY * total + noise)
    # A low sun adds little to a day's total, but most to a wall's. So a few rows that are far off fail their day too.
    allowed = _WORST_ROW * total + 6 * _SENSOR_NOISE
    far_off = (errors > allowed) | (no_beam & (total - parts_sum > allowed / 3))  # a dead sensor reads 0
    failed |= daily(errors * far_off) > _CLOSE / 2 * daily(total)
    lacks_total = failed & (daily(total) < _WORST_DAY * daily(parts_sum))
    return failed & ~lacks_total, lacks_total


def _days(dates: Floats) -> str:
    return f"{count(len(np.unique(dates // DAY)), 'day')}, the first of them {show_date(dates[0])[:10]}"


def _why_split(trace: Trace, dates: Floats) -> str:
    problem = f"{_both(trace)} do not add up to the global light on {_days(dates)}"
    split = "There the tilt leaves them aside, and splits the global light by Erbs's model"
    mend = "A sensor may be dead. If not, check harvest.column, harvest.stamps, and the place and zone in harvest.site."
    return f"{trace.name}: {problem}. {split}. {mend}"


def _both(trace: Trace) -> str:
    return " and ".join(map(repr, trace.parts))
