"""The published weather formats, from made-up files of their forms, and a user's own pandas objects."""

import pandas as pd
import pytest
from helpers import refused
from pvlib import iotools

import ehnet
from ehnet.readers.traces.trace import shipped_by_pvlib

DAY = 86400
EPW_TOP = "LOCATION,Town,-,XXX,made up,0,45,8,1,250\nDESIGN CONDITIONS,0\n" + "X,0\n" * 5 + "DATA PERIODS,1,1\n"
NSRDB_TOP = "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\nNSRDB,1,40,-105,-7,1,-7\n"
SOLRAD_ROW = " 2024 153  6  1 18 {:2d} 18.000  20.00 {:7.1f} {}" + "     1.0 0" * 4 + "     0.100" * 4 + "\n"
CRN_ROW = "99999 20240601 18{0:02d} 20240601 11{0:02d}      3 -111.00   32.00    20.0     0.0 {1:6d} {2}"
CRN_ROW += "    20.0 C 0    40 0 -99.000 -9999.0  1000 0   1.00 0\n"
CAMS = """# Coding: utf-8
# Latitude (positive North, ISO 19115): 10.0000
# Longitude (positive East, ISO 19115): 20.0000
# Time reference: Universal time (UT)
# Summarization (integration) period: 0 year 0 month 0 day 0 h 15 min 0 s
# Observation period;TOA;Clear sky GHI;GHI
2024-06-01T10:00:00.0/2024-06-01T10:15:00.0;300;200;25
2024-06-01T10:15:00.0/2024-06-01T10:30:00.0;300;200;75
"""
SOLARANYWHERE = """0,Nowhere,XX,-5,40,-75,10,"Type: Timeseries / LatLon Resolution: 0.1"
ObservationTime(LST),Global Horizontal Irradiance (GHI) W/m2,Direct Normal Irradiance (DNI) W/m2
06/01/2024 11:00,100,1
06/01/2024 12:00,300,1
"""


def surfrad(*rows):
    lines = (f" 2024 153 6 1 18 {minute} 18.0 20.0 {ghi} {flag}" + " 1.0 0" * 19 for minute, ghi, flag in rows)
    return " Nowhere\n   37.70  105.92 2317 m version 1\n" + "\n".join(lines)


@pytest.mark.parametrize(
    ("kind", "saved", "start", "missing"),
    [
        ("surfrad", surfrad((1, 100, 0), (2, 999.5, 1), (3, 300, 0)), "18:00", 1),
        (
            "solrad",
            " Nowhere\n   35.0 -106.6 1617 -7  version 1\n"
            + "".join(SOLRAD_ROW.format(*row) for row in [(1, 100, 0), (2, 950, 1), (3, 300, 0)]),
            "18:00",
            1,
        ),
        ("crn", "".join(CRN_ROW.format(*row) for row in [(5, 100, 0), (10, 950, 3), (15, 300, 0)]), "18:00", 1),
        ("cams", CAMS, "10:00", 0),
        ("solaranywhere", SOLARANYWHERE, "10:00", 0),
        ("midc", ",Year,DOY,MST,Global [W/m^2]\n0,2024,153,959,100,7\n0,2024,153,1000,300,7\n", "09:59", 0),
    ],
    ids=lambda value: str(value)[:13].strip(),
)
def test_a_format(kind, saved, start, missing, cli, write):
    done = cli("trace", write("a.dat", saved), "--json")
    read = [done.json[key] for key in ("format", "mean", "start", "missing")]
    assert (read, done.err) == ([kind, 200, f"2024-06-01 {start}", missing], "")


def test_surfrad_has_its_own_names_too(cli, write):
    file = write("a.dat", surfrad((1, 100, 0), (2, 300, 0)))
    assert [cli("trace", file, "--column", name, "--json").json["mean"] for name in ("dw_solar", "ghi")] == [200, 200]


def test_tmy2(cli):
    read, by_pvlib = cli("trace", "pvlib:12839.tm2", "--json"), iotools.read_tmy2(shipped_by_pvlib("pvlib:12839.tm2"))
    assert (read.json["mean"], read.json["duration"], read.err) == (
        pytest.approx(by_pvlib[0].GHI.mean()),
        365 * DAY,
        "",
    )


def noon_of(file, date):
    harvest = {"model": "trace", "file": file, "start": f"{date} 11:00", "panel_area": 1, "efficiency": 1}
    time = {"block": "1 h", "intervals": 1}
    return (
        ehnet.run(ehnet.Scenario(time=time, harvest=harvest, control={"planner": "direct"})).relays[0].harvested / 3600
    )


def hours(*days):
    """Give each day's number as its light, in the hour before noon."""
    days = [pd.Timestamp(day) for day in days]
    return [(day, hour, day.day * (hour == 12)) for day in days for hour in range(1, 25)]


@pytest.mark.parametrize("march", [1996, 1990])
def test_a_tmy3_file_keeps_its_29_february(march, cli, write):
    top = "1,X,XX,-5,36,-80,1\nDate (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),GHI (W/m^2)\n"
    rows = hours("1996-02-28", "1996-02-29", f"{march}-03-01", f"{march}-03-02")
    file = write("a.csv", top + "".join(f"{day:%m/%d/%Y},{hour:02}:00,0,{ghi}\n" for day, hour, ghi in rows))
    assert cli("trace", file, "--json").json["duration"] == 4 * DAY
    assert [noon_of(file, f"1996-{date}") for date in ("02-29", "03-02")] == [29, 2]


def test_a_leap_year_without_its_29_february_has_no_gap(cli, write):
    rows = hours("2020-02-28", "2020-03-01", "2020-03-02")
    nsrdb = "".join(f"2020,{day.month},{day.day},{hour - 1},0,{ghi}\n" for day, hour, ghi in rows)
    epw = "".join(
        f"2020,{day.month},{day.day},{hour},0" + ",1" * 8 + f",{ghi}" + ",1" * 21 + "\n" for day, hour, ghi in rows
    )
    for saved in (f"{NSRDB_TOP}Year,Month,Day,Hour,Minute,GHI\n{nsrdb}", EPW_TOP + epw):
        read = cli("trace", file := write("a", saved), "--json").json
        assert (read["gaps"], read["duration"], noon_of(file, "2020-03-02")) == (0, 3 * DAY, 2)


@pytest.mark.parametrize("minutes", [(30, 60), (0, 30), (0, 0)])
def test_an_epw_file_keeps_several_rows_an_hour(minutes, cli, write):
    rows = "".join(f"2001,6,1,{hour},{minute}" + ",1" * 30 + "\n" for hour in (11, 12) for minute in minutes)
    read = cli("trace", write("a.epw", EPW_TOP + rows), "--json").json
    assert (read["step"], read["duration"], read["start"]) == (1800, 7200, "2001-06-01 10:00")


def with_series(series, relays=1, **keys):
    harvest = {"model": "trace", "series": series, **keys}
    return ehnet.Scenario(time={"block": "1 min", "airtime": 1}, topology={"relays": relays}, harvest=harvest)


def test_what_pvlib_read_gives_the_run_of_its_file():
    frame = iotools.read_tmy3(shipped_by_pvlib("pvlib:723170TYA.CSV"))[0]
    day = ehnet.load("solar-day").replace({"time.block": "10 s"})
    changes = [{}, {"harvest.series": frame.ghi}, {"harvest.series": frame, "harvest.column": "ghi"}]
    assert len({ehnet.run(day.replace(change), engine="fast").fingerprint for change in changes}) == 1


def test_a_column_for_each_relay():
    frame = pd.DataFrame({"R1": [1, 2], "R0": [3, 4]}, pd.date_range("2024-03-31 01:00", periods=2, freq="h", tz="CET"))
    for named, right in ((frame, [7, 3]), (frame.set_axis(["a", "b"], axis=1), [3, 7])):
        relays = ehnet.run(with_series(named, 2, unit="W")).relays
        assert [relay.harvested / 3600 for relay in relays] == pytest.approx(right)
    with refused("harvest.series", "3 relays", "harvest.column"):
        with_series(frame, 3, unit="W")
    with refused("harvest.unit"):
        with_series(frame.R0)
    with refused("index of times"):
        with_series(pd.Series([1, 2]), unit="W")
    with refused("Keep one"):
        with_series(frame.R0, file="a.csv")


def test_a_series_is_frozen_and_a_study_knows_it_by_its_content(tmp_path):
    series = pd.Series([20.0, 30.0], pd.to_timedelta([0, 1], unit="h"), name="power (mW)")
    scenario, store = with_series(series, 3), tmp_path / "a.db"
    assert ehnet.Scenario(**scenario.to_dict()) == scenario == with_series(series.copy(), 3)
    ehnet.sweep(scenario, runs=2, out=store, jobs=1)
    assert len(ehnet.sweep(with_series(series.copy(), 3), runs=3, out=store, jobs=2).runs()) == 3
    series.iloc[0] = 25
    assert ehnet.run(scenario, log=tmp_path / "a.jsonl").relays[0].harvested == pytest.approx(180)
    assert ehnet.audit(tmp_path / "a.jsonl").passed
    with refused("harvest.file"):
        ehnet.sweep(with_series(series, 3), runs=4, out=store, jobs=1)
    swept = ehnet.sweep(scenario, over={"harvest.series": [series, 2 * series]}, runs=1, jobs=1)
    assert len(swept.summary()) == 2
