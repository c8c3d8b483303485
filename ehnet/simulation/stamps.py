"""The time and the block with which the lines of a log begin, written for many lines at once."""

from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from ehnet._arrays import Ints

_FEW = 60  # lines, which are quicker one by one
_LEAST_PLAIN = 1e-4  # Python writes a smaller number with an exponent
_NOTHING = b"\0"  # stands for a digit that is left out


def seconds_at(block: int, length: float) -> float:
    """Return the time at which a block starts, without the noise of 0.1 × 3."""
    return float(f"{block * length:.15g}")


def stamped(blocks: Ints, length: float, endings: list[str], picks: Ints) -> list[str]:
    """Return a line for each of the rising ``blocks``: its time and its number, and then the ending that it picks."""
    decimal = Decimal(repr(length)).normalize()
    places = max(1, -int(decimal.as_tuple().exponent))
    units = int(decimal.scaleb(places))
    # Where the exact time has 15 digits at most, those are the digits that ``seconds_at`` rounds to.
    if len(blocks) < _FEW or int(blocks[-1]) * units >= 10**15 or int(blocks[0]) * length < 2 * _LEAST_PLAIN:
        return [
            f'{{"time":{seconds_at(block, length)!r},"block":{block},{endings[pick]}'
            for block, pick in zip(blocks.tolist(), picks.tolist(), strict=True)
        ]
    whole = blocks * units // 10**places
    fraction = blocks * units - whole * 10**places
    parts: list[bytes | NDArray[np.uint8]]
    parts = [b'{"time":', _whole(whole), b".", _fraction(fraction, places), b',"block":', _whole(blocks), b","]
    start = b"".join(part if isinstance(part, bytes) else _NOTHING * len(part) for part in parts)
    forms = np.array([start + f"{ending}\n".encode() for ending in endings])
    table = forms[picks].view(np.uint8).reshape(len(blocks), -1)
    column = 0
    for part in parts:
        if not isinstance(part, bytes):
            table[:, column : column + len(part)] = part.T
        column += len(part)
    return table.tobytes().replace(_NOTHING, b"").decode().split("\n")[:-1]


def _whole(rising: Ints) -> NDArray[np.uint8]:
    """Leave out the leading zeros."""
    digits = _digits(rising, len(str(rising[-1])))
    for place in range(1, len(digits)):
        digits[-1 - place, : np.searchsorted(rising, 10**place)] = ord(_NOTHING)
    return digits


def _fraction(numbers: Ints, places: int) -> NDArray[np.uint8]:
    """Leave out the trailing zeros, but for the first place."""
    digits = _digits(numbers, places)
    is_needed = np.zeros(len(numbers), bool)
    for row in digits[:0:-1]:
        is_needed |= row != ord("0")
        row *= is_needed
    return digits


def _digits(numbers: Ints, count: int) -> NDArray[np.uint8]:
    """Return the characters, with one row for each place."""
    digits = np.empty((count, len(numbers)), np.uint8)
    for row in digits[::-1]:
        tens = numbers // 10
        row[:] = numbers - 10 * tens
        numbers = tens
    return digits + np.uint8(ord("0"))
