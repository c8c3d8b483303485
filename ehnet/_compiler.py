"""The only module that knows numba, and the keeper of its disk cache.

Rules are plain functions. Marking one with :func:`rule` imports nothing, so a short run never loads numba.
"""

import functools
import gc
import hashlib
import re
import threading
import types
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any, ClassVar, Generic, ParamSpec, TypeVar

import numpy as np

from ehnet._whole_numbers import Doubt, doubt_about

P = ParamSpec("P")
T = TypeVar("T")

# A field that compiled code indexes with. Being unsigned spares it the check for counting from the end.
Index = Annotated[int, np.uint32]

_unregistered: list[Callable[..., Any]] = []
_registering = threading.Lock()  # a cluster's worker may run several threads


def _hash_of_rules() -> str:
    texts = (path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    return hashlib.sha256(b"".join(text for text in texts if b"_compiler" in text)).hexdigest()[:16]


# Every file that has a rule or a loop imports this one. They are read at import, so that an edit made while Python
# runs cannot file old code under a new hash.
_SOURCE_HASH = _hash_of_rules()


def rule(function: Callable[P, T]) -> Callable[P, T]:
    """Let compiled loops call a plain function.

    Python and numba agree to the last bit only on ``+ - * /``, ``min``, ``max`` and ``math.sqrt/exp/log``,
    so a rule uses nothing else. It also allocates nothing.
    """
    _unregistered.append(function)
    return function


def either(condition: Any, one: Any, other: Any) -> Any:
    """Choose between two values, so that one rule serves numbers in a loop and whole arrays in numpy."""
    return np.where(condition, one, other) if isinstance(condition, np.ndarray) else one if condition else other


def subtract_multiple(row: Any, factor: float, other: Any) -> None:
    """Take a multiple of one array from another. numpy does so at once, and a compiled loop with no array between."""
    row -= factor * other


def _subtract_one_by_one(row: Any, factor: float, other: Any) -> None:
    for index in range(len(row)):
        row[index] -= factor * other[index]


def compiles() -> bool:
    """Load numba, and say whether it is switched on. ``NUMBA_DISABLE_JIT=1`` switches it off, for debugging."""
    import numba

    return not numba.config.DISABLE_JIT


class Loop(Generic[P, T]):
    """A loop over rules that runs as it is written (``plain``) or as machine code (``compiled``).

    An array that it writes must share no memory with another of its arguments.
    """

    # Microseconds of plain Python that this process may still spend before loading numba would have been quicker.
    _patience: ClassVar[float] = 500_000
    is_loaded: ClassVar[bool] = False  # whether this process has numba at work already

    def __init__(self, function: Callable[P, T], has_long_rows: bool = False) -> None:
        self.plain = function
        self._has_long_rows = has_long_rows

    def whichever(self, effort: float, out: Any, *inputs: Any) -> Any:
        """Run compiled, unless the process has had too little work for that to pay. The result is the same.

        ``effort`` is about the microseconds that Python would take. The loop may change only ``out`` for its caller,
        and indexes its inputs as ``a[i][j]``, because Python is handed them as lists.
        """
        loop: Any = self
        return loop.compiled(out, *inputs) if Loop.pays(effort) else loop.plain(out, *map(_as_lists, inputs))

    @staticmethod
    def pays(effort: float) -> bool:
        """Note work that would take Python about so many microseconds, and say whether to do it compiled."""
        Loop._patience -= effort
        return Loop.is_loaded or (Loop._patience <= 0 and compiles())

    @functools.cached_property
    def compiled(self) -> Callable[P, T]:
        import numba
        from numba.extending import overload, register_jitable

        if not compiles():
            return self.plain
        # Without the runtime, passing an array to a rule costs no atomic reference count.
        options = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
        with _registering:
            if not Loop.is_loaded:
                overload(either, jit_options={"forceinline": True})(
                    lambda c, one, other: lambda c, one, other: one if c else other
                )
                subtracting: Any = lambda row, factor, other: _subtract_one_by_one  # noqa: E731
                overload(subtract_multiple, jit_options={"forceinline": True, **options}, strict=False)(subtracting)
                Loop.is_loaded, Loop._patience = True, 0
            while _unregistered:
                register_jitable(forceinline=True, **options)(_unregistered.pop())
        # numba's cache misses edits to a rule in another file, so the cache entry is named after their source.
        named = types.FunctionType(self.plain.__code__, self.plain.__globals__)
        named.__qualname__ = f"{self.plain.__name__}_{_SOURCE_HASH}"
        compiled = numba.njit(pipeline_class=_unaliased_compiler(), **options)(named)
        compiled.compile = _compiling(self._has_long_rows)(compiled.compile)
        with suppress(RuntimeError, OSError):  # no folder can be written
            compiled._cache = _forgiving_cache(named)
        return compiled


@functools.cache
def _unaliased_compiler() -> Any:
    """Return numba's compiler with the promise that arrays do not overlap, so that values can stay in registers."""
    from numba.core.compiler import Compiler

    class Unaliased(Compiler):  # type: ignore[misc]
        def define_pipelines(self) -> Any:
            self.state.flags.noalias = True
            return super().define_pipelines()

    return Unaliased


@contextmanager
def _compiling(has_long_rows: bool) -> Iterator[None]:
    """Hold back two things that only cost time here, and put both back for the user's own code.

    Compiling makes millions of objects that live until it ends, so there is no garbage to collect. And most inner loops
    are over a few relays, too few to pay for the start of a vectorised one.
    """
    from numba.core import compiler_lock, config

    with compiler_lock.global_compiler_lock:
        was_collecting, vectorises = gc.isenabled(), config.LOOP_VECTORIZE
        gc.disable()
        config.LOOP_VECTORIZE = vectorises and has_long_rows
        try:
            yield
        finally:
            config.LOOP_VECTORIZE = vectorises
            if was_collecting:
                gc.enable()


def _as_lists(value: Any) -> Any:
    if isinstance(value, tuple):
        return type(value)(*map(_as_lists, value))
    return value.tolist() if isinstance(value, np.ndarray) else value


def _forgiving_cache(function: Callable[..., Any]) -> Any:
    """Return what ``cache=True`` would give, except that a damaged file or a full disk only costs a compilation."""
    from numba.core.caching import FunctionCache

    class Cache(FunctionCache):  # type: ignore[misc]
        def load_overload(self, *key: Any) -> Any:
            try:
                return super().load_overload(*key)
            except Exception:  # unpickling a cut file can raise anything
                with suppress(OSError):
                    self.flush()  # an empty index lets the next save mend the cache
                return None

        def save_overload(self, *entry: Any) -> None:
            with suppress(Exception):
                super().save_overload(*entry)

    return Cache(function)


@functools.cache
def ziggurat() -> tuple[Any, ...] | None:
    """Return the tables by which numpy draws exponential numbers. numba has a copy, but does not promise to keep it."""
    try:
        from numba.np.random._constants import fe_double, ke_double, we_double, ziggurat_exp_r
    except ImportError:
        return None
    return ke_double.astype(np.int64), we_double, fe_double, float(ziggurat_exp_r)


def python_of(function: Any) -> Any:
    """Return the function that one of numba's decorators was given, or else the function itself."""
    is_numbas = type(function).__module__.startswith("numba.")
    return getattr(function, "py_func", None) or getattr(function, "__wrapped__", function) if is_numbas else function


def recipe_of(thing: Any) -> Any:
    """Return what ``__reduce_ex__`` does, less all in a function of numba's that differs from process to process."""
    if not type(thing).__module__.startswith("numba."):
        return thing.__reduce_ex__(4)
    from numba.core.ccallback import CFunc
    from numba.core.dispatcher import Dispatcher

    if issubclass(type(thing), CFunc):
        return "cfunc", python_of(thing), str(thing._sig)
    if issubclass(type(thing), Dispatcher):  # its own recipe holds a random id
        fixed = [] if thing._can_compile else thing.nopython_signatures
        return "jit", thing.py_func, (sorted(thing.targetoptions.items()), str(thing.locals), [*map(str, fixed)])
    recipe = thing.__reduce_ex__(4)
    if getattr(thing, "_frozen", None) is False:  # a vectorized function lists the types that it has met so far
        states = recipe[1][0].states
        states |= {name: [] for name in ("siglist", "typesigs") if name in states}
    return recipe


def machine_code(function: Callable[[Any], Any], names: tuple[str, ...], width: int) -> Any:
    """Compile a user's function of one argument, whose attributes have these names. Raise TypeError if numba cannot.

    The result takes the address of a table and a number of rows, from Python and from a compiled loop alike. So the
    loop is not compiled again for each function. A row of ``width`` numbers starts with the attributes, and its last
    takes the answer. An error in the function comes out as NaN, and so does arithmetic on whole numbers in which
    machine code would differ from Python.
    """
    import numba

    record = np.dtype({"names": list(names), "formats": [float] * len(names), "itemsize": 8 * width})
    try:
        with warnings.catch_warnings(action="ignore"):
            jit = numba.njit(error_model="numpy", boundscheck=True, pipeline_class=_checking_compiler())
            inner = jit(python_of(function))

            @numba.njit(forceinline=True)  # type: ignore[untyped-decorator]
            def guarded(row: Any) -> float:
                try:
                    return inner(row) + 0.0
                except Exception:
                    return np.nan

            @numba.cfunc(numba.void(numba.types.voidptr, numba.int64))  # type: ignore[untyped-decorator]
            def outer(address: Any, count: int) -> None:
                rows = numba.carray(address, count, record)
                table = numba.carray(address, (count, width), np.float64)
                for index in range(count):
                    table[index, width - 1] = guarded(rows[index])

    except Exception as error:  # what numba cannot read makes it raise anything
        lines = (line.strip() for line in re.sub(r"\x1b\[\d*m", "", str(error)).splitlines())
        raise TypeError(next((line for line in lines if line and not line.startswith("Failed in")), "")[:120]) from None
    pointer = outer.ctypes
    pointer.owner = outer  # or the code would be freed
    return pointer


@functools.cache
def _checking_compiler() -> Any:
    """Return numba's compiler with one more pass, which puts a check before each operation that may be in doubt."""
    from numba.core import compiler, compiler_machinery, errors, ir, ir_utils, untyped_passes
    from numba.core.unsafe.eh import mark_try_block

    def operation_in(value: Any, function: Any) -> tuple[Any, list[Any]]:
        if isinstance(value, ir.Expr) and value.op in ("binop", "inplace_binop"):
            return value.fn if value.op == "binop" else value.immutable_fn, [value.lhs, value.rhs]
        if isinstance(value, ir.Expr) and value.op == "unary":
            return value.fn, [value.value]
        if isinstance(value, ir.Expr) and value.op == "call" and not (value.kws or value.vararg):
            with suppress(errors.ConstantInferenceError):
                return function.infer_constant(value.func), list(value.args)
        return None, []

    def checked(statement: Any, scope: Any, function: Any) -> list[Any]:
        operation, operands = operation_in(getattr(statement, "value", None), function)
        if operation is mark_try_block:
            raise errors.UnsupportedError("it has a try block")  # which would catch what a check raises
        if (doubt := doubt_about(operation, len(operands))) is None:
            return [statement]
        line = statement.loc
        check = ir.Assign(ir.Global("check", _check_of(doubt), line), scope.redefine("$check", line), line)
        call = ir.Assign(ir.Expr.call(check.target, operands, (), line), scope.redefine("$checked", line), line)
        return [check, call, statement]

    @compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
    class Checks(compiler_machinery.FunctionPass):  # type: ignore[misc]
        _name = "ehnet_checks"

        def __init__(self) -> None:
            super().__init__()

        def run_pass(self, state: Any) -> bool:
            function = state.func_ir
            function._definitions = ir_utils.build_definitions(function.blocks)
            for block in function.blocks.values():
                block.body = [new for old in block.body for new in checked(old, block.scope, function)]
            function._definitions = ir_utils.build_definitions(function.blocks)
            state.typingctx.refresh()  # so that it knows the checks that were only just made
            return True

    class Compiler(compiler.CompilerBase):  # type: ignore[misc]
        def define_pipelines(self) -> list[Any]:
            passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
            passes.add_pass_after(Checks, untyped_passes.InlineInlinables)
            passes.finalize()
            return [passes]

    return Compiler


@functools.cache
def _check_of(doubt: Doubt) -> Any:
    """Return a function for compiled code. It raises if its operands are in doubt, and is empty for other types."""
    import numba
    from numba.extending import overload, register_jitable

    kinds = {int: (numba.types.Integer, numba.types.Boolean), float: numba.types.Float, bool: numba.types.Boolean}
    applies = register_jitable(error_model="numpy")(doubt.applies)

    def check(first: Any, second: Any = 0) -> None:
        raise NotImplementedError("Only compiled code calls this.")

    def strict(first, second=0):  # type: ignore[no-untyped-def]  # numba wants the three signatures equal
        if applies(first + 0.0, second + 0.0):
            raise ArithmeticError

    @overload(check)
    def choose(first, second=0):  # type: ignore[no-untyped-def]
        given = [kind for kind in (first, second) if not isinstance(kind, int | numba.types.Omitted)]
        return strict if all(isinstance(kind, kinds[doubt.kind]) for kind in given) else lambda first, second=0: None

    return check
