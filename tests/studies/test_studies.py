"""Sweeps, their store and their reports."""

import csv
import shlex
import sqlite3
import sys
from contextlib import closing

import pytest
from helpers import refused

import ehnet
from ehnet.studies import rows

OVER = {"topology.relays": [3, 6]}


@pytest.fixture
def computed(monkeypatch):
    """The (relays, run) of every run that is computed in this process."""
    seen, settled = [], rows.settled

    def noting(drawn, *arguments):
        seen.append((len(drawn.relays), drawn.streams.run))
        return settled(drawn, *arguments)

    monkeypatch.setattr(rows, "settled", noting)
    return seen


def test_each_row_is_the_run_on_its_own():
    study = ehnet.sweep("three-pairs", OVER, 8, jobs=1)
    row = study.runs().iloc[-1]
    alone = ehnet.run(ehnet.load("three-pairs").replace({"topology.relays": 6}), run=7)
    assert (row["topology.relays"], row.run, row.source_power, row.fingerprint) == (
        6,
        7,
        alone.source_power,
        alone.fingerprint,
    )
    means = study.runs().groupby("topology.relays").source_power.mean()
    assert list(study.summary().source_power) == pytest.approx(list(means))
    assert "<table>" in study._repr_html_()


def test_axes_from_the_file_and_the_command_line(cli, write):
    path = write("s.toml", '[sweep]\nruns = 2\nover = { "topology.relays" = "2..4", "harvest.mean" = ["10 mW", 0.02] }')
    points = cli("sweep", path, "--over", "harvest.mean=10..30:20mW", "--json").json["points"]
    assert [tuple(point["settings"].values()) for point in points] == [
        (k, mean) for k in (2, 3, 4) for mean in (0.01, 0.03)
    ]
    assert {(point["runs"], point["infeasible"], point["failed"]) for point in points} == {(2, 0, 0)}
    pinned = cli("sweep", path, "--set", "topology.relays=9", "--json").json["points"]
    assert [point["settings"] for point in pinned] == [{"harvest.mean": 0.01}, {"harvest.mean": 0.02}]


@pytest.mark.parametrize(
    ("over", "words"),
    [
        ("battery.capacty=1,2", "--over: battery.capacty: there is no such key. Did you mean 'battery.capacity'?"),
        ("topology.relays=2,4,-1", "--over: topology.relays"),
        ("topology.relays=2,2", "twice"),
        ("topology.relays=9..2", "not a range"),
        ("topology.relays=1..1000000000", "limit"),
    ],
)
def test_every_point_is_checked_first(cli, computed, tmp_path, over, words):
    done = cli("sweep", "one-pair", "--over", over, "--out", "s.db")
    assert (done.status, computed, list(tmp_path.iterdir())) == (2, [], [])
    assert words in done.err


def test_a_flat_curve_is_never_silent(cli):
    assert (
        "channel.k_factor has no effect" in cli("sweep", "one-pair", "--over", "channel.k_factor=1,2", "--runs", 1).err
    )
    some = cli(
        "sweep",
        "one-pair",
        "--set",
        "control.selection=fullest",
        "--over",
        "control.planner=direct,algorithm1",
        "--runs",
        1,
    )
    assert (some.status, some.err) == (0, "")


def test_a_store_is_extended_by_only_what_it_lacks(tmp_path, computed):
    store = tmp_path / "s.db"
    ehnet.sweep("one-pair", {"topology.relays": [6]}, 2, out=store, jobs=1)
    computed.clear()
    extended = ehnet.sweep("one-pair", OVER, 3, out=store, jobs=1)
    assert sorted(computed) == [(3, 0), (3, 1), (3, 2), (6, 2)]
    assert extended.points == ehnet.read_study(store).points == ehnet.sweep("one-pair", OVER, 3, jobs=1).points
    computed.clear()
    assert [point["runs"] for point in ehnet.sweep("one-pair", OVER, 2, out=store, jobs=1).points] == [2, 2]
    ehnet.sweep("one-pair", OVER | {"harvest.mean": [0.02, 0.04]}, 1, out=store, jobs=1)
    assert computed == [(3, 0), (6, 0)]
    assert len(ehnet.read_study(store).points) == 4


@pytest.mark.parametrize("over", [OVER, {"topology.relays": [9]}])
def test_a_store_of_another_scenario_is_refused(tmp_path, over):
    store = tmp_path / "s.db"
    ehnet.sweep("one-pair", OVER, 2, out=store)
    before = store.read_bytes()
    with refused("harvest.mean was 0.02, and is 0.03", "seed"):
        ehnet.sweep(ehnet.Scenario(seed=1, harvest={"mean": 0.03}), over, 2, out=store)
    assert store.read_bytes() == before


def test_an_edited_trace_or_plug_in_is_another_scenario(write, tmp_path):
    trace = write("sun.csv", "time (s),power (mW)\n0,20\n0.1,30\n")
    path = write("s.toml", '[harvest]\nmodel = "trace"\nfile = "sun.csv"')
    ehnet.sweep(path, runs=1, out=tmp_path / "s.db")
    trace.write_text("time (s),power (mW)\n0,20\n0.1,31\n")
    with refused("harvest.file was"):
        ehnet.sweep(path, runs=2, out=tmp_path / "s.db")

    def picking(index):
        return ehnet.Scenario(control={"selection": lambda turn: turn.active[index]})

    for _ in range(2):
        ehnet.sweep(picking(0), runs=1, out=tmp_path / "p.db")
    with refused("control.selection was"):
        ehnet.sweep(picking(-1), runs=1, out=tmp_path / "p.db")


def test_other_files_are_left_untouched(cli, write, tmp_path):
    ehnet.sweep("one-pair", runs=1, out=tmp_path / "newer.db")
    for name, statement in (("newer.db", "PRAGMA user_version = 99"), ("other.db", "CREATE TABLE mine (x)")):
        with closing(sqlite3.connect(tmp_path / name)) as database:
            database.execute(statement)
    write("notes.txt", "my notes")
    for name, words in (
        ("newer.db", "newer ehnet"),
        ("other.db", "not an ehnet study"),
        ("notes.txt", "not an ehnet study"),
    ):
        before = (tmp_path / name).read_bytes()
        for done in (cli("sweep", "one-pair", "--out", name), cli("report", name)):
            assert done.status == 2
            assert words in done.err
        assert (tmp_path / name).read_bytes() == before
    assert cli("report", "absent.db").status == 2
    assert not (tmp_path / "absent.db").exists()


def test_infeasible_and_failed_runs_are_counted_apart(cli):
    third = ehnet.Simulation("one-pair", 3).graph.edges["S0", "R0"]["gain"] / 1e-10

    def utility(first, second, direct):
        if any(abs(first / direct / (third / 100) - 1) < 1e-9):
            raise ZeroDivisionError("my mistake")
        return 1 - 1 / (first + 1e-9) - 1 / (second + 1e-9)

    scenario = ehnet.Scenario(qos={"utility": utility}, relay={"combining": "none"}, control={"max_source_power": 1.2})
    with pytest.warns(ehnet.ScenarioWarning, match="Run 3 failed: ZeroDivisionError: my mistake"):
        study = ehnet.sweep(scenario, runs=10, jobs=1)
    point, runs = study.points[0], study.runs()
    assert (point["runs"], point["failed"], runs.status[3]) == (10, 1, "failed")
    assert 0 < point["infeasible"] < 9
    assert point["metrics"]["source_power"]["mean"] == pytest.approx(runs.source_power[runs.status == "ok"].mean())
    assert "In the means" in repr(study)
    assert cli("sweep", "one-pair", "--set", "control.max_source_power=1mW", "--runs", 2).status == 3


def test_the_command_replays_the_worst_run(cli):
    changes = ["--set", "time.blocks_per_interval=50", "--seed", 5, "--over", "harvest.mean=15 mW"]
    cli("sweep", "causal", *changes, "--runs", 12, "--out", "s.db")
    command = cli("report", "s.db", "--json").json["points"][0]["worst"]["command"]
    assert command in cli("report", "s.db").out
    assert (
        cli(*shlex.split(command)[1:], "--json").json["energy_outage_ratio"]
        == ehnet.read_study("s.db").runs().energy_outage_ratio.max()
        > 0
    )


def test_report_saves_a_table_and_pictures(cli, tmp_path):
    cli(
        "sweep",
        "one-pair",
        "--over",
        "name==1+1,@x,$_a$",
        "--over",
        "topology.relays=2,4",
        "--runs",
        3,
        "--out",
        "s.db",
    )
    for name, start in (("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")):
        assert cli("report", "s.db", "--csv", "a.csv", "--plot", name).status == 0
        assert (tmp_path / name).read_bytes().startswith(start)
    with open("a.csv", newline="") as file:
        assert [row["name"] for row in csv.DictReader(file)][::2] == ["'=1+1", "'@x", "$_a$"]
    assert "also an input" in cli("report", "s.db", "--csv", "s.db").err
    assert ".png, .svg or .pdf" in cli("report", "s.db", "--plot", "a.doc").err
    panel = ehnet.read_study("s.db").plot(tmp_path / "b.png").axes[0]
    assert (panel.get_xlabel(), panel.get_ylabel(), len(panel.lines)) == ("Relays", "Source power (mW)", 3)


def test_paper_writes_six_figures_with_their_data(cli, tmp_path):
    assert "about 0.08" in cli("paper", "--out", "figures", "--runs", 1, "--jobs", 1).out
    names = {f"figure{name}.{kind}" for name in ("2", "3", "4a", "4b", "5a", "5b") for kind in ("png", "csv")}
    assert {path.name for path in (tmp_path / "figures").iterdir()} == {*names, "comparison.csv"}
    with open("figures/figure5a.csv", newline="") as file:
        row = next(row for row in csv.DictReader(file) if (row["curve"], row["topology.relays"]) == ("algorithm1", "7"))
    assert float(row["source_power"]) == ehnet.plan("three-pairs").source_power


@pytest.mark.parametrize(
    ("changes", "metric", "expected", "within"),
    [
        ({}, "source_power", 0.0352, 0.0007),
        ({"topology.relays": 15}, "source_power", 0.0248, 0.0005),
        ({"topology.pairs": 3, "topology.relays": 7}, "source_power", 0.0326, 0.0009),
        ({"control.planner": "greedy"}, "source_power", 0.0529, 0.0007),
        (
            {"topology.relays": 6, "time.blocks_per_interval": 1000, "control.information": "causal"},
            "energy_outage_ratio",
            0.06,
            0.01,
        ),
    ],
)
def test_means_agree_with_a_second_implementation(changes, metric, expected, within):
    estimate = ehnet.sweep(ehnet.Scenario().replace(changes), runs=100, jobs=1).points[0]["metrics"][metric]
    assert estimate["low"] - within < expected < estimate["high"] + within


def test_a_notebook_shows_progress_with_no_widgets(monkeypatch, capsys, recwarn):
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    monkeypatch.setitem(sys.modules, "rich", None)
    monkeypatch.setattr("ehnet._progress._BAR_AFTER", 0)
    ehnet.sweep("one-pair", runs=3, jobs=1)
    shown = capsys.readouterr().err
    assert ("\rSweeping: 100%" in shown, "\n" in shown, len(recwarn)) == (True, False, 0)


def settings_of(points):
    return [tuple(point["settings"].values()) for point in points]


def test_keys_that_move_together(cli, write):
    together = ["--over", "relay.circuit_power,relay.receive_power=1..2 mW", "--runs", 1, "--json"]
    assert settings_of(cli("sweep", "one-pair", *together).json["points"]) == [(0.001, 0.001), (0.002, 0.002)]
    pairs = {("topology.pairs", "topology.relays"): [(1, 4), (2, 8)], "seed": [0, 1]}
    expected = [(1, 4, 0), (1, 4, 1), (2, 8, 0), (2, 8, 1)]
    assert settings_of(ehnet.sweep("one-pair", pairs, 1).points) == expected
    assert settings_of(ehnet.sweep(ehnet.Scenario(sweep={"over": pairs}), runs=1).points) == expected
    path = write("s.toml", '[sweep]\nruns = 1\n[sweep.over]\n"topology.pairs, topology.relays" = [[1, 4], [2, 4]]')
    assert settings_of(cli("sweep", path, "--json").json["points"]) == [(1, 4), (2, 4)]
    assert settings_of(cli("sweep", path, "--set", "topology.pairs=3", "--json").json["points"]) == [(4,)]
    assert "3 values for 2 keys" in cli("sweep", path, "--over", "seed,topology.relays=[1,2,3]").err
