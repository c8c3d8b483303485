"""Whatever the parsers are given, nothing comes out but a result or a clear error."""

import io
import json
import math
import re
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest
from helpers import quiet
from hypothesis import given, settings
from hypothesis import strategies as st

import ehnet
from ehnet.cli.common import resolved_from
from ehnet.logs.audit import audit
from ehnet.readers import units
from ehnet.readers.tables.positions import read_positions
from ehnet.readers.traces.reading import Reading
from ehnet.readers.traces.trace import read_trace
from ehnet.scenario.keys import KEYS, PER_RELAY
from ehnet.scenario.node_keys import read_relay
from ehnet.scenario.syntax import parse_values
from ehnet.views.browser.replay import replay_of_log
from ehnet.views.text.traces import trace_report

LOG = (Path(__file__).parent / "released" / "log-1.jsonl").read_text().splitlines()


def made_of(*pieces, most=6):
    """Mostly the pieces of real input, since random text alone stops at the first check."""
    return st.lists(st.one_of(*[st.sampled_from(pieces)] * 9, st.text(max_size=3)), max_size=most).map("".join)


NUMBERS = ["0", "1", "20", "-3", "0.5", "1,5", "1e308", "1e-320", "9" * 30, "nan", "inf", "٣", "²"]
VALUES = made_of(*NUMBERS, *" ,./^*%[]{}=\"'-e", "..", "mW", "dBm", "dB", "Hz", "m", "J", "h", "mAh", "true", "random")
CELLS = ["time", "date", "x", "y", "name", "hour", "day", "month", "year", "GHI (W/m2)", "power (mW)", "energy (Wh)"]
CELLS += [
    "2024-01-02",
    "2024-01-02 10:00",
    "03/04/2024",
    "9999-12-31 24:00",
    "12:30",
    "45000",
    "-999",
    "",
    '"',
    "#",
    "5 mW",
]
CELL = st.sampled_from(CELLS + NUMBERS * 2) | st.text(max_size=2)
JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers(-3, 3)
    | st.integers()
    | st.sampled_from(["R0", "S0", "end", ""]),
    lambda inner: st.lists(inner, max_size=3),
    max_leaves=4,
)


@settings(max_examples=500)
@given(VALUES, st.sampled_from(list(units.KINDS)))
def test_units(text, kind):
    with suppress(ValueError):
        assert math.isfinite(units.quantity(text, kind)[0])


@settings(max_examples=600)
@given(st.sampled_from(list(KEYS)) | st.text(max_size=5), VALUES)
def test_set(key, value):
    with suppress(ehnet.ScenarioError), quiet():
        json.dumps(resolved_from("one-pair", [f"{key}={value}"], None).to_dict(), allow_nan=False)


@given(VALUES)
def test_over(text):
    with suppress(ehnet.ScenarioError):
        assert parse_values(text, "--over")


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "input"


@st.composite
def tables(draw):
    heads = [["time", "power (mW)"], ["date", "time", "energy (Wh)"], ["name", "x", "y"], ["day", "hour", "GHI (W/m2)"]]
    first = draw(
        st.sampled_from([*heads, ["year", "month", "day", "power (dBm)"]]) | st.lists(CELL, min_size=1, max_size=4)
    )
    rows = [first] + [[f"{row + column + 1}" for column in range(len(first))] for row in range(draw(st.integers(0, 4)))]
    for _ in range(draw(st.integers(0, 3))):
        column, cell = draw(st.integers(0, len(first) - 1)), draw(CELL)
        for row in draw(st.sampled_from([rows[1:], rows[1:2], rows[-1:]])):
            rows[rows.index(row)] = [*row[:column], cell, *row[column + 1 :]]
    return "\n".join(map(draw(st.sampled_from(",;\t |")).join, rows)).encode(errors="replace")


@settings(max_examples=400)
@given(st.one_of(*[tables()] * 5, st.binary(max_size=30)))
def test_tables(file, content):
    file.write_bytes(content)
    with suppress(ehnet.ScenarioError), quiet():
        trace = read_trace(file, Reading())
        assert 0 <= trace.mean < math.inf
        assert "Chart" in str(trace_report(trace, "input"))
    with suppress(ehnet.ScenarioError), quiet():
        assert all(
            math.isfinite(sum(relay["at"]))
            for relay in read_positions(file, PER_RELAY, lambda relay: read_relay(relay, PER_RELAY))
        )


SAMPLES = [path.read_bytes() for path in sorted((Path(__file__).parent / "readers" / "inputs").iterdir())]
NAME = st.sampled_from("1234")
READINGS = st.builds(
    Reading,
    date_order=st.none(),
    decimal=st.sampled_from([None, None, ","]),
    step=st.sampled_from([None, None, None, 60.0]),
    time=st.none() | st.lists(NAME, min_size=1, max_size=3).map(tuple),
    stamps=st.sampled_from([None, "middle", "end"]),
    where=st.sampled_from([None, None, (), (("1", "sensor.panel_power"),)]),
    column=st.none() | st.lists(NAME, min_size=1, max_size=2).map(tuple),
    current=st.sampled_from([None, None, None, "3"]),
    unit=st.sampled_from([None, "W", "Wh", "W/m2", "Wh/m2", "lx"]),
    efficacy=st.just(100.0),
    reading=st.sampled_from([None, None, "mean", "total", "held"]),
    site=st.sampled_from([None, (("latitude", 90.0), ("longitude", -180.0))]),
)


def zipped(content):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("a.csv", content)
    return file.getvalue()


@st.composite
def damaged(draw):
    """A file of a real form, with some of its words changed, or cut short."""
    words = re.split(rb"([\s,;:\"]+)", draw(st.sampled_from(SAMPLES)))
    for _ in range(draw(st.integers(0, 2))):
        words[draw(st.integers(0, len(words) - 1))] = draw(CELL).encode(errors="replace")
    content = draw(st.sampled_from([bytes, bytes, zipped]))(b"".join(words))
    return content[: draw(st.none() | st.none() | st.integers(0, len(content)))]


RECORDS = st.dictionaries(st.sampled_from(["time", "power (W)", "features", "geometry", "type"]), JSON)


@settings(max_examples=500)
@given(
    st.one_of(damaged(), damaged(), tables(), (RECORDS | st.lists(RECORDS)).map(json.dumps).map(str.encode)), READINGS
)
def test_files_of_every_form_with_any_keys(file, content, reading):
    file.write_bytes(content)
    for keys in (reading, Reading(unit=reading.unit, reading=reading.reading)):
        with suppress(ehnet.ScenarioError), quiet():
            trace = read_trace(file, keys)
            assert 0 <= trace.mean < math.inf
            assert "Chart" in str(trace_report(trace, "input"))
    with suppress(ehnet.ScenarioError), quiet():
        assert ehnet.Scenario(topology={"relays": file}).to_dict()["topology"]["relays"]


@settings(max_examples=250)
@given(st.data())
def test_logs(file, data):
    index = data.draw(st.integers(0, 1) | st.integers(0, len(LOG) - 1))
    place = record = json.loads(LOG[index])
    while True:
        key = data.draw(st.sampled_from(list(place if isinstance(place, dict) else range(len(place)))))
        if not (isinstance(place[key], dict | list) and place[key] and data.draw(st.integers(0, 5))):
            break
        place = place[key]
    place[key] = data.draw(JSON)
    file.write_text(
        "\n".join([*LOG[:index], json.dumps(record), *LOG[index + 1 :]])[: data.draw(st.none() | st.integers(0))]
    )
    with suppress(ehnet.ScenarioError), quiet():
        verdict = audit(file)
        assert verdict.passed == (verdict.line is None)
        replay_of_log(file, None)
    with suppress(ehnet.ScenarioError), quiet():
        assert "kind" in ehnet.read_log(file)
