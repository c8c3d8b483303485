"""Numbers and names as people read them."""

import math
import unicodedata

_PREFIXES = {-4: "p", -3: "n", -2: "µ", -1: "m", 0: "", 1: "k", 2: "M"}


def prefix_for(value: float) -> tuple[float, str]:
    """Return the size and the symbol of the SI prefix that suits a value."""
    power = math.floor(math.log10(abs(value) * (1 + 5e-5)) / 3) if value and math.isfinite(value) else 0
    power = max(min(_PREFIXES), min(power, max(_PREFIXES)))
    return 1000.0**power, _PREFIXES[power]


def si(value: float | None, unit: str, digits: int = 4) -> str:
    """Write a quantity such as ``33.8 mW``."""
    if value is None or math.isnan(value):
        return "-"
    size, prefix = prefix_for(value)
    return f"{value / size:.{digits}g} {prefix}{unit}"


def duration(seconds: float) -> str:
    """Write a wait such as ``45 s``, ``2 min 5 s``, ``8 h 11 min`` or ``3 days 4 h``."""
    if round(seconds) < 60:
        return f"{round(seconds)} s"
    minutes, rest = divmod(round(seconds), 60)
    if minutes < 60:
        return f"{minutes} min {rest} s"
    hours, rest = divmod(round(seconds / 60), 60)
    if hours < 24:
        return f"{hours} h {rest} min"
    days, rest = divmod(round(seconds / 3600), 24)
    return f"{count(days, 'day')} {rest} h"


def count(number: int, noun: str) -> str:
    """Write ``1 pair`` or ``3 pairs``."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def printable(text: str) -> str:
    """Write out the characters that a terminal would obey, so that a name from a file stays text."""
    return "".join(char if _is_plain(char) else repr(char)[1:-1] for char in text)


def _is_plain(char: str) -> bool:
    # A no-break space does no harm, and written out it would spoil a command or a line that is meant to be copied.
    return char.isprintable() or char == "\n" or unicodedata.category(char) == "Zs"


def inert(text: str) -> str:
    """Put an apostrophe in front of text that a spreadsheet would run as a formula."""
    return f"'{text}" if text.lstrip(" ")[:1] in tuple("=+-@\t\r\n") else text
