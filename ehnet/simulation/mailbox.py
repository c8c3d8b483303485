"""The queue through which SimPy processes send messages to each other."""

from collections import deque
from collections.abc import Generator
from typing import Any, Generic, TypeVar

import simpy

T = TypeVar("T")
Process = Generator[simpy.Event, Any, None]


class Mailbox(Generic[T]):
    """A queue with one reader. A message costs one SimPy event, where ``simpy.Store`` needs two."""

    def __init__(self, env: simpy.Environment) -> None:
        self._env = env
        self._messages: deque[T] = deque()
        self._reader: simpy.Event | None = None

    def put(self, message: T) -> None:
        """Hand a message to the reader if it is waiting, and otherwise queue it."""
        if self._reader is None:
            self._messages.append(message)
        else:
            self._reader.succeed(message)
            self._reader = None

    def get(self) -> simpy.Event:
        """Return an event whose value is the next message."""
        event = simpy.Event(self._env)
        if self._messages:
            event.succeed(self._messages.popleft())
        else:
            self._reader = event
        return event
