"""Paired differences, running to a precision, and the units that were typed."""

from types import SimpleNamespace

import numpy as np
import pytest
from helpers import midway, quiet, refused

import ehnet
from ehnet.scenario.syntax import parse_values
from ehnet.studies.intervals import mean_of_differences, mean_of_ratios
from ehnet.studies.precision import FIRST_LOOK, Precision

SHORT = ehnet.load("causal").replace({"time.blocks_per_interval": 20})


def test_a_difference_is_taken_run_by_run(cli):
    over = {"control.forecast": ["hold", "mean"], "topology.relays": [3, 6]}
    study = ehnet.sweep(SHORT, over, 30, out="s.db", jobs=1)
    compared, runs = study.compare("control.forecast", "hold"), study.runs()
    for metric in ("energy_outage_ratio", "source_power", "loss_ratio", "longest_burst"):
        table = runs.pivot(index=["topology.relays", "run"], columns="control.forecast", values=metric)
        means = (table["mean"] - table["hold"]).groupby("topology.relays").mean().tolist()
        assert [point["difference"][metric]["mean"] for point in compared.points] == pytest.approx([0, 0, *means])
    assert cli("report", "s.db", "--against", "control.forecast=hold", "--json").json["points"] == compared.points
    with refused("no point has", "hold"):
        study.compare("control.forecast", "risk")
    with refused("not swept"):
        study.compare("harvest.mean", "20 mW")


DIFFERENCES = {
    "normal": (lambda rng, n: rng.normal(0.01, 0.05, n), 0.01),
    "rare gains": (lambda rng, n: (rng.random(n) < 0.03) * rng.exponential(0.05, n), 0.0015),
    "rare both ways": (lambda rng, n: rng.choice([0, 1, -1], n, p=[0.9, 0.07, 0.03]) * rng.exponential(0.05, n), 0.002),
}


@pytest.mark.parametrize("name", DIFFERENCES)
@pytest.mark.parametrize("runs", [30, 300])
def test_the_interval_of_a_difference_covers_the_truth(name, runs):
    (draw, mean), rng = DIFFERENCES[name], np.random.default_rng(0)
    estimates = [mean_of_differences(draw(rng, runs), are_ratios=True) for _ in range(800)]
    assert np.mean([low <= mean <= high for _, low, high in estimates]) >= 0.93


@pytest.mark.parametrize(("chance", "share"), [(1, 0.1), (0.5, 0.3), (0.1, 0.3), (0.03, 0.5)])
def test_stopping_at_a_precision_keeps_the_coverage(chance, share):
    precision, rng, covered = Precision("energy_outage_ratio", share), np.random.default_rng(0), []
    for _ in range(400):
        values = (rng.random(20_000) < chance) * rng.exponential(0.02, 20_000)
        runs, wanted = 0, FIRST_LOOK
        while runs != wanted:
            runs = wanted
            wanted = precision.runs_wanted([SimpleNamespace(energy_outage_ratio=v) for v in values[:runs]], 20_000)
        _, low, high = found = mean_of_ratios(values[:runs])
        assert precision.is_met(found)
        covered.append(low <= 0.02 * chance <= high)
    assert np.mean(covered) >= 0.93


def test_where_a_study_stops_depends_on_nothing_but_its_runs(tmp_path):
    def sweep(runs=2000, **more):
        return ehnet.sweep(SHORT, {"topology.relays": [2, 6]}, runs, **{"precision": "25%", "jobs": 1} | more).points

    alone = sweep()
    assert [point["precise"] for point in alone] == [True, True]
    assert all(50 < point["runs"] < 2000 for point in alone)
    assert sweep(jobs=2) == alone
    for earlier in (61, 500):  # as after an interruption, and with more runs than it takes
        sweep(earlier, out=tmp_path / "s.db", precision=None)
        assert sweep(out=tmp_path / "s.db") == alone


def test_a_point_with_no_outage_runs_to_its_cap_and_says_so():
    study = ehnet.sweep(midway(blocks=20), runs=120, precision=0.1, jobs=1)
    assert (study.points[0]["runs"], study.points[0]["precise"]) == (120, False)
    assert "too few runs with a value above 0" in str(study)
    assert ehnet.sweep(midway(blocks=200), runs=120, precision="loss_ratio=5%", jobs=1).points[0]["runs"] == 50


def test_a_guarantee_is_none_and_one_run_has_no_interval(cli):
    assert " none " in cli("sweep", "one-pair", "--runs", 10).out
    assert " to " not in cli("sweep", "causal", "--runs", 1).out.split("\n\n")[1]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("25,50,100 cm^2", ["25 cm^2", "50 cm^2", "100 cm^2"]),
        ("1,2 mJ,3,4 J", ["1 mJ", "2 mJ", "3 J", "4 J"]),
        ("-5,5 dBm", ["-5 dBm", "5 dBm"]),
        ("1..1000:x10 mJ", ["1 mJ", "10 mJ", "100 mJ", "1000 mJ"]),
        ("2..16:x2", [2, 4, 8, 16]),
    ],
)
def test_units_and_factors(text, values):
    assert parse_values(text, "--over") == values


def test_a_list_that_mixes_si_with_a_unit_keeps_its_meaning():
    with pytest.warns(ehnet.ScenarioWarning, match="SI units"):
        assert parse_values("0.01,0.02,40 mW", "--over") == [0.01, 0.02, "40 mW"]


def test_tables_and_axes_keep_the_typed_units(tmp_path):
    with quiet():
        scenario = ehnet.load("one-pair").replace({"battery.voltage": 2.7})
        ehnet.sweep(scenario, {"battery.capacity": ["5 F", "10 F"]}, 2, out=tmp_path / "s.db", jobs=1)
        study = ehnet.read_study(tmp_path / "s.db")
    assert "5 F" in str(study)
    panel = study.plot(tmp_path / "a.png").axes[-1]
    assert (panel.get_xlabel(), panel.lines[0].get_xdata().tolist()) == ("Battery capacity (F)", [5, 10])
