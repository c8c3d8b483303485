"""The base of a result's small records."""

from typing import Any


class Record:
    def __getitem__(self, name: str) -> Any:
        """Let code that was written for the JSON read it too."""
        return vars(self)[name]
