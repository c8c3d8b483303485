"""A study knows its points by everything that a run uses, and an older one resumes only where that is safe."""

import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, quiet, refused

import ehnet
from ehnet.studies.identity import key_of
from ehnet.studies.points import points_of


@pytest.fixture
def old(tmp_path):
    """A study that version 0.2 began, with its scenario and its weather."""
    for name in ("weather.csv", "scenario-2-weather.toml", "study-2-weather.db"):
        shutil.copy(ROOT / "tests" / "released" / name, tmp_path)

    def sweep(over=None, runs=3):
        with quiet():
            return ehnet.sweep(tmp_path / "scenario-2-weather.toml", over, runs, out=tmp_path / "study-2-weather.db")

    return sweep


def test_an_old_study_resumes_without_doing_its_runs_again(old, tmp_path, monkeypatch):
    with quiet():
        fresh = ehnet.sweep(tmp_path / "scenario-2-weather.toml", runs=3, jobs=1).runs()
    saved = []
    save = ehnet.studies.store.Store.save
    monkeypatch.setattr("ehnet.studies.store.Store.save", lambda *call: (saved.extend(call[2]), save(*call)))
    assert old().runs().fingerprint.tolist() == fresh.fingerprint.tolist()
    assert [row.run for row in saved] == [2, 2]
    old({"harvest.tilt": [60]})
    assert len(ehnet.read_study(tmp_path / "study-2-weather.db").runs()) == 9


def test_an_old_study_refuses_the_same_values_at_other_hours(old, tmp_path):
    weather = pd.read_csv(tmp_path / "weather.csv", parse_dates=["time"])
    weather.assign(time=weather.time - pd.Timedelta("2h")).to_csv(tmp_path / "weather.csv", index=False)
    before = (tmp_path / "study-2-weather.db").read_bytes()
    with refused("begun by ehnet 0.2.0", "run 0", "another result", "new file"):
        old()
    assert (tmp_path / "study-2-weather.db").read_bytes() == before
    assert len(ehnet.read_study(tmp_path / "study-2-weather.db").runs()) == 4


def test_an_old_point_that_cannot_be_checked_gets_no_new_neighbour(old):
    with refused("may now be read in another way", "Sweep that point too"):
        old({"harvest.tilt": [60]})


def weather(
    write, name, *, first="2024-06-01", zone="+00:00", latitude=30, factor=1, blank_end=0, form="%Y-%m-%d %H:%M"
):
    light = np.round(np.maximum(0, -np.cos((np.arange(48) + 0.5) * np.pi / 12)) * 700 * factor)
    cells = [*light, *[""] * blank_end]
    times = pd.date_range(first, periods=len(cells), freq="h")
    rows = "".join(f"{time:{form}}{zone},{cell}\n" for time, cell in zip(times, cells, strict=True))
    return write(name, f"Latitude: {latitude}\nLongitude: 0\n\ntime,GHI (W/m2)\n{rows}")


FILE_CHANGES = [{"first": "2024-05-31 18:00"}, {"zone": "+01:00"}, {"latitude": 35}, {"factor": 0.9}, {"blank_end": 3}]
KEY_CHANGES = {
    "seed": 1,
    "time.warmup": "1 h",
    "time.airtime": "4 min",
    "topology.relays": 4,
    "topology.area": [90, 100],
    "channel.antenna_gain": "1 dB",
    "channel.frequency": "868 MHz",
    "channel.links": [{"from": "S0", "to": "R0", "loss": 70}],
    "relay.protocol": "df",
    "battery.leakage": "1 mW",
    "harvest.stamps": "end",
    "harvest.unit": "mW/m^2",
    "harvest.start": "2024-06-01 08:00",
    "harvest.site": {"latitude": 30, "longitude": 0, "zone": "UTC+0.5"},
    "harvest.tilt": 20,
    "harvest.azimuth": 90,
    "harvest.efficiency": 0.2,
    "harvest.shading": 0.5,
    "control.selection": "fullest",
    "control.information": "causal",
}


@pytest.mark.parametrize("seed", range(4))
def test_whatever_changes_a_run_makes_another_point(seed, write):
    """The judge is the run itself: two points may share an id only if their runs are the same."""
    rng = np.random.default_rng(seed)
    harvest = {"model": "trace", "file": weather(write, "a.csv"), "panel_area": "10 cm^2", "efficiency": 0.15}
    harvest |= {
        "tilt": [0, 40][seed % 2],
        "start": ["7 h", "2024-06-01 07:00Z"][seed // 2],
        "repeat": 2,
        "gaps": "zero",
    }
    time = {"block": "10 min", "airtime": "5 min", "duration": f"{rng.integers(45, 60)} h"}
    base = ehnet.Scenario(time=time, harvest=harvest, battery={"initial": f"{rng.uniform(300, 600)} J"})
    changes = [{"harvest.file": weather(write, f"{n}.csv", **change)} for n, change in enumerate(FILE_CHANGES)]
    changes += [{key: value} for key, value in KEY_CHANGES.items()]

    def named_and_run(scenario):
        result = ehnet.run(scenario)
        return key_of(points_of(scenario._layers)[0].description), (
            result.source_power,
            result.fingerprint,
            result.relays,
        )

    with quiet():
        name, run = named_and_run(base)
        others = [named_and_run(base.replace(change)) for change in changes]
        resaved = named_and_run(base.replace({"harvest.file": weather(write, "b.csv", form="%d.%m.%Y %H:%M:%S")}))
    assert resaved == (name, run)
    assert sum(other_run != run for _, other_run in others) >= 15
    assert [change for change, other in zip(changes, others, strict=True) if other[0] == name and other[1] != run] == []
