"""Python objects that carry a unit, written as the text that a scenario file would hold.

A pint quantity is converted by its own registry. A symbol alone can mislead: pint's "a" is a year, and not an ampere.
"""

import datetime
import math
from typing import Any

import numpy as np

from ehnet._errors import quote
from ehnet.readers import units
from ehnet.scenario.keys import KEYS

_IN_SI = {si: kind for kind, (si, _) in units.KINDS.items() if kind != "noise density"}
_LEVELS = {"decibel": "dB", "decibelmilliwatt": "dBm", "decibelwatt": "dBW"}
_LEVELS |= {"decibelmilliwatt/hertz": "dBm/Hz", "decibelwatt/hertz": "dBW/Hz"}
_TIME_UNITS = {"day": 86400, "h": 3600, "min": 60}


def has_unit(value: object) -> bool:
    """Say whether a value is a quantity or a span of time, or an array of either."""
    if isinstance(value, np.ndarray):
        return value.dtype.kind == "m" or hasattr(value, "unit") or hasattr(value, "units")
    return isinstance(value, datetime.timedelta | np.timedelta64) or _is_pint(value)


def _is_pint(value: object) -> bool:
    return hasattr(type(value), "to_root_units")


def with_units_as_text(table: Any) -> Any:
    """Write out the cells of pint's pandas columns. As numbers, two that differ only in their unit would be equal."""
    if table.ndim == 1:
        return table.astype(str) if hasattr(table.dtype, "units") else table
    columns = {name: str for name, kind in table.dtypes.items() if hasattr(kind, "units")}
    return table.astype(columns) if columns else table


def as_text(value: Any, key: str, depth: int) -> Any:
    """Write a value for a key, and an array as lists of such. Raise ValueError if its unit would be lost."""
    if _is_pint(value):
        # Deeper than in a sweep's list of counts, a number is part of a node.
        return _from_pint(value, key, is_plain=key in KEYS and KEYS[key].unitless and depth <= 1)
    if isinstance(value, datetime.timedelta):
        return _from_seconds(value / datetime.timedelta(seconds=1))
    if value.dtype.kind != "m":
        raise ValueError(f'{quote(value)} has a unit that ehnet cannot read. Use pint, or write it like "20 mW".')
    if np.datetime_data(value.dtype)[0] in ("Y", "M", "generic"):
        raise ValueError(f"{quote(value)} has no fixed length. Give it in days, hours or seconds.")
    return np.vectorize(_from_seconds, otypes=[object])(value / np.timedelta64(1, "s")).tolist()


def _from_seconds(seconds: float) -> str | float:
    for unit, size in _TIME_UNITS.items():
        if seconds and math.isfinite(seconds) and seconds % size == 0:
            return _written(seconds / size, unit)
    return _written(seconds, "s")


def _from_pint(quantity: Any, key: str, is_plain: bool) -> Any:
    try:
        numbers, unit = _in_known_unit(quantity, key, is_plain)
        numbers = np.ma.filled(np.ma.asarray(numbers).astype(float, casting="same_kind"), math.nan)
    except (TypeError, AttributeError, KeyError, ValueError):  # pint's own errors are of these kinds
        mend = 'Convert it to SI units, or write it as text like "20 mW" or "-130 dBm/Hz".'
        raise ValueError(f"{quote(quantity)} is not a real number in a unit that ehnet knows. {mend}") from None
    return np.vectorize(_written, otypes=[object], excluded=[1])(numbers, unit).tolist()


def _in_known_unit(quantity: Any, key: str, is_plain: bool) -> tuple[Any, str]:
    """Keep the user's own unit wherever ehnet reads it as pint does, so that tables and axes show it."""
    # pint makes a level per hertz a "delta", which it can neither convert nor shorten.
    if level := _LEVELS.get(format(quantity.units, "C").removeprefix("delta_")):
        return quantity.magnitude, level
    if quantity.dimensionless:
        if "radian" in str(quantity.to_root_units().units):
            return quantity.m_as("degree"), "deg"
        ratio = quantity.m_as("dimensionless")
        return (ratio, "") if is_plain else (100 * ratio, "%")
    si = next((si for si in _IN_SI if quantity.is_compatible_with(si)), None)
    if si is None:
        return quantity.m_as("lm/W"), "lm/W"
    if si == "J" and key == "channel.noise_density":  # the two have one dimension
        return quantity.m_as(si), "W/Hz"
    own = format(quantity.units, "~C").replace("**", "^")
    kind, size = units.measure(own) or ("", math.nan)
    if kind == _IN_SI[si] and math.isclose(size, type(quantity)(1.0, quantity.units).m_as(si), rel_tol=1e-12):
        return quantity.magnitude, own
    return quantity.m_as(si), si


def _written(number: float, unit: str) -> str | float:
    """Fifteen digits drop what a conversion has added, so that 35 mW is the very float of "35 mW"."""
    return math.inf if number == math.inf else f"{number:.15g} {unit}".strip()
