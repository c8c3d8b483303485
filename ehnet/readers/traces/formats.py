"""The kinds of file that are known by their first lines, and what each does not say of itself."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ehnet.readers.traces import pvlib_readers as read


@dataclass(frozen=True)
class Format:
    name: str
    signature: str  # a pattern for the start of the file
    reader: Callable[[Any, str], read.Published] | None = None  # from pvlib.iotools and the text
    usual: tuple[str, ...] = ()  # patterns for the harvest's column, best first. Columns joined by "+" are summed
    units: Mapping[str, str] = field(default_factory=dict)  # by a pattern, for the columns whose headings give none
    stamps: str | None = None  # which moment of its period a row's stamp marks
    utc_offset: float | None = None
    aliases: Mapping[str, str] = field(default_factory=dict)  # the publisher's names for pvlib's
    has_header: bool = True  # so the plain reader can stand in when a spreadsheet has re-saved the file
    omits_leap_day: bool = False
    instants: bool = False  # a row is the light at one moment: its stamp's, and any offset that the notes give
    per_area: bool = False  # its legend may leave the square metre out


def _light(pattern: str) -> dict[str, str]:
    return {pattern: "W/m^2"}


_PVLIB_NAMES = _light(r"(ghi|dni|dhi|gni|gri)(_\d|_clear|_extra)?|poa(_\w+)?|etrn?|uw_solar|par")
_PVGIS: dict[str, Any] = {
    "usual": (r"G\(h\)", r"G\(i\)", r"Gb\(i\)+Gd\(i\)+Gr\(i\)"),
    "units": _light(r"G[bdr]?\([hin]\)") | {"P": "W"},
    "utc_offset": 0.0,
    "instants": True,
}
_STATION: dict[str, Any] = {"usual": (r"ghi(_\d)?",), "units": _PVLIB_NAMES, "stamps": "end", "has_header": False}
_TYPICAL: dict[str, Any] = {"usual": ("GHI.*W/m.*|GHI",), "stamps": "end", "omits_leap_day": True}
_EPW_TOP = r"\ALOCATION,(?s:.*)\nDESIGN CONDITIONS"
_EPW: dict[str, Any] = {
    "reader": read.epw,
    "units": _PVLIB_NAMES | {r"\w+_illum": "lx"},
    "has_header": False,
} | _TYPICAL
_NOAA_NAMES = {"dw_solar": "ghi", "dw_psp": "ghi", "direct_n": "dni", "direct": "dni", "diffuse": "dhi"}

FORMATS = (
    Format("tmy3", r"Date \(MM/DD/YYYY\)\W+Time \(HH:MM\)\W+ETR", read.tmy3, **_TYPICAL),
    Format(
        "tmy2",
        r"\A\d{5} .* [NS] +\d+ +\d+ [EW] *\d+ +\d+ +-?\d+\s*\n \d{8}",
        read.tmy2,
        units=_PVLIB_NAMES,
        has_header=False,
        **_TYPICAL,
    ),
    # PVGIS counts the hours of its EPW in UTC, whichever zone it writes into the first line.
    Format("epw", _EPW_TOP + r"(?s:.*)Irradiance Time Offset", utc_offset=0.0, instants=True, **_EPW),
    Format("epw", _EPW_TOP, **_EPW),
    Format("pvgis", r"\A\{\s*\"inputs\"\W+location\W+latitude", read.pvgis_json, has_header=False, **_PVGIS),
    Format("pvgis", r"Latitude \(decimal degrees\)(?s:.*)\nmonth\Wyear", read.pvgis_tmy, **_PVGIS),
    Format("pvgis", r"Latitude \(decimal degrees\)", **_PVGIS),
    Format(
        "nsrdb",
        r"Source\W+Location ID",
        read.nsrdb,
        ("GHI",),
        _light("(Clearsky )?(GHI|DNI|DHI)"),
        omits_leap_day=True,
        instants=True,
    ),
    Format(
        "cams",
        r"\A# Coding(?s:.*)# Summarization \(integration\)",
        read.cams,
        ("GHI", "Global Horiz"),
        {".*(TOA|[GBD][HN]I|Horiz|Normal).*": "Wh/m^2"},
    ),
    Format(
        "solaranywhere",
        r"ObservationTime\(LST\)",
        read.solaranywhere,
        (r"Global Horizontal Irradiance.*",),
        stamps="end",
        omits_leap_day=True,
    ),
    Format("surfrad", r"\A.*\n.* m version \d", read.surfrad, aliases=_NOAA_NAMES, **_STATION),
    Format("solrad", r"\A.*\n *[\d.]+ +-?[\d.]+ +\d+ +-?\d+ +version \d", read.solrad, aliases=_NOAA_NAMES, **_STATION),
    Format(
        "crn",
        r"\A\d{5} \d{8} \d{4} \d{8} \d{4}( +\S+){18} *\n",
        read.crn,
        aliases={"SOLAR_RADIATION": "ghi"},
        **_STATION,
    ),
    Format("srml", r"\A\d{5}\t(19|20)\d\d(\t\d{4}\t0)+\s*\n\d{1,3}\t\d{1,4}\t", read.srml, **_STATION),
    Format("midc", r"DATE \(MM/DD/YYYY\)\W+[A-Z]ST\b", read.midc),
    Format("midc", r"\A([^,\n]*,)?Year,DOY,[A-Z]ST,", read.midc_raw),
    Format("nasa-power", "-BEGIN HEADER-", per_area=True),
    Format("knmi", r"\bSTN\W+YYYYMMDD\b", usual=("Q",), units={"Q": "J/cm^2"}, stamps="end", utc_offset=0.0),
    Format("era5", r"\bvalid_time\b.*\bssrd\b", usual=("ssrd",), units={"ssrd": "J/m^2"}, utc_offset=0.0),
    # Campbell's loggers and Open-Meteo write plain tables, and stamp each mean when its period is over.
    Format("table", r"\A\"?TOA5(.*\n){3}.*\b(Avg|Tot)\b|\butc_offset_seconds\b", stamps="end"),
    Format("table", ""),
)
SERIES = Format("series", "", units=_PVLIB_NAMES, omits_leap_day=True)

# A publisher's name for a column says what its stamps mark, also in a table that somebody has cut or joined.
STAMPS_BY_COLUMN = (
    (r".*\b(radiation|irradiance) instant\b.*", "middle", "Open-Meteo"),
    (r"(hourly )?(shortwave radiation|global tilted irradiance)( w m2)?", "end", "Open-Meteo"),
    (r".*\b(ssrd|surface solar radiation downwards)\b.*", "end", "ERA5"),
    (r".*\brad1h\b.*", "end", "MOSMIX"),
)


def recognise(text: str) -> Format:
    """Return the format of a file's text."""
    return next(kind for kind in FORMATS if re.search(kind.signature, text[:8000].lstrip(), re.I))
