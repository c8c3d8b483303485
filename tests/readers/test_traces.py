"""From a trace to the rates of a run: published formats, time, gaps and energy."""

import re

import numpy as np
import pytest
from helpers import CENTRE, events, quiet, refused

import ehnet
from ehnet.readers.traces.trace import shipped_by_pvlib

GREENSBORO = "pvlib:723170TYA.CSV"
# The file, its format, the flags for what it does not say, and its step, samples, missing samples and mean.
PUBLISHED = [
    ("midc_20181014.txt", "midc", [], 60, 1440, 0, 128.762564),
    ("surfrad_slv16001.dat", "surfrad", [], 60, 1440, 0, 141.461875),
    ("tmy3_greensboro_jan-apr.csv", "tmy3", [], 3600, 2880, 0, 157.870486),
    ("pvgis_tmy_45N_8E.csv", "pvgis", [], 3600, 8760, 0, 163.911073),
    ("nsrdb_psm4_2023_jan-feb.csv", "nsrdb", [], 1800, 2832, 0, 127.307910),
    ("nasa_power_malta_hourly.csv", "nasa-power", [], 3600, 9504, 744, 216.235651),
    ("nrel_rmis_5min_blanks.csv", "table", ["--unit", "W/m2"], 300, 1440, 413, 175.993931),
    ("epic_roofnet_node150.dat", "table", ["--unit", "W/m2"], None, 10000, 0, 81.351157),
]


@pytest.mark.parametrize(("name", "kind", "flags", "step", "samples", "missing", "mean"), PUBLISHED)
def test_published_files(name, kind, flags, step, samples, missing, mean, cli, data):
    read = cli("trace", data / name, *flags, "--json").json
    assert (read["format"], read["samples"], read["missing"]) == (kind, samples, missing)
    assert (read["mean"], read["step"]) == (pytest.approx(mean, abs=1e-6), step or read["step"])
    assert cli("trace", data / name).status == (2 if flags else 0)


def rates(file, time=None, relays=1, **keys):
    """Return a run's rates in watts, one row an interval."""
    scenario = ehnet.Scenario(
        time=time or {"block": "1 min"},
        topology=CENTRE | {"relays": relays},
        harvest={"model": "trace", "file": file, **keys},
        control={"planner": "direct"},
    )
    return np.reshape([event.rate for event in events(scenario, "harvest")], (-1, relays)).squeeze().tolist()


def test_greensboro(cli):
    read = cli("trace", GREENSBORO, "--json").json
    assert (read["samples"], read["gaps"], read["duration"]) == (8760, 0, 365 * 86400)
    assert read["mean"] == pytest.approx(178.790297)
    hour = {"block": "1 min", "intervals": 1}
    for start in ("11 h", "1988-01-01 11:00"):
        assert rates(GREENSBORO, hour, start=start, panel_area=1, efficiency=1) == 261


def test_epw(cli, write):
    top = ["LOCATION,Town,-,XXX,made up,0,45,8,1,250", "DESIGN CONDITIONS,0", "TYPICAL/EXTREME PERIODS,0"]
    top += ["GROUND TEMPERATURES,0", "HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0", "COMMENTS 1,", "COMMENTS 2,"]
    top += ["DATA PERIODS,1,1,Data,Sunday,1/1,12/31"]
    sun = [9999 if hour == 3 else 10 * hour for hour in range(1, 25)]
    rows = [f"2001,1,1,{hour},0,?,5,1,80,99000,700,1400,300,{ghi}" + ",1" * 21 for hour, ghi in enumerate(sun, 1)]
    read = cli("trace", file := write("a.epw", "\n".join(top + rows)), "--json").json
    assert (read["format"], read["missing"], read["mean"]) == ("epw", 1, pytest.approx((3000 - 30) / 23))
    later = {"start": "2001-01-01 11:00", "panel_area": 1, "efficiency": 1}
    with pytest.warns(ehnet.ScenarioWarning, match="light at night"):
        assert rates(file, {"block": "1 h", "intervals": 2}, **later) == [120, 130]


def test_codes_are_masked_before_negatives_become_zero(cli, write):
    cells = {"19:00": 30, "20:00": -2, "21:00": -999, "22:00": 9999, "23:00": "", "24:00": 60}
    rows = "".join(f"2024-06-01 {clock},{cell}\n" for clock, cell in cells.items())
    read = cli("trace", write("a.csv", f"time,GHI (W/m2)\n{rows}"), "--json").json
    assert (read["samples"], read["missing"], read["mean"], read["duration"]) == (6, 3, 30, 6 * 3600)


def test_a_typical_year_keeps_its_order(write):
    rows = "1999-01-31 22:00,1\n1999-01-31 23:00,2\n1985-02-01 00:00,3\n1985-02-01 01:00,4\n"
    assert rates(write("a.csv", f"time,power (W)\n{rows}")) == [1, 2, 3, 4]


def test_energy_per_row(cli, write):
    file = write("a.csv", "time,irradiation (Wh/m²)\n12:00,250\n12:15,250\n")
    assert cli("trace", file, "--json").json["mean"] == 1000
    assert rates(file, panel_area="10 cm^2", efficiency="20 %") == pytest.approx([0.2, 0.2])


def test_latin_1_with_decimal_commas(cli, write):
    file = write("a.csv", "time;GHI (W/m²)\n12:00;100,5\n13:00;200,5\n".encode("latin-1"))
    assert cli("trace", file, "--json").json["mean"] == 150.5


def test_summer_time_makes_no_gap(write):
    rows = "2024-03-31 00:00+01:00,1\n2024-03-31 01:00+01:00,2\n2024-03-31 03:00+02:00,3\n"
    file = write("a.csv", f"time,power (W)\n{rows}")
    assert (rates(file), rates(file, start="2024-03-31 00:00 UTC")) == ([1, 2, 3], [2, 3])


@pytest.mark.parametrize("blocks", [1, 7, 50, 400])
def test_resampling_conserves_energy(blocks, write):
    rng = np.random.default_rng(blocks)
    times, powers = np.cumsum(np.append(0, rng.integers(2, 12, 200))), rng.integers(0, 50, 201)
    file = write("a.csv", "time (s),power (W)\n" + "".join(f"{t},{p}\n" for t, p in zip(times, powers, strict=True)))
    each_second = np.repeat(powers[:-1], np.diff(times))[: 2 * blocks]
    found = rates(file, {"block": 1, "blocks_per_interval": blocks, "intervals": 2})
    assert found == pytest.approx(each_second.reshape(2, -1).mean(axis=1))


def test_repeated_stamps_count_once(write):
    with pytest.warns(ehnet.ScenarioWarning, match="repeat"):
        assert rates(write("a.csv", "time (min),power (W)\n0,1\n1,2\n1,4\n2,5\n")) == [1, 3, 5]


def test_gaps(write):
    short, long = (write(f"{unit}.csv", f"time ({unit}),power (W)\n0,1\n1,2\n2,\n4,8\n5,8\n") for unit in ("min", "h"))
    with pytest.warns(ehnet.ScenarioWarning, match="bridge 1 short gap, 2 min"):
        assert rates(short) == [1, 2, 4, 6, 8, 8]
    with refused("gap of 2 h", "harvest.gaps"):
        rates(long)
    assert rates(long, gaps="interpolate") == [1, 2, 4, 6, 8, 8]
    assert rates(long, gaps="zero") == [1, 2, 0, 0, 8, 8]
    assert rates(long, start="4 h") == [8, 8]


def test_a_run_must_fit_into_its_traces(write):
    early, late = (
        write(f"{h}.csv", f"time,power (W)\n2024-06-01 {h}:00,{h}\n2024-06-01 {h + 1}:00,1\n") for h in (10, 13)
    )
    with refused("lasts 3 h", "has 2 h"):
        rates(early, {"duration": "3 h"})
    with refused("harvest.start", "outside"):
        rates(early, start="2 h")
    with pytest.warns(ehnet.ScenarioWarning, match="3 h apart"):
        assert rates([early, late], relays=2) == [[10, 13], [1, 1]]


def test_more_than_the_sun_gives_draws_a_warning(cli, write):
    assert "line 3: 50,000 W/m² is more" in cli("trace", write("a.csv", "t,GHI (W/m2)\n0,1\n1,50000\n")).err


def test_the_lines_to_paste_make_a_scenario(cli, write):
    write("my sun.csv", "time (s),a,b\n0,1,500\n60,1,700\n")
    shown = cli("trace", "my sun.csv", "--column", "b", "--unit", "W/m2").out
    with quiet():
        result = ehnet.run(write("s.toml", shown[shown.index("[harvest]") :]))
    assert result.relays[0].harvested == pytest.approx((500 + 700) * 60 * 1e-3 * 0.15)


def test_a_logger_that_changes_its_step_keeps_its_energy(write):
    rows = [(5 * row, 1) for row in range(12)] + [(60 + 15 * row, 3) for row in range(8)] + [(180, 0)]
    file = write("a.csv", "time (min),energy (mWh)\n" + "".join(f"{time},{energy}\n" for time, energy in rows))
    assert sum(rates(file)) * 300 == pytest.approx(36 * 3.6)


def test_the_scenario_to_start_from_takes_a_whole_trace(write):
    trace = {"model": "trace", "file": write("a.csv", "t,power (W)\n0,1\n60,1\n")}
    assert ehnet.load("one-pair").replace({"harvest": trace}).time.duration == 120


def test_a_run_tells_its_random_start(write):
    file = write("a.csv", "time (days),power (W)\n" + "".join(f"{day},{day}\n" for day in range(50)))
    result = ehnet.run(
        ehnet.Scenario(time={"block": "1 h", "airtime": 1}, harvest={"model": "trace", "file": file, "start": "random"})
    )
    assert result.relays[0].harvested == pytest.approx(result.trace_start)
    assert "into the trace" in str(result)


def test_a_reader_that_fails_says_so(cli, write, monkeypatch):
    def broken(*_, **__):
        raise OSError("no such file")

    monkeypatch.setattr("pvlib.iotools.read_tmy3", broken)
    lines = shipped_by_pvlib("pvlib:723170TYA.CSV").read_text().splitlines(keepends=True)
    assert re.search("TMY3.*no such file.*time zone", cli("trace", write("year.csv", "".join(lines[:30]))).err)
