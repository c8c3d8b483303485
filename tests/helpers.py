import json
import sys
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

import ehnet

ROOT = Path(__file__).parents[1]
CASES = Path(__file__).parent / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())
COMMAND = [sys.executable, "-m", "ehnet"]
CENTRE = {"pairs": 1, "relays": [[50, 50]]}


def case(name, **control):
    return ehnet.load(CASES / f"{name}.toml").replace({"control": control})


def cases_with(field):
    return [name for name, expected in EXPECTED.items() if field in expected and name != "measured-day"]


@contextmanager
def quiet():
    with warnings.catch_warnings(action="ignore", category=ehnet.ScenarioWarning):
        yield


@contextmanager
def refused(*words):
    """Expect bad input, with all these words in the message."""
    with pytest.raises(ehnet.ScenarioError) as caught:
        yield
    for word in words:
        assert word in str(caught.value)


def random_scenario(seed, *, hardware=False, capped=False, blocks=(1, 5, 40, 1000), **control):
    rng = np.random.default_rng(seed)
    pairs = int(rng.integers(1, 6))
    interval_blocks = int(rng.choice(blocks))
    keys = {
        "seed": seed,
        "time": {
            "blocks_per_interval": interval_blocks,
            "intervals": int(rng.integers(1, 4 if interval_blocks > 100 else 16)),
        },
        "topology": {"pairs": pairs, "relays": int(rng.integers(2, 10))},
        "relay": {
            "protocol": str(rng.choice(["af", "df"])),
            "combining": str(rng.choice(["mrc", "mrc", "mrc", "none"])),
        },
        "harvest": {"mean": rng.uniform(0.005, 0.06), "spread": rng.uniform(0, 1)},
        "battery": {},
        "control": control,
    }
    if keys["relay"]["combining"] == "none":
        keys["qos"] = {"target": 0.9}
    if hardware:
        keys["relay"] |= {"amplifier_efficiency": rng.uniform(0.3, 1), "idle_power": rng.uniform(0, 0.003)}
        keys["relay"] |= {"circuit_power": rng.uniform(0, 0.02), "receive_power": rng.uniform(0, 0.01)}
        keys["battery"] |= {"charge_efficiency": rng.uniform(0.6, 1), "discharge_efficiency": rng.uniform(0.7, 1)}
        keys["battery"] |= {"leakage": rng.uniform(0, 0.006), "initial": rng.uniform(0.002, 0.05)}
    if capped:
        keys["battery"] |= {"capacity": 10 ** rng.uniform(-2.7, -1), "initial": f"{rng.uniform(20, 100)} %"}
    return ehnet.Scenario(**keys)


def random_changes(rng, scenario):
    blocks, relays = round(scenario.time.duration / scenario.time.block), scenario.topology.relays
    changes = {}
    for name in range(rng.integers(1, 6)):
        do = str(rng.choice(["fail", "shade", "obstruct", "charge", "power"]))
        nodes = [f"R{k}" for k in rng.permutation(relays)[: rng.integers(1, relays + 1)]]
        change = {"do": do, "at": rng.uniform(0, blocks - 1) / 100, "replan": bool(rng.random() < 0.6)} | {
            "fail": {"nodes": nodes},
            "shade": {"nodes": nodes, "factor": rng.choice([0, 0.3, 2])},
            "obstruct": {"nodes": [["S0", "D0"], ["D0"], nodes[:1], ["S0", nodes[0]]][rng.integers(4)], "loss": 6},
            "charge": {"nodes": nodes, "level": rng.choice([0, 0.001])},
            "power": {"source_power": rng.uniform(0.01, 0.1)},
        }[do]
        lasts = int(rng.integers(1, blocks // 3 + 2))
        if do != "charge" and rng.random() < 0.8:
            change["lasts"] = f"{lasts} blocks"
        if (do == "charge" or "lasts" in change) and rng.random() < 0.3:
            change["every"] = f"{lasts + blocks // 4} blocks"
        changes[f"c{name}"] = change
    return changes


def extreme_scenario(seed):
    """Costs and energies that span many decades, which is where a solver's rounding shows."""
    rng = np.random.default_rng(seed)
    relays, intervals = int(rng.integers(1, 6)), int(rng.integers(1, 6))
    return ehnet.Scenario(
        seed=seed,
        time={"block": 10.0 ** rng.integers(-6, 1), "blocks_per_interval": int(rng.choice([1, 60, 5000]))},
        topology={"pairs": int(rng.integers(2, 5)), "relays": relays, "area": [10 ** rng.uniform(1, 3)] * 2},
        channel={"exponent": rng.choice([2, 4]), "reference_loss": f"{rng.uniform(0, 50)} dB", "noise_density": 4e-21},
        qos={"snr_threshold": rng.choice([1, 100])},
        relay={"protocol": str(rng.choice(["af", "df"]))},
        battery={"leakage": rng.choice([0, 0.006]), "discharge_efficiency": 0.5},
        harvest={"model": "table", "rates": rng.choice([0, 0.004, 0.02, 0.1], (relays, intervals))},
    )


def assert_balanced(result):
    for relay in result.relays:
        assert relay.initial + relay.harvested + relay.added == pytest.approx(
            relay.spent + relay.lost + relay.final, rel=1e-8
        )
        assert 0 <= relay.lowest <= min(relay.initial, relay.final)
        assert 0 <= relay.overflow <= relay.lost * (1 + 1e-12)


def on_both_engines(scenario, run=0):
    """Return the result, once both engines have given the very same."""
    slow, fast = (ehnet.run(scenario, run, engine=engine) for engine in ("simpy", "fast"))
    apart = {"engine": None, "seconds": None}
    assert slow.to_dict() | apart == fast.to_dict() | apart
    assert_balanced(fast)
    return fast


def events(scenario, kind, run=0):
    return [event for event in ehnet.Simulation(scenario, run) if event.kind == kind]


def flags_of(command):
    return {flag for parameter in command.params for flag in parameter.opts if flag.startswith("--")}


def midway(relays=3, blocks=1_000_000, **changes):
    """Relays with given powers, whose hops all have a mean SNR of 10, against a threshold of 3."""
    return ehnet.Scenario(
        time={"blocks_per_interval": blocks, "intervals": 1},
        topology={"pairs": [{"source": [0, 0], "destination": [100, 0]}], "relays": [[50, 0]] * relays},
        qos={"snr_threshold": 3},
        relay={"power": "25 mW", "protocol": "df", "combining": "none"},
        harvest={"mean": 1, "spread": 0},
        control={"planner": "fixed", "source_power": "25 mW"},
    ).replace(changes)
