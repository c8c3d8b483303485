"""Dates and times of day, as people and loggers spell them. Both are read into seconds."""

import datetime
import math
import re

from ehnet.readers import units

DAY = 86400.0
DATE_ORDERS = ("day-first", "month-first", "year-first")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_EPOCH = datetime.date(1970, 1, 1).toordinal()
_COLON_CLOCK = re.compile(r"(?<!\d)\d{1,2}:(\d\d(?!\d\d)|\d(?!\d))")
_COMPACT = re.compile(r"(\d{8}|\d{4}-\d\d-\d\d)[T:_ -]?(\d\d)[-:]?(\d\d)-?(\d\d)?(Z|[-+]\d{4})?", re.I)
_CLOCK = re.compile(
    r"(?P<hour>\d\d?):(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:[.,]\d+)?))?\s*"
    r"(?:(?P<half>[ap])(?:\.?m\.?|$))?\s*"
    r"(?P<zone>z|[a-z]{3,5})?\s*"
    r"(?:(?P<offset>[-+]\d\d?(?:\.\d\d?|:?\d\d)?)(?: ?[(\[].*| [a-z]{3,5})?)?"  # a name may follow the offset
)
ELAPSED = re.compile(r"(\d{1,5}):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_ZONES = {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "cet": 1, "cest": 2}
_ZONES |= {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "eet": 2, "eest": 3}


def split_stamp(cell: str) -> tuple[str, str]:
    """Split a cell into its date and its time of day. Either may be empty."""
    if not cell.isascii():
        cell = units.tidy(cell)
    if match := _COLON_CLOCK.search(cell):
        date, clock = cell[: match.start()].rstrip("Tt_ ,:-"), cell[match.start() :]
        if clock[-5:-2] in (" 19", " 20") and clock[-2:].isdigit():  # as in "Sat Jun 01 10:00:00 2024"
            return date + clock[-5:], clock[:-5]
        return date, clock
    if match := _COMPACT.fullmatch(cell.strip()):
        return match[1], f"{match[2]}:{match[3]}:{match[4] or '00'}{match[5] or ''}"
    return cell.strip(), ""


def clock_seconds(text: str) -> tuple[float, float]:
    """Return the seconds since midnight, and the zone's offset from UTC. Each is NaN if it is not there."""
    if not text:
        return 0.0, math.nan
    match = _CLOCK.fullmatch(text.strip().lower()[:60])
    if match is None or (match["zone"] and match["zone"] not in _ZONES and not match["offset"]):
        return math.nan, math.nan
    hour = int(match["hour"])
    minute = int(match["minute"])
    second = float((match["second"] or "0").replace(",", "."))
    if minute > 59 or second >= 61 or hour * 60 + minute > 24 * 60 or (match["half"] and hour > 12):
        return math.nan, math.nan
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p")
    offset = _offset_seconds(match["offset"]) if match["offset"] else _ZONES.get(match["zone"], math.nan) * 3600
    return hour * 3600 + minute * 60 + second, offset


def _offset_seconds(text: str) -> float:
    """Read +2, +05:30, +0530, +530 or +5.5."""
    sign = -1 if text[0] == "-" else 1
    digits = text[1:].replace(":", "")
    if "." in digits and not digits.endswith((".30", ".45")):  # which are minutes, since no zone has 0.3 hours
        return sign * float(digits) * 3600
    digits = digits.replace(".", "")
    hours, minutes = divmod(int(digits), 100) if len(digits) > 2 else (int(digits), 0)
    return sign * (hours * 3600.0 + minutes * 60)


def elapsed_seconds(text: str) -> float:
    """Read a cell of a column of times, where the hours may count on past 24."""
    if match := ELAPSED.fullmatch(text):
        return int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3])
    return clock_seconds(text or "?")[0]


def zone_in(heading: str) -> float | None:
    """Return the offset from UTC that a heading such as "MST" or "Time, GMT+02:00" gives."""
    if match := re.search(r"(?i)(?<![a-z])(?:utc|gmt)(?![a-z])\s*([-+] ?\d\d?(?:[.,]\d\d?|:?\d\d)?)?", heading):
        return _offset_seconds(match[1].replace(",", ".").replace(" ", "")) if match[1] else 0.0
    names = (word.lower() for word in re.findall("[A-Z]{3,}", heading))
    return next((_ZONES[name] * 3600.0 for name in names if name in _ZONES), None)


def date_seconds(text: str, order: str) -> float:
    """Return the seconds from 1970 to a date's midnight, or NaN. ``order`` counts where the date leaves it open."""
    text = text.strip().lower()[:60]
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    numbers = re.findall(r"[0-9]+", text)
    names = [
        word
        for word in re.findall(r"[a-z]+", text)
        if not re.match("mon|tue|wed|thu|fri|sat|sun|st$|nd$|rd$|th$", word)
    ]
    if len(names) == 1 and names[0][:3] in _MONTHS and len(numbers) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        month = str(_MONTHS.index(names[0][:3]) + 1)
    elif names or len(numbers) != 3:
        return math.nan
    elif len(numbers[0]) == 4 or order == "year-first":
        year, month, day = numbers
    else:
        day, month, year = numbers if order == "day-first" else (numbers[1], numbers[0], numbers[2])
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    try:
        date = datetime.date(century + int(year), int(month), int(day))
    except (ValueError, OverflowError):
        return math.nan
    return (date.toordinal() - _EPOCH) * DAY if len(year) in (2, 4) else math.nan


def show_date(seconds: float) -> str:
    """Write seconds since 1970 as a date and a time."""
    return f"{datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=round(seconds))}".removesuffix(":00")


def show_zone(offset: float) -> str:
    minutes = round(abs(offset) / 60)
    return f"UTC{'-' if offset < 0 else '+'}{minutes // 60:02}:{minutes % 60:02}" if minutes else "UTC"


def show_span(seconds: float) -> str:
    """Write a length of time in a unit that suits it."""
    for unit, size, least in (("days", DAY, 3), ("h", 3600, 1), ("min", 60, 1), ("s", 1, 1)):
        if seconds >= size * least and (unit != "min" or round(seconds / 6, 6).is_integer()):  # not 3.65333 min
            return f"{seconds / size:.6g} {unit}"
    return f"{seconds * 1000:.6g} ms" if seconds else "0 s"
