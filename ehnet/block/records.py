"""Dataclasses of numbers as record arrays, which is the form in which a compiled loop takes them."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import fields
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ehnet._compiler import Index

T = TypeVar("T")


@functools.cache
def _record_of(kind: Any) -> tuple[np.dtype[Any], Callable[[Any], Any]]:
    columns = [(field.name, np.uint32 if field.type == Index else field.type) for field in fields(kind)]
    return np.dtype(columns, align=True), attrgetter(*(name for name, _ in columns))


def pack(items: Sequence[T], kind: Any) -> NDArray[Any]:
    """Copy dataclasses of numbers into a record array, whose fields compiled rules read as attributes."""
    record, values = _record_of(kind)
    return np.fromiter(map(values, items), record, len(items))


def blank(count: int, kind: Any) -> NDArray[Any]:
    """Return an array of records that hold only zeros."""
    return np.zeros(count, dtype=_record_of(kind)[0])


def unpack(records: Any, kind: Callable[..., T]) -> list[T]:
    """Undo :func:`pack`."""
    return [kind(*values) for values in records.tolist()]
