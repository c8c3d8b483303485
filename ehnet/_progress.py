"""A progress bar on standard error that shows only once work has proved long."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Self

_BAR_AFTER = 1.0  # seconds
_LINE_EVERY = 10.0  # seconds, when standard error is a file or a pipe
_taken = ContextVar("progress_taken", default=False)


@contextmanager
def silenced() -> Iterator[None]:
    """Hide the progress of everything inside."""
    token = _taken.set(True)
    try:
        yield
    finally:
        _taken.reset(token)


class Progress:
    """Only the outermost of nested bars shows, so a study is not interrupted by its runs."""

    def __init__(self, label: str, total: float) -> None:
        self._label, self._total = label, total
        self._bar: Any = None

    def __enter__(self) -> Self:
        self._hidden = _taken.get()
        self._token = _taken.set(True)
        self._started = self._last_line = time.monotonic()
        return self

    def __exit__(self, *error: object) -> None:
        _taken.reset(self._token)
        if self._bar is not None:
            self._bar.stop()

    def update(self, done: float) -> None:
        """Say how much of the total is done."""
        now = time.monotonic()
        if self._hidden or now - self._started < _BAR_AFTER or done <= 0:
            return
        if sys.stderr.isatty() or "ipykernel" in sys.modules:
            self._draw(done)
        elif now - self._last_line >= _LINE_EVERY:
            self._last_line = now
            left = (now - self._started) * (self._total - done) / done
            print(f"{self._label}: {done / self._total:.0%}, about {left:.0f} s left", file=sys.stderr, flush=True)

    def _draw(self, done: float) -> None:
        if self._bar is None:
            from rich import console, progress

            self._bar = progress.Progress(console=console.Console(stderr=True), transient=True, redirect_stdout=False)
            self._task = self._bar.add_task(self._label, total=self._total, completed=done)
            self._bar.start()
        self._bar.update(self._task, completed=done)
