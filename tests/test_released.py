"""What a release wrote keeps opening, and what it offered keeps its name, beside any new ones.

The files in released/ never change.
"""

import inspect
import shutil
from pathlib import Path

import pytest
import typer
from helpers import flags_of, quiet, refused

import ehnet
from ehnet.cli import app

RELEASED = Path(__file__).parent / "released"
COMMON = "--set --seed"
FLAGS = {
    "run": f"{COMMON} --run --engine --log --log-blocks --log-kinds --json",
    "plan": f"{COMMON} --run --graphml --json",
    "sweep": f"{COMMON} --runs --over --out --jobs --cluster --json",
    "report": "--csv --plot --json",
    "step": f"{COMMON} --run",
    "view": f"{COMMON} --run --out --blocks",
    "audit": "--json",
    "trace": "--column --unit --step --date-order --decimal --json",
    "paper": "--out --runs --seed --jobs --json",
    "scenarios": "--json",
}
ARGUMENTS = {
    "load": "source",
    "plan": "scenario run",
    "run": "scenario run engine log log_blocks log_kinds",
    "Simulation": "scenario run log",
    "sweep": "scenario over runs out jobs cluster",
    "read_log": "path",
    "read_study": "path",
}


def test_the_public_names():
    classes = ["Event", "Plan", "Result", "Scenario", "ScenarioError", "ScenarioWarning", "Study"]
    assert set(ehnet.__all__) >= {*ARGUMENTS, *classes}
    for name, arguments in ARGUMENTS.items():
        parameters, released = inspect.signature(getattr(ehnet, name)).parameters, arguments.split()
        assert list(parameters)[: len(released)] == released
        assert all(
            parameters[added].default is not inspect.Parameter.empty for added in list(parameters)[len(released) :]
        )


def test_the_flags():
    commands = typer.main.get_command(app).commands
    for name, released in FLAGS.items():
        assert flags_of(commands[name]) >= set(released.split()), name
        added = [parameter for parameter in commands[name].params if not set(parameter.opts) & set(released.split())]
        assert not any(parameter.required and parameter.opts[0].startswith("--") for parameter in added)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_the_scenario_gives_the_events_of_its_log(version):
    """A regression test: the log is ehnet's own."""
    logged = ehnet.read_log(RELEASED / f"log-{version}.jsonl")
    with quiet():
        events = list(ehnet.Simulation(RELEASED / f"scenario-{version}.toml"))
    assert [(event.kind, event.node) for event in events] == list(zip(logged.kind, logged.node, strict=True))
    assert events[-1].fingerprint == logged.fingerprint.iloc[-1]
    assert events[-1].batteries == pytest.approx(logged.batteries.iloc[-1])


def test_the_log_opens(cli):
    assert "107 events in 12 blocks, with 1 energy outage" in cli("audit", RELEASED / "log-1.jsonl").out
    for name in ("log-1.jsonl", "log-2.jsonl", "log-3.jsonl"):
        assert [cli("audit", RELEASED / name).status, cli("view", RELEASED / name, "--out", "a.html").status] == [0, 0]


@pytest.mark.parametrize("version", [1, 2, 3])
def test_the_study_opens_and_resumes(version, tmp_path):
    store, scenario = shutil.copy(RELEASED / f"study-{version}.db", tmp_path), RELEASED / f"scenario-{version}.toml"
    with quiet():
        stored = ehnet.read_study(store).runs()
        fresh = ehnet.sweep(scenario, jobs=1).runs()
        ehnet.sweep(scenario, runs=5, out=store, jobs=1)
        extended = ehnet.read_study(store).runs()
    assert stored.fingerprint.tolist() == fresh.fingerprint.tolist()
    assert stored.source_power.tolist() == pytest.approx(fresh.source_power.tolist())
    assert (len(stored), len(extended)) == (8, 10)


def test_new_metrics_are_left_empty_where_a_point_has_old_rows(tmp_path):
    store = Path(shutil.copy(RELEASED / "study-1.db", tmp_path))
    with quiet():
        assert "did not measure" in ehnet.read_study(store).to_dict()["notes"][-1]
    assert store.read_bytes() == (RELEASED / "study-1.db").read_bytes()
    with quiet():
        grown = ehnet.sweep(RELEASED / "scenario-1.toml", runs=5, out=store, jobs=1)
    assert grown.runs().query("longest_burst >= 0").run.unique().tolist() == [4]
    assert grown.summary().longest_burst.isna().all()
    assert (grown.summary().loss_ratio + grown.summary().delivery_ratio).tolist() == pytest.approx([1, 1])


def test_an_old_study_gains_its_floors(tmp_path):
    store = shutil.copy(RELEASED / "study-2.db", tmp_path)
    with quiet():
        assert "outage_floor" not in ehnet.read_study(store).runs()
        ehnet.sweep(RELEASED / "scenario-2.toml", out=store, jobs=1, floor=True)
        runs = ehnet.sweep(RELEASED / "scenario-2.toml", runs=5, out=store, jobs=1).runs()
    assert (len(runs), (runs.outage_floor <= runs.energy_outage_ratio).all()) == (10, True)


def test_a_study_whose_horizon_ended_with_the_run_opens_but_does_not_resume(tmp_path):
    store = Path(shutil.copy(RELEASED / "study-2-horizon.db", tmp_path))
    with refused("control.horizon", "new file"):
        ehnet.sweep(RELEASED / "scenario-2-horizon.toml", {"control.horizon": [0.6]}, runs=3, out=store)
    assert store.read_bytes() == (RELEASED / "study-2-horizon.db").read_bytes()
    assert len(ehnet.read_study(store).runs()) == 2


def test_a_later_key_makes_another_scenario_of_the_study(tmp_path):
    store = shutil.copy(RELEASED / "study-1.db", tmp_path)
    given = {"relay.power": 0.1, "control.planner": "fixed", "control.source_power": 0.1}
    with quiet(), refused("relay.power was None"):
        ehnet.sweep(ehnet.load(RELEASED / "scenario-1.toml").replace(given), runs=5, out=store, jobs=1)
