"""A measured trace: from any file to samples in watts or W/m², each with the time that it covers.

The reader settles one thing after the other: the rows, their times, the column, its unit, the kind of reading and the
stamps. It decides each on evidence or refuses, and a key can overrule each.
"""

import functools
import importlib.util
from pathlib import Path

from ehnet._errors import warn
from ehnet.readers.traces.reading import Reading, Trace
from ehnet.readers.traces.series import FrozenSeries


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
