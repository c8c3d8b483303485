"""Readers for the keys that say where a trace is and how to read it."""

import datetime
import re
from typing import Any

from ehnet._errors import quote
from ehnet.readers import units
from ehnet.readers.dates import show_zone, zone_in
from ehnet.readers.traces.series import FrozenSeries
from ehnet.scenario.values import LATITUDE, LONGITUDE, listed, number, table, text, word


def files(value: object) -> tuple[str, ...]:
    names: list[Any] = value if isinstance(value, list) else [value]
    if not names or not all(isinstance(name, str) and name for name in names):
        raise ValueError(f'{quote(value)} is not a file name. Write something like "sun.csv", or one for each relay.')
    return tuple(names)


def start(value: object) -> object:
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, str) and word(value) == "random":
        return "random"
    parts = units.split(units.tidy(value)) if isinstance(value, str) else None
    if isinstance(value, str) and (
        parts is None or (parts[1] and units.measure(parts[1]) is None) or parts[0].count(".") > 1
    ):
        return value.strip()  # a date, which only the trace can check
    return number("time", zero=True)(value)


def mark(value: object) -> object:
    if value not in (".", ","):
        raise ValueError(f'{quote(value)} is not a decimal mark. Write "." or ",".')
    return value


def series(value: object) -> FrozenSeries:
    if not isinstance(value, FrozenSeries):
        raise ValueError(
            f"{quote(value)} is not a pandas Series or DataFrame. Pass one from Python, or set harvest.file."
        )
    if value.frame.empty:
        raise ValueError("it is empty. Pass one with rows.")
    return value


def columns(value: object) -> str | tuple[str, ...]:
    return listed(text, '["date", "hour"]')(value) if isinstance(value, list) else text(value)


def where(value: object) -> dict[str, str]:
    if isinstance(value, str) and "=" in value.strip("="):
        value = dict([value.split("=", 1)])
    if not isinstance(value, dict):
        raise ValueError(f'{quote(value)} does not have the right form. Write one like {{ sensor = "roof" }}.')
    cells = {
        name: str(cell).removesuffix(".0") if isinstance(cell, float | bool) else cell for name, cell in value.items()
    }
    return {text(name): text(cell) for name, cell in cells.items()}


def efficacy(value: object) -> float:
    bare = re.sub(r"(?i)\s*(lm|lumens?) ?(/|per) ?W(att)?$", "", units.tidy(value)) if isinstance(value, str) else value
    if units.read(bare, '"120 lm/W"')[1]:
        raise ValueError(f'{quote(value)} is not in lumens a watt. Write something like "120 lm/W".')
    return number("plain", least=1, most=683)(bare)


def _zone(value: object) -> str:
    if not (
        isinstance(value, str)
        and (offset := zone_in(re.sub(r"^(?=[-+])", "UTC", value.strip()))) is not None
        and abs(offset) <= 14 * 3600
    ):
        raise ValueError(f'{quote(value)} is not a fixed zone. Write the offset of the first row, like "UTC+01:00".')
    return show_zone(offset)


def site(value: object) -> dict[str, Any]:
    if isinstance(value, list) and len(value) == 2:
        value = {"latitude": value[0], "longitude": value[1]}
    readers = {
        "latitude": LATITUDE,
        "longitude": LONGITUDE,
        "altitude": number("length", least=-500, most=9000, zero=True),
        "zone": _zone,
    }
    return table(value, readers, ("latitude", "longitude"), "{ latitude = 47.37, longitude = 8.54 }")
