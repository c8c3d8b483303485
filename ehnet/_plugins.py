"""Users' own rules: a function, or an object with one method."""

import pickle
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from ehnet._arrays import Floats
from ehnet._errors import ScenarioError, quote


def plug_in_name(plug_in: Any) -> str:
    """Return what a plug-in is called in messages, tables and logs."""
    return getattr(plug_in, "__name__", type(plug_in).__name__)


class PlugIn:
    """One run's own copy of a plug-in, so that no state reaches the next run and no result depends on the worker."""

    def __init__(self, original: Any, key: str, method: str) -> None:
        self._label, self._method = f"{key}: the plug-in {plug_in_name(original)}", method
        self._copy = self._copied(original)

    def _copied(self, plug_in: Any) -> Any:
        import cloudpickle

        try:
            return pickle.loads(cloudpickle.dumps(plug_in))  # unlike deepcopy, this also copies a closure's state
        except (pickle.PickleError, TypeError, AttributeError) as error:
            self.fail(f"cannot be copied for each run ({error}). Keep open files and locks out of it.")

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
