"""What a column's heading says: its name and its unit."""

import functools
import re
from collections.abc import Sequence

from ehnet._errors import warn
from ehnet.readers import units

_SCALE = r"[x×*] ?10+\b|\b0[.,]0*1\b|\b10 ?(\^|\*\*|-) ?-?\d|\b1e[-+]?\d"
# What belongs to a unit when it stands just before it, or just after it.
_BEFORE_A_UNIT = re.compile(
    rf"(?i)(({_SCALE})|[(\[]\s*[\d.,]+|\s10+|(?<![a-z])(mega|kilo|milli|micro|nano|per|tenths?( of)?|k))[_\s]*$"
    r"|(?<![a-z])[km]?(wh|j|kw)\s*$"
)
_AFTER_A_UNIT = re.compile(rf"(?i)[_\s(\[]*((/|per[_ ])\s*(c?m\^?2|sq|day|d\b|h\b|hour|10)|{_SCALE}|c?m\^?-2)")


@functools.lru_cache(maxsize=256)  # every search for a column asks about each heading
def split_heading(heading: str) -> tuple[str, str]:
    """Return a heading's name as lower-case words, and its unit, or "" if it shows none that ehnet knows."""
    heading = units.tidy(heading)[:200]
    brackets = [(match.start(), match.end(), match[1]) for match in re.finditer(r"[(\[]([^()\[\]]*)[)\]]", heading)]
    nested = re.finditer(r"[(\[]([^()\[\]]*/ ?\([^()]*\))[)\]]", heading)
    brackets += [(match.start(), match.end(), match[1]) for match in nested]
    tails = [
        (match.start(), len(heading), heading[match.end() :])
        for match in re.finditer(r"[_\s/,]+|(?<=[a-z])(?=Watt)", heading)
    ]
    for start, end, written in [*reversed(brackets), *tails, (0, len(heading), heading)]:
        unit = re.sub(r"(?i)(?<=[wjh])(?:[_ ]per[_ ]|_|p)?m\^?2$", "/m2", written.strip())
        if _is_amperes(unit) and not _means_amperes(unit, heading[start:], heading[:start]):
            continue
        if _is_unit(unit) and _is_part(heading, start, end):
            whole = f"{unit} {heading[end:].replace('_', ' ').strip(' ()[]')}"
            reads_whole = heading[end:] and not re.search(_SCALE, heading) and units.measure(whole)
            return (words(heading[:start]), whole) if reads_whole else (words(heading), "")
        if _is_unit(unit) and (start or units.measure(unit) not in (None, ("time", 3600.0)) or unit.lower() == "dbm"):
            return words(heading[:start] + " " + heading[end:]), unit
    if (noted := re.fullmatch(r"(.+?) ?\([^()]*\)", heading)) and (inner := split_heading(noted[1]))[1]:
        return inner  # a serial number or the like follows the unit
    return words(heading), ""


def _is_unit(text: str) -> bool:
    return text.lower() in ("dbm", "dbw") or (units.measure(text) is not None and text.lower() != "pv")  # no picovolts


def _is_part(heading: str, start: int, end: int) -> bool:
    """Say whether what looks like a unit is only a piece of one, as in "x10 W", "kilo watts" or "(MJ)/m2"."""
    if heading[start] in "([":
        return bool(_AFTER_A_UNIT.match(heading[end:]) or re.search(rf"(?i)({_SCALE})\W*$", heading[:start]))
    return bool(_BEFORE_A_UNIT.search(heading[:start]))


def _is_amperes(text: str) -> bool:
    return (units.measure(text) or ("",))[0] == "current"


def _means_amperes(unit: str, written: str, name: str) -> bool:
    """The A of "sensor_A" and the Pa of a pressure are no currents."""
    if re.search(r"(?i)curr|strom|^i(sc|mpp?|in|out|pv)?$", name):
        return True
    return bool(re.fullmatch("[mu]A|(?i:.*amp.*)", unit) or (unit == "A" and written[0] in "(["))


def words(text: str) -> str:
    """Return text as lower-case words, for comparing names."""
    return " ".join(re.findall(r"[^\W_]+", units.tidy(text).lower()))


def warn_of_mega(name: str, heading: str, unit: str, mend: str) -> None:
    """A heading in capitals turns mW into MW."""
    if re.fullmatch("M(W|J|Wh)", unit):
        warn(f"{name}: {unit} in {heading!r} has the prefix mega. If milli is meant, {mend}.")


def find_named(headings: Sequence[str], pattern: str) -> list[int]:
    """Return the columns whose name, without its unit, matches a pattern in full."""
    names = ((words(heading), split_heading(heading)[0]) for heading in headings)
    return [index for index, spellings in enumerate(names) if any(re.fullmatch(pattern, name) for name in spellings)]
