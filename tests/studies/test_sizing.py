"""The least battery or panel, against the largest fall of harvest less load."""

from pathlib import Path

import numpy as np
import pytest
from helpers import CENTRE, midway, quiet, refused
from pvlib import iotools

import ehnet
from ehnet.readers.traces.trace import shipped_by_pvlib

GREENSBORO = "pvlib:723170TYA.CSV"


def test_the_least_capacity_for_one_year_and_for_two():
    scenario = ehnet.Scenario(
        time={"block": "1 min", "airtime": "30 s"},
        topology=CENTRE,
        relay={"power": "20 mW"},
        battery={"capacity": 1, "initial": "100 %"},
        harvest={"model": "trace", "file": GREENSBORO, "panel_area": "10 cm^2", "efficiency": "15 %"},
        control={"planner": "fixed", "source_power": "20 mW"},
    )
    over = {"relay.power": ["20 mW", "30 mW"], "harvest.repeat": [1, 2]}
    with pytest.warns(ehnet.ScenarioWarning, match="does not last"):
        found = ehnet.size(scenario, "battery.capacity=100 J..50 kJ", 0, over, jobs=1).summary()
    assert found.lasts.tolist() == [False, True, False, True]
    kept_up = scenario.replace({"battery.initial": "steady"})
    lasting = ehnet.size(
        kept_up, "battery.capacity=1..20 kJ", 0, {"relay.power": over["relay.power"]}, jobs=1
    ).summary()
    assert (lasting.value.tolist(), lasting.lasts.all()) == (pytest.approx([2106, 10245], rel=0.01), True)
    assert found.value.tolist() == pytest.approx([1864, 2106, 6894, 10245], rel=0.01)
    watts = iotools.read_tmy3(shipped_by_pvlib(GREENSBORO))[0].ghi.to_numpy() * 1.5e-4
    for _, row in found.iterrows():
        gained = np.cumsum(np.append(0, np.tile(watts, row["harvest.repeat"]) - row["relay.power"] / 2)) * 3600
        assert row.value == pytest.approx((np.maximum.accumulate(gained) - gained).max(), rel=0.006)
    assert (found.years.tolist(), found.energy_outage_ratio.max()) == ([1, 2, 1, 2], 0)


def steady(**changes):
    """One relay, whose forwards take 12.5 mW on average."""
    return midway(1, 4000, **{"battery.initial": 0, **changes})


def test_a_harvest_a_level_in_decibels_and_a_whole_number():
    assert ehnet.size(steady(), "harvest.mean=0..1", "20 %").points[0]["value"] == pytest.approx(0.01, rel=0.006)
    found = ehnet.size(steady(), {"harvest.mean": "0..20 dBm"}, 0.2).points[0]
    assert (found["value"], found["written"][-3:]) == (pytest.approx(0.01, rel=0.006), "dBm")
    few = steady(**{"harvest.mean": "1 mW", "topology.relays": 1})
    assert ehnet.size(few, {"topology.relays": (1, 40)}, 0.2, runs=2).points[0]["value"] in (10, 11)


def test_every_value_meets_the_runs_of_a_sweep_on_any_number_of_workers():
    scenario = steady(
        **{"harvest": {"mean": "14 mW", "spread": 1}, "time.blocks_per_interval": 20, "time.intervals": 50}
    )
    scenario = scenario.replace({"battery.initial": "100 %", "battery.capacity": 1})
    with quiet():
        one, two = (ehnet.size(scenario, "battery.capacity=1..100 mJ", 0.01, runs=12, jobs=jobs) for jobs in (1, 2))
    point = one.points[0]
    assert point == two.points[0]
    over = {"battery.capacity": [point["value"], 0.99 * point["value"]]}
    there, below = (point["metrics"]["energy_outage_ratio"] for point in ehnet.sweep(scenario, over, 12, jobs=1).points)
    assert (there, there["mean"] <= 0.01 < below["mean"]) == (point["energy_outage_ratio"], True)
    assert "12 runs of 10 s" in str(one) and "Fewer packets are delivered" in str(one)
    assert one.plot().axes[0].get_xlabel() == "Battery capacity (mJ)"


def test_it_says_where_the_ratio_does_not_fall():
    with pytest.warns(ehnet.ScenarioWarning, match="does not fall with relay.power"):
        assert ehnet.size(steady(**{"harvest.mean": "5 mW"}), "relay.power=1..100 mW", 0.1).points[0]["value"] is None
    with pytest.warns(ehnet.ScenarioWarning) as warned:
        ehnet.size("one-pair", "harvest.mean=1..100 mW", 0.1, runs=2)
    assert any("The planner changes the source power" in str(warning.message) for warning in warned)


def test_a_goal_for_the_losses_counts_the_fading_too(cli):
    """Both hops pass with a chance of exp(-0.6), so 40% arrive if the energy serves 40% / exp(-0.6) of the packets."""
    found = ehnet.size(steady(**{"time.blocks_per_interval": 200_000}), "harvest.mean=1..20 mW", loss="60 %")
    point = found.points[0]
    assert point["value"] == pytest.approx(0.0125 * 0.4 / np.exp(-0.6), rel=0.01)
    assert (point["runs"], point["loss_ratio"]["mean"] <= 0.6, found.to_dict()["loss"]) == (1, True, 0.6)
    assert "losses of at most 60%" in str(found)
    assert found.plot().axes[0].get_ylabel() == "Losses (%)"
    for goals in ([], ["--outage", 0, "--loss", 0]):
        done = cli("size", "one-pair", "--find", "harvest.mean=1..2", *goals)
        assert (done.status, "--outage" in done.err, "--loss" in done.err) == (2, True, True)


@pytest.mark.parametrize(("area", "start", "lasts"), [(1, "100 %", False), (3, "steady", True)])
def test_an_answer_lasts_if_it_holds_in_a_second_and_a_third_year(area, start, lasts):
    year = ehnet.load("lora-year").replace({"harvest.panel_area": f"{area} cm^2", "battery.initial": start})
    with quiet():
        point = ehnet.size(year, "battery.capacity=100..10000 mAh", "0.1 %", jobs=1).points[0]
    keys = {"battery.capacity": point["written"], "battery.initial": "100 %", "harvest.repeat": 4}
    later = ehnet.run(year.replace(keys | {"time.duration": "1095 days", "time.warmup": "365 days"}))
    assert point["lasts"] == (later.energy_outage_ratio <= 0.001) == lasts


def test_a_frontier(cli):
    month = ["--set", "time.duration=20 days", "--set", "harvest.start=1989-12-01", "--jobs", 1]
    command = ["size", "lora-year", *month, "--find", "battery.capacity=5..300mAh", "--outage", "0.1%"]
    command += ["--over", "harvest.panel_area=0.5,4,20cm^2"]
    points = cli(*command, "--json").json["points"]
    assert (points[0]["value"], points[1]["value"] > points[2]["value"]) == (None, True)
    changes = ["--set", f"battery.capacity={points[1]['value']}", "--set", "harvest.panel_area=4cm^2"]
    again = cli("run", "lora-year", *month[:4], *changes, "--engine", "fast", "--json").json
    assert again["energy_outage_ratio"] == pytest.approx(points[1]["energy_outage_ratio"]["mean"])
    shown = cli(*command, "--plot", "a.png", "--csv", "a.csv").out
    assert ("over 300 mAh" in shown, " to 100%" in shown, "A single run has no confidence interval" in shown) == (
        True,
        False,
        True,
    )
    assert (Path("a.png").exists(), len(Path("a.csv").read_text().splitlines())) == (True, 4)


@pytest.mark.parametrize(
    ("find", "outage", "words"),
    [
        ("battery.capacity", 0.1, "right form"),
        ("battery.capacty=1..2", 0.1, "Did you mean"),
        ("battery.capacity=2..1", 0.1, "lower end first"),
        ("battery.capacity=1 J..2 mAh", 0.1, "one unit"),
        ("battery.capacity=1..2 mW", 0.1, "measures power"),
        ("battery.capacity=1..2", 5, '"5 %"'),
    ],
)
def test_bad_input(find, outage, words):
    with refused(words):
        ehnet.size("one-pair", find, outage)


def test_a_second_key_to_find_is_pointed_to_over(cli):
    done = cli("size", "one-pair", "--find", "battery.capacity=1..2J", "--find", "harvest.mean=1..2mW", "--outage", 0)
    assert (done.status, done.out) == (2, "")
    assert "--find is given 2 times" in done.err and "--over" in done.err
    with refused("find: it has 2 keys", "in over"):
        ehnet.size("one-pair", {"battery.capacity": (1, 2), "harvest.mean": (1, 2)}, 0)
