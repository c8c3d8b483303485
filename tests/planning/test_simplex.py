"""The dense table against the library, which shares no code with it."""

import numpy as np
import pytest
from helpers import quiet, random_scenario

import ehnet
from ehnet._compiler import Loop
from ehnet.planning.offline.division import Divider
from ehnet.planning.problem import Budget

NO_TABLE = "ehnet.planning.offline.small_division._MOST_CELLS", 0


def program(seed):
    """Energy with dark spells and ties, and costs near those at which it is just enough."""
    rng = np.random.default_rng(seed)
    pairs, relays, moments = rng.integers(2, 5), rng.integers(3, 9), rng.choice([2, 6, 13, 30])
    gains = rng.integers(0, 4, (moments, relays)) if seed % 2 else rng.exponential(1.5, (moments, relays))
    gains[0] = rng.integers(0, 3, relays)
    cost = rng.uniform(0.5, 1.5, (pairs, relays)).round(1) * relays / pairs / 70
    cost[rng.random(cost.shape) < 0.3] = np.nan
    cost[:, 0] = 0.05
    return np.cumsum(gains, axis=0, dtype=float), 100 * np.arange(moments), cost


def test_it_settles_what_the_library_does(monkeypatch):
    asked, passed = [], []
    divide = Divider.divide
    monkeypatch.setattr(Divider, "divide", lambda *call, **keys: asked.append(1) or divide(*call, **keys))
    for seed in range(300):
        energy, needed, cost = program(seed)
        ours = Divider(energy, needed, True, Budget(60)).test(cost)
        theirs = divide(Divider(energy, needed, True, Budget(60)), cost)
        assert ours.passes == theirs.passes, seed
        if len(needed) <= 13 and theirs.starts:
            assert ours.best == pytest.approx(theirs.best, rel=1e-6, abs=1e-7), seed
        if ours.passes:
            assert ours.fractions.min() >= 0
            assert (ours.fractions * (cost > 0)).sum(axis=1).max() <= 1 + 1e-12
        passed.append(ours.passes)
    assert 50 < sum(passed) < 250
    assert len(asked) < 15


@pytest.mark.parametrize("seed", range(12))
def test_a_plan_has_the_librarys_power_and_the_same_bits_in_python(seed, monkeypatch):
    ehnet.run("one-pair", engine="fast")
    with quiet():
        scenario = random_scenario(seed, hardware=seed % 2).replace({"topology.pairs": 2 + seed % 3})
        compiled = ehnet.plan(scenario)
        monkeypatch.setattr(Loop, "is_loaded", False)
        monkeypatch.setattr(Loop, "_patience", np.inf)
        assert ehnet.plan(scenario) == compiled
        monkeypatch.setattr(*NO_TABLE)
        assert compiled.source_power == pytest.approx(ehnet.plan(scenario).source_power, rel=1e-4)


def test_later_plans_have_the_same_bits_in_python(monkeypatch):
    days = {
        "time": {"block": "10 min", "airtime": "5 min", "duration": "2 days"},
        "control": {"replan": "4 h", "horizon": "1 day"},
    }
    scenario = ehnet.load("solar-day").replace(days | {"control.information": "causal", "battery.initial": "300 J"})
    with quiet():
        compiled = ehnet.run(scenario, engine="fast")
        monkeypatch.setattr(Loop, "is_loaded", False)
        monkeypatch.setattr(Loop, "_patience", np.inf)
        plain = ehnet.run(scenario, engine="simpy")
    assert (plain.fingerprint, plain.source_power_mean) == (compiled.fingerprint, compiled.source_power_mean)


@pytest.mark.parametrize("name", ["causal", "three-pairs"])
def test_a_run_abreast_of_others_is_the_run_alone(name):
    rows = ehnet.sweep(name, runs=70, jobs=1).runs()
    for run in (0, 1, 31, 32, 33, 69):
        alone = ehnet.run(name, run)
        assert (alone.fingerprint, alone.source_power) == (rows.fingerprint[run], rows.source_power[run])
