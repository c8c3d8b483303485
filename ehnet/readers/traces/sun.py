"""A trace against the sun. Light that the sky cannot give shows a wrong zone, unit or stamp."""

import numpy as np
import pandas as pd

from ehnet._arrays import Floats
from ehnet._errors import ScenarioError, warn
from ehnet.readers.dates import DAY, show_span
from ehnet.readers.tables.table import Table
from ehnet.readers.traces.notes import Site
from ehnet.readers.traces.timed_rows import TimedRows

_BRIGHTEST = 2000.0  # W/m²: the edge of a cloud can add to the 1361 above the air, but never this much
_BRIGHTEST_HOUR = 1450.0
_BRIGHTEST_DAY = 600.0  # on a level plane; above the air, the South Pole gets 560 at midsummer
_TWILIGHT = 25.0  # W/m², with room for a sensor's offset
_MOST_ROWS = 20_000
_UNIT = "Check harvest.column, harvest.unit and harvest.reading."


def refuse_glare(table: Table, rows: TimedRows, rates: Floats, site: Site | None, horizontal: bool) -> None:
    """Refuse light that is too much whatever the clock says. ``rates`` are those of the table's rows."""
    brightest = int(np.nanargmax(rates))
    if rates[brightest] > _BRIGHTEST:
        mend = f"{_UNIT} If only this row is wrong, empty its cell."
        table.fail(brightest, f"{rates[brightest]:,.0f} W/m² is more than the sun gives. {mend}")
    if rows.rates.max() > _BRIGHTEST_HOUR:
        times, energy = rows.energy(bridge=False)
        hourly = float((np.interp(times + 3600, times, energy) - energy).max()) / 3600
        if hourly > _BRIGHTEST_HOUR:
            table.fail(brightest, f"{hourly:,.0f} W/m² for a whole hour is more than the sun gives. {_UNIT}")
    if horizontal and rows.step >= DAY and rates[brightest] > _BRIGHTEST_DAY:
        table.fail(brightest, f"{rates[brightest]:,.0f} W/m² for a whole day is more than the sun gives. {_UNIT}")
    if horizontal and site and rows.span >= DAY:
        days = np.ceil(rows.span / DAY)
        mean = float(np.dot(rows.rates, rows.ends - rows.starts) / (days * DAY))
        # Steps of the golden ratio meet every time of day, however long the trace is.
        moments = DAY * (np.floor(np.linspace(0, days, 2000, endpoint=False)) + np.arange(2000) * 0.618034 % 1)
        most = _BRIGHTEST_HOUR * float(height(site, rows.calendar.dates(moments)).mean()) + _TWILIGHT
        if mean > most:
            problem = f"a mean of {mean:,.0f} W/m² is more than the sun gives to a level plane at {site} on these days"
            raise ScenarioError(f"{table.name}: {problem}. {_UNIT} Check harvest.site too.")


def height(site: Site, utc: Floats) -> Floats:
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


def likely_offset(rows: TimedRows, site: Site) -> float:
    """Guess the zone of a trace that names none: by its light if it holds days, or else by its longitude."""
    if rows.span < DAY:
        return round(site.longitude / 15) * 3600.0
    hours = offset_by_light(rows, site) / 3600
    guess = 3600.0 * (round(hours) if abs(hours - round(hours)) < 0.4 else round(2 * hours) / 2)
    # Clouds can move the brightest hour of a few days, but they bring no light before dawn.
    lit = np.flatnonzero(rows.rates > _TWILIGHT / 2)
    lit = lit[:: -(-len(lit) // _MOST_ROWS) | 1]
    edges = rows.calendar.dates([rows.starts[lit], rows.ends[lit]])

    def rows_at_night(offset: float) -> int:
        return int((height(site, edges - offset).max(axis=0) == 0).sum())

    whole_hours = 3600.0 * (round(hours) + np.array([0, -1, 1, -2, 2]))
    fitting = [offset for offset in (guess, *whole_hours) if rows_at_night(offset) <= 0.01 * len(lit)]
    return float(fitting[0]) if fitting else guess


def warn_of_night_light(name: str, rows: TimedRows, site: Site, utc_offset: float | None, horizontal: bool) -> None:
    """With no zone, the clock is taken to be within three hours of the sun's."""
    some = slice(None, None, -(-len(rows.rates) // _MOST_ROWS) | 1)
    starts, lengths, rates = rows.calendar.dates(rows.starts[some]), (rows.ends - rows.starts)[some], rows.rates[some]
    offset, slack = (site.longitude * 240, 3 * 3600) if utc_offset is None else (utc_offset, 600)
    heights = height(site, (starts - offset - slack)[:, None] + np.outer(lengths + 2 * slack, np.linspace(0, 1, 25)))
    highest = np.where(lengths < DAY, heights.max(axis=1), heights.mean(axis=1) + 0.03 if rows.step <= DAY else 1)
    # Within minutes, clouds can add half to what would come through no air at all.
    most = _TWILIGHT + np.where(lengths < 900, 2100, 1450) * (highest if horizontal else highest > 0)
    wrong = rates > most
    late = (offset_by_light(rows, site) - offset + DAY / 2) % DAY - DAY / 2 if rows.span >= DAY > 4 * rows.step else 0
    comes = f"comes about {show_span(round(abs(late) / 1800) * 1800)} {'late' if late > 0 else 'early'}"
    mend = "Check harvest.stamps, and the zone, which harvest.site can set."
    if wrong.sum() > 0.01 * (rates > _TWILIGHT).sum():
        dark = wrong & (highest == 0)
        first = int((dark if dark.any() else wrong).argmax())
        what = "light at night" if dark.any() else "more light than the sun can give at that hour"
        example = f"{rates[first]:,.0f} W/m² from {rows.calendar.show(rows.starts[some][first])}"
        cause = f"The light {comes}." if abs(late) > 1200 else "harvest.unit or the site may be wrong."
        warn(f"{name}: for {site}, {np.mean(wrong):.1%} of the rows have {what}, such as {example}. {cause} {mend}")
    elif horizontal and utc_offset is not None and rows.span >= 10 * DAY and abs(late) > 2700:
        warn(f"{name}: for {site}, the light {comes}. {mend}")
