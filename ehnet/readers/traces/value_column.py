"""Which columns of a trace hold the harvest. Where the file leaves that open, the user says."""

import re
from collections.abc import Collection, Sequence

from ehnet._errors import ScenarioError, quote, warn
from ehnet.readers.tables.headings import split_heading, words
from ehnet.readers.tables.table import Table
from ehnet.readers.traces.reading import Reading
from ehnet.readers.traces.sources import Document
from ehnet.readers.traces.values import HARVEST_KINDS, kind_of

GLOBAL = r".*\b(ghi|global|allsky sfc sw dwn|sw in)\b.*|g( h| i)?"
TILTED = (
    r".*\b(g?poai?|globinc|\d+ (south|north|east|west)|(module|panel|collector) irrad\w*|on (the )?(module|panel)"
    r"|gti|tilt\w*|inclined|slope\w*|plane of array|in plane|module plane|modulebene|geneigt\w*"
    r"|vertical|facade|[1-9]\d? ?deg\w*)\b.*|g[bdr]? i( w m2)?"
)
_LEVEL = r".*\b(ghi|horiz\w*)\b.*|g h( .*)?"
_NORMAL = r".*\b(dni|gni|bni|normal)\b.*|gb n( .*)?"
COMPONENT = r".*\b(dni|dhi|gni|direct|diffuse|beam|gb|gd|gr|reflected|upwelling)\b.*"
_NEVER = (
    r".*\b(clear( ?sky)?|clrsky|net|factor|reactive|accumulated|cumulative|etrn?|toa|uncert\w*|source|flag|qc"
    r"|illum\w*|std|stdev|ir|pot|potential)\b.*"
)
_DOUBTFUL = (
    r".*\b(grid|consum\w*|load|batt\w*|import\w*|long ?wave|uv\w?|max\w*|min\w*|zenith|azimuth|angle|elevation)\b.*"
)
_LIKELY = r".*\b(irrad\w*|(solar)?radiation|solar|insolation|poa|gti|power|harvest\w*|energy|pv|yield)\b.*"


def choose_columns(source: Document, reading: Reading, times: Collection[int]) -> tuple[int, ...]:
    """Return the columns that the user or the format names, or else the only likely one."""
    table, aliases = source.table, {name.lower(): own for name, own in source.format.aliases.items()}
    if reading.column is not None:
        return table.find_all((aliases.get(name.lower(), name) for name in reading.column), "harvest.column")
    for usual in source.format.usual:
        found = [
            [column for column, heading in enumerate(table.columns) if re.fullmatch(part, heading, re.I)]
            for part in usual.split("+")
        ]
        if all(len(columns) == 1 for columns in found):
            return tuple(columns[0] for columns in found)
    numeric = [column for column in range(len(table.columns)) if column not in times and table.is_numeric(column)]
    if not numeric:
        mend = "Name the harvest's column with harvest.column, or its rows with harvest.where."
        raise ScenarioError(f"{table.name}: no column of {quote(table.columns)} holds numbers beside the time. {mend}")
    names, kinds = {}, {}
    for column in numeric:
        names[column], unit = split_heading(table.columns[column])
        kinds[column] = kind_of(unit) if unit else ""
        if kinds[column] in ("time", "capacitance"):  # the h of G(h) and the F of SW_IN_F
            names[column], kinds[column] = words(table.columns[column]), ""

    def of_kind(kind: str) -> list[int]:
        return [column for column in numeric if kinds[column] == kind]

    def matching(pattern: str, among: list[int]) -> list[int]:
        return [column for column in among if re.fullmatch(pattern, names[column])]

    likely = [column for column in numeric if kinds[column] in HARVEST_KINDS] + matching(
        f"{GLOBAL}|{_LIKELY}", of_kind("")
    )
    likely = sorted(set(likely) - set(matching(_NEVER, likely)))
    whole = [column for column in likely if column not in matching(COMPONENT, likely)]
    horizontal, tilted = matching(GLOBAL, whole), matching(r".*\b(poa|gti|tilt\w*)\b.*", whole)
    options = whole or likely or of_kind("illuminance") or numeric
    if reading.current:
        options = (
            of_kind("voltage")
            or [column for column in numeric if column != table.find(reading.current, "harvest.current")]
            or numeric
        )
    elif reading.efficacy and of_kind("illuminance"):
        options = of_kind("illuminance")
    elif len(horizontal) == 1 and tilted and len(whole) == 1 + len(tilted) and horizontal != tilted:
        chosen, other = table.columns[horizontal[0]], table.columns[tilted[0]]
        warn(f"{table.name}: {chosen!r} is read, not {other!r}. Set harvest.column (or --column) to choose.")
        return (horizontal[0],)
    if len(options) == 1 and matching(_DOUBTFUL, options) and not reading.current:
        options = sorted({*options, *of_kind("")})
    if len(options) == 1:
        if matching(COMPONENT, options) and len(numeric) > 1:
            warn(f"{table.name}: {table.columns[options[0]]!r} is only part of the light. Check harvest.column.")
        return (options[0],)
    mend = "Name one with harvest.column (or --column), or several to have them summed."
    if of_kind("voltage") and of_kind("current") and not reading.current:
        mend = "Name one with harvest.column (or --column). For volts times amps, name the amps with harvest.current."
    shown = ", ".join(repr(table.columns[column]) for column in options[:12])
    raise ScenarioError(f"{table.name}: the harvest could be in {shown}. {mend}")


def is_horizontal(headings: Sequence[str], slope: float | None) -> bool:
    """Say whether the sum of some columns is all the light on a level plane, given the ``slope`` in the notes."""
    names = [words(heading) for heading in headings]
    if any(re.fullmatch(_NORMAL, name) for name in names):
        return False
    if len(names) == 1 and re.fullmatch(f"{COMPONENT}|.*\\bbhi\\b.*", names[0]):
        return False
    if any(re.fullmatch(TILTED, name) for name in names):
        return slope == 0
    return not slope or all(re.fullmatch(_LEVEL, name) for name in names)


def parts_of_the_light(table: Table, heading: str) -> tuple[str, ...]:
    """Return the columns of direct normal and of diffuse horizontal light, if just one of each goes with a heading."""
    names = {column: words(own) for column, own in enumerate(table.columns)}
    usable = {
        column: name
        for column, name in names.items()
        if not re.fullmatch(f"{_NEVER}|{TILTED}", name) and ("instant" in name) == ("instant" in words(heading))
    }
    found = [
        [column for column, name in usable.items() if re.fullmatch(rf"(.* )?({pattern})( .*)?", name)]
        for pattern in ("dni|bni|gb n|direct normal", "dhi|gd h|diffuse|sw diff")
    ]
    return tuple(table.label(own[0]) for own in found) if all(len(own) == 1 for own in found) else ()
