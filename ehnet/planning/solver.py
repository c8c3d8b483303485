"""The only module that knows the linear-programming library."""

import functools
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ehnet._arrays import Floats, Ints
from ehnet._progress import pulse
from ehnet.planning.problem import Budget

_NODE_LIMIT = 500  # unlike a time limit, it stops an integer program at the same point on every machine
_LONG_ROWS = 1000  # from this many rows on, a solve may take long enough to need a progress display
_MANY_ROWS = 5000  # from which the interior-point method beats the simplex on a plan
# The programs are scaled already, and for the few pivots of a warm solve these safeguards cost more than they save.
_WARM_OPTIONS = {"simplex_scale_strategy": 0, "simplex_dual_edge_weight_strategy": 0}

# Making a solver takes as long as solving a small program, so each thread keeps two. A new model wipes all their state.
_kept = threading.local()


class Undecided(Exception):
    """The solver stopped without an answer. That is no proof that there is none."""


class Program:
    """A linear or integer program, built from arrays."""

    def __init__(self) -> None:
        self._columns: list[Floats] = []  # lower, upper, gain, integrality
        self._rows: list[Floats] = []  # lower, upper
        self._entries: list[Floats] = []  # row, column, value
        self._column_count = 0
        self._row_count = 0
        self._is_whole = False
        self._basis: Any = None

    def variables(
        self,
        shape: tuple[int, ...],
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        *,
        gain: float = 0.0,
        whole: bool = False,
    ) -> Ints:
        """Add variables, and return their indices. The sum of ``gain`` times each variable is maximised."""
        self._is_whole |= whole
        columns = _stacked(shape, lower, upper, gain, whole)
        self._columns.append(columns)
        first = self._column_count
        self._column_count += columns.shape[1]
        return np.arange(first, self._column_count).reshape(shape)

    def rows(self, shape: tuple[int, ...], lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> Ints:
        """Add constraints, and return their indices."""
        rows = _stacked(shape, lower, upper)
        self._rows.append(rows)
        first = self._row_count
        self._row_count += rows.shape[1]
        return np.arange(first, self._row_count).reshape(shape)

    def add(self, rows: Ints, variables: Ints, coefficients: ArrayLike) -> Floats:
        """Put variables into rows, with the arrays broadcast together. What is returned can be changed in place."""
        shape = np.broadcast(rows, variables, coefficients).shape
        entries = _stacked(shape, rows, variables, coefficients)
        self._entries.append(entries)
        return entries[2].reshape(shape)

    def solve(self, budget: Budget, warm: bool = False) -> Floats | None:
        """Return the best values, or None if there are none. The caller checks them: solvers have tolerances.

        A solve starts cold, and so depends on no other. A ``warm`` one starts from this program's last answer.
        """
        solution = self._solution(budget, warm, interior=self._row_count >= _MANY_ROWS)
        return None if solution is None else np.array(solution.col_value)

    def prices(self, budget: Budget) -> Floats:
        """Return what one more unit in each row would gain, for a linear program that has an answer."""
        if (solution := self._solution(budget, warm=False, interior=False)) is None:
            raise Undecided
        return np.array(solution.row_dual)

    def _solution(self, budget: Budget, warm: bool, interior: bool) -> Any:
        import highspy

        seconds = budget.left()
        if not seconds:
            raise Undecided
        model, whole, order = self._skeleton
        values = np.concatenate([entries[2] for entries in self._entries])[order]
        in_thread = self._is_whole or self._row_count >= _LONG_ROWS
        solver = _new_solver() if in_thread else _cached_solver(warm)
        solver.setOptionValue("time_limit", solver.getRunTime() + seconds)
        if self._is_whole:
            solver.setOptionValue("presolve", "choose")
        elif interior:
            solver.setOptionValue("solver", "ipm")
        solver.passModel(*model, values, whole)
        if warm and self._basis is not None and not in_thread:
            solver.setBasis(self._basis)
        if in_thread:
            _run_in_thread(solver)
        else:
            solver.run()
        status = solver.getModelStatus()
        if status == highspy.HighsModelStatus.kOptimal:
            self._basis = solver.getBasis() if warm else None
            return solver.getSolution()
        if status == highspy.HighsModelStatus.kInfeasible:
            return None
        if status == highspy.HighsModelStatus.kTimeLimit:
            budget.exhausted = True
        raise Undecided

    @functools.cached_property
    def _skeleton(self) -> tuple[Any, ...]:
        """All but the coefficients, in the solver's form. Nothing can be added once it has been worked out."""
        import highspy

        lower, upper, gain, whole = np.concatenate(self._columns, axis=1)
        entries = np.concatenate(self._entries, axis=1)
        row, column = entries[:2].astype(np.int32)
        order = column.argsort(kind="stable")
        starts = column[order].searchsorted(np.arange(len(lower))).astype(np.int32)
        sizes = (self._column_count, self._row_count, len(row))
        form = (highspy.MatrixFormat.kColwise.value, highspy.ObjSense.kMaximize.value, 0.0)
        row_lower, row_upper = np.concatenate(self._rows, axis=1)
        model = (*sizes, *form, gain, lower, upper, row_lower, row_upper, starts, row[order])
        return model, whole.astype(np.int32), order


def _new_solver() -> Any:
    import highspy

    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("presolve", "off")
    solver.setOptionValue("mip_max_nodes", _NODE_LIMIT)
    return solver


def _cached_solver(warm: bool) -> Any:
    """Return this thread's solver for warm or for cold solves."""
    name = "warm" if warm else "cold"
    solver = getattr(_kept, name, None)
    if solver is None:
        solver = _new_solver()
        setattr(_kept, name, solver)
        if warm:
            for option, value in _WARM_OPTIONS.items():
                solver.setOptionValue(option, value)
    return solver


def _run_in_thread(solver: Any) -> None:
    """Solve in a new thread, while this one shows progress and responds to Ctrl-C.

    HiGHS keeps a pool of workers for each thread that calls it. After a fork those workers are gone, and an integer
    program waits for them for ever. A new thread has a new pool, whatever ehnet or its user has solved before.
    """

    def run() -> None:
        solver.run()
        solver.resetGlobalScheduler(False)  # on Windows, a thread that ends with its pool can hang

    solver.setOptionValue("threads", 1)
    solver.HandleUserInterrupt = True
    with ThreadPoolExecutor(1) as thread:
        solving = thread.submit(run)
        try:
            while wait([solving], timeout=0.1).not_done:
                pulse()
        finally:
            solver.cancelSolve()
    solving.result()


def _stacked(shape: tuple[int, ...], *arrays: ArrayLike) -> Floats:
    stack = np.empty((len(arrays), *shape))
    for index, array in enumerate(arrays):
        stack[index] = array
    return stack.reshape(len(arrays), -1)
