"""A measured trace: from any file to samples in watts or W/m², each with the time that it covers.

The reader settles one thing after the other: the rows, their times, the column, its unit, the kind of reading and the
stamps. It decides each on evidence or refuses, and a key can overrule each.
"""

import functools
import hashlib
import importlib.util
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ehnet._errors import warn
from ehnet.readers.traces.notes import Site
from ehnet.readers.traces.reading import Decision, Reading
from ehnet.readers.traces.series import FrozenSeries
from ehnet.readers.traces.timed_rows import TimedRows


@dataclass(frozen=True, eq=False)
class Trace:
    """A file as it was understood."""

    name: str
    format: str
    time: str  # the headings, in words
    column: str
    unit: str
    stamps: Decision
    reading: Decision
    pinned: Reading  # the keys that leave nothing to decide
    irradiance: bool  # or else power
    horizontal: bool  # for all that its heading says, it is all the light on a level plane
    parts: tuple[str, ...]  # the columns of direct normal and diffuse light beside it, if there are both
    samples: int
    missing: int
    mean: float  # of the samples present, or over time where they are not means themselves
    timed_rows: TimedRows
    dated: bool
    site: Site | None
    utc_offset: float | None
    sun_after: float | None  # seconds into each row at which its light was taken, if it is no mean
    text_digest: str
    warnings: tuple[str, ...] = ()

    @functools.cached_property
    def digest(self) -> str:
        """A hash of the times and values, so that saving the file in another way changes nothing."""
        rows = self.timed_rows
        return hashlib.sha256(
            np.concatenate([[self.irradiance], rows.starts, rows.ends, rows.rates]).tobytes()
        ).hexdigest()


def shipped_by_pvlib(name: str) -> Path | None:
    """Return the file that ``pvlib:NAME`` stands for, without the wait for pvlib's import."""
    prefix, _, rest = name.partition(":")
    spec = importlib.util.find_spec("pvlib") if prefix.lower() == "pvlib" and rest else None
    if spec is None or spec.origin is None:
        return None
    folder = Path(spec.origin).parent / "data"
    return next((path for path in folder.iterdir() if path.name.lower() == rest.lower()), folder / Path(rest).name)


def read_trace(data: Path | FrozenSeries, reading: Reading) -> Trace:
    """Read a file or a user's series."""
    from ehnet.readers.tables.containers import read_text

    trace = _from_text(read_text(data), str(data), reading) if isinstance(data, Path) else _from_series(data, reading)
    for message in trace.warnings:
        warn(message)
    return trace


# Every point of a sweep asks for its traces, so one that has not changed is understood only once.
@functools.lru_cache(maxsize=4)
def _from_text(text: str, name: str, reading: Reading) -> Trace:
    from ehnet.readers.traces import decisions, sources

    return decisions.understand(lambda: sources.open_text(text, name, reading.decimal), reading)


@functools.lru_cache(maxsize=32)
def _from_series(series: FrozenSeries, reading: Reading) -> Trace:
    from ehnet.readers.traces import decisions, sources

    return decisions.understand(lambda: sources.open_frame(series.frame, "the series", series.digest), reading)
