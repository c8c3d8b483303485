"""Small seeded scenarios across all planners, rules and hardware, and what a run of each comes to.

``released/pinned-2.json`` holds what release 2 made of them. Running this file prints the same for the ehnet at hand.
"""

import hashlib
import json
import math
import random
import warnings

import ehnet

COUNT = 208
RULES = ["random", "random-pooled", "fullest", "round-robin", "best", "max-min", "first-hop"]


def richest(option):
    return option.battery / option.cost + option.share + option.rate


def strongest(option):
    return min(option.first_snr, option.second_snr) / option.cost


def by_lot(turn):
    return turn.active[int(turn.random * len(turn.active))]


def thrifty(view):
    return 0.03 + 0.02 / (1 + 100 * view.batteries.sum())


def lavish(view):
    return 0.06, view.relay_power(0.05)


def _control(kind, rng, interval):
    rule = {"selection": rng.choice(RULES)}
    replan = {"replan": rng.choice(["interval", 0.07, 0.02 * interval])}
    causal = {"information": "causal", "forecast": rng.choice(["hold", "mean", "ewma"]), "period": 0.02 * interval}
    fixed = {"planner": "fixed", "source_power": rng.uniform(0.025, 0.06)}
    return [
        {},
        rule,
        rule | causal,
        rule | causal | replan,
        causal | replan | {"horizon": 0.2 + 0.02 * interval},
        {"planner": "greedy"},
        {"planner": "greedy"},
        {"planner": "certified", "tolerance": 0.02} | rng.choice([{}, causal]),
        rule | fixed,
        rule | fixed,  # with given relay powers
        rule | replan | {"planner": rng.choice([thrifty, lavish])},
        fixed | rng.choice([{"selection": by_lot}, {"selection": by_lot, "csi": "present"}]),
        fixed
        | rng.choice([{"selection": ehnet.score(richest)}, {"selection": ehnet.score(strongest), "csi": "present"}]),
        rng.choice(
            [{"planner": "direct"}, causal | {"forecast": "risk", "risk": 0.2}, causal | {"forecast": "cautious"}]
        ),
    ][kind]


def scenario(seed):
    """Python's own generator gives the same numbers in every version."""
    rng, kind = random.Random(seed), seed % 14
    interval = rng.choice([1, 4, 15])
    keys = {
        "seed": seed,
        "time": {
            "blocks_per_interval": interval,
            "duration": 0.01 * rng.randint(*((8, 14) if kind == 7 else (25, 60))),
        },
        "topology": {"pairs": rng.randint(1, 3), "relays": rng.randint(2, 6)},
        "channel": rng.choice([{}, {}, {"shadowing": "4 dB"}]),
        "relay": {"protocol": rng.choice(["af", "df"])},
        "battery": {"initial": rng.uniform(0.001, 0.006)},
        "harvest": {"mean": rng.uniform(0.004, 0.04), "spread": rng.random()},
        "control": _control(kind, rng, interval),
    }
    if rng.random() < 0.2:
        keys["relay"]["combining"], keys["qos"] = "none", {"target": 0.9}
    if rng.random() < 0.2:
        keys["harvest"] = {"model": "markov", "levels": [0.0, 0.04], "transitions": [[0.7, 0.3], [0.2, 0.8]]}
    if rng.random() < 0.4:
        keys["relay"] |= {"amplifier_efficiency": rng.uniform(0.5, 1), "circuit_power": rng.uniform(0, 0.01)}
        keys["relay"] |= {"receive_power": rng.uniform(0, 0.005), "idle_power": rng.uniform(0, 0.003)}
        keys["battery"] |= {"charge_efficiency": rng.uniform(0.7, 1), "discharge_efficiency": rng.uniform(0.7, 1)}
        keys["battery"]["leakage"] = rng.uniform(0, 0.003)
    if rng.random() < 0.4:
        keys["battery"]["capacity"] = keys["battery"]["initial"] * rng.uniform(1, 2)
    if rng.random() < 0.35:
        keys["battery"]["restart"] = rng.uniform(1e-4, 6e-4)
        keys["relay"] |= {"boot_energy": 5e-5, "idle_power": rng.uniform(0.01, 0.025)}
    if rng.random() < 0.2:
        keys["time"] |= {"warmup": 0.05, "airtime": 0.004}
    if kind == 9:
        keys["relay"]["power"] = rng.uniform(0.02, 0.2)
        keys["channel"] |= rng.choice([{}, {"fading": "nakagami", "m": 2}, {"fading": "rician", "k_factor": 3}])
    return ehnet.Scenario(**keys)


def _rounded(value):
    """Another processor may differ in the last bits."""
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    return f"{value + math.pi * 1e-12:.6g}" if isinstance(value, float) else value


def outcome(result, events):
    """Return the fingerprint, the outages, and a hash of the events."""
    text = json.dumps([_rounded(event.to_dict()) for event in events], sort_keys=True)
    return [result.fingerprint, result.energy_outages, hashlib.sha256(text.encode()).hexdigest()[:12]]


def stepped(scenario):
    try:
        simulation = ehnet.Simulation(scenario)
    except ehnet.ScenarioError as error:
        assert "No feasible plan" in str(error)
        return None
    events = list(simulation)
    return outcome(simulation.result, events)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("[\n" + ",\n".join(json.dumps(stepped(scenario(seed))) for seed in range(COUNT)) + "\n]")
