"""Traces and positions as people save them. Each must give what a clean file gives."""

import codecs
import datetime
import gzip
import io
import math

import openpyxl
import pytest
from helpers import refused

import ehnet

VALUES = [0, 12.5, 140.25, 1012.75, 873.5, 96.5]
TIMES = [datetime.datetime(2024, 3, 14, 22, 30) + datetime.timedelta(minutes=30 * row) for row in range(6)]
TRACE = [
    ["time", "GHI (W/m²)", "site"],
    *([f"{t:%Y-%m-%d %H:%M}", v, "Zürich"] for t, v in zip(TIMES, VALUES, strict=True)),
]
POSITIONS = [["name", "x", "y", "z"], ["roof", 20.5, 40, 8], ["Café mast", 1255.5, -60.25, 2.5], ["gate", 70, 45, 0]]


def text(rows, separator=",", number=str, end="\n"):
    cells = [[cell if isinstance(cell, str) else number(cell) for cell in row] for row in rows]
    return "".join(separator.join(row) + end for row in cells)


def comma(number):
    return str(number).replace(".", ",")


def workbook(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Read me first"])
    sheet = book.create_sheet()
    for row in [["My measurements"], [], *rows]:
        dated = row and row[0].startswith("2024")
        sheet.append([datetime.datetime.fromisoformat(row[0]), *row[1:]] if dated else row)
    book.save(file)
    return file.getvalue()


WAYS = {
    "clean": text,
    "byte-order mark": lambda rows: codecs.BOM_UTF8 + text(rows).encode(),
    "UTF-16 with tabs": lambda rows: text(rows, "\t", end="\r\n").encode("utf-16"),
    "UTF-16 with no mark": lambda rows: text(rows).encode("utf-16-le"),
    "Windows-1252": lambda rows: text(rows).encode("cp1252"),
    "old Mac line ends": lambda rows: text(rows, end="\r"),
    "decimal commas": lambda rows: text(rows, ";", comma),
    "quoted decimal commas": lambda rows: text(rows, ",", lambda number: f'"{comma(number)}"'),
    "thousands": lambda rows: text(rows, ";", lambda number: f"{number:,.2f}".translate({44: ".", 46: ","})),
    "capitals": lambda rows: text([[cell.upper() for cell in rows[0]], *rows[1:]]),
    "spaces": lambda rows: text(rows, " , ", end=" \n"),
    "empty rows": lambda rows: text([rows[0], ["", "", ""], rows[1], [], *rows[2:], [], []]),
    "a row of dashes": lambda rows: text([rows[0], ["", "-", "-"], *rows[1:]]),
    "a title": lambda rows: "Roof 2, March 2024\n\n" + text(rows),
    "a trailing separator": lambda rows: text(rows, end=",\n"),
    "gzip": lambda rows: gzip.compress(text(rows).encode()),
    "xlsx": workbook,
}


@pytest.mark.parametrize("way", WAYS)
def test_a_trace(way, cli, write):
    done = cli("trace", write("saved", WAYS[way](TRACE)), "--json")
    assert done.err == ""
    assert (done.json["samples"], done.json["missing"], done.json["step"]) == (6, 0, 1800)
    assert done.json["mean"] == pytest.approx(sum(VALUES) / 6)


def relays_in(path):
    return [
        [relay["name"], *relay["at"]]
        for relay in ehnet.Scenario(topology={"relays": path}).to_dict()["topology"]["relays"]
    ]


@pytest.mark.parametrize("way", WAYS)
def test_positions(way, write):
    assert relays_in(write("saved", WAYS[way](POSITIONS))) == POSITIONS[1:]


@pytest.mark.parametrize(
    ("heading", "stamp"),
    [
        ("time", "{:%Y-%m-%dT%H:%M:%SZ}".format),
        ("time", "{:%d.%m.%Y %H:%M}".format),
        ("time", "{:%m/%d/%Y %I:%M %p}".format),
        ("time", "{:%d %b %Y %H:%M}".format),
        ("time", "{:%Y%m%d%H%M}".format),
        ("date,time", "{:%d/%m/%Y,%H:%M}".format),
        ("date,time", "{:%Y%m%d,%H:%M}".format),
        ("date,time", "{:%Y-%m-%d 00:00:00,%H:%M:%S}".format),
        ("date,time", "{:%Y-%m-%d,%H%M}".format),
        ("date,time", "{:%Y%m%d,%H%M}".format),
        ("year,doy,hhmm", "{:%Y,%j,%H%M}".format),
        ("year,month,day,hour,minute", "{:%Y,%m,%d,%H,%M}".format),
        ("timestamp", lambda time: f"{time.replace(tzinfo=datetime.UTC).timestamp():.0f}"),
        ("date", lambda time: f"{(time - datetime.datetime(1899, 12, 30)) / datetime.timedelta(1):.8f}"),
        ("date,time", lambda time: f"{(time - datetime.datetime(1899, 12, 30)).days},{time:%H:%M}"),
    ],
)
def test_spellings_of_the_time(heading, stamp, cli, write):
    rows = [[heading, "power (mW)"], *zip(map(stamp, TIMES), VALUES, strict=True)]
    assert "3 h from 2024-03-14 22:30" in cli("trace", write("a.csv", text(rows))).out


def test_days_alone(cli, write):
    named = write("a.csv", "date,energy (Wh)\n2 Mar 2024,24\n3 Mar 2024,72\n")
    assert cli("trace", named, "--json").json["mean"] == 2
    counted = write("b.csv", "day,time,power (W)\n1,10:00,1\n1,11:00,1\n1,12:00,1\n3,13:00,1\n")
    assert cli("trace", counted, "--json").json["duration"] == 52 * 3600


@pytest.mark.parametrize(
    ("heading", "cell", "encoding", "mean"),
    [
        ("power (uW)", "20", "ascii", 20e-6),
        ("Power [µW]", "20", "cp1252", 20e-6),
        ("Power [µW]", "20", "cp850", 20e-6),
        ("power_mW", "20", "ascii", 0.02),
        ("power", "20mW", "ascii", 0.02),
        ("power (dBm)", "-10", "ascii", 1e-4),
        ('"Solar Radiation, W/m² (LGR S/N: 1)"', "20", "utf-8", 20),
        ("GHI W/m2", "20", "ascii", 20),
        ("GHI (W/m²)", "20", "cp949", 20),
        ("GHI (kW m-2)", "0.5", "ascii", 500),
        ("energy (mJ)", "20", "ascii", 0.002),
    ],
)
def test_spellings_of_the_unit(heading, cell, encoding, mean, cli, write):
    saved = f"time (s),{heading}\n0,{cell}\n10,{cell}\n".encode(encoding)
    assert cli("trace", write("a.csv", saved), "--json").json["mean"] == pytest.approx(mean)


@pytest.mark.parametrize(
    ("saved", "cause", "mend"),
    [
        ("date,power (W)\n01/02/2024,1\n02/02/2024,2\n", "day or the month", ["--date-order", "day-first"]),
        ("time (s),a (mW),b (mW)\n0,1,2\n1,1,2\n", "'a (mW)', 'b (mW)'", ["--column", "b"]),
        ("time (s),value\n0,1\n1,2\n", "no known unit", ["--unit", "mW"]),
        ("time (s);power (mW)\n0;1,500\n1;2\n", "thousands mark", ["--decimal", ","]),
        ("power (mW)\n1\n2\n", "holds times", ["--step", "1 min"]),
    ],
)
def test_what_is_ambiguous_is_refused_with_the_setting_that_settles_it(saved, cause, mend, cli, write):
    done = cli("trace", write("a.csv", saved))
    assert (done.status, cause in done.err, mend[0][2:].replace("-", "_") in done.err) == (2, True, True)
    assert cli("trace", "a.csv", *mend).status == 0


def test_a_cell_that_is_no_number_is_named(cli, write):
    assert "a.csv, line 3: 'about 2'" in cli("trace", write("a.csv", "t,power (W)\n0,1\n1,about 2\n2,3\n")).err


def test_letters_of_an_unknown_code_page_draw_a_warning(write):
    with pytest.warns(ehnet.ScenarioWarning, match="line 2: some letters are not UTF-8"):
        assert relays_in(write("a.csv", "name,x,y\nмачта,1,2\n".encode("cp1251")))[0][1:] == [1, 2, 0]


@pytest.mark.parametrize(
    ("saved", "first"),
    [
        ("20 40\n55 60\n", ["R0", 20, 40, 0]),
        ("20.5,40,8\n55,60,2\n", ["R0", 20.5, 40, 8]),
        ("roof\t20\t40\nmast\t55\t60\n", ["roof", 20, 40, 0]),
        ("7 20 40 8\n9 55 60 2\n", ["7", 20, 40, 8]),
        ("Y (cm),X (km),Height (ft)\n200,0.02,10\n", ["R0", 20, 2, 3.048]),
    ],
)
def test_positions_with_and_without_a_header(saved, first, write):
    assert relays_in(write("a.txt", saved))[0] == pytest.approx(first)


@pytest.mark.parametrize(
    ("saved", "words"),
    [
        ("name,lat,lon\na,148.1,11.5\n", "line 2: at: latitude"),
        ("name,type,x,y\na,relay,1,2\nb,source,0,50\n", "line 3: every row"),
        ("name,x,y\na,1,2\nb,,4\n", "line 3"),
        ("name,x,y\na,1,2\na,3,4\n", "'a' is taken"),
        ("3 1 2\n4 1 2\n5 1 2\n7 1 2\n", "id, x, y or x, y, z"),
    ],
)
def test_bad_positions(saved, words, write):
    with refused(words):
        relays_in(write("a.csv", saved))


def test_the_intel_lab_runs_under_measured_sunlight(data):
    scenario = ehnet.Scenario(
        time={"block": "1 s"},
        topology={"area": [41, 32], "pairs": 2, "relays": data / "intel_lab_mote_locs.txt"},
        channel={"exponent": 3},
        battery={"initial": "100 J"},
        harvest={"model": "trace", "file": data / "midc_20181014.txt", "panel_area": 1e-3, "efficiency": 0.15},
    )
    at = [relay["at"] for relay in scenario.to_dict()["topology"]["relays"]]
    assert (len(at), *map(math.fsum, zip(*at, strict=True))) == (54, 1105.5, 931, 0)
    result = ehnet.run(scenario)
    assert (result.energy_outages, result.source_power < result.direct_power) == (0, True)


def test_a_workbook_with_dates_and_times_apart(cli, tmp_path):
    book = openpyxl.Workbook()
    for row in [["Logger", "X1"], ["Serial", 7]]:
        book.active.append(row)
    sheet = book.create_sheet("data")
    for row in [["Date", "Time", "GHI (W/m2)"], *([t.date(), t.time(), v] for t, v in zip(TIMES, VALUES, strict=True))]:
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    done = cli("trace", "a.xlsx")
    assert ("3 h from 2024-03-14 22:30" in done.out, done.err) == (True, "")
    book.copy_worksheet(sheet)
    book.save(tmp_path / "a.xlsx")
    assert "the sheet 'data' is read" in cli("trace", "a.xlsx").err


@pytest.mark.parametrize(
    ("saved", "words"),
    [
        ("time,power (mW)\n0900,1\n1000,2\n1100,1\n", "read as seconds"),
        ("t,power (mW)\n0,-10\n1,-20\n2,0.1\n", "mostly negative"),
        ("t,yield (Wh)\n" + "".join(f"{hour * 3600},{hour % 12}\n" for hour in range(36)), "running total"),
    ],
)
def test_a_doubtful_trace_draws_a_warning(saved, words, cli, write):
    assert words in cli("trace", write("a.csv", saved)).err


@pytest.mark.parametrize(
    ("saved", "words"),
    [("x,y\n8.5417,47.3769\n8.5421,47.3771\n", "degrees"), ("easting,northing\n500025,4100040\n", "far away")],
)
def test_doubtful_positions_draw_a_warning(saved, words, write):
    with pytest.warns(ehnet.ScenarioWarning, match=words):
        relays_in(write("a.csv", saved))
