"""A store is read page by page."""

import pytest

import ehnet
from ehnet.studies import store
from ehnet.studies.results import read_results


@pytest.mark.parametrize("page", [1, 3, 4])
def test_pages_give_the_rows_that_one_query_gives(page, tmp_path, monkeypatch):
    ehnet.sweep("one-pair", runs=8, out=tmp_path / "a.db", jobs=1)
    at_once = read_results(tmp_path / "a.db").points[0].rows
    monkeypatch.setattr(store, "_PAGE", page)
    assert [row.run for row in at_once] == [*range(8)]
    assert repr(read_results(tmp_path / "a.db").points[0].rows) == repr(at_once)
