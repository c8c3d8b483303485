"""Users' own rules: a function, or an object with one method."""

import functools
import io
import pickle
import site
import sys
import sysconfig
import threading
from collections.abc import Callable, Iterable
from typing import Any, NoReturn

import numpy as np

from ehnet._arrays import Floats
from ehnet._errors import ScenarioError, quote

PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
_registering = threading.Lock()


def plug_in_name(plug_in: Any) -> str:
    """Return what a plug-in is called in messages, tables and logs."""
    return getattr(plug_in, "__name__", type(plug_in).__name__)


def is_own(module: str | None) -> bool:
    """Say whether a module is the user's own, which may change, and not Python's or an installed library's."""
    if module in (None, "__main__") or module not in sys.modules:
        return True
    if not (file := getattr(sys.modules[module], "__file__", None)):
        return getattr(sys.modules[module], "__spec__", None) is None  # made by a program, not built into Python
    return module.partition(".")[0] != "ehnet" and not str(file).startswith(_installed())


@functools.cache
def _installed() -> tuple[str, ...]:
    return sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()


def by_value(thing: Any, plug_ins: Iterable[Any], modules: Iterable[str] = ()) -> bytes:
    """Pickle so that loading needs neither the plug-ins' own modules nor these, and shares no state with them."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, part: Any) -> Any:
            recipe = super().reducer_override(part)
            if isinstance(recipe, tuple) and getattr(recipe[0], "__name__", "") == "_make_skeleton_class":
                # With the class's tracking id, loading would give back the very class, with the state that it holds.
                return recipe[0], (*recipe[1][:4], None, *recipe[1][5:]), *recipe[2:]
            return recipe

    homes = {getattr(getattr(plug_in, "func", plug_in), "__module__", None) for plug_in in plug_ins} | {*modules}
    with _registering:
        homes -= cloudpickle.list_registry_pickle_by_value()
        own = [sys.modules[home] for home in homes if home in sys.modules and is_own(home)]
        try:
            for home in own:
                cloudpickle.register_pickle_by_value(home)
            Pickler(file := io.BytesIO()).dump(thing)
        except (pickle.PickleError, TypeError, AttributeError) as error:
            mend = "Keep open files and locks out of it."
            raise ScenarioError(f"A plug-in cannot be copied for each run ({error}). {mend}") from None
        finally:
            for home in own:
                cloudpickle.unregister_pickle_by_value(home)
    return file.getvalue()


class PlugIn:
    """One run's own copy of a plug-in, so that no state reaches the next run and no result depends on the worker."""

    def __init__(self, original: Any, key: str, method: str) -> None:
        self._label, self._method = f"{key}: the plug-in {plug_in_name(original)}", method
        self._copy = self._copied(original)

    @staticmethod
    def _copied(plug_in: Any) -> Any:
        return pickle.loads(by_value(plug_in, [plug_in]))  # unlike deepcopy, this also copies a closure's state

    def __deepcopy__(self, memo: object) -> "PlugIn":
        twin = object.__new__(PlugIn)
        vars(twin).update(vars(self), _copy=self._copied(self._copy))
        return twin

    def __call__(self, *arguments: Any) -> Any:
        function: Callable[..., Any] = getattr(self._copy, self._method, self._copy)
        return function(*arguments)

    def fail(self, message: str) -> NoReturn:
        """Refuse what the plug-in did."""
        raise ScenarioError(f"{self._label} {message}") from None

    def numbers(self, shape: tuple[int, ...], *arguments: Any, least: float = 0.0) -> Floats:
        """Call the plug-in, and check that it returns finite numbers in an array of this shape."""
        returned = self(*arguments)
        try:
            values = np.array(returned, dtype=float)
        except (TypeError, ValueError):
            self.fail(f"returned {quote(returned)}. Return an array of numbers with the shape {shape}.")
        if values.shape != shape:
            self.fail(f"returned an array with the shape {values.shape}. Return one with the shape {shape}.")
        if (wrong := ~(np.isfinite(values) & (values >= least))).any():
            self.fail(f"returned {values[wrong][0]}. Return finite numbers{' that are not negative' * (least == 0)}.")
        return values
