"""The processes, the selection rules, and that nothing but the seed changes a run."""

import collections
import copy
import itertools
import os
import pickle
import shutil
import subprocess
import sys

import pytest
import simpy
from helpers import case, events, on_both_engines, quiet, refused

import ehnet
from ehnet.block.phases import OverdraftError

RICH = {
    "topology": {"relays": [[40, 50], [50, 50], [60, 50]]},
    "battery": {"initial": 100},
    "control": {"planner": "fixed", "source_power": 0.1},
}


def test_a_block_is_select_transmit_forward_receive():
    happened = list(ehnet.Simulation("one-pair"))
    assert [event.kind for event in happened[:6]] == ["plan"] + ["harvest"] * 5
    assert [(event.kind, event.time) for event in happened if event.block == 3] == [
        ("select", 0.03),
        ("transmit", 0.03),
        ("forward", 0.035),
        ("receive", 0.035),
    ]
    assert happened[-1].fingerprint == ehnet.run("one-pair").fingerprint
    assert "pair 0" in str(happened[6])


def test_a_relay_refuses_an_overdraft(monkeypatch):
    monkeypatch.setattr("ehnet.block.picking.pick", lambda *_: 0)
    with pytest.raises(OverdraftError, match="cannot pay"):
        ehnet.run(case("one-pair"))


def test_round_robin_takes_turns():
    scenario = ehnet.Scenario(**RICH).replace({"control.selection": "round-robin"})
    assert [event.relay for event in events(scenario, "select")][:7] == ["R0", "R1", "R2", "R0", "R1", "R2", "R0"]


def test_fullest_takes_the_fullest():
    simulation = ehnet.Simulation(ehnet.Scenario(**RICH, harvest={"mean": 0}).replace({"control.selection": "fullest"}))
    picks = [(event.relay, simulation.batteries) for event in simulation if event.kind == "select"]
    assert len({relay for relay, _ in picks}) == 3
    assert all(batteries[relay] == max(batteries.values()) for relay, batteries in picks)


def test_random_is_uniform_among_the_active():
    """The third relay's battery is too small for one forward, though its share can pay."""
    relays = [[40, 50], [50, 50], {"at": [60, 50], "capacity": "1 uJ", "initial": 0}]
    scenario = ehnet.Scenario(**RICH, time={"blocks_per_interval": 20_000}).replace({"topology.relays": relays})
    forwarded = [relay.forwarded for relay in ehnet.run(scenario, engine="fast").relays]
    assert forwarded == pytest.approx([50_000, 50_000, 0], abs=4 * 158)


def test_watching_changes_nothing(tmp_path):
    scenario = case("three-pairs", selection="random-pooled")
    simulation = ehnet.Simulation(scenario)
    assert min(min(simulation.batteries.values()) for _ in simulation) >= 0
    assert simulation.result == ehnet.run(scenario) == ehnet.run(scenario, log=tmp_path / "log.jsonl")


def test_running_in_stages_gives_the_log_of_a_straight_run(tmp_path):
    ehnet.run("three-pairs", log=tmp_path / "straight.jsonl")
    simulation = ehnet.Simulation("three-pairs", log=tmp_path / "staged.jsonl")
    assert simulation.run(until_block=10) is None
    simulation.run(until_block=10)
    assert (simulation.step().block, simulation.block) == (10, 10)
    simulation.run(until_block=20)
    with refused("only goes forward"):
        simulation.run(until_block=5)
    assert simulation.run(until_block=1000) == simulation.run() == ehnet.run("three-pairs")
    assert simulation.step() is simulation.step() is None
    assert (tmp_path / "staged.jsonl").read_bytes() == (tmp_path / "straight.jsonl").read_bytes()


def test_a_users_process_can_join_the_environment():
    simulation, seen = ehnet.Simulation("one-pair"), []

    def watch(env):
        while True:
            yield env.timeout(10)
            seen.append(simulation.block)

    assert isinstance(simulation.env, simpy.Environment)
    simulation.env.process(watch(simulation.env))
    assert simulation.run() == ehnet.run("one-pair")
    assert seen[:4] == [5, 10, 15, 20]


def test_copying_and_pickling():
    for duplicate in (copy.copy, copy.deepcopy, pickle.dumps):
        with pytest.raises(TypeError, match="Use fork"):
            duplicate(ehnet.Simulation("one-pair"))
    scenario = ehnet.load("three-pairs")
    for thing in (
        scenario,
        ehnet.plan(scenario),
        ehnet.run(scenario.replace({"control.selection": lambda turn: turn.active[0]})),
    ):
        assert pickle.loads(pickle.dumps(thing)) == thing


def test_other_draws_stay_when_the_policy_or_the_relays_change():
    def draws(changes):
        with quiet():
            simulation = ehnet.Simulation(ehnet.load("three-pairs").replace({"channel.shadowing": "2 dB", **changes}))
        rates = [(event.node, event.rate) for event in simulation if event.kind == "harvest" and event.node != "R7"]
        return rates, [(one, other, gain) for one, other, gain in simulation.graph.edges(data="gain") if other != "R7"]

    assert draws({}) == draws({"control.selection": "fullest"}) == draws({"topology.relays": 8})
    direct = [
        {"control.planner": "direct"},
        {"control.planner": "fixed", "control.source_power": 2, "topology.relays": 6},
    ]
    one, other = ([event.snr for event in events(ehnet.Scenario().replace(changes), "receive")] for changes in direct)
    assert [snr / 0.994991625 for snr in one] == pytest.approx([snr / 2 for snr in other])


def test_seeds_share_no_run():
    runs = itertools.product((1, 2), range(10))
    powers = collections.Counter(ehnet.plan(ehnet.Scenario(seed=seed), run).source_power for seed, run in runs)
    assert set(powers.values()) == {1}


def test_a_seeded_run_is_what_it_was():
    """A regression test only. If it fails, published seeds no longer give their runs."""
    assert on_both_engines(case("one-pair", planner="fixed", source_power=0.037)).fingerprint == "d9ce37bf92e10928"


def test_both_engines_follow_an_edited_rule_and_run_with_no_cache(tmp_path):
    # The copy takes the cache along, so it has no need to compile the rule as it was.
    ehnet.run(ehnet.Scenario(), engine="fast")
    shutil.copytree(ehnet.__path__[0], tmp_path / "ehnet", ignore=shutil.ignore_patterns("*.pyc*", "*.tmp.*"))
    script = (
        "import ehnet\nfor e in ('simpy', 'fast'): print(ehnet.run(ehnet.Scenario(), engine=e).relays[2].forwarded)"
    )

    def forwards(script=script, **variables):
        environment = {**os.environ, "NUMBA_OPT": "0", **variables}
        done = subprocess.run(
            [sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, check=True
        )
        return list(map(int, done.stdout.split()))

    assert forwards() == [25, 25]
    assert (cached := set(tmp_path.rglob("*.nbi")))
    rules = tmp_path / "ehnet/physics/battery.py"
    rules.write_text(rules.read_text().replace("battery.forwarded += 1", "battery.forwarded += 2"))
    assert forwards() == [50, 50]
    assert set(tmp_path.rglob("*.nbi")) > cached
    # A file in a folder's place stops even the superuser from writing there.
    for folder in [*(tmp_path / "ehnet").glob("*/"), tmp_path / "ehnet"]:
        if folder.name != "__pycache__":
            shutil.rmtree(folder / "__pycache__", ignore_errors=True)
            (folder / "__pycache__").touch()
    # All loops share the code for the cache, so one that compiles quickly will do.
    small = "from ehnet.network.sfc64 import np, uniform\n"
    small += "uniform.compiled(np.ones((1, 4), 'u8'), np.empty((1, 1))); print(len(uniform.compiled.signatures))"
    assert forwards(small, HOME=str(rules), XDG_CACHE_HOME=str(rules), NUMBA_CACHE_DIR="") == [1]


SPOILT_CACHE = """
import pathlib, resource, sys, numpy as np
from ehnet._compiler import Loop
from ehnet.network.sfc64 import uniform

def hits():
    loop = Loop(uniform.plain).compiled
    loop(np.ones((1, 4), dtype=np.uint64), out := np.ones((1, 1)))
    assert out[0, 0] == 0
    return sum(loop.stats.cache_hits.values())

seen = [hits(), hits()]
for pattern in ("*.nbi", "*.nbc"):
    for kept in (0, 50):
        for file in pathlib.Path(sys.argv[1]).rglob(pattern):
            file.write_bytes(file.read_bytes()[:kept])
        seen += [hits(), hits()]
for file in pathlib.Path(sys.argv[1]).rglob("*.nb?"):
    file.unlink()
resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
print(*seen, hits(), hits())
"""


@pytest.mark.skipif(sys.platform != "linux", reason="a limit on file sizes stands in for a full disk")
def test_a_damaged_cache_mends_itself_and_a_full_disk_does_without(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_OPT": "0", "PYTHONDONTWRITEBYTECODE": "1"}
    done = subprocess.run([sys.executable, "-c", SPOILT_CACHE, tmp_path], env=environment, capture_output=True)
    assert done.stdout.split() == [b"0", b"1"] * 5 + [b"0", b"0"], done.stderr


WITHOUT_NUMBA = """
import json, ehnet

scenario = ehnet.load("three-pairs").replace({"time.blocks_per_interval": 40, "harvest.spread": 1})
dark = {"harvest": {"model": "table", "rates": [[0, 0.02], [0.05, 0]], "spread": None, "mean": None}}
changes = [
    {},
    {"control": {"planner": "greedy"}},
    {"control": {"selection": "best", "information": "causal", "replan": "interval"}},
    {"control": {"selection": ehnet.score(lambda option: option.battery / option.rate)}, "topology.relays": 2, **dark,
     "time.intervals": 2},
]
results = [ehnet.run(scenario.replace(change), engine=engine) for change in changes for engine in ("simpy", "fast")]
runs = ehnet.sweep("one-pair", runs=42, jobs=1).runs()  # enough to be given to the compiled engine
shown = json.dumps([[result.to_dict() | {"seconds": None} for result in results], runs.to_json()])
"""


def test_switching_numba_off_changes_no_result():
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", f"{WITHOUT_NUMBA}print(shown)"]
    done = subprocess.run(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True)
    exec(WITHOUT_NUMBA, here := {})
    assert (done.stderr, done.stdout.strip()) == ("", here["shown"])
