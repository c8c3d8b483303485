"""Reading a log line by line, in constant memory."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any, Self

from pydantic import TypeAdapter, ValidationError
from pydantic_core import from_json

from ehnet import _limits
from ehnet._errors import ScenarioError, quote
from ehnet._files import StrPath, expanded
from ehnet.logs.events import TYPES, Event, SelectedOnChannel
from ehnet.logs.header import FORMAT_VERSION, Header

_AGAIN = "Write the log again with `ehnet run --log`."
_PARSERS = {kind: TypeAdapter(event).validator.validate_json for kind, event in TYPES.items()}
_ON_CHANNEL = TypeAdapter(SelectedOnChannel).validator.validate_json


class WrongLine(ScenarioError):
    """A line that no true run writes."""

    def __init__(self, message: str, line: int = 0) -> None:
        super().__init__(message)
        self.line = line


class Incomplete(WrongLine):
    """The place at which a log stops early. What comes before it can still be used."""


class LogReader:
    """Opening one reads the ``header``. Iterating gives the events, and ``line`` is that of the latest."""

    def __init__(self, path: StrPath) -> None:
        self.path, self.line = path, 0
        with ExitStack() as opened:
            try:
                self._file = opened.enter_context(expanded(path).open("rb"))
                data: Any = gzip.GzipFile(fileobj=self._file) if self._file.peek(2)[:2] == b"\x1f\x8b" else self._file
                wide = data.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
            except (OSError, EOFError, ValueError, zlib.error) as error:
                reason = getattr(error, "strerror", None) or error
                raise ScenarioError(f"{path} cannot be read: {reason}. Name a log from `ehnet run --log`.") from None
            self._text = opened.enter_context(io.TextIOWrapper(data, "utf-16" if wide else "utf-8-sig", "replace"))
            self._lines = self._read_lines()
            self.header = self._read_header()
            self._pairs = len(self.header.ends("source"))
            self._opened = opened.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._opened.close()

    @property
    def bytes_read(self) -> int:
        return self._file.tell() if self._file.seekable() else 0

    def wrong(self, message: str, kind: type[WrongLine] = WrongLine) -> WrongLine:
        """Return an error about the present line."""
        return kind(f"{self.path}, line {self.line}: {message}", self.line)

    def __iter__(self) -> Iterator[Event]:
        ended = False
        for text in self._lines:
            if ended:
                raise self.wrong(f"this comes after the end of the run. {_AGAIN}")
            event = self._parse(text)
            ended = event.kind == "end"
            yield event
        if not ended:
            raise self.wrong(f"the log is incomplete: it stops here, with no end event. {_AGAIN}", Incomplete)

    def _read_lines(self) -> Iterator[str]:
        blank = 0
        try:
            while text := self._text.readline(_limits.LOG_LINE_BYTES + 1):
                self.line += 1
                blank = blank + 1 if text.isspace() else 0
                if len(text) > _limits.LOG_LINE_BYTES or blank > 1000:
                    limit = f"lines of {_limits.LOG_LINE_BYTES // 2**20} MiB, and 1000 empty ones in a row"
                    raise ScenarioError(f"{self.path}, line {self.line}: past ehnet's limit of {limit}. {_AGAIN}")
                if not blank:
                    yield text
        except (OSError, EOFError, UnicodeError, zlib.error) as error:
            self.line += 1
            kind = Incomplete if isinstance(error, EOFError) else WrongLine
            raise self.wrong(f"the log is incomplete: the file is cut or damaged here. {_AGAIN}", kind) from None

    def _read_header(self) -> Header:
        text = next(self._lines, "")
        first, place = _as_object(text) or {}, f"{self.path}, line {max(self.line, 1)}"
        if first.get("kind") != "header" or type(version := first.get("format_version")) is not int or version < 1:
            raise ScenarioError(f"{place}: this is not the header of an ehnet log. Name a log from `ehnet run --log`.")
        if version > FORMAT_VERSION:
            raise ScenarioError(f"{place}: the log has format {quote(version)}, from a newer ehnet. Upgrade ehnet.")
        try:
            return Header.model_validate_json(text)
        except ValidationError as error:
            raise self.wrong(f"the header is damaged: {_fault(error)}. {_AGAIN}") from None

    def _parse(self, text: str) -> Event:
        if (record := _as_object(text)) is None:
            if not text.endswith("\n"):
                raise self.wrong(f"the log is incomplete: it is cut in the middle of this line. {_AGAIN}", Incomplete)
            raise self.wrong(f"{quote(text.strip())} is not a JSON object. {_AGAIN}")
        if not isinstance(kind := record.get("kind"), str) or kind not in _PARSERS:
            raise self.wrong(f"{quote(kind)} is not a kind of event. {_AGAIN}")
        try:
            parse = _ON_CHANNEL if kind == "select" and "snrs" in record else _PARSERS[kind]
            event = parse(text, strict=True)
        except ValidationError as error:
            raise self.wrong(f"this {kind} event is damaged: {_fault(error)}. {_AGAIN}") from None
        if not (0 <= getattr(event, "pair", 0) < self._pairs and 0 <= event.block <= self.header.blocks):
            raise self.wrong(f"the run has no such pair or block. {_AGAIN}")
        return event


def _as_object(text: str) -> dict[str, Any] | None:
    try:
        record = from_json(text)
    except ValueError:
        return None
    return record if isinstance(record, dict) else None


def _fault(error: ValidationError) -> str:
    first = error.errors()[0]
    message = first["msg"].removeprefix("Value error, ")
    return ": ".join(filter(None, [".".join(map(str, first["loc"])), message[0].lower() + message[1:]]))


def looks_like_a_log(path: StrPath) -> bool:
    """Tell a log from a scenario: by its name, or else by how it begins."""
    if str(path).lower().removesuffix(".gz").endswith((".jsonl", ".json", ".ndjson", ".log")):
        return True
    try:
        with expanded(path).open("rb") as file:
            return file.read(100).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \r\n").startswith((b"{", b"\x1f\x8b"))
    except (OSError, ValueError):
        return False
