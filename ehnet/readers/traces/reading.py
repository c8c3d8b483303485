"""What a user may say about a trace, and what the reader decided."""

import functools
import hashlib
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ehnet.readers.traces.notes import Site
from ehnet.readers.traces.timed_rows import TimedRows

STAMPS = {"start": 0.0, "middle": 0.5, "end": 1.0}  # how far into its period a row's stamp lies
KINDS = ("mean", "total", "held")


class Reading(NamedTuple):
    """Each is the ``harvest`` key of the same name."""

    time: tuple[str, ...] | None = None
    date_order: str | None = None
    step: float | None = None
    stamps: str | None = None
    where: tuple[tuple[str, str], ...] | None = None
    column: tuple[str, ...] | None = None
    current: str | None = None
    unit: str | None = None
    decimal: str | None = None
    efficacy: float | None = None
    reading: str | None = None
    site: tuple[tuple[str, Any], ...] | None = None

    @classmethod
    def of(cls, harvest: Any) -> "Reading":
        given: dict[str, Any] = {key: getattr(harvest, key) for key in cls._fields}
        given |= {key: (given[key],) for key in ("time", "column") if isinstance(given[key], str)}
        given |= {key: tuple(value.items()) for key, value in given.items() if isinstance(value, dict)}
        return cls(**given)

    def as_keys(self) -> dict[str, Any]:
        """Undo :meth:`of`, for the keys that are set."""
        keys = {key: value for key, value in self._asdict().items() if value is not None}
        keys |= {key: dict(keys[key]) for key in ("where", "site") if key in keys}
        return keys | {
            key: keys[key][0] if len(keys[key]) == 1 else list(keys[key]) for key in ("time", "column") if key in keys
        }


class Decision(NamedTuple):
    value: str
    why: str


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
    horizontal: bool  # for all that the file says, it is all the light on a level plane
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
        """A hash of the rows and their dates, so that saving the file in another way changes nothing."""
        rows = self.timed_rows
        clock = (rows.span, rows.step, rows.origin, self.dated, rows.typical, rows.leap_days)
        return _hash(self.values_digest, clock)

    @functools.cached_property
    def values_digest(self) -> str:
        """A hash of the values and their spacing alone. The studies of versions 0.1 and 0.2 know a trace by it."""
        rows = self.timed_rows
        return _hash("", [self.irradiance], rows.starts, rows.ends, rows.rates)

    def digest_with(self, *numbers: ArrayLike) -> str:
        """Return a hash of the rows together with other numbers that a run takes from the file."""
        return _hash(self.digest, *numbers)


def _hash(text: str, *numbers: ArrayLike) -> str:
    return hashlib.sha256(text.encode() + np.concatenate(numbers, dtype=float).tobytes()).hexdigest()
