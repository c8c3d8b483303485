"""What the loop notes gives the very log that SimPy writes, and the very timeline that a stop at each row gives."""

import numpy as np
import pinned
import pytest
from helpers import midway, quiet, random_changes
from test_radio import random_radio

import ehnet
from ehnet.block.picking import BadScore
from ehnet.physics.reception import Tally, mean_power
from ehnet.simulation import compiled_engine, draws, log_writer, rare_log, stamps
from ehnet.simulation.run import has_selector, planned_run
from ehnet.simulation.runner import advance
from ehnet.stepping import timeline

RARE = ["energy_outage", "shutdown", "restart", "change", "plan", "harvest"]
SEEDS = range(30)


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    """Short runs then cross every seam."""
    monkeypatch.setattr(draws, "_STRETCH", 20)
    monkeypatch.setattr(log_writer, "_LINES_KEPT", 7)
    monkeypatch.setattr(rare_log, "_RELAY_BLOCKS", 20)
    monkeypatch.setattr(timeline, "_NOTED_AT_ONCE", 90)
    monkeypatch.setattr(stamps, "_FEW", 3)
    with quiet():
        yield


@pytest.fixture
def uncompiled(monkeypatch):
    """Each kind of rule would take seconds to compile."""
    monkeypatch.setattr(compiled_engine, "compiles", lambda: False)


def varied(seed):
    if seed % 3 == 0:
        return random_radio(seed // 3)
    scenario = pinned.scenario(seed)
    if seed % 2 and scenario.control.planner in ("fixed", "algorithm1"):
        return scenario.replace({"changes": random_changes(np.random.default_rng(seed), scenario)})
    return scenario


def eventful():
    keys = {"time.intervals": 8, "harvest.mean": 0.009, "harvest.spread": 1, "relay.idle_power": 0.008}
    keys |= {"battery.initial": 3e-4, "battery.restart": 2e-4, "relay.boot_energy": 5e-5}
    keys["changes"] = {"cloud": {"do": "shade", "at": 0.55, "lasts": 0.6, "factor": 0.5, "replan": True}}
    return midway(blocks=40, **keys)


def network_of(scenario):
    result = ehnet.run(scenario, engine="simpy")
    return result._run_id.network() if result.feasible else None


def assert_same_log(scenario, path, **asked):
    """Return the log."""
    results, logs = [], []
    for engine in ("simpy", "fast"):
        result = ehnet.run(scenario, engine=engine, log=path, **asked)
        results.append(result.to_dict() | {"engine": None, "seconds": None})
        logs.append(path.read_bytes())
        assert result.engine == engine
    assert results[0] == results[1]
    assert logs[0] == logs[1]
    return logs[0]


def row_by_row(run, edges):
    rows = []
    harvested = [run.harvested()]
    for stop in edges[1:].tolist():
        tallies = [Tally(run.block, tally.earlier_outages + tally.outages) for tally in run.state.tallies]
        run.state = run.state._replace(tallies=tallies)
        for battery, level in zip(run.state.batteries, run.levels(), strict=True):
            battery.lowest = battery.highest = level
        advance(run, stop, "simpy")
        levels = [(b.lowest, b.highest, now) for b, now in zip(run.state.batteries, run.levels(), strict=True)]
        harvested.append(run.harvested())
        rows.append(
            {
                "lowest": [*map(min, levels)],
                "highest": [*map(max, levels)],
                "outages": sum(tally.outages for tally in tallies),
                "delivered": sum(tally.delivered for tally in tallies),
                "source_power": mean_power(tallies, stop),
                "peak_power": max(tally.peak_power for tally in tallies),
            }
        )
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    if run.state.radio is not None:
        columns["harvest"] = (np.diff(harvested, axis=0) / run.timing.block / np.diff(edges)[:, None]).tolist()
    return columns


def assert_same_timeline(network, first, step, engine, monkeypatch):
    blocks = network.scenario.timing.blocks
    edges = np.append(np.arange(first, blocks, step), blocks)
    runs = planned_run(network), planned_run(network)
    for run in runs:
        advance(run, first, "simpy")
    monkeypatch.setattr(timeline, "choose_engine", lambda *_: engine)
    noted, expected = timeline.timeline_of(runs[0], edges), row_by_row(runs[1], edges)
    assert {name: getattr(noted, name).tolist() for name in expected} == expected
    assert str(runs[0].fingerprint) == str(runs[1].fingerprint)


@pytest.mark.parametrize("seed", SEEDS)
def test_logs_and_timelines_are_those_of_the_plain_way(seed, uncompiled, tmp_path, monkeypatch):
    scenario = varied(seed)
    if (network := network_of(scenario)) is None:
        return
    rng = np.random.default_rng(seed)
    first = int(rng.choice([0, 0, 5]))
    engine = "simpy" if has_selector(network) else "fast"
    assert_same_timeline(network, first, int(rng.choice([1, 1, 3, 17])), engine, monkeypatch)
    if engine == "fast":
        kinds = RARE if rng.random() < 0.6 else rng.permutation(RARE)[:2].tolist()
        blocks = range(first, 23) if first else None
        assert_same_log(scenario, tmp_path / "a.jsonl.gz", log_kinds=kinds, log_blocks=blocks)


def test_machine_code_notes_the_same(tmp_path, monkeypatch):
    log = assert_same_log(eventful(), tmp_path / "a.jsonl", log_kinds=RARE)
    assert all(f'"kind":"{kind}"'.encode() in log for kind in RARE)
    for kind in RARE:
        assert_same_log(eventful(), tmp_path / "a.jsonl", log_kinds=[kind])
    for step in (1, 7):
        assert_same_timeline(network_of(eventful()), 0, step, "fast", monkeypatch)


@pytest.mark.parametrize("length", [1e-30, 1e-6, 5e-5, 0.001, 0.01, 0.185, 0.1 * 3, 1 / 3, 1.0, 2.5, 60.0, 1e3, 1e17])
def test_many_stamps_at_once_are_those_of_json(length):
    rng = np.random.default_rng(0)
    endings = ['"pair":9}', '"pair":10}']
    for first, stop in [(0, 30), (1, 30), (4, 1200), (99_990, 100_010), (200, 10**9), (10**11, 10**12), (1, 10**13)]:
        blocks, picks = np.sort(rng.integers(first, stop, 300)), rng.integers(2, size=300)
        assert stamps.stamped(blocks, length, endings, picks) == [
            log_writer.encode({"time": float(f"{2 * block * (length / 2):.15g}"), "block": block, "pair": 9 + pick})
            for block, pick in zip(blocks.tolist(), picks.tolist(), strict=True)
        ]


def test_a_stretch_that_python_plays_again_is_noted_once(tmp_path, monkeypatch):
    def failing(state, *others):
        compiled(compiled_engine.copied(state), *others)
        raise BadScore

    compiled = compiled_engine.play.compiled
    monkeypatch.setattr(compiled_engine.play, "compiled", failing)
    assert_same_log(eventful(), tmp_path / "a.jsonl", log_kinds=RARE)
    assert_same_timeline(network_of(eventful()), 0, 3, "fast", monkeypatch)
