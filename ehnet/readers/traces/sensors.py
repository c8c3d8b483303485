"""Which rows of a table count, where it holds the readings of several sensors."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from ehnet._arrays import Floats, Ints
from ehnet._errors import ScenarioError, quote, suggest
from ehnet.readers.tables.headings import find_named, split_heading
from ehnet.readers.tables.table import Table
from ehnet.readers.traces.time_cells import evenness

_IDENTITY = (
    r"(entity|sensor|device|station|site|node|mote|plant|inverter|meter|logger|panel|channel|serial|system)s?"
    r"( ?(id|name|key|no|number))?|source (id|key)|id|name|stn|mac|addr(ess)?|"
    r"field|measurement|variable|metric|parameter|topic|location|quantity"
)
_OF_TIME = re.compile(r"(?i)\d\d?:\d\d(:\d\d)?( [ap]m)?$|(mon|tue|wed|thu|fri|sat|sun)(\w*day)?$|[ap]m$|day$|night$")


def _labels(table: Table, column: int) -> tuple[Ints, list[str]]:
    indices, cells = table.distinct(column)
    return indices, [cell.strip().removesuffix(".0") for cell in cells]


def rows_where(table: Table, where: tuple[tuple[str, str], ...]) -> np.ndarray:
    """Mark the rows that have the given value in each given column."""
    keep = np.full(len(table.lines), True)
    for name, wanted in where:
        indices, labels = _labels(table, table.find(name, "harvest.where"))
        spellings = {wanted, str(int(wanted)) if wanted.isdecimal() else wanted}  # 007 is read as a number
        matching = np.array([label in spellings for label in labels])[indices]
        if not (keep & matching).any():
            others = [labels[index] for index in np.unique(indices[keep])[:1000]]
            problem = f"no row has {quote(wanted)} in {name!r}, as harvest.where asks"
            raise ScenarioError(f"{table.name}: {problem}. {suggest(wanted, others)}")
        keep &= matching
    return keep


def refuse_several(table: Table, seconds: Floats, times: Collection[int]) -> None:
    """Refuse a table in which some column tells apart rows that cover the same time."""
    timed = np.isfinite(seconds)
    if timed.sum() < 4:
        return
    spacings, named = np.diff(seconds[timed]), find_named(table.columns, _IDENTITY)
    measured = [column for column, heading in enumerate(table.columns) if split_heading(heading)[1]]
    measured += find_named(table.columns, "state|status|mode|phase")
    in_order = (spacings > 0).all() or (spacings < 0).all()
    for column in sorted(set(range(len(table.columns))) - set(times), key=lambda column: column not in named):
        kind = table.frame.iloc[:, column].dtype.kind
        if column not in named and (kind == "f" or column in measured or (in_order and table.is_numeric(column))):
            continue
        indices, labels = _labels(table, column)
        found = [labels[index] for index in np.unique(indices[timed])]
        if not 1 < len(found) <= min(timed.sum() / 2, 5000) or any(map(_OF_TIME.match, found)):
            continue
        if _parts_sensors(seconds[timed], indices[timed], column in named, words=kind not in "fiu"):
            shown = ", ".join(map(quote, found[:6])) + ", ..." * (len(found) > 6)
            example = quote(f"{table.label(column)}={max(found[:2], key=bool)}")
            mend = f"Choose one with harvest.where, as in --where {example}, or take every row with --where '{{}}'."
            if kind in "iu" and column not in named:
                mend += " If it is a part of the time, add it to harvest.time, or set harvest.step."
            raise ScenarioError(f"{table.name}: {table.columns[column]!r} shows several sensors: {shown}. {mend}")


def _parts_sensors(seconds: Floats, labels: Ints, named: bool, words: bool) -> bool:
    groups = pd.Series(seconds).groupby(labels)
    first, last = groups.min().to_numpy(), groups.max().to_numpy()
    span, count = last.max() - first.min(), len(first)
    if (last - first).sum() < 1.2 * span:
        return False  # one follows the other, as when a logger is replaced
    take_turns = min(np.mean(labels[count:] == labels[:-count]), np.mean(labels[1:] != labels[:-1])) > 0.95
    if take_turns and (named or (words and len(labels) > 3 * count)):
        return True
    if named:
        return evenness(seconds) < 0.8 or np.diff(seconds).min() < -0.3 * span
    repeats = len(np.unique(seconds)) < 0.8 * len(seconds) and groups.nunique().sum() > 0.98 * len(seconds)
    starts_anew = (
        np.diff(seconds).min() < -0.3 * span and groups.is_monotonic_increasing.all() and count < 0.2 * len(labels)
    )
    return bool(repeats or starts_anew)
