"""What a study keeps: its points, the scenario of each, and every finished run."""

import functools
import json
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ehnet._errors import ScenarioError, quote, warn
from ehnet._plugins import PYTHON, plug_in_name
from ehnet._version import VERSION
from ehnet.scenario.rf_keys import bits_per_packet
from ehnet.studies.database import APPLICATION_ID, FORMAT_VERSION, Database
from ehnet.studies.identity import differing_keys, earlier_description, is_earlier, key_of, later_keys
from ehnet.studies.points import Point
from ehnet.studies.rows import FAILED, Row

_SCHEMA = (
    f"PRAGMA application_id = {APPLICATION_ID}",
    "PRAGMA user_version = 1",
    "CREATE TABLE study (key TEXT PRIMARY KEY, value TEXT NOT NULL)",
    # Points whose scenarios are the same, as under a key with no effect, share their runs.
    "CREATE TABLE points (settings TEXT NOT NULL, scenario TEXT NOT NULL, replay TEXT NOT NULL)",
    "CREATE TABLE scenarios (id TEXT PRIMARY KEY, description TEXT NOT NULL)",
    """CREATE TABLE runs (scenario TEXT NOT NULL, run INTEGER NOT NULL, status TEXT NOT NULL, source_power REAL,
    source_power_mean REAL, energy_outage_ratio REAL, delivery_ratio REAL, offline_power REAL, fingerprint TEXT,
    message TEXT, PRIMARY KEY (scenario, run)) WITHOUT ROWID""",
)
# Every store is made in format 1 and then brought up to date, so that a new one and an old one cannot differ.
_UPGRADES = {
    2: (
        "ALTER TABLE runs ADD COLUMN worst_pair_outage_ratio REAL",
        "ALTER TABLE runs ADD COLUMN longest_burst INTEGER",
        "ALTER TABLE points ADD COLUMN typed TEXT NOT NULL DEFAULT '{}'",
    ),
    3: ("ALTER TABLE runs ADD COLUMN outage_floor REAL",),
}
_STORED = Row._fields[:-1]
_FIRST_FIELDS = Row._fields[: Row._fields.index("worst_pair_outage_ratio")]
_PAGE = 2000  # rows that are read at a time, so that a large study is never in memory twice
_RELEASES = {"0.1.0": 1, "0.2.0": 2}


class Entry(NamedTuple):
    """A point as a store knows it."""

    settings: dict[str, Any]
    scenario: str
    repeat: str
    typed: dict[str, str]


def entry_of(point: Point) -> Entry:
    """Return a point's entry."""
    return Entry(
        json.loads(json.dumps(point.settings, default=str)), key_of(point.description), point.repeat, point.typed
    )


class Store(Database):
    """The points and runs of a study. With no path, it is kept in memory."""

    def admit(self, points: Sequence[Point], precision: str | None, heirs: Mapping[str, Point]) -> None:
        """Add points, unless the store was made from another scenario. ``heirs`` take over the rows of earlier ids."""
        with self._transaction():
            if not self.exists():
                for statement in _SCHEMA:
                    self._query(statement)
                scenario = json.dumps(
                    points[0].scenario.to_dict(), default=lambda rule: f"plug-in {plug_in_name(rule)}"
                )
                facts = {"format_version": 1, "ehnet_version": VERSION, "name": points[0].scenario.name}
                facts |= {"first_point": scenario, "written": json.dumps(points[0].scenario.written)}
                self._db.executemany("INSERT INTO study VALUES (?, ?)", facts.items())
            self._upgrade()
            self._query("INSERT OR REPLACE INTO study VALUES ('precision', ?)", precision or "")
            if (version := self.fact("ehnet_version")) != VERSION:
                warn(f"{self.name} was begun by ehnet {version}. Its rows stay as they are, beside those of {VERSION}.")
            if not self.fact("python") and not self.entries() and any(point.scenario.plug_ins for point in points):
                self._query("INSERT INTO study VALUES ('python', ?)", PYTHON)
            for earlier, point in heirs.items():
                self._rename(earlier, point)
            old, new = self.entries(), [entry_of(point) for point in points]
            self._refuse_another(old, new, points)
            described = [
                (entry.scenario, json.dumps(point.description)) for entry, point in zip(new, points, strict=True)
            ]
            self._db.executemany("INSERT OR IGNORE INTO scenarios VALUES (?, ?)", described)
            self._query("DELETE FROM points")
            merged = [
                (json.dumps(entry.settings), *entry[1:3], json.dumps(entry.typed)) for entry in self._merged(old, new)
            ]
            self._db.executemany("INSERT INTO points VALUES (?, ?, ?, ?)", merged)

    def exists(self) -> bool:
        """Say whether a study has been begun in this store."""
        return bool(self._query("SELECT 1 FROM sqlite_master"))

    def _rename(self, earlier: str, point: Point) -> None:
        if (key := key_of(point.description)) != earlier:
            self._query("DELETE FROM scenarios WHERE id = ?", earlier)
            self._query("INSERT OR IGNORE INTO scenarios VALUES (?, ?)", key, json.dumps(point.description))
            self._query("UPDATE OR REPLACE runs SET scenario = ? WHERE scenario = ?", key, earlier)
            self._query("UPDATE points SET scenario = ? WHERE scenario = ?", key, earlier)

    def description(self, entry: Entry) -> dict[str, Any]:
        """Return the keys that count at a point."""
        return self._description(entry.scenario)

    def _description(self, scenario: str) -> dict[str, Any]:
        stored = json.loads(self._query("SELECT description FROM scenarios WHERE id = ?", scenario)[0][0])
        release = _RELEASES.get(self.fact("ehnet_version"))
        return later_keys(release) | stored if release else stored

    def _refuse_another(self, old: list[Entry], new: list[Entry], points: Sequence[Point]) -> None:
        if not old:
            return
        namesakes = {key_of(entry.settings): entry for entry in old}
        swept, written = {*old[0].settings, *new[0].settings}, json.loads(self.fact("written"))
        # A key may count at only some points, so each side's fullest point is compared with every one of the other.
        fullest = max((self.description(entry) for entry in old), key=len)
        for entry, point in zip(new, points, strict=True):
            namesake = namesakes.get(key_of(entry.settings))
            stored = fullest if namesake is None else self.description(namesake)
            # At a new point, a key that is still written as it was can differ only by following a swept one.
            following = [key for key, value in point.scenario.written.items() if written.get(key) == value]
            present = earlier_description(point.scenario) if is_earlier(stored) else point.description
            keys = differing_keys(stored, present, [*swept, *following] if namesake is None else ())
            if keys:
                self._refuse_another_python([(stored.get(key), present.get(key)) for key in keys])
                changes = "; ".join(
                    f"{key} was {quote(stored.get(key))}, and is {quote(present.get(key))}" for key in keys
                )
                changes += " (in its code, or in a value that it uses)" * ("plug-in " in changes)
                raise ScenarioError(
                    f"{self.name} holds a study of another scenario: {changes}. Undo that, or use a new file."
                )

    def _refuse_another_python(self, changes: list[tuple[Any, Any]]) -> None:
        """A plug-in is known by its bytecode, which every version of Python writes differently."""
        names = [[str(value).rpartition(" ")[0] for value in change] for change in changes]
        if all(old == new and old.startswith("plug-in ") for old, new in names) and self.fact("python") != PYTHON:
            begun = f"Python {self.fact('python')}" if self.fact("python") else "a Python that it did not record"
            raise ScenarioError(
                f"{self.name} was begun under {begun}, and this is Python {PYTHON}. Its {names[0][0]} has changed, "
                "or only seems to under another Python. Resume under the first Python, or use a new file."
            )

    def _merged(self, old: list[Entry], new: list[Entry]) -> list[Entry]:
        """Give all points the same axes. If the new ones include every old one, they also set the order."""
        axes = list(dict.fromkeys([*new[0].settings, *(old[0].settings if old else ())]))

        twins: dict[str, list[Entry]] = {}
        for entry in (*old, *new):
            twins.setdefault(entry.scenario, []).append(entry)

        def widened(entry: Entry) -> Entry:
            described = self.description(entry) if len(entry.settings) < len(axes) else {}
            for twin in twins.get(entry.scenario, ()) if described else ():
                if entry.settings.items() <= twin.settings.items():  # the same point, and spelt as its new axis is
                    described |= twin.settings
            return entry._replace(settings={key: entry.settings.get(key, described.get(key)) for key in axes})

        before, now = ({(key_of(e.settings), e.scenario): e for e in map(widened, entries)} for entries in (old, new))
        return list((now if before.keys() <= now.keys() else before | now).values())

    def _upgrade(self) -> None:
        """An older store is read as it is, and changed only by a sweep."""
        for version in range(self._query("PRAGMA user_version")[0][0] + 1, FORMAT_VERSION + 1):
            for statement in _UPGRADES[version]:
                self._query(statement)
            self._query("UPDATE study SET value = ? WHERE key = 'format_version'", version)
            self._query(f"PRAGMA user_version = {version}")

    def keeps_floors(self, asked: bool) -> bool:
        """Once the outage floor has been asked for, every later run gets one too."""
        if asked:
            with self._transaction():
                self._query("INSERT OR REPLACE INTO study VALUES ('floor', 'yes')")
        return bool(self.fact("floor"))

    def fact(self, key: str) -> str:
        """Return one of the facts about the study as a whole."""
        return next((value for (value,) in self._query("SELECT value FROM study WHERE key = ?", key)), "")

    def entries(self) -> list[Entry]:
        """Return the points."""
        with self._guarded():
            return [
                Entry(json.loads(settings), scenario, repeat, json.loads(typed[0]) if typed else {})
                for settings, scenario, repeat, *typed in self._query("SELECT * FROM points ORDER BY rowid")
            ]

    def missing(self, scenario: str, runs: range, floor: bool = False) -> list[int]:
        """Return the runs that are still to do. One that failed, or that lacks its ``floor``, is done again."""
        query = "SELECT run FROM runs WHERE scenario = ? AND run >= ? AND run < ? AND status != ?"
        if floor:
            query += " AND (outage_floor IS NOT NULL OR energy_outage_ratio IS NULL)"
        done = {run for (run,) in self._query(query, scenario, runs.start, runs.stop, FAILED)}
        return [run for run in runs if run not in done]

    def save(self, scenario: str, rows: Sequence[Row]) -> None:
        """Commit rows. Another command may have saved the same ones, which does no harm."""
        with self._transaction():
            places = ", ".join("?" * (1 + len(_STORED)))
            self._db.executemany(
                f"INSERT OR REPLACE INTO runs VALUES ({places})", [(scenario, *row[:-1]) for row in rows]
            )

    def rows(self, scenario: str, runs: int = 2**62) -> list[Row]:
        """Return a point's rows, in the order of their run numbers."""
        stored = {column[1] for column in self._query("PRAGMA table_info(runs)")}
        columns = [name if name in stored or name in _FIRST_FIELDS else "NULL" for name in _STORED]
        described = self._description(scenario)
        bits = bits_per_packet(described.get("rf.time_share") or 0.0, described["qos.snr_threshold"])
        query = f"SELECT {', '.join(columns)}, delivery_ratio * ? FROM runs WHERE scenario = ? AND run > ? AND run < ?"
        query += f" ORDER BY run LIMIT {_PAGE}"
        # Most values recur from run to run, and one object can stand for them all.
        shared = functools.lru_cache(_PAGE, typed=True)(lambda value: value)
        rows: list[Row] = []
        while page := self._query(query, bits, scenario, rows[-1].run if rows else -math.inf, runs):
            rows += [Row(*map(shared, values)) for values in page]
            if len(page) < _PAGE:
                break
        if (broken := next((row for row in rows if not row.is_sound()), None)) is not None:
            raise self._damaged(f"the row of run {broken.run} makes no sense")
        return rows
