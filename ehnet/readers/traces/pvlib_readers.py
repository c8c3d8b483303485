"""One call of pvlib for each weather format. Each gives the file's own stamps, and its site if it has one."""

import io
import json
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ehnet.readers.traces.notes import Site, site_of

_TMY2_WIDTH = 142


class Published(NamedTuple):
    frame: pd.DataFrame  # on a time index, or else with its times in a column
    site: Site | None = None
    notes: str = ""  # what the file says of itself, in the words of its other forms


def _site(meta: dict[str, Any]) -> Site | None:
    return site_of(*(meta.get(key, meta.get(key.title())) for key in ("latitude", "longitude")))


def _from_file(reader: Callable[..., Any], text: str, name: str = "data", **options: Any) -> Any:
    """Some readers take only a path."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, name)).write_text(text, "ascii", errors="replace")
        return reader(path, **options)


def _stamped(frame: pd.DataFrame, days: pd.Series, hours: pd.Series) -> pd.DataFrame:
    """pvlib moves some stamps: to the start of their hour, into one year, or away from 29 February."""
    stamps = pd.DatetimeIndex(days + pd.to_timedelta(np.round(hours * 3600), unit="s"))
    return frame.set_axis(stamps.tz_localize(frame.index.tz))


def _without_flagged(frame: pd.DataFrame, bad: int) -> pd.DataFrame:
    flagged = [column for column in frame if f"{column}_flag" in frame]
    return frame.assign(**{column: frame[column].where(frame[f"{column}_flag"] != bad) for column in flagged})


def tmy3(iotools: Any, text: str) -> Published:
    frame, meta = iotools.read_tmy3(io.StringIO(text), map_variables=False)
    clock = frame["Time (HH:MM)"].str.split(":", expand=True).astype(int)
    days = pd.to_datetime(frame["Date (MM/DD/YYYY)"], format="%m/%d/%Y")
    return Published(_stamped(frame, days, clock[0] + clock[1] / 60), _site(meta))


def tmy2(iotools: Any, text: str) -> Published:
    top, *rows = text.splitlines()
    top = top[:7] + top[7:29].strip().replace(" ", "_") + " " + top[29:]  # pvlib splits a town's name at its spaces
    frame, meta = _from_file(iotools.read_tmy2, "\n".join([top, *(row.ljust(_TMY2_WIDTH, "9") for row in rows)]))
    days = pd.to_datetime(frame[["month", "day"]].assign(year=frame["year"] + 1900))
    return Published(_stamped(frame, days, frame["hour"]), _site(meta))


def epw(iotools: Any, text: str) -> Published:
    frame, meta = iotools.read_epw(io.StringIO(text))
    within = frame.groupby(level=0).cumcount() + 1
    hours = frame["hour"] - 1 + within / within.max()
    if within.max() > 1 and frame["minute"].nunique() > 1:
        hours = frame["hour"] - 1 + (frame["minute"] + 60 / within.max() * (frame["minute"].max() < 60)) / 60
    return Published(_stamped(frame, pd.to_datetime(frame[["year", "month", "day"]]), hours), _site(meta))


def pvgis_tmy(iotools: Any, text: str) -> Published:
    return Published(iotools.read_pvgis_tmy(io.BytesIO(text.encode()), pvgis_format="csv", map_variables=False)[0])


def pvgis_json(iotools: Any, text: str) -> Published:
    whole = json.loads(text)
    whole.setdefault("meta", {"inputs": {}})  # pvlib insists on some parts that say nothing of the light
    whole["outputs"].setdefault("months_selected", [])
    for row in whole["outputs"].get("hourly", ()):
        row.setdefault("Int", 0)
    reader = iotools.read_pvgis_hourly if "hourly" in whole["outputs"] else iotools.read_pvgis_tmy
    frame, _ = reader(io.StringIO(json.dumps(whole)), pvgis_format="json", map_variables=False)
    notes = [f"{key}: {value}" for key, value in whole["inputs"]["location"].items()]
    for mounting, plane in whole["inputs"].get("mounting_system", {}).items():
        notes.append(f"{mounting} slope: {plane['slope']['value']}")
    return Published(frame, _site(whole["inputs"]["location"]), "\n".join(notes))


def nsrdb(iotools: Any, text: str) -> Published:
    names, values, rows = text.split("\n", 2)
    # pvlib takes these for whole numbers, which the zone of India is not. The notes give the zone.
    whole = ("Time Zone", "Local Time Zone", "Elevation")
    facts = ["0" if name in whole else value for name, value in zip(names.split(","), values.split(","), strict=False)]
    frame, meta = iotools.read_nsrdb_psm4(io.StringIO("\n".join([names, ",".join(facts), rows])), map_variables=False)
    return Published(frame.tz_localize(None), _site(meta))


def cams(iotools: Any, text: str) -> Published:
    return Published(
        iotools.read_cams(io.StringIO(text), integrated=True, map_variables=False)[0].reset_index(drop=True)
    )


def solaranywhere(iotools: Any, text: str) -> Published:
    frame, meta = _from_file(iotools.read_solaranywhere, text, map_variables=False)
    return Published(frame, _site(meta))


def srml(iotools: Any, text: str) -> Published:
    # Each station keeps its own standard time, which the file does not name. pvlib takes all to be in Oregon's.
    frame = iotools.read_srml(io.StringIO(text)).tz_localize(None)
    own = pd.read_csv(io.StringIO(text), sep="\t", usecols=[0, 1])
    year, (days, clock) = own.columns[1], own.to_numpy().T
    frame.insert(0, "hhmm", clock)
    frame.insert(0, "doy", days)
    midnights = pd.Timestamp(f"{year}-01-01") + pd.to_timedelta(frame["doy"] - 1, unit="D")
    return Published(_stamped(frame, midnights, frame["hhmm"] // 100 + frame["hhmm"] % 100 / 60))


def surfrad(iotools: Any, text: str) -> Published:
    frame, meta = _from_file(iotools.read_surfrad, text)
    # Every station is west of Greenwich, whichever sign its file uses.
    return Published(_without_flagged(frame, 1), site_of(meta["latitude"], -abs(meta["longitude"])))


def solrad(iotools: Any, text: str) -> Published:
    # pvlib knows the one station with more columns by the name of its file.
    frame, meta = _from_file(iotools.read_solrad, text, "msn" if len(text.split("\n", 3)[2].split()) > 22 else "data")
    return Published(_without_flagged(frame, 1), site_of(meta["latitude"], -abs(meta["longitude"])))


def crn(iotools: Any, text: str) -> Published:
    frame = iotools.read_crn(io.StringIO(text))
    return Published(_without_flagged(frame, 3), _site(frame.iloc[0].to_dict()))


def midc(iotools: Any, text: str) -> Published:
    return Published(iotools.read_midc(io.StringIO(text)))


def midc_raw(iotools: Any, text: str) -> Published:
    short = text.startswith("Year")  # pvlib expects a column before the year
    text = re.sub("(?m)^(?=.)", "0,", text) if short else text
    named = range(text.partition("\n")[0].count(",") + 1)  # some stations write more cells than headings
    frame = iotools.read_midc(io.StringIO(text), raw_data=True, usecols=named)
    return Published(frame.iloc[:, int(short) :])
