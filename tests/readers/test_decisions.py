"""Files that can be read in more than one way. Each gives the right number, or a refusal that names the key to set."""

import datetime
import shlex
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import quiet, refused

import ehnet

INPUTS = Path(__file__).parent / "inputs"
PANEL = {"panel_area": "10 cm^2", "efficiency": "15 %"}
HOUR, DAY = 3600, 86400


def joules(file, duration=None, **keys):
    harvest = {"model": "trace", "file": file, **keys}
    scenario = ehnet.Scenario(
        time={"block": "1 min", "duration": duration}, harvest=harvest, control={"planner": "direct"}
    )
    return ehnet.run(scenario, engine="fast").relays[0].harvested


@pytest.mark.parametrize(
    ("command", "right"),
    [
        ("counter_plain.csv --unit kWh", {"mean": 1000, "reading": "total"}),
        ("counter_one_dip.csv --unit kWh", {"mean": 1000}),
        ("knmi_hourly.txt --column Q --unit J/cm^2", {"mean": 250, "duration": 8 * HOUR}),
        ("interval_stamps.csv", {"mean": 250, "duration": 4 * HOUR, "start": "2024-06-01 10:00"}),
        ("knmi_daily.txt --column Q --unit J/cm^2", {"mean": 112.5, "duration": 4 * DAY, "start": "2024-06-01 00:00"}),
        ("year_doy_mst.csv", {"mean": 250, "duration": 240, "start": "2024-06-01 10:58"}),
        ("on_change_unavailable.csv --unit W", {"mean": 3, "missing": 2}),
        ("two_entities.csv --unit W --where entity_id=sensor.panel_power", {"mean": 4}),
        ("nasa_mj.csv", {"mean": 250, "unit": "MJ/m^2", "utc_offset": 0}),
        ("pvgis_components.csv", {"mean": 350, "utc_offset": 0}),
        ("volts_amps.csv --column MPPT_Uin --current MPPT_Iin", {"mean": 0.125}),
        ("lux.csv --efficacy 120lm/W", {"mean": 25, "utc_offset": 2 * HOUR}),
        ("toa5_windvector.dat", {"mean": 250, "column": "SlrW_Avg (W/m^2)"}),
        ("sma_names.csv --column 'GridMs.TotW (Avg)'", {"mean": 120}),
        ("sma_names.csv --column Metering.TotWhOut", {"mean": 120}),
        ("r_row_names.csv --column Light --unit W/m^2", {"mean": 250}),
        ("srml_form.txt --column 3 --unit W/m^2", {"mean": 250, "samples": 4}),
        ("pvgis_hourly.json", {"mean": 250, "duration": 4 * HOUR, "utc_offset": 0}),
        ("tmy2_form.tm2", {"mean": 250, "duration": 4 * HOUR}),
    ],
)
def test_a_form(command, right, cli, write):
    name, *flags = shlex.split(command)
    done = cli("trace", INPUTS / name, *flags, "--json")
    assert ({key: done.json[key] for key in right}, done.err) == (pytest.approx(right), "")
    if not done.json["missing"]:
        shown = cli("trace", INPUTS / name, *flags).out
        pasted = write(
            "s.toml", 'time.block = "1 min"\ncontrol.planner = "direct"\n' + shown[shown.index("[harvest]") :]
        )
        panel = 1.5e-4 if "panel_area" in shown else 1
        assert ehnet.run(pasted).relays[0].harvested == pytest.approx(right["mean"] * done.json["duration"] * panel)


def test_a_part_of_a_trace():
    assert joules(INPUTS / "daily_with_sunrise.csv", "24 h", start="2024-03-03", **PANEL) == pytest.approx(648)
    later = {"unit": "W/m^2", "start": "2024-06-01 10:30", **PANEL}
    assert joules(INPUTS / "period_end.csv", "30 min", **later) == pytest.approx(54)
    assert joules(INPUTS / "period_end.csv", "30 min", stamps="start", **later) == pytest.approx(27)
    assert joules(INPUTS / "period_end.csv", "30 min", stamps="middle", **later) == pytest.approx(40.5)
    assert joules(INPUTS / "on_change.csv", unit="W") == pytest.approx(2520)


def hourly(heading, values, form="{:%Y-%m-%d %H:%M}"):
    times = pd.date_range("2024-06-01", periods=len(values), freq="h")
    return (
        heading + "\n" + "".join(f"{form.format(t)},{v}\n" for t, v in zip(times, values, strict=True) if v is not None)
    )


@pytest.mark.parametrize(
    ("saved", "key", "flags", "mean"),
    [
        (hourly("time,e (Wh)", range(1, 9)), "reading", "--reading total", 1),
        (hourly("time,e (Wh)", range(1, 9)), "reading", "--reading mean", 4.5),
        (hourly("time,p (W)", [1, 2, 0, None, None, None, 3, 1, 3, 2]), "reading", "--reading held", 1.2),
        (
            "a,b,p (W)\n" + "".join(f"2024-06-01 1{n}:00,2024-06-03 10:{n}0,{n + 1}\n" for n in range(3)),
            "time",
            "--time b",
            2,
        ),
        ("f1,f2,f3,f4,p (W)\n2024,6,1,10,1\n2024,6,1,11,3\n", "time", "--time f1,f2,f3,f4", 2),
        ("t,tag,p (W)\n0,a,1\n0,b,5\n1,a,1\n1,b,5\n", "where", "--where tag=b", 5),
        ("t,mote,p (W)\n0,7,1\n1,8,5\n2,7,1\n3,8,5\n", "where", "--where mote=7", 1),
        ("t,mote,p (W)\n0,7,1\n1,8,5\n2,7,1\n3,8,5\n", "where", "--where {}", 3),
        ("t,a (W),b (mW)\n0,1,500\n1,1,500\n", "column", "--column a --column b", 1.5),
        ("t,u (V),i (mA)\n0,2,500\n1,2,500\n", "current", "--current i", 1),
        (
            hourly("time,e (Wh)", ([0] * 6 + [3, 5, 5, 5, 6, 6, 7, 8, 9] + [0] * 9) * 2),
            "reading",
            "--reading mean",
            2.25,
        ),
        (hourly("time,e (Wh)", [700] * 5 + [701] * 4 + [702] * 2), "reading", "--reading total", 0.2),
        ("t,Grid power (W),PV\n0,9,1\n1,9,3\n", "column", "--column PV --unit W", 2),
        ("year,month,mean daily (Wh)\n2024,1,48\n2024,2,48\n", "unit", "--unit Wh/day", 2),
        ("t,p,unit\n0,1,W\n1,3,W\n2,9,kW\n", "where", "--where unit=W", 2),
        ("t,light (lx)\n0,600\n1,600\n", "efficacy", "--efficacy 300", 2),
    ],
)
def test_doubt_is_refused_with_its_key(saved, key, flags, mean, cli, write):
    done = cli("trace", write("a.csv", saved))
    assert (done.status, f"harvest.{key}" in done.err) == (2, True)
    assert cli("trace", "a.csv", *flags.split(), "--json").json["mean"] == pytest.approx(mean)


@pytest.mark.parametrize(
    ("saved", "right"),
    [
        ("date,time,p (W)\n2024-06-01,10:00-11:00,1\n2024-06-01,11:00-12:00,3\n", {"mean": 2, "duration": 2 * HOUR}),
        ("time,p (W)\n2406011058,1\n2406011059,1\n2406011100,1\n2406011101,1\n", {"start": "2024-06-01 10:58"}),
        ("time,p (W)\nSat Jun 01 10:00:00 2024,1\nSat Jun 01 11:00:00 2024,1\n", {"start": "2024-06-01 10:00"}),
        ("time;p (W)\n2024060110:30;1\n2024060111:30;1\n", {"start": "2024-06-01 10:30"}),
        ("year,month,p (W)\n2024,1,1\n2024,2,1\n2024,3,1\n", {"start": "2024-01-01 00:00", "gaps": 0}),
        (
            "# No data value is -9, at the centre of each hour\ntime (h),p (W)\n1,-9\n2,4\n",
            {"mean": 4, "stamps": "middle"},
        ),
        ("uptime_ms,p (W)\n0,1\n500,1\n", {"step": 0.5}),
        ("time,2nd error,power (W)\n0,1,2\n1,1,4\n", {"mean": 3}),
        ("time,p (W),1,2\n2024-06-01 10:00,2,7,7\n2024-06-01 11:00,4,7,7\n", {"mean": 3, "samples": 2}),
        ('t,"note, or\nremark",p (W)\n0,"a,\nb",2\n1,c,4\n', {"mean": 3, "samples": 2}),
        (
            "date,hour,p (W)\n" + "".join(f"2024-06-01,{hour},1\n" for hour in range(1, 25)),
            {"start": "2024-06-01 00:00"},
        ),
        ("date,hr,min,e (Wh)\n20240601,20,7,24\n20240602,3,9,24\n20240603,11,2,24\n", {"mean": 1, "step": DAY}),
        (
            "end,start,e (Wh)\n2024-06-01 11:00,2024-06-01 10:00,2\n2024-06-01 13:00,2024-06-01 11:00,4\n",
            {"mean": 2, "duration": 3 * HOUR},
        ),
        (
            '{"feeds": [{"time": "2024-06-01T10:00Z", "p (W)": 1}, {"time": "2024-06-01T11:00Z", "p (W)": 3}]}',
            {"mean": 2},
        ),
        ('{"h_units": {"p": "W"}, "h": {"time": [0, 60], "p": [1, 3]}}', {"mean": 2, "step": 60}),
        (hourly("time,energy total (kWh)", [900, 901, 902, 0, 904, 905, 906, 907, 908, 909, 910]), {"mean": 1000}),
        (
            "Lat (deg N):,39.73\nLong (deg W):,105.18\n\nt,p (W),x\n0,1,a\n1,1,a\n",
            {"site": {"latitude": 39.73, "longitude": -105.18}},
        ),
    ],
)
def test_evidence_settles_it(saved, right, cli, write):
    read = cli("trace", write("a.csv", saved), "--json").json
    assert {key: read[key] for key in right} == right


def test_a_daily_counter_need_not_start_from_0(write):
    day = [None] * 7 + [2, 5, 9, 12, 13, 13] + [None] * 11
    file = write("a.csv", hourly("time,daily yield (Wh)", [0, *day[1:], *day, *day]))
    assert joules(file) == pytest.approx(3 * 13 * HOUR)
    assert joules(file, "8 h", start="2024-06-01 20:00") == 0


@pytest.mark.parametrize("fault", [[0], [4000], [70000], [0, 0, 0, 0, 0, 0]])
def test_a_meter_that_slips_and_goes_on(fault, cli, write):
    readings = [5000 + 2 * hour for hour in range(30)]
    readings[12 : 12 + len(fault)] = fault
    done = cli("trace", write("a.csv", hourly("time,lifetime (Wh)", readings)), "--json")
    assert (done.json["mean"], "spread evenly" in done.err) == (pytest.approx(2), len(fault) > 1)


def test_a_line_is_named_rightly_below_a_quoted_break(cli, write):
    assert "line 4" in cli("trace", write("a.csv", 't,note,p (W)\n0,"a\nb",1\n1,c,what\n2,d,1\n')).err


def test_a_zip_a_home_folder_and_a_workbook_past_24_hours(cli, tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("README.txt", "Hello")
        archive.writestr("data/a.csv", "t,p (W)\n0,1\n1,3\n")
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    assert cli("trace", "~/a.zip", "--json").json["mean"] == 2
    with zipfile.ZipFile(tmp_path / "a.zip", "a") as archive:
        archive.writestr("b.csv", "")
    assert "Unpack the one" in cli("trace", "a.zip").err
    for form in ("[h]:mm", "h:mm"):
        book = openpyxl.Workbook()
        book.active.append(["time", "p (W)"])
        for hours in range(0, 120, 6):
            book.active.append([hours / 24, 1])
            book.active.cell(book.active.max_row, 1).number_format = form
        book.save(tmp_path / "a.xlsx")
        read = cli("trace", "a.xlsx", "--json").json
        assert (read["duration"], read["gaps"]) == (5 * DAY, 0)


def test_the_sun_shows_a_wrong_unit_zone_or_stamp(cli, write):
    assert "more than the sun gives" in cli("trace", INPUTS / "kj_declared_as_w.csv", "--unit", "W/m^2").err
    year = "pvlib:723170TYA.CSV"
    assert cli("trace", year).err == ""
    assert "1 h late. Check harvest.stamps" in cli("trace", year, "--stamps", "start").err
    assert "5 h early" in cli("trace", year, "--site", "36.1,-79.95,UTC").err
    noon = write("a.csv", "time,GHI (W/m2)\n2024-12-21 11:00Z,600\n2024-12-21 12:00Z,600\n")
    assert "more light than the sun can give" in cli("trace", noon, "--site", "60,0").err
    assert cli("trace", noon, "--site", "0,0").err == ""


def positions(name):
    return ehnet.Scenario(topology={"relays": INPUTS / name}).to_dict()["topology"]["relays"]


def test_positions(write):
    assert positions("wrapped_feet.csv")[0]["at"] == pytest.approx([130 * 0.3048, 160 * 0.3048, 0])
    assert [relay["at"][2] for relay in positions("units_row.csv")] == [3, 12, 1.5, 2]
    assert positions("cp932.csv")[0]["name"] == (INPUTS / "cp932.csv").read_text("cp932").split("\n")[1].split(",")[0]
    for name, words in (("caps_mw.csv", "prefix mega"), ("degrees_as_xy.csv", "degrees")):
        with pytest.warns(ehnet.ScenarioWarning, match=words):
            positions(name)
    relays = positions(write("a.csv", "x;y;peak_power (mW);capacity\n1,5;2;1.500;2,500 J\n30;4;1,500;3 J\n"))
    assert [(relay["peak_power"], relay["capacity"]) for relay in relays] == [(1.5, 2.5), (0.0015, 3)]
    with refused("Keep the one that is right"):
        positions(write("a.csv", "x (m),y (m)\nft,ft\n1,2\n30,4\n"))


STEP = datetime.timedelta(minutes=30)
STAMP_FORMS = [
    ("time", "{:%Y-%m-%d %H:%M}"),
    ("timestamp", "{:%Y-%m-%dT%H:%M:%S}+02:00"),
    ("date|time", "{0:%d.%m.%Y}|{0:%H:%M}"),
    ("YYYYMMDD|HH|MN", "{0:%Y%m%d}|{0:%H}|{0:%M}"),
    ("Year|DOY|HHMM", "{0:%Y}|{0:%j}|{0:%H%M}"),
    ("f1|f2|f3|f4|f5", "{0:%Y}|{0:%m}|{0:%d}|{0:%H}|{0:%M}"),
    ("sunrise|time", "{0:%Y-%m-%d}T05:{0:%d}|{0:%Y-%m-%d %H:%M}"),
]


def written_somehow(rng, watts, start):
    """Return a table of a signal, and the keys that would settle it."""

    def pick(*options):
        return options[rng.integers(len(options))]

    times, keys = [start + row * STEP for row in range(len(watts) + 1)], {}
    heading, form = pick(*STAMP_FORMS)
    keys["time"] = [name for name in heading.split("|") if name != "sunrise"]
    keys["reading"] = kind = pick("mean", "mean", "total", "held")
    energy = kind == "total" or (kind == "mean" and pick(True, False))
    keys["unit"], size = pick(("Wh", 2), ("J", 1 / 1800)) if energy else pick(("W", 1), ("mW", 1e-3))
    rows = list(zip(times, watts / size, strict=False))
    if kind == "total":
        totals = np.append(0, np.cumsum(watts / size))
        midnights = np.maximum.accumulate([row * (time.hour == time.minute == 0) for row, time in enumerate(times)])
        rows = list(zip(times, pick(totals, totals + 5000, totals - totals[np.append(0, midnights[:-1])]), strict=True))
    elif kind == "held":
        rows = [row for index, row in enumerate(rows) if index in (0, len(rows) - 1) or row[1] != rows[index - 1][1]]
    elif heading == "time":
        heading, shift = pick(("time", 0), ("period_end", 1), ("mid time", 0.5), ("period", None))
        keys["time"], rows = heading, [(time + (shift or 0) * STEP, value) for time, value in rows]
        form = form if shift is not None else "{0:%Y-%m-%dT%H:%M}/{1:%Y-%m-%dT%H:%M}"
    names, parts = pick((["value"], [1]), (["east", "west"], [0.25, 0.75]))
    keys["column"], unit = names, f" ({keys['unit']})" * pick(0, 1, 1)
    if not energy and len(names) == 1 and pick(True, False):
        names, keys["current"] = ["u (V)", "i (A)" if size == 1 else "i (mA)"], "i"
        keys["column"], cells = "u", lambda value: [4, value / 4]
    else:
        names, cells = [name + unit for name in names], lambda value: [value * part for part in parts]
    separator, mark = pick((",", "."), (";", ","), ("\t", "."))
    sensors = pick([], [], ["roof", "shed"])
    keys["where"] = {"sensor": "roof"}
    lines = [[*heading.split("|"), *names, *["sensor"] * bool(sensors)]]
    for time, value in rows:
        for factor, sensor in enumerate(sensors or [""], start=1):
            numbers = [f"{number * factor:.4f}".replace(".", mark) for number in cells(value)]
            lines.append([*form.format(time, time + STEP).split("|"), *numbers, *[sensor] * bool(sensors)])
    return pick("", "A title\n\n") + "".join(separator.join(line) + "\n" for line in lines), keys


@pytest.mark.parametrize("seed", range(12))
def test_a_signal_in_any_form_is_that_signal_or_a_refusal_with_its_key(seed, write):
    rng, start = np.random.default_rng(seed), datetime.datetime(2024, 6, 20)
    for _ in range(25):
        hours = np.arange(rng.choice([48, 96, 144])) / 2
        watts = np.round(np.maximum(0, -np.cos(hours * np.pi / 12)) * rng.uniform(40, 80, len(hours)))
        saved, settling = written_somehow(rng, watts, start)
        keys = {"model": "trace", "file": write("a.csv", saved), "start": "2024-06-20 08:00"}
        for _ in range(len(settling) + 1):
            try:
                with quiet():
                    scenario = ehnet.Scenario(
                        time={"block": "30 min", "blocks_per_interval": 1}, harvest=keys, control={"planner": "direct"}
                    )
                break
            except ehnet.ScenarioError as error:
                named = {
                    key: value for key, value in settling.items() if f"harvest.{key}" in str(error) and key not in keys
                }
                assert named, f"{error}\n{saved[:400]}"
                keys |= named
        found = ehnet.run(scenario).timeline("30 min").R0_harvested / 1800
        assert found.tolist() == pytest.approx(watts[16:], abs=1e-3), saved[:400]
