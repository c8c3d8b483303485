"""The errors and the warning that ehnet gives about its input."""

import difflib
import functools
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_PACKAGE = str(Path(__file__).parent) + os.sep
_collected: ContextVar[list[str] | None] = ContextVar("collected_warnings", default=None)


class ScenarioError(ValueError):
    """Bad input. The message names the file, the key or line, and the likely mend."""


class NoPlanError(ScenarioError):
    """The scenario is sound, but no source power works."""


class ScenarioWarning(UserWarning):
    """Input that ehnet can use, but that may not mean what its author intended."""


def warn(message: str) -> None:
    """Give a :class:`ScenarioWarning` that points at the user's line, not at ehnet's."""
    import inspect

    if (collected := _collected.get()) is not None:
        if message not in collected:
            collected.append(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith((_PACKAGE, functools.__file__)):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ScenarioWarning, stacklevel=level)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Gather the messages of :func:`warn` in a list, each once, and give none of them."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the choice nearest to a mistyped word, or else lists the choices."""
    options = list(choices)
    by_lower = {option.lower(): option for option in options}
    if close := difflib.get_close_matches(word.lower()[:200], by_lower, n=1, cutoff=0.65):
        return f"Did you mean {by_lower[close[0]]!r}?"
    return f"Choose from {', '.join(options[:30])}{', ...' if len(options) > 30 else ''}."


def quote(value: object) -> str:
    """Show a user's value in a message, cut to a readable length."""
    try:
        text = repr(value)
    except ValueError:  # Python refuses to print integers of thousands of digits
        return "a huge number"
    return text if len(text) <= 70 else text[:67] + "..."
