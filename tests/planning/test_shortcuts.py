"""What makes planning quick must not change a plan."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from helpers import CASES, case, on_both_engines, quiet, random_scenario

import ehnet
from ehnet._compiler import Loop
from ehnet.planning import planner
from ehnet.planning.causal import risk
from ehnet.planning.problem import WarmStart

DAYS = {"time": {"block": "10 s", "duration": "4 days"}, "battery.capacity": "1 Wh", "control.information": "causal"}
CONTROLS = [
    {},
    {"planner": "greedy"},
    {"information": "causal", "forecast": "risk", "risk": 0.1},
    {"planner": "lower-bound"},
]


@pytest.mark.parametrize("seed", range(12))
def test_python_and_compiled_loops_make_the_very_same_plan(seed, monkeypatch):
    scenario, plans = random_scenario(seed, hardware=seed % 2, blocks=(1, 5), **CONTROLS[seed % 4]), []
    monkeypatch.setattr("ehnet.planning.causal.risk._MOST_RATES", 0)
    for patience in (0, np.inf):
        monkeypatch.setattr(Loop, "_patience", patience)
        monkeypatch.setattr(Loop, "is_loaded", Loop.is_loaded and not patience)
        with quiet():
            plans.append(ehnet.plan(scenario))
    assert plans[0] == plans[1]


def test_a_short_run_loads_neither_numba_nor_networkx():
    script = "import sys, ehnet\n[print(ehnet.run(name)) for name in ('one-pair', 'three-pairs', 'causal')]\n"
    done = subprocess.run(
        [sys.executable, "-c", script + "sys.exit('numba' in sys.modules or 'networkx' in sys.modules)"],
        capture_output=True,
    )
    assert done.returncode == 0


def test_no_plan_depends_on_those_before_it():
    scenario = ehnet.load("three-pairs").replace({"control.information": "causal", "control.replan": "interval"})
    forwards, backwards = ([ehnet.run(scenario, run) for run in runs] for runs in (range(8), range(7, -1, -1)))
    assert forwards == backwards[::-1]
    assert ehnet.sweep(scenario, runs=50, jobs=1).runs().fingerprint[:8].tolist() == [r.fingerprint for r in forwards]


@pytest.mark.parametrize("seed", range(12))
def test_a_search_from_the_last_plan_finds_what_one_from_the_bottom_does(seed, monkeypatch):
    algorithm1, powers = planner._PLANNERS["algorithm1"], []

    def both(problem):
        afresh, outcome = algorithm1(replace(problem, warm_start=WarmStart())), algorithm1(problem)
        powers.append((afresh.source_power or 0, outcome.source_power or 0))
        return outcome

    monkeypatch.setitem(planner._PLANNERS, "algorithm1", both)
    hourly = {"control": {"forecast": "ewma", "replan": "1 h", "horizon": "1 day"}}
    with quiet():
        short = random_scenario(seed, hardware=seed % 2, information="causal", replan="interval")
        ehnet.run(ehnet.load("solar-day").replace(DAYS | hourly) if seed < 2 else short, seed)
    afresh, followed = zip(*powers, strict=True)
    # Just below a new candidate's threshold, a narrow band of powers may pass, which either search can step over.
    gaps = np.sort(np.abs(np.subtract(followed, afresh)) / np.maximum(afresh, 1e-300))
    assert gaps[: len(gaps) - len(gaps) // 50].max() <= 1e-4
    assert gaps[-1] <= 1e-3


@pytest.mark.parametrize("capacity", ["1 Wh", "400 J"])
def test_risk_misses_no_outage_by_playing_futures_only_while_they_are_tight(capacity, monkeypatch):
    keys = {"forecast": "risk", "replan": "12 h", "horizon": "2 days"}
    changes = {
        "control": keys,
        "battery": {"initial": "90 %"},
        "time": {"block": "60 s", "airtime": "30 s", "duration": "2 days"},
    }
    scenario = ehnet.load("solar-day").replace(DAYS | changes).replace({"battery.capacity": capacity})
    short, missed = ehnet.run(scenario), risk._missed

    def whole(problem, policy, fluid, net, *others):
        return missed(problem, policy, fluid._replace(tight=np.full(net.shape[2], len(net))), net, *others)

    monkeypatch.setattr(risk, "_missed", whole)
    # The search that rehearses stops this close, so two that see the same outages may still end that far apart.
    assert ehnet.run(scenario).source_power_mean == pytest.approx(short.source_power_mean, rel=risk._ROUGH)


def test_greedy_under_mild_fading_gives_the_power_of_release_1():
    with quiet():
        assert ehnet.plan(CASES / "slow-greedy.toml").source_power == pytest.approx(2.57954027e-4, rel=1e-6)


def test_one_pair_with_draining_batteries_needs_no_integer_program(monkeypatch):
    monkeypatch.setattr("ehnet.planning.offline.certified.whole_quotas", None)
    result = on_both_engines(case("slow-certified"))
    # The integer program proves that 3.1211 mW fails, and that 3.1391 mW works.
    assert (3.1211e-3 < result.source_power < 3.1391e-3, result.energy_outages) == (True, 0)
