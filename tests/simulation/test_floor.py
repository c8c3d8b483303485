"""The outage floor, and the rule that comes closest to it."""

import functools
import itertools
import pickle

import numpy as np
import pytest
from helpers import midway, on_both_engines, quiet, random_changes, random_scenario

import ehnet
from ehnet.control.selection import RULES
from ehnet.planning import floor

CAPPED = {"control.forecast": "mean", "time.intervals": 50, "time.blocks_per_interval": 100}


def causal(pairs, relays, capacity=None, **control):
    keys = {"topology.pairs": pairs, "topology.relays": relays, "control": control}
    return ehnet.load("causal").replace(keys).replace(CAPPED | {"battery.capacity": capacity} if capacity else {})


@pytest.mark.parametrize(
    ("pairs", "relays", "capacity", "least", "priced"),
    [
        (1, 6, None, 0.0732, 0.0735),
        (3, 7, None, 0.0426, 0.0509),
        (5, 10, None, 0.0352, 0.0477),
        (1, 6, 0.02, 0.0135, 0.0141),
        (3, 7, 0.03, 0.0056, 0.0096),
        (5, 10, 0.05, 0.0036, 0.0074),
    ],
)
def test_the_reference_floors_and_prices(pairs, relays, capacity, least, priced):
    with quiet():
        scenario = causal(pairs, relays, capacity, selection="priced")
        results = [ehnet.run(scenario, run, engine="fast") for run in range(40)]
    assert np.mean([result.outage_floor for result in results]) == pytest.approx(least, abs=1e-4)
    assert np.mean([result.energy_outage_ratio for result in results]) == pytest.approx(priced, abs=2e-4)


def test_the_price_is_the_formula_of_the_manual():
    def by_price(turn):
        return min(turn.active, key=lambda option: option.cost * (1 - option.battery / 0.03) / option.battery)

    with quiet():
        scenario = causal(3, 7, 0.03, selection="priced").replace({"time.intervals": 8})
        assert (
            on_both_engines(scenario).fingerprint
            == ehnet.run(scenario.replace({"control.selection": by_price})).fingerprint
        )


def at_the_powers_of(scenario):
    """Return the scenario under a controller that gives, plan by plan, the powers that its planner chose."""
    plans = {event.block: event for event in ehnet.Simulation(scenario) if event.kind == "plan"}

    def again(view):
        plan = plans[max(block for block in plans if block <= view.block)]
        return plan.source_power, np.array(plan.relay_power, dtype=float)

    return scenario.replace({"control.planner": again})


@pytest.mark.parametrize("seed", range(36))
def test_no_rule_is_below_the_floor(seed):
    rng = np.random.default_rng(seed)
    replan = {"replan": 0.3, "horizon": 0.5} if seed % 2 else {}
    with quiet():
        scenario = random_scenario(
            seed, hardware=seed % 4 > 0, capped=seed % 3 > 0, blocks=(5, 40), information="causal", **replan
        ).replace({"time.intervals": 8, "harvest.spread": 1, "time.warmup": 0.1 * (seed % 5 == 0)})
        if seed % 4 > 1:
            scenario = scenario.replace({"battery.restart": 5e-4, "relay.boot_energy": 1e-4})
        dusk = {"do": "shade", "at": scenario.time.duration / 3, "factor": 0.2, "replan": False}
        changes = random_changes(rng, scenario) if seed % 3 < 2 else {}
        # A controller has no say under a given source power, whose relay powers do not depend on the rule anyway.
        scenario = scenario.replace({"changes": changes | {"dusk": dusk}})
        result = ehnet.run(scenario, engine="fast")
        if not result.feasible:
            return
        assert 0 <= result.outage_floor <= result.energy_outage_ratio
        same_powers = at_the_powers_of(scenario)
        for rule in RULES:
            other = ehnet.run(same_powers.replace({"control.selection": rule}), engine="fast")
            assert other.source_power_mean == pytest.approx(result.source_power_mean)
            assert other.energy_outage_ratio >= result.outage_floor, rule


def most_forwards(cost, rates, initial, capacity):
    """Try every choice in every block, a choice of no relay included. Energy is in whole units."""

    @functools.cache
    def best(block, levels):
        if block == len(rates):
            return 0
        middle = np.minimum(levels + rates[block], capacity)
        counts = []
        for choice in itertools.product([None, *range(len(levels))], repeat=len(cost)):
            left = middle.copy()
            for pair, relay in enumerate(choice):
                if relay is not None:
                    left[relay] -= cost[pair, relay]
            if left.min() >= 0:
                after = tuple(np.minimum(left + rates[block], capacity).tolist())
                counts.append(len(cost) - choice.count(None) + best(block + 1, after))
        return max(counts)

    return best(0, tuple(initial))


@pytest.mark.parametrize("seed", range(12))
def test_brute_force_agrees_to_within_whole_forwards(seed):
    rng = np.random.default_rng(seed)
    pairs, relays, length = 1 + seed % 2, 2, 5
    cost = rng.integers(4, 9, (pairs, relays))
    rates = rng.integers(0, 2 * pairs, (3, relays)) * (rng.random((3, 1)) < 0.8)  # units a half-block
    capacity = 20 if seed % 4 > 1 else 1000
    scenario = ehnet.Scenario(
        time={"block": 2, "blocks_per_interval": length},
        topology={"pairs": pairs, "relays": relays},
        relay={"peak_power": 10},
        battery={"initial": 6, "capacity": capacity},
        harvest={"model": "table", "rates": rates.T.tolist()},
        control={"planner": lambda view: (0.03, cost.astype(float))},
    )
    result = ehnet.run(scenario)
    fewest = result.pair_blocks - most_forwards(cost, rates.repeat(length, axis=0), [6] * relays, capacity)
    assert result.energy_outages >= fewest > 0
    # Each relay can be left with less than a forward, and with the harvest of the last half-block.
    assert fewest - 1.5 * relays <= result.outage_floor * result.pair_blocks <= fewest


def test_a_drain_counts_against_the_floor():
    """After a dark second, 0.6 of 1 J has leaked. The rest pays for 400 of the 1,000 forwards that are then due."""
    scenario = midway(1, 100).replace(
        {
            "time.intervals": 11,
            "time.warmup": 1,
            "relay.power": 0.2,
            "battery": {"initial": 1, "leakage": 0.6},
            "harvest": {"model": "table", "rates": [[0] + [0.6] * 10], "mean": None, "spread": None},
        }
    )
    assert ehnet.run(scenario).outage_floor == pytest.approx(0.6, abs=1e-6)


def test_failures_and_charges_count_exactly():
    scenario = midway(1, 1000, **{"harvest.mean": 0, "relay.power": 0.2, "battery.initial": 1})
    changes = {"off": {"do": "fail", "nodes": ["R0"], "at": 1, "lasts": 2}, "drain": {"do": "charge", "at": 5}}
    changes["drain"]["level"] = 0.1
    result = ehnet.run(scenario.replace({"changes": changes}))
    assert result.energy_outage_ratio == 0.6
    assert result.outage_floor == pytest.approx(0.6, abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_joining_pieces_only_lowers_the_floor(seed, monkeypatch):
    keys = {"harvest.spread": 1, "battery.leakage": "8 mW", "control.planner": "fixed", "control.source_power": 0.05}
    with quiet():
        scenario = causal(3, 7, 0.03).replace(keys)
        exact = ehnet.run(scenario, seed, engine="fast").outage_floor
        monkeypatch.setattr(floor, "MOST_VARIABLES", 300)
        assert 0.3 * exact <= ehnet.run(scenario, seed, engine="fast").outage_floor <= exact + 1e-9


def test_the_floor_is_shown_once_it_is_asked_for(cli):
    assert "outage_floor" not in cli("run", "causal", "--run", 4, "--json").json
    assert cli("run", "causal", "--run", 4, "--floor", "--json").json["outage_floor"] == pytest.approx(
        0.27612, abs=1e-5
    )
    text = " ".join(cli("run", "causal", "--run", 4, "--floor").out.split())
    assert "ratio of 27.7% splits into at least 27.6% that is the forecast's fault" in text
    assert "at most 0.0478% that a better selection rule" in text
    assert pickle.loads(pickle.dumps(ehnet.run("causal", 4))).outage_floor == pytest.approx(0.27612, abs=1e-5)
    assert ehnet.run("one-pair").outage_floor == 0
    assert ehnet.run(ehnet.load("one-pair").replace({"control.max_source_power": 1e-6})).outage_floor is None


def test_the_floor_is_a_metric_of_a_study(cli):
    command = ["sweep", "causal", "--runs", 6, "--over", "control.forecast=hold,mean", "--jobs", 1]
    assert "outage_floor" not in cli(*command, "--json").json["points"][0]["metrics"]
    assert "--floor" in cli(*command, "--plot", "a.png", "--metric", "outage_floor").err
    hold, mean = cli(*command, "--floor", "--against", "control.forecast=hold", "--json").json["points"]
    floor = hold["metrics"]["outage_floor"]
    assert floor["mean"] == pytest.approx(np.mean([ehnet.run("causal", run).outage_floor for run in range(6)]))
    assert 0 < floor["low"] < floor["mean"] < floor["high"] <= hold["metrics"]["energy_outage_ratio"]["high"]
    difference = mean["metrics"]["outage_floor"]["mean"] - floor["mean"]
    assert mean["difference"]["outage_floor"]["mean"] == pytest.approx(difference)


def test_priced_carries_no_promise():
    point = ehnet.sweep("three-pairs", {"control.selection": ["priced"]}, runs=3, jobs=1).points[0]
    assert point["metrics"]["energy_outage_ratio"]["high"] > 0


def test_a_fork_has_a_floor_of_its_own():
    simulation = ehnet.Simulation(midway(1, 100, **{"relay.power": 0.2}))
    simulation.run(50)
    twin = simulation.fork()
    twin.do("fail", nodes=["R0"])
    assert twin.run().outage_floor == pytest.approx(0.5)
    assert simulation.run().outage_floor == 0
