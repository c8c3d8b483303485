"""Readers for the kinds of value that a key can hold. Each raises ValueError with the mend in its message."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from ehnet import _limits
from ehnet._errors import quote, suggest
from ehnet.readers import units

Reader = Callable[[Any], Any]

STEADY = "steady"  # a battery's start, which only a run can tell


class Amount(NamedTuple):
    """Stored energy or a draw as a data sheet gives it."""

    value: float
    kind: str  # "energy", "charge", "capacitance", "voltage", "current", or "share" of the capacity


def as_written(value: float | str | Amount) -> float | str:
    """Undo the reading of a relay's key."""
    if not isinstance(value, Amount):
        return value
    if value.kind == "share":
        return f"{100 * value.value!r} %"
    return "unlimited" if value.value == math.inf else f"{value.value!r} {units.KINDS[value.kind][0]}"


def number(kind: str, *, least: float = 0.0, most: float = 1e30, zero: bool = False, below: bool = False) -> Reader:
    """Read a quantity, a "ratio" or a "plain" number: above 0 unless ``zero``, and under ``most`` if ``below``."""

    def reader(value: object) -> float:
        if kind == "ratio":
            result = units.ratio(value)
        elif kind == "plain":
            result, unit = units.read(value, "2")
            if unit:
                raise ValueError(f"{quote(value)} has a unit. Write a plain number.")
        else:
            result = units.quantity(value, kind)[0]
        if result < least or (result == 0 and not zero) or result > most or (below and result == most):
            low = f"at least {least:g}" if least or zero else "above 0"
            high = f" and {'below' if below else 'at most'} {most:.10g}" if most < 1e30 or result > most else ""
            # 85 is likely a percentage, where 1.2 and "120 %" are likely just too high.
            bare = kind == "ratio" and not units.read(value, "")[1]
            percent = f' For a percentage, write "{result:g} %".' * (bare and most <= 1 and 2 <= result <= 100)
            unit = (
                f' Write it with its unit, like "{units.KINDS[kind][1]}".' if result < 0 and kind in units.KINDS else ""
            )
            if bare and result < 0 and most > 1:
                unit = f' For a level, write "{result:g} dB".'
            raise ValueError(f"{quote(value)} is out of range. It must be {low}{high}.{percent}{unit}")
        if 0 < result < 1e-40:
            raise ValueError(f"{quote(value)} is too small to compute with. Use at least 1e-40.")
        return result + 0.0

    return reader


def whole(least: int, most: int) -> Reader:
    """Read a whole number."""

    def reader(value: Any) -> int:
        if isinstance(value, str) and value.strip().isdecimal() and len(value) < 100:
            value = int(value)  # a float would round a long seed
        if isinstance(value, bool) or not isinstance(value, int):
            result, unit = units.read(value, str(max(least, 5)))
            if unit or not result.is_integer():
                raise ValueError(f"{quote(value)} is not a whole number. Write something like {max(least, 5)}.")
            value = int(result)
        if value < least:
            raise ValueError(f"{quote(value)} is out of range. It must be at least {least}.")
        if value > most:
            raise ValueError(f"{quote(value)} is past ehnet's limit of {most:,}. Use a smaller number.")
        return value

    return reader


def word(value: str) -> str:
    """Return the spelling by which a choice is compared."""
    return "-".join(units.tidy(value).lower().replace("_", " ").split())


@dataclass(frozen=True)
class Choice:
    """Reads one of some words or, where ``plug_in`` names its method, a user's function or object."""

    options: tuple[str, ...]
    plug_in: str

    def __call__(self, value: object) -> object:
        if isinstance(value, str):
            if word(value) in self.options:
                return word(value)
            raise ValueError(f"{quote(value)} is not known. {suggest(value, self.options)}")
        if self.plug_in and isinstance(value, type):
            raise ValueError(f"{value.__name__} is a class. Pass an object of it: {value.__name__}().")
        if self.plug_in and (callable(value) or callable(getattr(value, self.plug_in, None))):
            return value
        own = f" Or give a function, or an object with a method {self.plug_in}()." if self.plug_in else ""
        raise ValueError(f"{quote(value)} is not known. Choose from {', '.join(self.options)}.{own}")


def choice(*options: str, plug_in: str = "") -> Reader:
    return Choice(options, plug_in)


def flag(value: object) -> bool:
    if not isinstance(value, bool) and str(value).strip().lower() not in ("true", "false"):
        raise ValueError(f"{quote(value)} is neither true nor false. Write one of the two.")
    return str(value).strip().lower() == "true"


def text(value: object) -> str:
    """Read a name."""
    if isinstance(value, bool) or not isinstance(value, str | int) or not quote(value).strip("' "):
        raise ValueError(f"{quote(value)} is not a name. Write some text in quotes.")
    name = (value if isinstance(value, str) else quote(value)).strip()
    if len(name) > _limits.NAME_LENGTH:
        raise ValueError(f"{quote(value)} is past ehnet's limit of {_limits.NAME_LENGTH} characters. Shorten it.")
    return name.encode(errors="replace").decode()


def decibels(least: float, most: float, bare_zero: bool = False, also: str = "db") -> Reader:
    """Read a level that must be written in dB, and keep it in dB."""

    def reader(value: object) -> float:
        level, unit = units.read(value, '"6 dB"')
        if unit.lower() not in ("db", also) and not (bare_zero and level == 0 and not unit):
            raise ValueError(f'{quote(value)} could be a ratio or a level. Write it in dB: "{level:g} dB".')
        if not least <= level <= most:
            raise ValueError(f"{quote(value)} is out of range. It must be from {least:g} dB to {most:g} dB.")
        return level

    return reader


def capacity(value: object) -> Amount:
    if value == math.inf or (isinstance(value, str) and word(value) == "unlimited"):
        return Amount(math.inf, "energy")
    result = Amount(*units.quantity(value, "energy", "charge", "capacitance"))
    number("plain")(result.value)
    return result


def level(*kinds: str) -> Reader:
    """Read how full a battery is: a percentage, or a quantity of one of the kinds."""

    def reader(value: object) -> Amount:
        if isinstance(value, str) and units.tidy(value).endswith("%"):
            return Amount(number("ratio", most=1, zero=True)(value), "share")
        result = Amount(*units.quantity(value, *kinds))
        number("plain", zero=True)(result.value)
        return result

    return reader


def initial(value: object) -> Amount | str:
    """Read the level at which a battery starts."""
    if isinstance(value, str) and value.strip()[:1].isalpha():
        if word(value) != STEADY:
            raise ValueError(f'{quote(value)} is not a level. Write something like "2 J", "50 %" or "{STEADY}".')
        return STEADY
    return level("energy", "charge", "capacitance", "voltage")(value)


def cutoff(value: object) -> Amount:
    size, unit = units.read(value, '"2 V" or "20 %"')
    if size and not unit:
        raise ValueError(f'{quote(value)} could be a voltage or a share. Write it like "2 V" or "20 %".')
    return level("voltage")(value) if size else Amount(0.0, "share")


def draw(value: object) -> float | Amount:
    """Read a power, or a current that waits for the battery's voltage."""
    if isinstance(value, str) and (units.measure(units.read(value, '"20 mW"')[1]) or ("",))[0] == "current":
        return Amount(number("current", zero=True)(value), "current")
    return number("power", zero=True)(value)


def listed(item: Reader, example: str, sizes: tuple[int, ...] = ()) -> Reader:
    """Read a list that is not empty, and has one of the ``sizes`` if any are given."""

    def reader(value: object) -> tuple[Any, ...]:
        if not isinstance(value, list) or not value or (sizes and len(value) not in sizes):
            raise ValueError(f"{quote(value)} does not have the right form. Write a list like {example}.")
        items = []
        for index, entry in enumerate(value):
            try:
                items.append(item(entry))
            except ValueError as error:
                raise ValueError(f"entry {index}: {error}") from None
        return tuple(items)

    return reader


def table(value: object, readers: dict[str, Reader], required: tuple[str, ...], example: str) -> dict[str, Any]:
    """Read an inline table with these keys."""
    if not isinstance(value, dict):
        raise ValueError(f"{quote(value)} does not have the right form. Write something like {example}.")
    result = {}
    for written, entry in value.items():
        key = word(str(written)).replace("-", "_")
        if key not in readers:
            raise ValueError(f"{quote(written)} is not a key here. {suggest(key, readers)}")
        if key in result:
            raise ValueError(f"{key} is given twice. Keep one.")
        try:
            result[key] = readers[key](entry)
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None
    if missing := [key for key in required if key not in result]:
        raise ValueError(f"{missing[0]} is missing. Write something like {example}.")
    return result


def degrees(least: float, most: float) -> Reader:
    """Read an angle."""

    def reader(value: object) -> float:
        angle, unit = units.read(value, '36 or "36 deg"')
        if unit.lower() not in ("", "°", "deg", "degree", "degrees") or not least <= angle <= most:
            raise ValueError(f"{quote(value)} is out of range. Write it in degrees, from {least:g} to {most:g}.")
        return angle

    return reader


LATITUDE, LONGITUDE = degrees(-90, 90), degrees(-180, 180)
COORDINATE = number("length", least=-1e9, most=1e9, zero=True)


class OnEarth(NamedTuple):
    """A position that is still in degrees."""

    latitude: float
    longitude: float
    height: float = 0.0


def position(value: object) -> tuple[float, float, float]:
    """Read x, y and a height that may be left out, or a latitude and a longitude in their place."""
    if isinstance(value, dict):
        readers = {"latitude": LATITUDE, "longitude": LONGITUDE, "height": COORDINATE}
        return OnEarth(**table(value, readers, ("latitude", "longitude"), "{ latitude = 47.37, longitude = 8.54 }"))
    x, y, *height = listed(COORDINATE, "[20, 40] or [20, 40, 8]", (2, 3))(value)
    return x, y, height[0] if height else 0.0
