"""Numbers with units. Past this module everything is a float in SI units."""

import functools
import math
import numbers
import re
import unicodedata
from typing import Any

from ehnet._errors import quote

# Each kind of quantity, with its SI unit and an example for messages.
KINDS = {
    "time": ("s", "10 ms"),
    "length": ("m", "100 m"),
    "area": ("m^2", "10 cm^2"),
    "power": ("W", "20 mW"),
    "energy": ("J", "2 J"),
    "frequency": ("Hz", "1 MHz"),
    "noise density": ("W/Hz", "-130 dBm/Hz"),
    "voltage": ("V", "3.7 V"),
    "current": ("A", "12 mA"),
    "charge": ("A*s", "150 mAh"),
    "capacitance": ("A*s/V", "1 F"),
    "irradiance": ("W/m^2", "800 W/m^2"),
    "irradiation": ("J/m^2", "250 Wh/m^2"),
}
_BASES = {"s": "[time]", "m": "[length]", "W": "[power]", "V": "[voltage]"}
_DERIVED = {"J": "W*s", "Wh": "3600*W*s", "Hz": "1/s", "A": "W/V", "Ah": "3600*A*s", "F": "A*s/V"}
_WHOLE = {"min": "60*s", "h": "3600*s", "day": "86400*s", "week": "7*day", "year": "365*day", "ft": "0.3048*m"}
_WHOLE |= {"ly": "41840*J/m**2"}  # a langley is a calorie on a square centimetre
_PREFIXES = {"G": 1e9, "M": 1e6, "k": 1e3, "c": 1e-2, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_PREFIX_WORDS = {"giga": "G", "mega": "M", "kilo": "k", "centi": "c", "milli": "m", "micro": "u", "nano": "n"}
_WORDS = {
    "second": "s",
    "sec": "s",
    "minute": "min",
    "hour": "h",
    "hr": "h",
    "d": "day",
    "meter": "m",
    "metre": "m",
    "watt": "W",
    "joule": "J",
    "hertz": "Hz",
    "volt": "V",
    "amp": "A",
    "ampere": "A",
    "farad": "F",
    "whr": "Wh",
    "watthour": "Wh",
    "feet": "ft",
    "foot": "ft",
    "msec": "ms",
    "kwhr": "kWh",
    "langley": "ly",
}
_SYMBOLS = {*_WHOLE, *(prefix + unit for prefix in ("", *_PREFIXES) for unit in (*_BASES, *_DERIVED))} - {"Mm", "Ms"}
# A symbol in the wrong case takes the prefix that makes sense here: "mw" is mW, and "mhz" is MHz.
_BY_LOWER = {symbol.lower(): symbol for symbol in _SYMBOLS if symbol[0] != "M"} | {"mhz": "MHz"}
_LUX = {"lx": 1.0, "lux": 1.0, "klx": 1e3, "klux": 1e3, "lm/m2": 1.0, "lum/ft2": 0.3048**-2, "lm/ft2": 0.3048**-2}
_SPELLINGS = {
    r"^(?-i:mj)(?=[/ ]\(?m)": "MJ",  # no light is counted in millijoules on a square metre
    r"^(k?W)m(\^?-2)$": r"\1 m\2",
    r"sq\.? ?m\b": "m2",
    r"\b(c?m)(?: ?[*.x×] ?| )\1\b": r"\g<1>2",
    r"/ ?\((c?m\^?2)\)": r"/\1",
    r"/ ?\((c?m\^?2) ?[*. ] ?([a-z]+)\)$": r"/\1/\2",
    r"^cal(/cm\^?2|[ *]cm\^?-2)": "ly",
}
_DECIBELS = {"dbm": "mW", "dbmw": "mW", "dbw": "W"}

_NUMBER = re.compile(
    r"([-+]?(?:\d{1,3}(?:[ ']\d{3})+(?!\d)[\d.,]*|\d[\d.,_]*|[.,]\d+)(?:e[-+]?\d+)?)\s*(.*)", re.I | re.S
)
_FACTOR = re.compile(r"\s*([/*]?)\s*([A-Za-z]+)(?:\^?\(?(-?[1-4])\)?(?!\d))?")


def tidy(text: str) -> str:
    """Turn full-width characters, superscripts, typographic minus signs and µ into their plain forms."""
    if text.isascii():
        return text.strip()
    plain = unicodedata.normalize("NFKC", text).strip()
    return plain.translate({0x2212: "-", 0x2013: "-", 0x3BC: "u", 0x39C: "u", 0xB7: "*", 0x22C5: "*", 0x2215: "/"})


def split(text: str) -> tuple[str, str] | None:
    """Split tidied text into its number and its unit, or return None if it does not start with a number."""
    match = _NUMBER.fullmatch(text) if len(text) < 200 else None
    return (match[1], match[2]) if match else None


def decimal_mark(number: str) -> str | None:
    """Return the decimal mark that a number proves, or None. ``1,500`` and ``1.500`` prove nothing."""
    digits = re.sub(r"^[-+]|[eE].*", "", number)
    marks = re.findall(r"[.,]", digits)
    if not marks or re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", number.lstrip("+-")):
        return None
    if len(marks) > 1 and len(set(marks)) == 1:
        return {".": ",", ",": "."}[marks[0]] if re.fullmatch(r"\d{1,3}([.,]\d{3})+", digits) else None
    return marks[-1]


def to_float(number: str, mark: str) -> float:
    """Read a number with this decimal mark. The other mark and spaces may only group thousands."""
    other = "," if mark == "." else "."
    if re.search(f"[{other} ']", number) and not re.match(
        rf"[-+]?[1-9]\d{{0,2}}([{other} ']\d{{3}})+(\{mark}|$)", number
    ):
        raise ValueError(number)
    whole, _, fraction = number.partition(mark)
    return float(re.sub(f"[{other} ']", "", whole) + ("." + fraction if mark in number else ""))


def read(value: object, example: str) -> tuple[float, str]:
    """Return the finite number in a value, and its unit as it was written."""
    number, unit = math.nan, ""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value) if abs(value) < 1e300 else math.inf  # type: ignore[operator]
    elif isinstance(value, str) and (parts := split(tidy(value))):
        digits, unit = parts
        mark = decimal_mark(digits)
        if mark is None and digits.count(",") == 1:
            either = f"{digits.replace(',', '.')} or {digits.replace(',', '')}"
            raise ValueError(f"{quote(value)} could mean {either}. Write the one that you mean.")
        try:
            number = to_float(digits, mark or ".")
        except ValueError:
            number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{quote(value)} is not a finite number. Write something like {example}.")
    return number, unit


@functools.cache
def _registry() -> Any:
    import pint

    # pint's own thousand units take half a second to load, and read "mah" and "db" as things that nobody means.
    registry: Any = pint.UnitRegistry(None)
    for prefix, factor in _PREFIXES.items():
        registry.define(f"{prefix}- = {factor}")
    for symbol, definition in (_BASES | _DERIVED | _WHOLE).items():
        registry.define(f"{symbol} = {definition}")
    return registry


def _symbol(word: str) -> str | None:
    if word in _SYMBOLS:
        return word
    lower = word.lower()
    if re.fullmatch("M(w|j|wh)", word[0] + lower[1:]):
        return None  # milli or mega
    if lower in _BY_LOWER:
        return _BY_LOWER[lower]
    prefix = next((name for name in _PREFIX_WORDS if lower.startswith(name)), "")
    rest = lower.removeprefix(prefix)
    name = _WORDS.get(rest) or _WORDS.get(rest[:-1] if rest.endswith("s") else "") or rest.removesuffix("s")
    symbol = _PREFIX_WORDS.get(prefix, "") + name
    return symbol if symbol in _SYMBOLS and (name in _WHOLE or name != rest.removesuffix("s")) else None


@functools.lru_cache(maxsize=1000)
def measure(unit: str) -> tuple[str, float] | None:
    """Return the kind of quantity that a unit measures and its size in SI units, or None if it is no such unit."""
    text = re.sub(r"\s+per\s+", "/", tidy(unit).replace("**", "^"), flags=re.I)
    for spelling, plain in _SPELLINGS.items():
        text = re.sub(spelling, plain, text, flags=re.I)
    if lux := _LUX.get(text.lower().replace("^", "")):
        return "illuminance", lux
    factors = list(_FACTOR.finditer(text[:40]))
    symbols = [_symbol(factor[2]) for factor in factors]
    if not factors or "".join(factor[0] for factor in factors) != text or None in symbols or factors[0][1]:
        return None
    powers = [int(factor[3] or 1) * (-1 if factor[1] == "/" else 1) for factor in factors]
    above = {symbol for symbol, power in zip(symbols, powers, strict=True) if power > 0}
    if any(symbol in above for symbol, power in zip(symbols, powers, strict=True) if power < 0):
        return None  # nobody writes a unit that cancels itself, so this one was meant in another way
    quantity = _registry().Quantity(1.0)
    for symbol, power in zip(symbols, powers, strict=True):
        quantity *= _registry().Quantity(1.0, symbol) ** power
    quantity = quantity.to_root_units()
    for kind, (si, _) in KINDS.items():
        if quantity.check(si):
            # W/Hz and J have one dimension, but an energy given for a noise density is a slip.
            per_hertz = any(symbol and symbol.endswith("Hz") for symbol in symbols)
            return "noise density" if kind == "energy" and per_hertz else kind, float(f"{quantity.magnitude:.15g}")
    return None


def from_decibels(level: float) -> float:
    """Return the ratio of a level in dB."""
    if abs(level) > 1000:
        raise ValueError(f"{level:g} dB is beyond any physical value. Check the number.")
    return 10 ** (level / 10)


def quantity(value: object, *kinds: str) -> tuple[float, str]:
    """Return a value in SI units, and which of the kinds it is. A bare number is of the first kind."""
    example = f'"{KINDS[kinds[0]][1]}"'
    number, unit = read(value, example)
    if not unit:
        return number, kinds[0]
    level, slash, rest = unit.partition("/")
    if linear := _DECIBELS.get(level.strip().lower()):
        number, unit = from_decibels(number), linear + slash + rest
    if (measured := measure(unit)) is None:
        raise ValueError(f"{quote(value)} has a unit that ehnet does not know. Write something like {example}.")
    kind, size = measured
    if kind not in kinds:
        raise ValueError(f"{quote(value)} measures {kind}, not {kinds[0]}. Write something like {example}.")
    return _scaled(number, size), kind


def ratio(value: object) -> float:
    """Read a plain ratio, a percentage or a level in dB."""
    number, unit = read(value, '0.5, "50 %" or "-3 dB"')
    if unit.lower() == "db":
        return from_decibels(number)
    if unit.lower() not in ("", "%", "percent"):
        raise ValueError(f'{quote(value)} is not a ratio. Write something like 0.5, "50 %" or "-3 dB".')
    return _scaled(number, 0.01) if unit else number


def _scaled(number: float, size: float) -> float:
    """Multiply so that "35 mW" is the very float 0.035, and gives the same run."""
    product = number * size
    if not math.isfinite(product):
        raise ValueError(f"{number:g} is too large. Check the number.")
    return product if size == 1 else float(f"{product:.15g}")
