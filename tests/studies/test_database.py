"""A study's file when it is damaged, held by another program, or on a disk that fails."""

import sqlite3
import warnings
from contextlib import closing

import pytest
from helpers import refused

import ehnet


@pytest.fixture
def store(tmp_path):
    ehnet.sweep("one-pair", runs=3, out=tmp_path / "s.db", jobs=1)
    return tmp_path / "s.db"


@pytest.fixture
def reader(store):
    """Another program in the middle of a query."""
    with closing(sqlite3.connect(store)) as database:
        cursor = database.execute("SELECT * FROM runs")
        cursor.fetchone()
        yield cursor


@pytest.mark.parametrize("lost", [1, 7, 40, 100, 4096, 5000])
@pytest.mark.parametrize("filler", [b"", b"\0"])
def test_a_file_that_has_lost_its_end_is_refused(lost, filler, store, cli):
    whole = store.read_bytes()
    lost += len(whole) - len(whole.rstrip(b"\0"))  # some versions of SQLite end the file in zeros anyway
    store.write_bytes(damaged := whole[:-lost] + filler * lost)
    for done in (cli("report", store), cli("sweep", "one-pair", "--runs", 3, "--out", store)):
        assert (done.status, "is damaged" in done.err) == (2, True)
    assert filler or store.read_bytes() == damaged


def test_a_sweep_says_what_it_waits_for_and_goes_on(store, reader):
    said = []
    with warnings.catch_warnings(action="always"):
        warnings.showwarning = lambda message, *_: (said.append(str(message)), reader.close())
        assert ehnet.sweep("one-pair", runs=4, out=store, jobs=1).points[0]["runs"] == 4
    assert "another program is reading" in said[0]


def test_ctrl_c_ends_the_wait(store, reader, monkeypatch):
    def interrupt(message):
        raise KeyboardInterrupt

    monkeypatch.setattr("ehnet.studies.database.warn", interrupt)
    with pytest.raises(KeyboardInterrupt):
        ehnet.sweep("one-pair", runs=4, out=store, jobs=1)
    assert len(ehnet.read_study(store).runs()) == 3


def test_a_wait_in_vain_names_the_other_program_and_not_the_disk(store, reader, cli, monkeypatch):
    monkeypatch.setattr("ehnet.studies.database._PATIENCE", 0)
    done = cli("sweep", "one-pair", "--runs", 4, "--out", store)
    assert (done.status, "another program" in done.err, "disk" in done.err) == (2, True, False)


@pytest.mark.parametrize(("pragma", "cause"), [("max_page_count = 1", "disk is full"), ("query_only = 1", "read-only")])
def test_each_error_has_its_own_cause(pragma, cause, store, monkeypatch):
    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda *a, **k: connect(*a, **k).execute(f"PRAGMA {pragma}").connection)
    with refused(cause):
        ehnet.sweep("one-pair", runs=100, out=store, jobs=1)


def test_a_name_that_begins_with_a_tilde(cli, tmp_path):
    assert "cannot be read" in cli("report", "~study.db").err
    assert cli("sweep", "one-pair", "--runs", 1, "--out", "~study.db").status == 0
    assert cli("report", "~study.db", "--csv", "~table.csv").status == 0
    assert cli("run", "one-pair", "--log", "~log.jsonl").status == cli("audit", "~log.jsonl").status == 0
    assert {path.name for path in tmp_path.iterdir()} == {"~study.db", "~table.csv", "~log.jsonl"}
