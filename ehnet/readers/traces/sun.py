"""A trace against the sun. Light that the sky cannot give shows a wrong zone, unit or stamp."""

import numpy as np
import pandas as pd

from ehnet._arrays import Floats
from ehnet._errors import warn
from ehnet.readers.dates import DAY, show_span
from ehnet.readers.traces.notes import Site
from ehnet.readers.traces.timed_rows import TimedRows

_BRIGHTEST = 2000.0  # W/m²: the edge of a cloud can add to the 1361 above the air, but never this much
_BRIGHTEST_HOUR = 1450.0
_TWILIGHT = 25.0  # W/m², with room for a sensor's offset
_MOST_ROWS = 20_000
_UNIT = "Check harvest.column, harvest.unit and harvest.reading."


def warn_of_glare(name: str, rows: TimedRows, rates: Floats, lines: np.ndarray) -> bool:
    """Check what holds at any site, and say whether it failed."""
    if np.nanmax(rates) > _BRIGHTEST:
        where = f"{name}, line {lines[np.nanargmax(rates)]}"
        warn(f"{where}: {np.nanmax(rates):,.0f} W/m² is more than the sun gives. {_UNIT}")
        return True
    if rows.rates.max() > _BRIGHTEST_HOUR:
        times, energy = rows.energy(bridge=False)
        hourly = float((np.interp(times + 3600, times, energy) - energy).max()) / 3600
        if hourly > _BRIGHTEST_HOUR:
            warn(f"{name}: {hourly:,.0f} W/m² for a whole hour is more than the sun gives. {_UNIT}")
            return True
    return False


def _height(site: Site, utc: Floats) -> Floats:
    """Return the sine of the sun's elevation, or 0 at night. Spencer's series is good to a few tenths of a degree."""
    from pvlib import solarposition

    day = utc / DAY % 365.2425 + 1
    hours = utc % DAY / 3600 + site.longitude / 15 + solarposition.equation_of_time_spencer71(day) / 60
    angles = np.radians(site.latitude), np.radians(15 * (hours - 12)), solarposition.declination_spencer71(day)
    return np.maximum(np.cos(solarposition.solar_zenith_analytical(*angles)), 0)


def offset_by_light(rows: TimedRows, site: Site) -> float:
    """Return the offset from UTC at which the brightest days peak at the sun's noon. Clouds would skew the mean day."""
    from pvlib import solarposition

    middles = rows.calendar.dates((rows.starts + rows.ends) / 2)
    slots = pd.DataFrame({"rate": rows.rates, "time": middles % DAY}).groupby(middles % DAY // max(rows.step, 600))
    noon = np.angle(np.sum(slots["rate"].quantile(0.9) * np.exp(2j * np.pi * slots["time"].mean() / DAY))) / (2 * np.pi)
    ahead = 60 * solarposition.equation_of_time_spencer71(middles / DAY % 365.2425 + 1).mean()
    return float(noon % 1 * DAY - DAY / 2 + ahead + site.longitude * 240)


def warn_of_night_light(name: str, rows: TimedRows, site: Site, utc_offset: float | None, horizontal: bool) -> None:
    """With no zone, the clock is taken to be within three hours of the sun's."""
    some = slice(None, None, -(-len(rows.rates) // _MOST_ROWS) | 1)
    starts, lengths, rates = rows.calendar.dates(rows.starts[some]), (rows.ends - rows.starts)[some], rows.rates[some]
    offset, slack = (site.longitude * 240, 3 * 3600) if utc_offset is None else (utc_offset, 600)
    heights = _height(site, (starts - offset - slack)[:, None] + np.outer(lengths + 2 * slack, np.linspace(0, 1, 25)))
    height = np.where(lengths < DAY, heights.max(axis=1), heights.mean(axis=1) + 0.03 if rows.step <= DAY else 1)
    # Within minutes, clouds can add half to what would come through no air at all.
    most = _TWILIGHT + np.where(lengths < 900, 2100, 1450) * (height if horizontal else height > 0)
    wrong = rates > most
    late = (offset_by_light(rows, site) - offset + DAY / 2) % DAY - DAY / 2 if rows.span >= DAY > 4 * rows.step else 0
    comes = f"comes about {show_span(round(abs(late) / 1800) * 1800)} {'late' if late > 0 else 'early'}"
    mend = "Check harvest.stamps, and the zone, which harvest.site can set."
    if wrong.sum() > 0.01 * (rates > _TWILIGHT).sum():
        dark = wrong & (height == 0)
        first = int((dark if dark.any() else wrong).argmax())
        what = "light at night" if dark.any() else "more light than the sun can give at that hour"
        example = f"{rates[first]:,.0f} W/m² from {rows.calendar.show(rows.starts[some][first])}"
        cause = f"The light {comes}." if abs(late) > 1200 else "harvest.unit or the site may be wrong."
        warn(f"{name}: for {site}, {np.mean(wrong):.1%} of the rows have {what}, such as {example}. {cause} {mend}")
    elif horizontal and utc_offset is not None and rows.span >= 10 * DAY and abs(late) > 2700:
        warn(f"{name}: for {site}, the light {comes}. {mend}")
