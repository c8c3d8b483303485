"""Relays on radio power, against exact answers, a second simulator, and the laws that every run keeps."""

import json
import math

import numpy as np
import pytest
from helpers import CASES, events, on_both_engines, quiet, random_changes

import ehnet
from ehnet.control.selection import RULES
from ehnet.logs.audit import audit
from ehnet.logs.reader import LogReader

REFERENCES = {case["name"]: case for case in json.loads((CASES / "rf.json").read_text())}


def case(name, blocks, **keys):
    scenario = ehnet.Scenario(**REFERENCES[name]["scenario"])
    return scenario.replace({"time.blocks_per_interval": blocks, "time.warmup": None}).replace(keys)


@pytest.mark.parametrize("name", REFERENCES)
def test_a_reference_case(name):
    result = ehnet.run(ehnet.Scenario(**REFERENCES[name]["scenario"]))
    assert {key: getattr(result, key) for key in REFERENCES[name]["right"]} == pytest.approx(
        REFERENCES[name]["right"], abs=0.003
    )


@pytest.mark.parametrize(("before", "loss"), [(0, 0.580), (1, 0.462)])
def test_the_noise_before_the_splitter(before, loss):
    result = ehnet.run(case("af-splitting", 500_000, **{"rf.antenna_noise": before}))
    assert result.loss_ratio == pytest.approx(loss, abs=0.003)


@pytest.mark.parametrize(
    ("keys", "key", "best"),
    [
        (["--over", "rf.time_share=0.2..0.36:0.04"], "rf.time_share", 0.28),
        (["--set", "rf.time_share=0", "--over", "rf.split=0.51..0.75:0.06"], "rf.split", 0.63),
    ],
)
def test_one_sweep_finds_the_best_share(keys, key, best, cli):
    assert f"The mean throughput is highest at {key} = {best}." in cli("sweep", "rf-relay", *keys, "--jobs", 1).out


def richest(option):
    return option.battery + option.rate - option.cost


def random_radio(seed):
    """Every feature, in a run of a few dozen blocks."""
    rng = np.random.default_rng(seed)
    power = ["harvest", "least", 0.1][seed % 3]
    pairs, relays = 1 if power == "harvest" else int(rng.integers(1, 4)), int(rng.integers(1, 5))
    share, split = [(0.3, 0), (0, 0.5), (0.2, 0.3), (0, 0) if power != "harvest" else (0.5, 0.1)][seed // 3 % 4]
    curves = [{"efficiency": 0.6}, {"curve": [[0.02, 0.005], [0.2, 0.1], [1, 0.3]]}]
    curves.append({"curve": {"most": 0.4, "steepness": 4, "middle": 0.5}})
    rule = [*RULES, ehnet.score(richest), lambda turn: turn.active[-1]][rng.integers(len(RULES) + 2)]
    keys = {
        "seed": seed,
        "time": {"blocks_per_interval": 15, "intervals": 4},
        "topology": {"pairs": pairs, "relays": relays, "area": [3, 3]},
        "channel": {"reference_distance": 1, "reference_loss": "1 dB", "bandwidth": 1, "noise_density": 0.005},
        "qos": {"rate": 0.5} if seed % 2 else {"snr_threshold": 2},
        "relay": {"power": power, "protocol": str(rng.choice(["af", "df"]))},
        "battery": {},
        "harvest": {"model": "rf", "shading": rng.choice([1, 0.7])},
        "rf": {"time_share": share, "split": split, "antenna_noise": 0.4, **curves[rng.integers(3)]},
        "control": {"planner": "fixed", "source_power": 0.8, "selection": rule},
    }
    keys["relay"]["combining"] = str(rng.choice(["mrc", "sc", "none"]))
    keys["rf"]["idle"] = bool(not (share or split) or rng.random() < 0.4)
    keys["channel"] |= [{}, {"fading": "nakagami", "m": 2}, {"fading": "rician", "k_factor": 3}][seed % 5 % 3]
    if share and rng.random() < 0.6:
        keys["topology"]["beacons"] = [{"at": [1, 1], "power": 1}, {"at": [0, 2], "power": 2}][: rng.integers(1, 3)]
        keys["control"]["source_power"] = [0.8, "harvest"][rng.integers(2)]
        keys["channel"]["shadowing"] = "3 dB"
    if rng.random() < 0.5:
        keys["relay"] |= {"amplifier_efficiency": 0.7, "circuit_power": 0.004, "idle_power": 0.003, "peak_power": 0.3}
        keys["battery"] |= {"charge_efficiency": 0.9, "discharge_efficiency": 0.8, "leakage": 0.002, "capacity": 0.003}
        keys["relay"]["boot_energy"] = 1e-4
        keys["battery"] |= {"restart": 5e-4} if power != "harvest" and seed % 2 else {}
    scenario = ehnet.Scenario(**keys)
    changes = random_changes(rng, scenario) if rng.random() < 0.6 else {}
    if "beacons" in keys["topology"] and changes:
        changes["dark"] = {"do": "fail", "nodes": ["B0"], "at": 0.2, "lasts": 0.1}
        changes["door"] = {"do": "obstruct", "nodes": ["B0", "R0"], "loss": 5, "at": 0.4}
    return scenario.replace({"changes": changes})


@pytest.mark.parametrize("seed", range(72))
def test_the_engines_agree_the_energy_balances_and_the_log_passes(seed, tmp_path):
    with quiet():
        scenario = random_radio(seed)
        logged = ehnet.run(scenario, log=tmp_path / "a.jsonl")
        if not callable(scenario.control.selection):
            assert on_both_engines(scenario).fingerprint == logged.fingerprint
        assert ehnet.run(ehnet.Scenario(**scenario.to_dict())).fingerprint == logged.fingerprint
    assert (verdict := audit(tmp_path / "a.jsonl")), verdict.message
    # No relay pays with energy that has not yet arrived.
    held = {relay.name: relay.initial for relay in logged.relays}
    with LogReader(tmp_path / "a.jsonl") as log:
        lines = list(log)
    for event in lines:
        if event.kind == "change" and event.levels:
            held |= zip(event.nodes, event.levels, strict=True)
        elif event.kind in ("gather", "rest", "forward") and event.node in held:
            held[event.node] += -event.energy if event.kind == "forward" else event.energy
            assert held[event.node] >= -1e-12


def test_a_second_simulator_gives_every_block_of_two_pairs_that_accumulate():
    """It takes the SNRs that the rule saw, and works out all else by the manual's steps."""
    keys = {"topology.pairs": 2, "topology.relays": 2, "topology.area": [2, 2], "channel.links": None}
    keys |= {"channel.reference_distance": 1, "channel.reference_loss": "0 dB", "battery.capacity": 0.004}
    seen = []

    def fullest(turn):
        seen.append((turn.block, turn.pair, turn.candidates))
        return max(turn.active, key=lambda option: option.battery)

    keys |= {"rf.split": 0.25, "control.selection": fullest, "control.csi": "present", "relay.power": 0.5}
    scenario = case("accumulate-fixed", 200, **keys)
    log = list(ehnet.Simulation(scenario))
    levels, tau = np.zeros(2), 0.005
    for block in range(200):
        own = [event for event in log if event.block == block]
        received = np.array([event.received for event in own if event.kind == "gather"])
        snrs = [[option.first_snr for option in options] for when, _, options in seen if when == block]
        if len(snrs) == 2:
            assert received == pytest.approx(np.sum(snrs, axis=0) * 0.02 / 0.75)
        levels = np.minimum(levels + tau * 0.5 * 0.25 * received, 0.004)
        served = []
        for _ in range(2):
            if levels.max() >= 0.5 * tau:
                served.append(relay := int(levels.argmax()))
                levels[relay] -= 0.5 * tau
        assert [event.relay for event in own if event.kind == "select"] == [f"R{relay}" for relay in served]
        levels = np.minimum(levels + ~np.isin([0, 1], served) * tau * 0.5 * 0.75 * received, 0.004)
    assert log[-1].batteries == pytest.approx(levels)


@pytest.mark.parametrize("protocol", ["af", "df"])
@pytest.mark.parametrize("combining", ["none", "sc", "mrc"])
def test_a_packet_at_the_least_power_just_arrives(protocol, combining):
    keys = {"relay.protocol": protocol, "relay.combining": combining, "channel.reference_loss": "9 dB"}
    log = list(ehnet.Simulation(case("accumulate-least", 300, **keys)))
    powers = {event.block: event.power for event in log if event.kind == "forward"}
    arrivals = [event for event in log if event.kind == "receive" and event.block in powers]
    assert all(event.delivered for event in arrivals)
    sent = [event.snr for event in arrivals if powers[event.block]]
    assert sent == pytest.approx([7] * len(sent), rel=1e-9)
    assert len(sent) > 50


def test_no_peak_power_cuts_a_forward_unless_one_is_given():
    scenario = case("af-switching", 300, **{"rf.time_share": 0.7})
    assert max(event.power for event in events(scenario, "forward")) > 10
    assert max(event.power for event in events(scenario.replace({"relay.peak_power": 2}), "forward")) == 2


def test_a_failed_beacon_sends_nothing_and_an_obstructed_one_less():
    scenario = case("beacon", 30)
    changes = {"off": {"do": "fail", "nodes": ["B0"], "at": "10 blocks", "lasts": "10 blocks"}}
    changes["wall"] = {"do": "obstruct", "nodes": ["R0"], "loss": 10, "at": "20 blocks"}
    changes["dirt"] = {"do": "shade", "factor": 0.5, "at": "25 blocks"}
    plain, changed = (
        np.array([event.energy for event in events(each, "gather")])
        for each in (scenario, scenario.replace({"changes": changes}))
    )
    assert changed / plain == pytest.approx([1] * 10 + [0] * 10 + [0.1] * 5 + [0.05] * 5)


@pytest.mark.parametrize("fading", [{"fading": "nakagami", "m": 3}, {"fading": "rician", "k_factor": 4}])
def test_a_beacon_meets_the_fading_of_the_channel(fading):
    received = [event.received for event in events(case("beacon", 3000, channel=fading), "gather")]
    variance = 1 / 3 if "m" in fading else 9 / 25
    assert (np.mean(received), np.var(received)) == pytest.approx((1e-3, 1e-6 * variance), rel=0.1)


def test_a_controller_sets_the_source_and_may_set_the_relays():
    def controller(view):
        assert view.rates.shape == (1, 0)
        return 1.0 if view.block < 50 else (2.0, [[0.25]])

    keys = {"control.planner": controller, "control.source_power": None, "control.replan": "50 blocks"}
    scenario = case("accumulate-least", 100, **keys)
    on_both_engines(scenario)
    forwards = events(scenario, "forward")
    assert {event.power == 0.25 for event in forwards if event.block >= 50} == {True}
    assert {event.power == 0.25 for event in forwards if event.block < 50} == {False}
    environment = ehnet.environment(scenario)
    assert environment.observation_space.contains(environment.reset(seed=0)[0])
    assert 0 < environment.step(1.0)[4]["loss_ratio"] < 1


@pytest.mark.parametrize("protocol", ["af", "df"])
@pytest.mark.parametrize("channel", [{}, {"fading": "nakagami", "m": 2}])
def test_a_planner_meets_its_target_under_selection_combining_and_a_rate(protocol, channel):
    keys = {"relay": {"combining": "sc", "protocol": protocol}, "qos": {"rate": 0.5, "target": 0.9}, "channel": channel}
    scenario = ehnet.load("one-pair").replace(keys | {"time.blocks_per_interval": 60_000, "harvest.mean": "1 mW"})
    result = ehnet.run(scenario)
    assert sum(relay.forwarded for relay in result.relays) == 300_000
    assert result.delivery_ratio == pytest.approx(0.9, abs=4 * math.sqrt(0.09 / 300_000))
    assert result.throughput == pytest.approx(0.5 * result.delivery_ratio)
    assert ehnet.plan(scenario.replace({"relay.combining": "mrc"})).source_power < result.source_power
