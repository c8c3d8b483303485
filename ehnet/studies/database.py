"""The SQLite file of a study: opening it safely, waiting for other programs, and putting its errors into words."""

import json
import sqlite3
import struct
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

from ehnet._errors import ScenarioError, warn
from ehnet._version import VERSION

FORMAT_VERSION = 3
APPLICATION_ID = int.from_bytes(b"ehnt")

_DEAF_SECONDS = 0.25  # SQLite does not hear Ctrl-C while it waits, so it only waits this long at a time
_QUIET_SECONDS = 1.0  # two sweeps that share a file wait for each other's commits, which is not worth a word
_PATIENCE = 120.0  # seconds

_HELD = "another program is reading or writing it, such as a database browser or a notebook with an open cursor"
_CAUSES = {
    sqlite3.SQLITE_BUSY: f"{_HELD}. Close it there",
    sqlite3.SQLITE_FULL: "the disk is full. Free some space",
    sqlite3.SQLITE_IOERR: "the disk refused to read or write it. Check its free space, your quota and the connection",
    sqlite3.SQLITE_READONLY: "it or its folder is read-only. Allow writing there",
    sqlite3.SQLITE_CANTOPEN: "it, or its journal beside it, cannot be opened. Allow writing in its folder",
}


class Database:
    """One connection. Whatever goes wrong with it comes out as a :class:`ScenarioError`."""

    def __init__(self, path: Path | None, *, create: bool) -> None:
        self.name, self._has_waited = str(path or "the study"), False
        if path is not None:
            _check_header(path, create)
        with self._guarded():
            self._db = sqlite3.connect(
                path.absolute() if path else ":memory:", timeout=_DEAF_SECONDS, isolation_level=None
            )
        try:
            if path is not None:
                self._check_whole(path)
        except BaseException:
            self._db.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._db.close()

    def _check_whole(self, path: Path) -> None:
        """SQLite reads the missing end of a cut file as zeros, and says nothing."""
        with self._transaction("DEFERRED"):
            verdict = self._query("PRAGMA quick_check(1)")[0][0]  # this also keeps writers out until the end
            size, pages, journal = (
                self._query(f"PRAGMA {name}")[0][0] for name in ("page_size", "page_count", "journal_mode")
            )
            # With a write-ahead log, which a database browser may turn on, whole pages can still be in the log.
            if (length := path.stat().st_size) % size or (length < size * pages and journal != "wal"):
                raise self._damaged("its end is missing")
        if verdict != "ok":
            raise self._damaged(verdict.splitlines()[-1])

    def _damaged(self, how: object) -> ScenarioError:
        return ScenarioError(f"{self.name} is damaged ({how}). Use a copy, or start a new study.")

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.DatabaseError, json.JSONDecodeError, UnicodeDecodeError) as error:
            if (cause := _CAUSES.get(_code(error))) is None:
                raise self._damaged(error) from None
            raise ScenarioError(
                f"{self.name}: {cause}, and give the command again. Every run that was saved is kept."
            ) from None

    @contextmanager
    def _transaction(self, kind: str = "EXCLUSIVE") -> Iterator[None]:
        """Taking the whole lock at the start means that no later statement has to wait."""
        self._query(f"BEGIN {kind}")
        try:
            with self._guarded():
                yield
            self._query("COMMIT")
        except BaseException:
            with suppress(sqlite3.Error):
                self._db.rollback()
            raise

    def _query(self, sql: str, *values: Any) -> list[Any]:
        started = time.monotonic()
        with self._guarded():
            while True:
                try:
                    return self._db.execute(sql, values).fetchall()
                except sqlite3.OperationalError as error:
                    waited = time.monotonic() - started
                    if _code(error) != sqlite3.SQLITE_BUSY or waited > _PATIENCE:
                        raise
                if waited >= _QUIET_SECONDS and not self._has_waited:
                    self._has_waited = True
                    warn(f"Waiting up to {_PATIENCE:g} s for {self.name}: {_HELD}. Close it there, or press Ctrl-C.")


def _code(error: Exception) -> int:
    """Return SQLite's kind of error, without the detail in its upper bits."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def _check_header(path: Path, create: bool) -> None:
    """Look at the header alone, because SQLite may write to a file that it merely opens."""
    try:
        if create and not path.exists():
            return
        with path.open("rb") as file:
            header = file.read(100) if path.is_file() else b"no file"
    except OSError as error:
        raise ScenarioError(
            f"{path} cannot be read: {error.strerror}. Give the file that `ehnet sweep --out` wrote."
        ) from None
    if create and not header:
        return
    version, _, application = struct.unpack(">3i", header[60:72]) if len(header) == 100 else (0, 0, 0)
    if not header.startswith(b"SQLite format 3\0") or application != APPLICATION_ID:
        mend = "Choose another name." if create else "Give the file that `ehnet sweep --out` wrote."
        raise ScenarioError(f"{path} is not an ehnet study, and was left as it is. {mend}")
    if version > FORMAT_VERSION:
        raise ScenarioError(
            f"{path} has format {version}, from a newer ehnet than {VERSION}. Upgrade ehnet to open it."
        )
