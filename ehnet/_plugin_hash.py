"""A hash of all that a plug-in's results can depend on. A pickle would differ from one process to the next."""

import hashlib
import sys
import types
import uuid
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from ehnet._compiler import recipe_of
from ehnet._plugins import is_own, plug_in_name

# What Python and pickle keep in a class for themselves.
_BOOKKEEPING = {"__dict__", "__weakref__", "__module__", "__doc__", "__slotnames__", "__firstlineno__", "_abc_impl"}
_BOOKKEEPING |= {"__annotations__", "__dataclass_fields__", "__dataclass_params__", "__orig_bases__"}
_UNREADABLE = (RecursionError, TypeError, AttributeError, ValueError)


def plug_in_hash(plug_in: Any) -> str:
    """Hash a plug-in's code and values. One that cannot be read through counts as unlike any other."""
    try:
        return _Walk().digest(plug_in)
    except _UNREADABLE:
        return uuid.uuid4().hex


def modules_behind(plug_ins: Iterable[Any]) -> set[str]:
    """Return the user's own modules whose code or values the plug-ins use."""
    walk = _Walk()
    with suppress(*_UNREADABLE):
        walk.digest(list(plug_ins))
    things = [thing for thing, _ in walk.seen.values()]
    names = {thing.__name__ for thing in things if isinstance(thing, types.ModuleType)}
    names |= {thing.__module__ for thing in things if isinstance(thing, types.FunctionType | type)}
    return {name for name in names if name and is_own(name)}


class _Walk:
    """It goes into the user's own code, and knows an installed library's by name."""

    def __init__(self) -> None:
        self.seen: dict[int, tuple[Any, str]] = {}  # holding the object keeps its id from being used again

    def digest(self, thing: Any) -> str:
        if isinstance(thing, str | bytes | int | float | complex | None):
            return repr(thing)
        if id(thing) not in self.seen:
            self.seen[id(thing)] = thing, "itself"
            text = ",".join(map(self.digest, self._parts(thing)))
            self.seen[id(thing)] = thing, hashlib.sha256(text.encode(errors="replace")).hexdigest()[:32]
        return self.seen[id(thing)][1]

    def _parts(self, thing: Any) -> Iterable[Any]:
        if isinstance(thing, types.ModuleType) or thing is Ellipsis:
            return [plug_in_name(thing)]
        if isinstance(thing, types.CodeType):
            return thing.co_code, thing.co_consts, thing.co_names
        if isinstance(thing, types.FunctionType):
            cells = [cell.cell_contents for cell in thing.__closure__ or () if cell != types.CellType()]
            values = thing.__defaults__, thing.__kwdefaults__, cells
            if not is_own(thing.__module__):
                return thing.__module__, thing.__qualname__, values if "<locals>" in thing.__qualname__ else None
            return thing.__code__, values, _used(thing.__globals__, _names_in(thing.__code__), set())
        if isinstance(thing, type):
            own = [kind for kind in thing.__mro__ if is_own(kind.__module__)]
            members = [member for kind in own for member in vars(kind).items() if member[0] not in _BOOKKEEPING]
            return [kind.__qualname__ for kind in thing.__mro__], members
        if isinstance(thing, property):
            return thing.fget, thing.fset
        if isinstance(thing, staticmethod | classmethod):
            return [thing.__func__]
        if type(thing).__name__ == "cached_property":
            return [thing.func]
        if isinstance(thing, types.MemberDescriptorType):
            return [thing.__name__]
        if isinstance(thing, np.ndarray) and not thing.dtype.hasobject and type(thing) is np.ndarray:
            return str(thing.dtype), thing.shape, hashlib.sha256(thing.tobytes()).hexdigest()
        if type(thing) in (set, frozenset):
            return sorted(map(self.digest, thing))
        if type(thing) in (list, tuple, dict):
            return type(thing).__name__, *(thing.items() if isinstance(thing, dict) else thing)
        if isinstance(thing, np.ufunc):
            return [thing.__name__]
        recipe = recipe_of(thing)
        return [recipe] if isinstance(recipe, str) else [*recipe[:3], *(list(items or ()) for items in recipe[3:5])]


def _names_in(code: types.CodeType) -> list[str]:
    inner = (constant for constant in code.co_consts if isinstance(constant, types.CodeType))
    return [*code.co_names, *(name for constant in inner for name in _names_in(constant))]


def _used(space: dict[str, Any], names: list[str], entered: set[str]) -> dict[str, Any]:
    """Return what these names stand for, also within the user's modules that they lead to, as in ``params.GAIN``."""
    used = {name: space[name] for name in names if name in space}
    for module in [*used.values(), *(sys.modules.get(name) for name in names)]:
        if isinstance(module, types.ModuleType) and is_own(module.__name__) and module.__name__ not in entered:
            entered.add(module.__name__)
            used[f"{module.__name__}."] = _used(vars(module), names, entered)
    return used
