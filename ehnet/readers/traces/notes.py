"""What the lines around a table say of it: its site, its zone, its units and its stamps."""

import math
import re
from itertools import pairwise
from typing import NamedTuple

from ehnet.readers.dates import zone_in

_STAMPS_END = re.compile(
    r"(?i)(?<!/)\bend of (the |each )?(\w+ )?(period|interval|hour)|(hour|period|interval)[- ]ending"
    r"|preceding (hour|interval|period)"
)


class Site(NamedTuple):
    """Degrees north and east."""

    latitude: float
    longitude: float

    def __str__(self) -> str:
        return f"{abs(self.latitude):g}° {'NS'[self.latitude < 0]}, {abs(self.longitude):g}° {'EW'[self.longitude < 0]}"


def _number(notes: str, name: str) -> float | None:
    """Find a number beside its name, or under it."""
    beside = (
        rf"(?i)\b(?:{name})\b\.? ?([(\[][^)\]\n]{{0,60}}[)\]])?[:=,;\t\" ]{{1,9}}"
        r"([-+]?\d{1,6}(?:\.\d+)?)(?![\d.]|[,°:] ?\d)[° ]{0,2}([NSEW]\b)?"
    )
    if match := re.search(beside, notes):
        if match[3] in ("S", "W"):
            return -abs(float(match[2]))
        return float(match[2]) * (
            -1 if re.search(r"(?i)\b(S|W|south|west)[)\]]", match[1] or "") and "-" not in match[1] else 1
        )
    lines = [
        re.split("[;\t]" if re.search("[;\t]", line) else ",", line) for line in notes.replace('"', "").split("\n")[:20]
    ]
    for names, values in pairwise(lines):
        for heading, value in zip(names, values, strict=False):
            if re.fullmatch(name, heading.strip(), re.I) and re.fullmatch(r" *-?\d{1,6}([.,]\d+)? *", value):
                return float(value.replace(",", "."))
    return None


def site_of(latitude: float | None, longitude: float | None) -> Site | None:
    known = latitude is not None and longitude is not None and abs(latitude) <= 90 and abs(longitude) <= 180
    return Site(float(latitude or 0), float(longitude or 0)) if known else None


def site_in(notes: str) -> Site | None:
    if both := re.search(r"(?i)\blat\w*\W{1,3}lon\w*[:= ]+(-?\d+\.\d+)[,/ ]+(-?\d+\.\d+)(?![° ]*[NSEW]\b)", notes):
        return site_of(float(both[1]), float(both[2]))
    if re.search(r"(?i)LON\(east\)\W+LAT\(north\)", notes):  # KNMI lists its stations
        stations = re.findall(r"(?m)^\W*\d{3}:?\s+(\d+\.\d+)\s+(\d+\.\d+)\s", notes)
        return site_of(float(stations[0][1]), float(stations[0][0])) if len(stations) == 1 else None
    return site_of(_number(notes, "lat|latitude"), _number(notes, "lon|long|longitude"))


def utc_offset_in(notes: str, site: Site | None) -> float | None:
    if re.search(r"(?im)\bin UTC\W*$|time reference: universal time", notes):
        return 0.0
    if site and re.search(r"(?i)time reference: true solar time", notes):
        return site.longitude * 240
    if site and re.search(r"(?m)\bin LST\W*$", notes):  # NASA POWER's local solar time goes by whole hours
        return round(site.longitude / 15) * 3600.0
    if (offset := _number(notes, "utc_offset_seconds")) is not None:
        return offset if abs(offset) < 86400 else None
    named = re.search(r"(?i)\btime[ _]?zone\W{1,9}([a-z]{3,4}\b[-+ \d:.]*)", notes)
    if named and (offset := zone_in(named[1].upper())) is not None:
        return offset
    hours = _number(notes, "time[ _]?zone")
    return 3600 * hours if hours is not None and abs(hours) <= 14 and not hours % 0.25 else None


def slope_in(notes: str) -> float | None:
    """Return the degrees by which the plane of the light is tilted. One that follows the sun has NaN."""
    if re.search(r"(?i)\b(slope|azimuth)\W+- |\b(two|one|single|dual|inclined|vertical|[12])[-_ ]axis", notes):
        return math.nan
    return _number(notes, "slope|tilt|tilt angle|inclination")


def units_in(notes: str, heading: str) -> list[str]:
    """Return what stands in brackets in the lines of a legend that explain a column."""
    lines = re.findall(rf"(?m)^\W*(?:\d+\. )?{re.escape(heading)}[ :.\t].*", notes)
    return [
        re.sub(r"(?i)W-hr", "Wh", unit)
        for line in lines
        for unit in re.findall(r"[(\[](?:in )?([^()\[\]]*)[)\]]", line)
    ]


def delay_in(notes: str) -> float:
    """Return the seconds after its stamp at which a row's light was taken, which PVGIS gives in hours."""
    hours = _number(notes.replace("_", " "), "irradiance time offset") or 0.0
    return 3600 * hours if abs(hours) <= 1 else 0.0


def stamps_in(notes: str) -> str | None:
    if re.search(r"(?i)\b(cent(re|er)|middle) of (the |each )?(\w+ )?(period|interval|hour)", notes):
        return "middle"
    return "end" if _STAMPS_END.search(notes) else None


def missing_code_in(notes: str) -> float | None:
    match = re.search(r"(?i)\b(?:no ?data|missing)\b[a-z :=]{0,30}(-\d{1,9}(?:\.\d+)?)", notes)
    return float(match[1]) if match else None
