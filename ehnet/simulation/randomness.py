"""Finding where a function draws random numbers. It reads the code, since a trial would take only one branch."""

import dis
import functools
import inspect
import random
import sys
import types
from collections.abc import Iterator
from typing import Any

import numpy as np

from ehnet._compiler import python_of
from ehnet._plugins import is_own, plug_in_name

_MODULES = ("random", "secrets", "numpy.random")
_FUNCTIONS = ("urandom", "getrandom", "uuid1", "uuid4", "rvs")  # of os, uuid and scipy.stats
_ATTRIBUTE_READS = ("LOAD_ATTR", "LOAD_METHOD", "LOAD_SUPER_ATTR", "IMPORT_FROM")
_NUMBERS_AND_TEXT = (str, bytes, int, float, complex, type(None))


def source_of_chance(function: Any) -> str | None:
    """Name a source of random numbers that a function or its helpers can reach, or return None.

    Only attributes that the code names are followed, so an object may hold a generator for its other methods.
    """
    package = str(getattr(python_of(function), "__module__", "")).partition(".")[0]
    names: set[str] = set()
    named = -1
    while named < len(names):  # a helper may name an attribute of something that was passed before
        named = len(names)
        waiting = [function]
        seen = dict[int, Any]()  # holding the object keeps its id from being used again
        while waiting:
            if isinstance(thing := waiting.pop(), _NUMBERS_AND_TEXT) or id(thing) in seen:
                continue
            seen[id(thing)] = thing
            if source := _source_name(thing):
                return source
            if isinstance(thing, types.FunctionType) and _is_users(thing.__module__, package):
                waiting += _used_by(thing, thing.__code__, names)
            waiting += _held_by(thing, names)
    return None


def _is_users(module: str | None, package: str) -> bool:
    """A score may come from an installed package, and its helpers with it."""
    return is_own(module) or str(module).partition(".")[0] == package


def _source_name(thing: Any) -> str | None:
    if isinstance(thing, types.ModuleType):
        return f"the module {thing.__name__}" if thing.__name__ in _MODULES else None
    generators = (random.Random, np.random.Generator, np.random.RandomState, np.random.BitGenerator)
    if isinstance(thing, generators):
        return f"a {type(thing).__name__} object"
    if not (inspect.isroutine(thing) or isinstance(thing, type)):
        return None
    name = plug_in_name(thing)
    module = str(getattr(thing, "__module__", ""))
    draws = (
        isinstance(getattr(thing, "__self__", None), generators)
        or f"{module}.".startswith(tuple(f"{known}." for known in _MODULES))
        or (name in _FUNCTIONS and not is_own(module))
    )
    return f"{name}()" if draws else None


def _used_by(function: types.FunctionType, code: types.CodeType, names: set[str]) -> Iterator[Any]:
    """Yield the globals and the modules that code uses, and add the attributes that it reads to ``names``."""
    for step in dis.get_instructions(code):
        if step.opname in _ATTRIBUTE_READS:
            names.add(step.argval)
        elif step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield function.__globals__.get(step.argval)
        elif step.opname == "IMPORT_NAME":
            # An import within a branch may not have run yet.
            yield sys.modules.get(step.argval) or types.ModuleType(step.argval)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _used_by(function, constant, names)


def _held_by(thing: Any, names: set[str]) -> list[Any]:
    """Return what can be reached from a thing, without running any of its code."""
    if isinstance(thing, dict):
        return [*thing.values()]
    if isinstance(thing, list | tuple | set | frozenset):
        return [*thing]
    if isinstance(thing, types.MethodType):
        return [thing.__func__, *(_attribute(thing.__self__, name) for name in sorted(names))]
    if isinstance(thing, functools.partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, property):
        return [thing.fget]
    if isinstance(thing, staticmethod | classmethod):
        return [thing.__func__]
    if python_of(thing) is not thing:
        return [python_of(thing)]
    held = [_attribute(thing, name) for name in (*sorted(names), "__call__", "__wrapped__")]
    if isinstance(thing, types.FunctionType):
        held += [cell.cell_contents for cell in thing.__closure__ or () if cell != types.CellType()]
        held += [thing.__defaults__, thing.__kwdefaults__]
    if isinstance(thing, type):
        held.append(_attribute(thing, "__init__"))
    return held


def _attribute(thing: Any, name: str) -> Any:
    found = inspect.getattr_static(thing, name, None)
    is_slot = isinstance(found, types.MemberDescriptorType) and not isinstance(thing, type)
    return getattr(thing, name, None) if is_slot else found
