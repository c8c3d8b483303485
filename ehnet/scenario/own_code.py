"""A user's function from a file, with parameters. A scenario is data, so this runs only where code has been allowed."""

import functools
import inspect
import re
import sys
import traceback
import types
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ehnet import _limits
from ehnet._errors import ScenarioError, quote, suggest
from ehnet._plugins import plug_in_name
from ehnet.readers.text import read_bytes

if TYPE_CHECKING:
    from ehnet.scenario.layers import Layers

REFERENCE = re.compile(r"(?is)\s*(.+\.py)\s*(?::\s*(\S*))?\s*")


def names_code(value: object) -> bool:
    """Say whether a key's value is "rules.py:name", or a table with that in ``use``."""
    return isinstance(value, dict) or (isinstance(value, str) and REFERENCE.fullmatch(value[-4000:]) is not None)


def own_code(layers: "Layers", key: str, method: str, parts: dict[str, Any], files: list[Path]) -> Any:
    """Return a key's function or object with its parameters bound. Note them in ``parts``, its file in ``files``."""
    given = layers.values.get(key)
    parameters = dict(given) if isinstance(given, dict) else {"use": given}
    dotted = layers.below(key)
    parameters |= dotted
    use = parameters.pop("use", None)
    if isinstance(use, str) and names_code(use):
        use = _named(layers, f"{key}.use" if "use" in dotted else key, use, files)
    elif isinstance(use, str) or use is None:
        if not dotted and not isinstance(given, dict):
            return given
        layers.fail(
            f"{key}.{next(iter(dotted))}" if dotted else key,
            f'only a function of your own takes parameters. Name it first, as in {key} = {{ use = "rules.py:name" }}.',
        )
    parts |= {f"{key}.{name}": value for name, value in (parameters | dotted).items()}
    parts[f"{key}.()"] = use
    try:
        return _bound(use, parameters, method)
    except ValueError as error:
        layers.fail(key, str(error))


def _named(layers: "Layers", key: str, reference: str, files: list[Path]) -> Any:
    match = REFERENCE.fullmatch(reference)
    assert match is not None
    file, name = match.groups()
    if not layers.allow_code:
        mend = "If you trust it, add --allow-code, or in Python use ehnet.load(..., allow_code=True)."
        layers.fail(key, f"this would run the code in {quote(file)}, which can do anything that you can. {mend}")
    if not name:
        layers.fail(key, f'{quote(reference)} names no function. Write it like "{file}:name".')
    path = layers.path(key, file)
    with layers.blaming(key):
        space = _run_file(path, read_bytes(path, _limits.SCENARIO_BYTES))
    files.append(path)
    if name not in space:
        own = [known for known, thing in space.items() if not known.startswith("_") and not inspect.ismodule(thing)]
        layers.fail(key, f"{path} has no {quote(name)}. {suggest(name, own) if own else 'Define it there.'}")
    return space[name]


@functools.lru_cache(maxsize=16)
def _run_file(path: Path, source: bytes) -> dict[str, Any]:
    """Run a file once for each text that it has. It is no importable module, so workers are sent its code itself."""
    module = types.ModuleType(f"ehnet_own_{path.stem}")
    module.__file__ = str(path)
    folder = str(path.parent)
    sys.modules[module.__name__] = module  # a dataclass looks its module up while it is being defined
    sys.path.insert(0, folder)
    try:
        exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        line = lines[-1] if lines else getattr(error, "lineno", None) or 1
        raise ScenarioError(
            f"{path}, line {line}: running it raised {type(error).__name__} ({error}). Correct it."
        ) from None
    finally:
        sys.modules.pop(module.__name__, None)
        sys.path.remove(folder)
    return vars(module)


def _bound(thing: Any, parameters: dict[str, Any], method: str) -> Any:
    """A class is called with the parameters, and a function is handed them at each call."""
    if isinstance(thing, type):
        try:
            return thing(**parameters)
        except Exception as error:
            raise ValueError(f"{thing.__name__} cannot be made: {error}. Check its parameters.") from None
    if not parameters:
        return thing
    if hasattr(thing, "with_parameters"):  # a score, which has to stay one that numba can compile
        _check_parameters(thing.func, parameters)
        return thing.with_parameters(parameters)
    function = getattr(thing, method, thing) if method else thing
    _check_parameters(function, parameters)
    bound: Any = functools.partial(function, **parameters)
    bound.__name__ = plug_in_name(thing)
    return bound


def _check_parameters(function: Any, parameters: dict[str, Any]) -> None:
    try:
        known = list(inspect.signature(function).parameters.values())[1:]
    except (TypeError, ValueError):
        raise ValueError(f"{quote(function)} is not a function. Name one.") from None
    if any(parameter.kind == parameter.VAR_KEYWORD for parameter in known):
        return
    names = [parameter.name for parameter in known]
    for name in parameters.keys() - set(names):
        hint = suggest(str(name), names) if names else "Add it to the function."
        raise ValueError(f"{plug_in_name(function)} takes no parameter {quote(name)}. {hint}")
