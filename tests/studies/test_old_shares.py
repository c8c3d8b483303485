"""Other shares may show in any one run of several pairs, so an older study has all its runs repeated."""

import shutil
import sqlite3
from contextlib import closing

import pytest
from helpers import ROOT, refused

import ehnet


@pytest.fixture
def old(tmp_path):
    """Twenty runs of three-pairs that version 0.2 stored."""
    return shutil.copy(ROOT / "tests" / "released" / "study-2-pairs.db", tmp_path)


def test_it_resumes_if_every_run_repeats(old):
    with pytest.warns(ehnet.ScenarioWarning, match="begun by ehnet 0.2.0"):
        resumed = ehnet.sweep("three-pairs", runs=22, jobs=1, out=old).runs()
    fresh = ehnet.sweep("three-pairs", runs=22, jobs=1).runs()
    assert resumed.fingerprint.tolist() == fresh.fingerprint.tolist()


def test_it_is_refused_if_only_its_last_run_differs(old):
    with closing(sqlite3.connect(old)) as study, study:
        study.execute("UPDATE runs SET fingerprint = '0' WHERE run = 19")
    with refused("begun by ehnet 0.2.0", "run 19", "divides the energy", "new file"):
        ehnet.sweep("three-pairs", runs=22, jobs=1, out=old)
    assert len(ehnet.read_study(old).runs()) == 20
