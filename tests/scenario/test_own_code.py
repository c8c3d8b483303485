"""A user's code that a scenario names: what it does when it is allowed, and that nothing runs when it is not."""

import io
import sys

import pytest
from helpers import quiet, refused

import ehnet

RULES = """
from pathlib import Path
import ehnet

Path(__file__).with_name("imported").touch()

def pick(turn, place=0):
    return turn.active[place % len(turn.active)]

@ehnet.score
def weighed(relay, weight=1.0):
    return weight * relay.battery

def steady(view, power=0.05):
    return power

def down(sim, blocks=3):
    yield sim.wait("2 blocks")
    sim.do("fail", lasts=f"{blocks} blocks", replan=False)
"""


@pytest.fixture
def imported(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("own/rules.py", RULES)
    write("own/s.toml", 'extends = "three-pairs"\ncontrol.selection = { use = "rules.py:pick", place = 1 }\n')
    write("top.toml", 'extends = "own/s.toml"\n')
    return tmp_path / "own" / "imported"


@pytest.mark.parametrize(
    "command",
    [
        *(f"{name} top.toml" for name in ("run", "plan", "sweep", "step", "view --out a.html")),
        "size top.toml --find harvest.mean=1..2 --outage 0",
        *(
            f"run one-pair --set {key}=own/rules.py:pick"
            for key in ("control.planner", "control.forecast", "changes.a")
        ),
        "run one-pair --set control.selection.use=own/rules.py:pick",
        "sweep one-pair --over control.selection=random,own/rules.py:pick",
    ],
)
def test_no_command_imports_without_leave(command, imported, cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO())
    done = cli(*command.split())
    assert (done.status, "rules.py" in done.err, "--allow-code" in done.err) == (2, True, True)
    assert not imported.exists()


def test_no_function_imports_without_leave(imported, write):
    write("over.toml", 'extends = "one-pair"\n[sweep.over]\n"control.selection" = ["own/rules.py:pick"]\n')
    for way in (
        lambda: ehnet.load("top.toml"),
        lambda: ehnet.Simulation("top.toml"),
        lambda: ehnet.load("one-pair").replace({"control.selection": "own/rules.py:pick"}),
        lambda: ehnet.Scenario(changes={"a": {"use": "own/rules.py:down"}}),
        lambda: ehnet.sweep("over.toml", runs=1, jobs=1),
    ):
        with refused("rules.py", "allow_code"):
            way()
    assert not imported.exists()


def test_a_stored_study_or_log_imports_nothing(imported, cli, write):
    assert cli("sweep", "top.toml", "--allow-code", "--runs", 2, "--out", "a.db").status == 0
    assert cli("run", "top.toml", "--allow-code", "--log", "a.jsonl").status == 0
    imported.unlink()
    write("own/rules.py", RULES + "\n# a new text, which would be run afresh")
    for command in ("report a.db", "audit a.jsonl", "view a.jsonl --out a.html"):
        assert cli(*command.split()).status == 0
    assert cli("sweep", "top.toml", "--runs", 3, "--out", "a.db").status == 2
    assert len(ehnet.read_log("a.jsonl")) > len(ehnet.read_study("a.db").runs()) == 2
    assert not imported.exists()


def test_parameters_are_swept_and_do_what_closures_do(imported):
    scenario = ehnet.load("top.toml", allow_code=True)
    swept = ehnet.sweep(scenario, {"control.selection.place": [0, 1]}, runs=1, jobs=2).runs().fingerprint.tolist()
    rules = [lambda turn: turn.active[0], lambda turn: turn.active[1 % len(turn.active)]]
    assert swept == [ehnet.run(ehnet.load("three-pairs").replace({"control.selection": r})).fingerprint for r in rules]
    assert swept[0] != swept[1]
    steady = scenario.replace({"control.planner": {"use": "own/rules.py:steady", "power": 0.07}})
    assert ehnet.run(steady).source_power == 0.07
    down = {"control.selection": None, "changes.a": {"use": "own/rules.py:down", "blocks": 4}}
    assert ehnet.run(scenario.replace(down)).energy_outages == 3 * 4


def test_a_score_with_parameters_stays_compiled(imported):
    scenario = ehnet.load("bad-day", allow_code=True).replace({"control.selection": "own/rules.py:weighed"})
    fullest = ehnet.run(scenario.replace({"control.selection": "fullest"}), engine="fast").fingerprint
    up, down = (ehnet.run(scenario.replace({"control.selection.weight": w}), engine="fast") for w in (2.0, -2.0))
    assert up.fingerprint == fullest != down.fingerprint


def test_a_parameter_is_shown_without_a_unit(imported, cli):
    steady = ["--set", "control.planner=own/rules.py:steady", "--over", "control.planner.power=0.05,0.07"]
    rows = cli("sweep", "one-pair", "--allow-code", "--runs", 1, *steady).out.splitlines()
    assert [row.split()[:2] for row in rows if "0.0" in row[:22]][:2] == [["0.05", "1"], ["0.07", "1"]]


def test_a_study_knows_the_code(imported, cli, write):
    sweep = ["sweep", "top.toml", "--allow-code", "--out", "a.db", "--runs"]
    assert [cli(*sweep, runs).status for runs in (1, 2)] == [0, 0]
    write("own/rules.py", RULES.replace("place %", "(place + 1) %"))
    assert "control.selection" in cli(*sweep, 3).err


def test_a_saved_branch_finds_its_code(imported, cli, step):
    answers = step(["do fail R0", "save own/b.toml"], "top.toml", "--allow-code")
    assert "ehnet run own/b.toml --allow-code" in answers[-1]
    assert cli("run", "own/b.toml", "--allow-code").status == 0


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ("own/rule.py:pick", ["rule.py"]),
        ("own/rules.py:pik", ["Did you mean 'pick'"]),
        ("own/rules.py", ["names no function"]),
        ("broken.py:pick", ["broken.py, line 2", "ZeroDivisionError"]),
        ({"use": "own/rules.py:pick", "plaec": 1}, ["Did you mean 'place'"]),
        ({"use": "best", "place": 1}, ["only a function of your own"]),
    ],
)
def test_bad_code(value, words, imported, write):
    write("broken.py", "\n1 / 0\n")
    with quiet(), refused("control.selection", *words):
        ehnet.load("one-pair", allow_code=True).replace({"control.selection": value})
