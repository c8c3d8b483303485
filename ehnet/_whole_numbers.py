"""Where machine code's whole numbers differ from Python's, which have no limit and may turn into fractions."""

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

# Below this, a whole number is also exact as a float, so mixing the two kinds gives what it does in Python.
_EXACT = 2.0**53


class Doubt(NamedTuple):
    """When an operation may give another result than in Python."""

    kind: type  # of all its operands
    applies: Callable[[float, float], bool]  # to their values, taken as floats so that nothing here overflows


_SUM = Doubt(int, lambda a, b: abs(a) + abs(b) >= _EXACT)
_QUOTIENT = Doubt(int, lambda a, b: b == 0 or abs(a) + abs(b) >= _EXACT)
_POWER = Doubt(int, lambda a, b: b < 0 or abs(a) ** b >= _EXACT)
_TO_WHOLE = Doubt(float, lambda a, _: not abs(a) < _EXACT)
# By the operation and the number of its operands.
_DOUBTS: dict[tuple[Any, int], Doubt] = {
    **{(operation, 2): _SUM for operation in (operator.add, operator.sub, operator.truediv)},
    **{(operation, 2): _QUOTIENT for operation in (operator.floordiv, operator.mod, divmod)},
    **{(operation, 2): _POWER for operation in (operator.pow, pow, np.power)},
    **{(operation, 1): _TO_WHOLE for operation in (int, round, math.floor, math.ceil, math.trunc)},
    (operator.mul, 2): Doubt(int, lambda a, b: abs(a * b) >= _EXACT),
    (operator.lshift, 2): Doubt(int, lambda a, b: not (0 <= b < 64 and abs(a) * 2.0**b < _EXACT)),
    (operator.rshift, 2): Doubt(int, lambda _, b: not 0 <= b < 64),
    (operator.invert, 1): Doubt(bool, lambda _, __: True),  # ~True is -2 in Python, and False in machine code
}


def doubt_about(operation: Any, operands: int) -> Doubt | None:
    """Return when an operator or a function is in doubt, or None if it never is."""
    return _DOUBTS.get((operation, operands)) if callable(operation) else None
