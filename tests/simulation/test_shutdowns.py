"""Relays that shut down and restart: in both engines, the planners, the log and the stepper."""

import io
import json
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import CENTRE, assert_balanced, on_both_engines, quiet, random_scenario

import ehnet

BLINKING = """
time = { block = "1 ms", blocks_per_interval = 3000, intervals = 1 }
topology = { relays = [[50, 50]] }
relay = { idle_power = "5 mW", boot_energy = "0.2 mJ" }
battery = { initial = 0, restart = "1 mJ" }
harvest = { mean = "1 mW", spread = 0 }
control = { planner = "direct" }
"""


def changes(scenario):
    return [event.time for event in ehnet.Simulation(scenario) if event.kind in ("shutdown", "restart")]


def test_off_for_a_second_and_on_for_a_fifth(write):
    file = write("s.toml", BLINKING)
    assert changes(file) == [0, 1, 1.2, 2.2, 2.4]
    relay = on_both_engines(file).relays[0]
    assert (relay.shutdowns, relay.time_off, relay.spent) == pytest.approx((3, 2.6, 2 * 0.2e-3 + 0.4 * 5e-3))


@pytest.mark.parametrize(
    ("microfarads", "measured"), [(23, (169, 87, 42)), (58, (406, 195, 94)), (111, (797, 393, 189))]
)
def test_the_time_off_of_a_botoks_node(microfarads, measured):
    """The times in milliseconds were measured by the authors of the simulator Simba, at TU Graz."""
    battery = {"capacity": f"{microfarads} uF", "voltage": 3.1, "cutoff": "2.4 V", "restart": "3.1 V", "initial": 0}
    for microamps, off in zip((100, 200, 400), measured, strict=True):
        scenario = ehnet.Scenario(
            time={"block": "1 ms", "duration": "1 s", "blocks_per_interval": 1000},
            topology=CENTRE,
            battery=battery | {"leakage": 3e-6 * 2.75},
            harvest={"mean": microamps * 1e-6 * 2.75, "spread": 0},
            control={"planner": "direct"},
        )
        assert changes(scenario)[1] == pytest.approx(off / 1000, rel=0.1)


def brittle(seed, **control):
    """Small stores, of which some cannot keep up with their idling."""
    rng = np.random.default_rng(seed)
    scenario = random_scenario(seed, hardware=True, capped=True, blocks=(1, 5, 40), **control)
    more = {
        "time.airtime": rng.uniform(0.001, 0.005),
        "battery": {"voltage": 3, "cutoff": f"{rng.uniform(0, 30)} %", "restart": f"{rng.uniform(45, 100)} %"},
        "relay": {"idle_power": f"{rng.uniform(0, 1.2) * scenario.harvest.mean / 3} A"},
        "relay.boot_energy": 0.1 * rng.random() * scenario.battery.capacity,
        "channel.antenna_gain": "1 dB",
    }
    return scenario.replace(more | {"battery.initial": f"{rng.choice([0, 5, 60])} %"})


CONTROLS = [
    {"planner": "fixed", "source_power": 0.3},
    {"planner": "fixed", "source_power": 0.3, "selection": "best"},
    {"planner": "greedy"},
    {"planner": "algorithm1", "information": "causal", "replan": "interval"},
]


@pytest.mark.parametrize("control", CONTROLS, ids=lambda control: " ".join(map(str, control.values())))
def test_the_engines_agree_and_the_log_passes(control, tmp_path):
    shutdowns = forwards = 0
    for seed in range(14):
        with quiet():
            if not ehnet.run(scenario := brittle(seed, **control), log=tmp_path / "a.jsonl").feasible:
                continue
            result = on_both_engines(scenario)
        assert (verdict := ehnet.audit(tmp_path / "a.jsonl")), verdict.message
        log = ehnet.read_log(tmp_path / "a.jsonl")
        for relay in result.relays:
            kinds = "".join(log[(log.node == relay.name) & (log.kind != "harvest")].kind.str[0])
            assert (kinds.count("s"), "sf" in kinds) == (relay.shutdowns, False)
            shutdowns, forwards = shutdowns + relay.shutdowns, forwards + relay.forwarded * bool(relay.shutdowns)
    assert min(shutdowns, forwards) > 10


def test_certified_keeps_its_promise(tmp_path):
    """Half the time each relay is in the dark, so that relays which have shut down are needed again."""
    shutdowns = 0
    for seed in range(14):
        dark = {"model": "markov", "levels": [0, 0.15], "transitions": [[0.5, 0.5]] * 2, "mean": None, "spread": None}
        changes = {"harvest": dark, "topology.pairs": 1 + seed % 2, "time": {"blocks_per_interval": 30, "intervals": 6}}
        with quiet():
            scenario = brittle(seed, planner="certified").replace(changes | {"battery.initial": "100 %"})
            scenario = scenario.replace({"relay.combining": "mrc", "control.time_limit": 1})
            results = [ehnet.run(scenario, engine="fast"), ehnet.run(scenario, log=tmp_path / "a.jsonl")]
            assert ehnet.plan(scenario).lower_bound <= results[0].source_power
        assert ([result.energy_outages for result in results], ehnet.audit(tmp_path / "a.jsonl").passed) == (
            [0, 0],
            True,
        )
        assert_balanced(results[0])
        shutdowns += sum(relay.shutdowns for relay in results[0].relays if relay.forwarded)
    assert shutdowns > 10


def test_algorithm_1_warns_only_where_a_relay_can_run_empty():
    scenario = ehnet.load("one-pair").replace({"battery.restart": "1 mJ"})
    assert ehnet.run(scenario).energy_outages == 0
    with pytest.warns(ehnet.ScenarioWarning, match="battery.restart.*certified"):
        ehnet.run(scenario.replace({"relay.idle_power": "15 mW"}))


@pytest.mark.parametrize(
    ("kind", "edit", "words"),
    [
        ("shutdown", None, "does not shut down"),
        ("restart", None, "does not restart"),
        ("restart", {"energy": 0.0}, "for a boot that costs"),
        ("restart", {"battery": 0.001}, "battery is given as"),
        ("restart", {"kind": "shutdown"}, "not due"),
    ],
)
def test_the_audit_checks_them(kind, edit, words, cli, write):
    cli("run", write("s.toml", BLINKING), "--log", "a.jsonl")
    records = [json.loads(line) for line in Path("a.jsonl").read_text().splitlines()]
    index = next(index for index, record in enumerate(records) if record["kind"] == kind)
    records[index : index + 1] = [records[index] | edit] if edit else []
    assert words in ehnet.audit(write("b.jsonl", "".join(json.dumps(record) + "\n" for record in records))).message


def test_a_log_may_begin_while_a_relay_is_off(cli, write):
    cli("run", write("s.toml", BLINKING), "--log", "a.jsonl", "--log-blocks", "900..1300")
    assert "Those blocks break no rule" in ehnet.audit("a.jsonl").message
    assert cli("view", "a.jsonl", "--out", "a.html").status == 0


def test_why(cli, write, monkeypatch):
    file = write("s.toml", BLINKING.replace('planner = "direct"', 'planner = "fixed", source_power = "0.1 W"'))
    commands = "until shutdown\nwhy\ngoto 500\nuntil outage\nwhy\nshow\nuntil restart\nwhy\nuntil R0\n"
    monkeypatch.setattr(sys, "stdin", io.StringIO(commands))
    shown = " ".join(cli("step", file).out.split())
    for words in ("R0 shuts down", "Every candidate is off", "lacks 500 µJ", "takes 500 ms", "Block 1000: R0 restarts"):
        assert words in shown
    with quiet():
        simulation = ehnet.Simulation(file)
        next(event for event in simulation if event.kind == "restart")
        assert "The boot takes 200 µJ" in str(simulation.why())
