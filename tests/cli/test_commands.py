"""run, plan and scenarios."""

import subprocess
import sys

import networkx as nx
import pytest
from helpers import CASES

import ehnet


def test_run_gives_the_fields_of_the_python_result(cli):
    done = cli("run", "three-pairs", "--json", "--run", 7, "--seed", 2, "--set", "harvest.mean=40mW")
    result = ehnet.run(ehnet.load("three-pairs").replace({"seed": 2, "harvest.mean": 0.04}), run=7)
    assert (done.status, done.err) == (0, "")
    assert done.json | {"seconds": None} == result.to_dict() | {"seconds": None}
    assert set(done.json["seconds"]) == {"plan", "simulate"}
    assert done.json["relays"][0]["spent"] == result.relays[0].spent == result.relays[0]["spent"]
    assert done.json["engine"] == "simpy"


def test_run_shows_what_matters_at_once(cli):
    out = cli("run", CASES / "one-pair.toml").out
    for words in ("Source power    33.8 mW", "relays save 96.6%", "none in 25 pair-blocks", "R3 "):
        assert words in out


def test_plan_shows_the_gap_to_the_bound(cli):
    assert "1.02% above" in cli("plan", CASES / "three-pairs.toml").out
    plan = cli("plan", CASES / "three-pairs.toml", "--json").json
    assert plan["lower_bound"] < plan["source_power"] < plan["direct_power"]
    assert plan["relay_power"][0][1] is None


def test_a_run_does_not_pay_for_the_bound(cli, monkeypatch):
    monkeypatch.setattr("ehnet.planning.offline.bound.Divider", None)
    assert cli("run", "three-pairs").status == 0


@pytest.mark.parametrize("command", ["run", "plan"])
def test_no_plan_exits_with_3(cli, command):
    done = cli(command, CASES / "infeasible.toml")
    assert done.status == 3
    assert "No feasible plan. Pair 0" in done.out
    assert cli(command, CASES / "infeasible.toml", "--json").json["feasible"] is False


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (
            ["--set", "battery.capacty=1"],
            "--set: battery.capacty: there is no such key. Did you mean 'battery.capacity'?",
        ),
        (["--set", "seed"], "KEY=VALUE"),
        (["--set", "seed=1", "--set", "seed=2"], "twice"),
        (["--seed", "-1"], "at least 0"),
        (["--run", "-1"], "count from 0"),
        (["--engine", "fats"], "'fast'"),
    ],
)
def test_bad_flags(cli, arguments, words):
    done = cli("run", "one-pair", *arguments)
    assert done.status == 2
    assert words in done.err


def test_set_can_complete_a_file(cli, write):
    path = write("half.toml", '[control]\nplanner = "fixed"')
    assert (
        cli("plan", path, "--set", "control.source_power=50mW", "--set", "topology.area=[100m,80m]", "--json").json[
            "source_power"
        ]
        == 0.05
    )


def test_a_printed_scenario_is_the_built_in_one(cli, write):
    names = [entry["name"] for entry in cli("scenarios", "--json").json["scenarios"]]
    assert {"one-pair", "three-pairs", "causal", "solar-day"} <= set(names)
    for name in names:
        assert name in cli("scenarios").out
        assert ehnet.load(write("mine.toml", cli("scenarios", name).out)) == ehnet.load(name)
    assert cli("scenarios", "nope").status == 2


def test_solar_day(cli):
    result = cli("run", "solar-day", "--json").json
    assert (result["engine"], result["pair_blocks"], result["energy_outages"]) == ("fast", 25_920_000, 0)


def test_graphml(cli):
    assert cli("plan", "small-node", "--set", "control.planner=direct", "--graphml", "net.graphml").status == 0
    graph = nx.read_graphml("net.graphml")
    assert graph.nodes["mast"] == {"role": "relay", "x": 45, "y": 50, "z": 8, "capacity": "10.0 A*s/V"}
    assert graph.edges["S0", "D0"]["distance"] == 100


def test_a_name_stays_text_in_the_terminal(cli):
    out = cli("run", "one-pair", "--set", 'topology.relays=[{name="[bold]\\u001b[2J", at=[50,50]}]').out
    assert "[bold]\\x1b[2J" in out


def test_help_loads_no_heavy_library():
    script = "import sys, ehnet.cli\ntry: ehnet.cli.main(['scenarios'])\nfinally: print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "pandas", "numba", "scipy"} & set(loaded)


def test_help_explains_the_argument_and_shows_no_markup(cli):
    shown = cli("run", "--help").out
    assert ("A TOML file" in shown, "\\[" in shown) == (True, False)
