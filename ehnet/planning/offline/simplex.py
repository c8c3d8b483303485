"""The simplex method on a small dense table, for programs that take the library longer to read than to solve.

Row ``i`` says that its basic variable is ``table[i, 0]`` less the sum of ``table[i, j]`` times each column's variable.
An objective is a row like any other. A variable is labelled by its first column, and a slack by minus its first row.
"""

import math
from typing import Any, NamedTuple

from ehnet._compiler import rule, subtract_multiple

_TINY = 1e-11  # a gain or a pivot that is smaller is rounding


class Tableau(NamedTuple):
    """The arrays may be larger than the ``rows`` and ``columns`` in use."""

    table: Any
    row_labels: Any
    column_labels: Any
    rows: int
    columns: int


@rule
def clear(tableau: Tableau) -> None:
    for row in range(tableau.rows):
        tableau.row_labels[row] = -row
        tableau.table[row, : tableau.columns] = 0.0
    for column in range(tableau.columns):
        tableau.column_labels[column] = column


@rule
def maximise(tableau: Tableau, objective: int, first_constraint: int, held: int) -> bool:
    """Pivot until no variable but the ``held`` one would gain. Say whether that point was reached."""
    table = tableau.table
    for _ in range(10 * tableau.rows):
        entering = 0
        steepest = -_TINY
        for column in range(1, tableau.columns):
            if table[objective, column] < steepest and tableau.column_labels[column] != held:
                entering = column
                steepest = table[objective, column]
        if entering == 0:
            return True
        leaving = 0
        shortest = math.inf
        for row in range(first_constraint, tableau.rows):
            if table[row, entering] > _TINY and table[row, 0] < shortest * table[row, entering]:
                leaving = row
                shortest = table[row, 0] / table[row, entering]
        if leaving == 0:
            return False
        _pivot(tableau, leaving, entering)
    return False


@rule
def _pivot(tableau: Tableau, leaving: int, entering: int) -> None:
    table = tableau.table
    pivot_row = table[leaving, : tableau.columns]
    inverse = 1 / pivot_row[entering]
    pivot_row[entering] = 1.0
    for column in range(tableau.columns):
        pivot_row[column] *= inverse
    for row in range(tableau.rows):
        factor = table[row, entering]
        if factor != 0 and row != leaving:
            table[row, entering] = 0.0
            subtract_multiple(table[row, : tableau.columns], factor, pivot_row)
    label = tableau.row_labels[leaving]
    tableau.row_labels[leaving] = tableau.column_labels[entering]
    tableau.column_labels[entering] = label


@rule
def read_values(tableau: Tableau, out: Any) -> None:
    """Write each variable's value under its label."""
    out[: tableau.columns] = 0.0
    for row in range(tableau.rows):
        if tableau.row_labels[row] > 0:
            out[tableau.row_labels[row]] = max(0.0, tableau.table[row, 0])


@rule
def read_prices(tableau: Tableau, objective: int, out: Any) -> None:
    """Write what one more unit in each constraint would gain, under its row."""
    out[: tableau.rows] = 0.0
    for column in range(1, tableau.columns):
        if tableau.column_labels[column] < 0:
            out[-tableau.column_labels[column]] = max(0.0, tableau.table[objective, column])
