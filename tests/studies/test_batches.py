"""Runs that a study does together are, to the last bit, the runs that they would be alone."""

import numpy as np
import pytest

import ehnet
from ehnet.api.scenarios import resolved_of
from ehnet.network.network import draw_network, draw_networks
from ehnet.planning.links.links import Links
from ehnet.studies.rows import FAILED, INFEASIBLE, rows_of

pytestmark = pytest.mark.filterwarnings("ignore::ehnet.ScenarioWarning")

MARKOV = {"model": "markov", "levels": [0.01, 0.03], "transitions": [[0.6, 0.4], [0.3, 0.7]]}
SHORT = {"time.blocks_per_interval": 20}
CASES = [
    ("causal", SHORT),
    ("causal", SHORT | {"topology.pairs": 3, "channel.shadowing": "4 dB", "channel.exponent": 2.1}),
    ("causal", SHORT | {"harvest": MARKOV | {"shading": {"low": 0.5, "high": 1}}, "control.forecast": "mean"}),
    ("causal", SHORT | {"control.planner": "certified", "control.replan": "interval"}),
    ("one-pair", {"relay.protocol": "df", "relay.combining": "none"}),
    ("one-pair", {"channel.fading": "nakagami", "channel.m": 2}),
    ("one-pair", {"topology.relays": 0}),
    ("one-pair", {"control.planner": "greedy"}),
    ("rf-room", {"time.duration": "1 s"}),
]
RUNS = [5, 0, 11, 3, 4]


@pytest.mark.parametrize(("name", "keys"), CASES)
def test_a_batch_gives_the_rows_of_its_runs_alone(name, keys):
    scenario = resolved_of(ehnet.load(name).replace(keys))
    together = rows_of(lambda: scenario, RUNS, 0)
    assert FAILED not in {row.status for row in together}
    assert together == [rows_of(lambda: scenario, [run], 0)[0] for run in RUNS]


@pytest.mark.parametrize(("name", "keys"), CASES)
def test_a_batch_has_the_networks_and_links_of_its_runs_alone(name, keys):
    scenario = resolved_of(ehnet.load(name).replace(keys))
    networks = draw_networks(scenario, RUNS)
    for run, network, links in zip(RUNS, networks, Links.of_each(networks), strict=True):
        alone = draw_network(scenario, run)
        np.testing.assert_equal(tuple(network.layout), tuple(alone.layout))
        np.testing.assert_equal(network.harvest.rates, alone.harvest.rates)
        for part in ("direct_power", "alone", "thresholds", "candidates", "span"):
            np.testing.assert_equal(getattr(links, part), getattr(Links.of(alone), part))


@pytest.mark.parametrize("planner", ["algorithm1", "certified"])
def test_the_offline_power_is_that_of_an_offline_run(planner):
    scenario = ehnet.load("causal").replace(SHORT | {"control": {"planner": planner, "replan": "interval"}})
    offline = scenario.replace({"control": {"information": "offline", "replan": "never"}})
    found = ehnet.sweep(scenario, runs=4, jobs=1).runs().offline_power.tolist()
    assert found == [ehnet.plan(offline, run=run).source_power for run in range(4)]


def test_a_network_that_cannot_be_drawn_fails_its_own_run_only():
    keys = {"channel": {"shadowing": "50 dB", "reference_loss": "300 dB", "exponent": 8, "reference_distance": "1 mm"}}
    scenario = resolved_of(ehnet.load("one-pair").replace(keys))
    rows = rows_of(lambda: scenario, range(12), 0)
    assert {row.status for row in rows} == {INFEASIBLE, FAILED}
    assert rows == [rows_of(lambda: scenario, [run], 0)[0] for run in range(12)]


@pytest.mark.parametrize(
    "control", [{"planner": "fixed", "source_power": 0.04}, {"replan": "interval", "horizon": 0.6}]
)
def test_the_last_round_of_a_steady_start_is_the_run(control):
    battery = {"capacity": "20 mJ", "initial": "steady"}
    scenario = ehnet.load("causal").replace(SHORT | {"battery": battery, "control": control})
    for row in rows_of(lambda: resolved_of(scenario), RUNS, 0):
        alone = ehnet.run(scenario, row.run)
        assert (row.fingerprint, row.source_power_mean) == (alone.fingerprint, alone.source_power_mean)
        assert row.message == (" ".join(alone.notes) or None)
