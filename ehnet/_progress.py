"""A progress bar on standard error that shows only once work has proved long."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Self

from ehnet._wording import duration

_BAR_AFTER = 1.0  # seconds
_LINE_EVERY = 10.0  # seconds, when standard error is a file or a pipe
_outermost: ContextVar["Progress | None"] = ContextVar("outermost_progress", default=None)


@contextmanager
def silenced() -> Iterator[None]:
    """Hide the progress of everything inside."""
    token = _outermost.set(Progress("", 0))
    try:
        yield
    finally:
        _outermost.reset(token)


def pulse() -> None:
    """Show that work of unknown length goes on. Code deep inside it calls this, and needs no bar of its own."""
    if (progress := _outermost.get()) is not None and progress.total is None:
        progress.update(1)


class Progress:
    """Only the outermost of nested bars shows, so a study is not interrupted by its runs."""

    def __init__(self, label: str, total: float | None = None) -> None:
        self._label, self.total = label, total
        self._bar: Any = None
        self._width = 0  # of the line that stands in a notebook

    def __enter__(self) -> Self:
        self._token = _outermost.set(_outermost.get() or self)
        self._started = self._last_line = time.monotonic()
        return self

    def __exit__(self, *error: object) -> None:
        _outermost.reset(self._token)
        if self._bar is not None:
            self._bar.stop()
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)

    def update(self, done: float) -> None:
        """Say how much of the total is done."""
        now = time.monotonic()
        if _outermost.get() is not self or now - self._started < _BAR_AFTER or done <= 0:
            return
        # In a notebook, rich's bar needs ipywidgets. A line that overwrites itself needs nothing.
        notebook = "ipykernel" in sys.modules
        if sys.stderr.isatty() and not notebook:
            self._draw(done)
        elif now - self._last_line >= (_BAR_AFTER / 4 if notebook else _LINE_EVERY):
            self._last_line, line = now, self._line(done, now - self._started)
            self._width = max(self._width, len(line)) * notebook
            print(f"\r{line:{self._width}}" if notebook else f"{line}\n", end="", file=sys.stderr, flush=True)

    def _line(self, done: float, seconds: float) -> str:
        if self.total is None:
            return f"{self._label}: {duration(seconds)} so far"
        left = seconds * (self.total - done) / done
        return f"{self._label}: {done / self.total:.0%}, about {duration(left)} left"

    def _draw(self, done: float) -> None:
        if self._bar is None:
            from rich import console, progress

            clock = progress.TimeElapsedColumn() if self.total is None else progress.TimeRemainingColumn()
            self._bar = progress.Progress(
                *progress.Progress.get_default_columns()[:-1],
                clock,
                console=console.Console(stderr=True),
                transient=True,
                redirect_stdout=False,
            )
            self._task = self._bar.add_task(self._label, total=self.total, completed=done)
            self._bar.start()
        self._bar.update(self._task, completed=done)
