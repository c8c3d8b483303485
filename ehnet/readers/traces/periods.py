"""What each row stands for: which moment of its period its stamp marks, and what kind of reading it is."""

import re

import numpy as np

from ehnet._arrays import Floats
from ehnet._errors import ScenarioError
from ehnet.readers.dates import DAY
from ehnet.readers.tables.headings import words
from ehnet.readers.traces.formats import STAMPS_BY_COLUMN
from ehnet.readers.traces.notes import stamps_in
from ehnet.readers.traces.reading import Decision
from ehnet.readers.traces.sources import Document
from ehnet.readers.traces.time_cells import RowTimes
from ehnet.readers.traces.time_columns import END, START
from ehnet.readers.traces.timed_rows import late_rows
from ehnet.readers.traces.totals import resets_of

GIVEN = "as given"
_MIDDLE = r"(.* )?(mid(dle|point)?|cent(re|er)e?d?)( .*)?"
_RUNNING = r"cum(ul\w*)?\b|\baccum|counter|life ?time|running|meter reading|z.hlerstand"
_MAYBE_RUNNING = r"tot|today|daily|\bday\b|meter|\bsum\b"


def decide_stamps(
    source: Document, column: str, times: RowTimes, step: float, *, light: bool, given: str | None
) -> Decision:
    """A stamp marks the start, unless the file shows otherwise."""
    if times.lengths is not None:
        return Decision("start", "and each row gives its end too")
    if given:
        return Decision(given, GIVEN)
    for pattern, stamps, publisher in STAMPS_BY_COLUMN if step < DAY else ():
        if re.fullmatch(pattern, words(column)):
            return Decision(stamps, f"as {publisher} stamps this column")
    if source.format.stamps and step < DAY:
        return Decision(source.format.stamps, "as in every file of this kind")
    for heading in (*(source.table.columns[column] for column in times.columns), times.index_name):
        sides = [
            side
            for side, pattern in (("start", START), ("middle", _MIDDLE), ("end", END))
            if re.fullmatch(pattern, words(heading))
        ]
        if len(sides) == 1:
            return Decision(sides[0], f"as the heading {heading!r} says")
    if step < DAY and (said := stamps_in(source.table.notes)):
        return Decision(said, "as the notes above the table say")
    # Where the zone is off the full hour, minute 30 may as well be the start of an hour in UTC.
    hourly_light = (
        light and times.dated and step == 3600 and (source.format.instants or not (times.utc_offset or 0) % 3600)
    )
    if hourly_light and (times.seconds % 3600 == 1800).all():
        return Decision("middle", "since each hour of light is stamped at minute 30")
    # Below ten minutes the choice moves little, and a logger that reads at each stamp may start at any of them.
    whole_days = times.dated and 600 <= step < DAY and times.seconds[0] % DAY == step and not times.seconds[-1] % DAY
    if times.counts_to_24 or whole_days:
        return Decision("end", "since the days run from just after 0:00 to 24:00")
    return Decision("start", "since nothing says otherwise")


def decide_reading(
    source: Document, heading: str, times: RowTimes, values: Floats, step: float, *, energy: bool, given: str | None
) -> Decision:
    """Tell the mean or the energy of each row from a running total, and from a value that holds until it changes."""
    name = source.table.name
    if given == ("held" if energy else "total"):
        measures, other = ("energy", "a power") if energy else ("power", "an energy")
        problem = f'{heading!r} is in a unit of {measures}, but harvest.reading = "{given}" needs {other}'
        raise ScenarioError(f"{name}: {problem}. Check harvest.unit or harvest.reading.")
    if given:
        return Decision(given, GIVEN)
    usual = Decision("mean", "each row holds the energy of its period" if energy else "over each row's period")
    if times.lengths is not None or source.format.per_area or (source.format.reader and not energy):
        return usual
    on_change = any(words(source.table.columns[column]) == "last changed" for column in times.columns)
    order = np.argsort(times.seconds, kind="stable")
    seconds, values = times.seconds[order], values[order]
    if energy:
        present = ~np.isnan(values)
        return _total(name, heading, seconds[present], values[present], step, on_change) or usual
    if on_change:
        return Decision("held", "since the heading of the time says that a row is written on change")
    if _may_be_held(seconds, values, step):
        problem = "no value repeats and the rows pause, so the logger may write only on change, or rows may be missing"
        mend = 'Set harvest.reading (or --reading) to "held" for the first, or to "mean" for the second.'
        raise ScenarioError(f"{name}: in {heading!r} {problem}. {mend}")
    return usual


def refuse_a_mean_day(name: str, heading: str, unit: str) -> None:
    """A row for each month often holds the energy of its mean day."""
    if re.search(r"\b(daily|day)\b", words(heading)):
        mend = f'Set harvest.unit to "{unit}/day" for the first, or harvest.reading to "mean" for the second.'
        raise ScenarioError(f"{name}: {heading!r} could be the energy of a mean day, or of the whole row. {mend}")


def _total(name: str, heading: str, seconds: Floats, values: Floats, step: float, on_change: bool) -> Decision | None:
    changes, resets = np.diff(values), resets_of(values)
    rises, falls, span = int((changes > 0).sum()), int((changes < 0).sum()), seconds[-1] - seconds[0]
    named = bool(re.search(_RUNNING, words(heading)))
    hinted = named or on_change or (step < DAY and bool(re.search(_MAYBE_RUNNING, words(heading))))
    creeps = not resets.any() and values[-1] - values[0] < 0.1 * values[0]
    moves = changes[changes != 0]
    twice = int(((moves[1:] < 0) & (moves[:-1] < 0)).sum())  # the energy of each row falls again and again
    shaped = len(values) > 5 and rises > 2 + 3 * falls and 4 * twice <= falls
    stands = not falls and len(values) > 2 and values[0] > 0 and (hinted or (creeps and rises > (len(values) < 6)))
    if not (shaped or named or stands or (hinted and rises > 2 * falls)):
        return None
    daily = bool((np.diff(seconds[1:][resets]) > DAY / 2 * 1.01).all())
    if named and rises >= 2 * falls and daily:
        return Decision("total", "as its heading says")
    if shaped and daily and (hinted or (step < DAY < span and not resets.any())):
        return Decision("total", "since it only rises" + ", but for a reset" * bool(resets.any()))
    if shaped and creeps and step < DAY and span >= 8 * 3600:
        return Decision("total", "since it only creeps up, hour after hour")
    mend = 'Set harvest.reading (or --reading) to "total" for the first, or to "mean" for the second.'
    raise ScenarioError(f"{name}: {heading!r} could be a running total, or the energy of each row. {mend}")


def _may_be_held(seconds: Floats, values: Floats, step: float) -> bool:
    """The two readings differ only where the rows pause. A logger with a timer would repeat a value now and then."""
    if len(values) < 6 or (np.diff(values) == 0).any() or not (spacings := np.diff(seconds)).all():
        return False
    late = late_rows(spacings, step)
    dark, coarse = (
        bool((values[:-1][late & (spacings > 3 * step)] == 0).any()),
        2 * len(np.unique(values)) <= len(values),
    )
    return bool(late.any() and (dark or coarse or late.sum() >= max(2, 0.1 * len(late))))
