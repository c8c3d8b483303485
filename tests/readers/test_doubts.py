"""Units, clocks and heights that could be misread in silence."""

import json

import pandas as pd
import pytest
from helpers import refused

import ehnet
from ehnet import _limits


def read(cli, write, text, *flags):
    return cli("trace", write("a.csv", text), *flags, "--json")


@pytest.mark.parametrize(
    ("heading", "watts"),
    [
        *(
            (f"Solar ({unit})", 1e6 / 86400)
            for unit in ("MJ/m*m/day", "MJ/m*m", "MJ/(m2 day)", "MJ/m.m/d", "MJ m-2 d-1")
        ),
        *((f"Solar ({unit})", 41840 / 86400) for unit in ("ly", "Langleys", "LY/day", "cal/cm²", "cal/cm2/day")),
        ("solar exposure (mj/m*m/day)", 1e6 / 86400),
        ("Solar (10 kJ/m2)", None),
        ("Solar (100 J/cm2)", None),
        ("Solar (MJ)/m2", 1e6 / 86400),
        ("Yield (kWh) per day", 1e3 / 24),
        ("panel_1_mW", 1e-3),
        *((heading, None) for heading in ("Power x10 W", "Power (W) x1000", "Power (0.1 W)", "Power milli watts")),
        *(
            (heading, None)
            for heading in ("Yield Wh/W", "Solar (MJ/m/m*m)", "GHI 0.01 MJ/m2", "Yield (kWh) per 10 min")
        ),
    ],
)
def test_a_unit_is_read_whole_or_not_at_all(heading, watts, cli, write):
    done = read(cli, write, f"date,{heading}\n2024-06-01,1\n2024-06-02,1\n")
    assert "harvest.unit" in done.err if watts is None else done.json["mean"] == pytest.approx(watts)


@pytest.mark.parametrize(
    ("form", "offset"),
    [
        ("2024-7-3 16:{}:6,20", None),
        ("2024-07-03 16:{:02}:06 CEST+0200,20", 2),
        ("2024-07-03 16:{:02}:06 +0530 IST,20", 5.5),
        ("2024-07-03T16:{:02}:06+02:00[Europe/Zurich],20", 2),
        ("Wed Jul 03 2024 16:{:02}:06 GMT-0330 (Newfoundland Time),20", -3.5),
        ("2024-07-03 16:{:02}:06,20;", None),
        ("2024-07-03 16:{:02}:06,20;;", None),
    ],
)
def test_an_ordinary_log(form, offset, cli, write):
    text = "time,power (mW)" + ";" * form.count(";") + "\n" + "\n".join(map(form.format, range(8, 12)))
    found = read(cli, write, text).json
    assert [found[key] for key in ("start", "duration", "mean")] == ["2024-07-03 16:08:06", 240, 0.02]
    assert found["utc_offset"] == (offset and 3600 * offset)


def test_json_with_records_in_its_records(cli, write):
    rows = [{"time": f"2024-07-03T16:0{minute}", "values": {"power_mW": 20, "air": {"t": 9}}} for minute in range(4)]
    assert read(cli, write, json.dumps({"station": "roof", "data": {"rows": rows}})).json["mean"] == 0.02


@pytest.mark.parametrize(("heading", "form"), [("YYYY,MM,DD,HH", "%Y,%m,%d,%H"), ("YY,MM,DD,hh,mm", "%y,%m,%d,%H,%M")])
def test_mm_is_a_month_or_a_minute(heading, form, cli, write):
    rows = "".join(f"{time:{form}},5\n" for time in pd.date_range("2023-01-30", periods=96, freq="h"))
    found = read(cli, write, f"{heading},p (W)\n{rows}").json
    assert (found["start"], found["duration"], found["gaps"]) == ("2023-01-30 00:00", 96 * 3600, 0)


@pytest.mark.parametrize("falling", [[], [30], [45, 15]])
def test_a_reset_that_is_averaged_over_rows(falling, cli, write):
    day = [*falling, *[0] * (7 - len(falling)), *range(5, 61, 5), *[60] * 5]
    readings = [0] * 7 + day[7:] + day * 2
    rows = zip(pd.date_range("2024-06-01", periods=72, freq="h"), readings, strict=True)
    text = "time,yield (Wh)\n" + "".join(f"{time},{reading}\n" for time, reading in rows)
    assert read(cli, write, text, "--reading", "total").json["mean"] * 71 == pytest.approx(180)


def minutes(first, count):
    return [f"{time}" for time in pd.date_range(first, periods=count, freq="min")]


MAY = minutes("2024-05-01 10:00", 30)


def log(stamps, heading="time", value=lambda row, stamp: row):
    return f"{heading},p (W)\n" + "".join(f"{stamp},{value(row, stamp)}\n" for row, stamp in enumerate(stamps))


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (log([*range(0, 9000, 1000), *range(0, 5000, 1000)], "millis"), 11, "starts again"),
        (log([*range(50_000, 59_000, 1000), *range(317, 5000, 1000)], "millis"), 11, "starts again"),
        (log(MAY + MAY[:10]), 32, "starts again"),
        (log(MAY + MAY[:10], value=lambda *_: 20), 32, "starts again"),
        (log(MAY[:20] + minutes("1970-01-01", 5) + MAY[25:]), 22, "not set"),
        (log(minutes("2000-01-01", 5) + MAY), 2, "not set"),
        (log(MAY + minutes("1970-01-01 02:00", 40)), 32, "not set"),
        (log([*range(0, 300, 60), *range(1_714_557_600, 1_714_559_400, 60)], "epoch"), 2, "not set"),
    ],
    ids=range(8),
)
def test_a_clock_that_starts_again_is_refused(text, line, cause, cli, write):
    done = read(cli, write, text)
    assert (done.status, f"line {line}:" in done.err, cause in done.err, "summer" in done.err) == (2, True, True, False)
    assert read(cli, write, text, "--step", "1 min").json["gaps"] == 0


@pytest.mark.parametrize(
    "stamps",
    [
        MAY[15:] + MAY[:15],
        MAY[:20] + MAY[10:],
        [*MAY[:4], MAY[5], MAY[4], *MAY[6:]],
        sorted(MAY, key=lambda t: t[::-1]),
    ],
)
def test_rows_that_are_only_out_of_order_are_sorted(stamps, cli, write):
    done = read(cli, write, log(stamps, value=lambda row, stamp: MAY.index(stamp)))
    assert (done.json["duration"], done.json["gaps"], "were sorted" in done.err) == (1800, 0, True)


def test_the_end_of_summer_time_is_named(cli, write):
    stamps = pd.date_range("2024-10-27", periods=30, freq="10min", tz="CET").tz_localize(None)
    assert "line 20: the clock is put back as summer time ends" in read(cli, write, log(stamps)).err


def placed(file, source=None, destination=None):
    pair = {
        "source": {"latitude": 47.37, "longitude": 8.54, **(source or {})},
        "destination": {"latitude": 47.37, "longitude": 8.5413, **(destination or source or {})},
    }
    scenario = ehnet.Scenario(topology={"pairs": [pair], "relays": file})
    nodes = ehnet.Simulation(scenario).graph.nodes
    return ehnet.plan(scenario).source_power, nodes["R0"]["position"][2] - nodes["S0"]["position"][2]


def point(*coordinates, **properties):
    return json.dumps({"geometry": {"type": "Point", "coordinates": coordinates}, "properties": properties})


@pytest.mark.parametrize(
    ("text", "mast"),
    [
        *(
            (f"lat,lon,{name}\n47.37,8.54065,410\n", 0)
            for name in ("altitude", "Elevation (m)", "Z", "height (m a.s.l.)")
        ),
        ("lat,lon,altitude,height\n47.37,8.54065,410,8\n", 8),
        (point(8.54065, 47.37, 410), 0),
        (point(8.54065, 47.37, 410, height=8), 8),
        (point(8.54065, 47.37, elevation=410), 0),
    ],
)
def test_altitude_is_not_a_mast(text, mast, write):
    file = write("a.txt", text)
    level = placed(write("b.csv", f"lat,lon,height\n47.37,8.54065,{mast}\n"))
    with pytest.warns(ehnet.ScenarioWarning, match="level ground. Give every node an altitude"):
        assert placed(file) == level
    assert placed(file, {"altitude": 410}) == level
    assert placed(file, {"altitude": 400, "height": 2})[1] == mast + 8
    with pytest.warns(ehnet.ScenarioWarning, match="above the sea too"):
        assert placed(file, {"height": 410}) == level


def test_an_elevation_beside_metres_and_a_doubtful_height(write):
    with pytest.warns(ehnet.ScenarioWarning, match="level ground"):
        scenario = ehnet.Scenario(topology={"relays": write("a.csv", "x,y,elevation\n50,50,410\n")})
    assert scenario.to_dict()["topology"]["relays"][0]["at"] == [50, 50, 0]
    with pytest.warns(ehnet.ScenarioWarning, match="410 m or more above the ground"):
        placed(write("a.csv", "lat,lon,height\n47.37,8.54065,410\n"))
    assert placed(write("a.csv", "lat,lon,height above ground (m)\n47.37,8.54065,410\n"))[1] == 410


@pytest.mark.parametrize("row", ["47.37°,8.54065°", "47.37° N,8.54065 E", "47,37°;8,54065°", "47°22′12″N,8°32.439'E"])
def test_degrees_with_their_signs(row, write):
    header = "latitude;longitude" if ";" in row else "latitude,longitude"
    assert placed(write("a.csv", f"{header}\n{row}\n"))[0] == pytest.approx(0.040211, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.csv", "mast,47.37,8.54065\n", ["degrees or metres", "latitude,longitude"]),
        ("a.csv", "47.37,8.54\n47.38,8.55\n", ["degrees or metres"]),
        ("a.csv", "lat,lon\n8.54 E,47.37 N\n", ["line 2", "not an angle"]),
        (
            "a.gpx",
            '<?xml version="1.0"?>\n<gpx version="1.1">\n<wpt lat="47.37" lon="8.54"/></gpx>',
            ["GPX", "GeoJSON"],
        ),
        ("a.xml", '<kml xmlns="x">\n<coordinates>8.54,47.37,0</coordinates></kml>', ["KML", "GeoJSON"]),
    ],
)
def test_positions_that_are_refused(name, text, words, write):
    with refused(name, *words):
        ehnet.Scenario(topology={"relays": write(name, text)})


@pytest.mark.parametrize(
    ("key", "header", "row", "limit"),
    [
        ("topology.relays", "x,y", "1,2", _limits.RELAYS),
        ("channel.links", "from,to,loss", "S0,R0,90", _limits.MEASURED_LINKS),
    ],
)
def test_far_too_many_rows_are_refused_before_they_are_parsed(key, header, row, limit, write, monkeypatch):
    monkeypatch.setattr("ehnet.readers.tables.table.find_structure", lambda *_: pytest.fail("it was parsed"))
    with refused(f"limit of {limit:,}"):
        ehnet.Scenario().replace({key: write("a.csv", f"{header}\n" + f"{row}\n" * (limit + 2000))})
