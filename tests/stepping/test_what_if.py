"""Reaching into a run: do, fork, a user's process, and the stepper's commands, against runs from the start."""

import re

import numpy as np
import pytest
from helpers import midway, on_both_engines, quiet, random_changes, random_scenario, refused

import ehnet

CONTROLS = [
    {},
    {"planner": "greedy"},
    {"information": "causal", "forecast": "mean", "replan": "interval", "selection": "best"},
    {"planner": "fixed", "source_power": 0.05, "selection": "fullest"},
]


@pytest.mark.parametrize("seed", range(32))
def test_a_run_that_was_reached_into_is_the_run_of_its_scenario(seed, tmp_path):
    rng = np.random.default_rng(seed)
    with quiet():
        scenario = random_scenario(seed, hardware=seed % 3 > 0, blocks=(5, 9), **CONTROLS[seed % 4])
        scenario = scenario.replace({"time.intervals": 5, "topology.pairs": 1 + seed % 3})
        if not ehnet.plan(scenario).feasible:
            scenario = scenario.replace({"control": CONTROLS[3] | {"source_power": 0.5}})
        simulation = ehnet.Simulation(scenario, log=tmp_path / "a.jsonl")
        events = []
        for change in random_changes(rng, scenario).values():
            events += [simulation.step() for _ in range(rng.choice([1, 7, 12]) if events or seed % 5 else 0)]
            del change["at"]
            simulation.do(change.pop("do"), **change)
        passed = len(events)
        fork = simulation.fork()
        events += list(simulation)
        assert list(ehnet.Simulation(simulation.scenario)) == events
        assert list(fork) == events[passed:]
        assert on_both_engines(simulation.scenario).fingerprint == simulation.result.fingerprint
    assert (verdict := ehnet.audit(tmp_path / "a.jsonl")).passed, verdict


def test_a_changed_fork_meets_the_same_fading_and_leaves_its_parent_alone():
    simulation = ehnet.Simulation(midway(1, 200))
    simulation.run(until_block=50)
    other = simulation.fork()
    other.do("fail", lasts="30 blocks")
    other.do("charge", level="20 mJ")
    assert other.batteries == {"R0": pytest.approx(0.02)} != simulation.batteries
    late = [[e for e in each if e.block >= 80 and e.kind == "receive"] for each in (simulation, other)]
    assert late[0] == late[1] != []
    assert (simulation.result.energy_outages, other.result.energy_outages) == (0, 30)
    assert simulation.result.fingerprint == ehnet.run(midway(1, 200)).fingerprint


@pytest.mark.parametrize(
    ("kind", "keys", "words"),
    [
        ("fail", {"at": "3 blocks"}, "past"),
        ("fial", {}, "Did you mean 'fail'"),
        ("fail", {"nodes": ["R11"]}, "Did you mean 'R1'"),
        ("shade", {"factor": -1}, "factor"),
        ("fail", {"lasts": 0.1, "every": 0.01}, "shorter"),
    ],
)
def test_a_refused_do_leaves_the_run_as_it_was(kind, keys, words):
    simulation = ehnet.Simulation("one-pair")
    simulation.run(until_block=5)
    with refused("do(", words):
        simulation.do(kind, **keys)
    assert simulation.scenario == ehnet.load("one-pair")
    assert simulation.run().fingerprint == ehnet.run("one-pair").fingerprint


def breakdowns(sim):
    while True:
        yield sim.wait(sim.random.exponential(0.5))
        sim.do("fail", nodes=[max(sim.batteries, key=sim.batteries.get)], lasts="10 blocks")


def test_a_process_on_both_engines_in_a_fork_and_in_a_sweep():
    scenario = midway(1, 1000, **{"changes.breakdowns": breakdowns})
    results = [on_both_engines(scenario, run) for run in range(3)]
    for result in results:
        down = {block for each in result.changes for block in range(each.first_block, each.last_block + 1)}
        assert result.energy_outages == len(down) > 50
    fingerprints = [result.fingerprint for result in results]
    assert len(set(fingerprints)) == 3
    assert ehnet.sweep(scenario, runs=3, jobs=1).runs().fingerprint.tolist() == fingerprints
    simulation = ehnet.Simulation(scenario)
    simulation.run(until_block=500)
    simulation.step()
    assert simulation.fork().run().fingerprint == simulation.run().fingerprint == fingerprints[0]


def test_a_process_does_what_a_table_does():
    def nightly(sim):
        while True:
            yield sim.wait("40 blocks")
            sim.do("shade", factor=0, lasts="5 blocks")

    table = {"do": "shade", "factor": 0, "at": "40 blocks", "lasts": "5 blocks", "every": "40 blocks"}
    one, other = (on_both_engines(midway(2, 300, **{"changes.night": each})) for each in (nightly, table))
    assert (one.fingerprint, one.changes, one.relays) == (other.fingerprint, other.changes, other.relays)


def test_a_process_that_cannot_be_repeated_draws_a_warning():
    def careless(sim):
        yield sim.wait(np.random.exponential(0.1))

    with pytest.warns(ehnet.ScenarioWarning, match="Draw from sim.random"):
        ehnet.run(ehnet.load("one-pair").replace({"changes.mine": careless}))


def raises(sim):
    yield sim.wait("2 blocks")
    raise KeyError("oops")


def spins(sim):
    while True:
        yield sim.wait(0)


def yields_a_number(sim):
    yield 5


def does_nonsense(sim):
    yield sim.wait("1 block")
    sim.do("fail", nodes=["R77"])


@pytest.mark.parametrize(
    ("process", "words"),
    [
        (raises, "block 2, raises raised"),
        (spins, "never waits"),
        (yields_a_number, "not an event"),
        (does_nonsense, "R77"),
    ],
)
def test_a_bad_process(process, words):
    with refused("changes.mine", words):
        ehnet.run(ehnet.load("one-pair").replace({"changes.mine": process}))


def test_the_stepper_does_undoes_and_saves(step, cli, tmp_path):
    (tmp_path / "out").mkdir()
    commands = ["goto 100", "do fail R0 lasts=1s", "do charge R1 level=20 mJ", "do shade factor=0", "undo"]
    answers = step([*commands, "do fail R77", "save out/a.toml"], "causal", "--run", 4, "--set", "topology.relays=3")
    assert "R77" in answers[-2]
    assert "ehnet run out/a.toml --run 4" in answers[-1]
    simulation = ehnet.Simulation(ehnet.load("causal").replace({"topology.relays": 3}), 4)
    simulation.run(until_block=100)
    simulation.do("fail", nodes="R0", lasts=1)
    simulation.do("charge", nodes="R1", level=0.02)
    assert cli("run", "out/a.toml", "--run", 4, "--json").json["fingerprint"] == simulation.run().fingerprint


@pytest.mark.parametrize(("condition", "holds"), [("barn < 5 J", lambda x: x < 5), ("barn > 35J", lambda x: x > 35)])
def test_the_stepper_stops_where_a_battery_first_is_so_low_or_high(condition, holds, step):
    simulation = ehnet.Simulation(ehnet.load("bad-day").replace({"time.block": "10 s"}))
    while simulation.result is None and not holds(simulation.batteries["barn"]):
        simulation.run(until_block=simulation.block + 1)
    answer = step([f"until {condition}"], "bad-day", "--set", "time.block=10s")[0]
    assert int(re.search(r"Block (\d+)", answer)[1]) in (simulation.block - 1, simulation.block)
