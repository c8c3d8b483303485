"""Answers from a second implementation of the model, to 0.05%."""

import tomllib

import numpy as np
import pytest
from helpers import CASES, EXPECTED, assert_balanced, case, cases_with, on_both_engines

import ehnet


def close(value):
    return pytest.approx(value, rel=5e-4)


def assert_relay_powers(plan, expected):
    for row, expected_row in zip(plan.relay_power, expected["fixed_relay_power"], strict=True):
        assert row == [power and close(power) for power in expected_row]


@pytest.mark.parametrize("name", cases_with("algorithm1"))
def test_algorithm1(name):
    result = on_both_engines(case(name))
    assert result.source_power == close(EXPECTED[name]["algorithm1"])
    assert result.energy_outages == 0


@pytest.mark.parametrize("name", cases_with("fixed_relay_power"))
def test_relay_powers(name):
    expected = EXPECTED[name]
    assert_relay_powers(ehnet.plan(case(name, planner="fixed", source_power=expected["fixed_source_power"])), expected)


@pytest.mark.parametrize("name", cases_with("hold"))
def test_hold(name):
    result = on_both_engines(case(name, information="causal"))
    assert result.source_power == close(EXPECTED[name]["hold"])
    assert abs(result.energy_outages - EXPECTED[name]["hold_outages"]) <= 0.001 * result.pair_blocks


@pytest.mark.parametrize("name", cases_with("pooled_outage_ratio"))
def test_the_printed_selection_rule_has_outages(name):
    pooled = case(name, selection="random-pooled")
    ratios = [ehnet.run(pooled, run).energy_outage_ratio for run in range(100)]
    assert np.mean(ratios) == pytest.approx(EXPECTED[name]["pooled_outage_ratio"], abs=0.02)


@pytest.mark.parametrize("name", cases_with("lower_bound"))
def test_lower_bound(name):
    bound = ehnet.plan(case(name, planner="lower-bound")).source_power
    assert bound == close(EXPECTED[name]["lower_bound"])
    assert ehnet.plan(case(name)).lower_bound == bound


@pytest.mark.parametrize("name", cases_with("greedy_peak"))
def test_greedy(name):
    result = on_both_engines(case(name, planner="greedy"))
    assert result.source_power == close(EXPECTED[name]["greedy_peak"])
    assert result.source_power_mean == close(EXPECTED[name]["greedy_mean"])
    assert ehnet.plan(case(name, planner="greedy")).source_power == result.source_power


@pytest.mark.parametrize("name", cases_with("lower_bound"))
def test_certified(name):
    result = on_both_engines(case(name, planner="certified"))
    assert result.source_power == close(EXPECTED[name].get("optimum", EXPECTED[name]["lower_bound"]))
    assert result.energy_outages == 0


@pytest.mark.parametrize("planner", ["algorithm1", "certified", "greedy", "lower-bound"])
def test_infeasible(planner):
    plan = ehnet.plan(case("infeasible", planner=planner))
    assert (plan.feasible, plan.source_power) == (False, None)
    assert "S0 to D0" in plan.reason


@pytest.mark.parametrize("planner", ["algorithm1", "certified"])
def test_measured_day(data, planner):
    expected, keys = EXPECTED["measured-day"], tomllib.loads((CASES / "measured-day.toml").read_text())
    keys["harvest"]["file"] = data / keys["harvest"]["file"]
    scenario = ehnet.Scenario(**keys, control={"planner": planner})
    result = ehnet.run(scenario)
    assert (result.engine, result.pair_blocks, result.energy_outages) == ("fast", 25_920_000, 0)
    assert result.source_power == close(expected["algorithm1"])
    assert [relay.harvested for relay in result.relays] == pytest.approx([expected["harvested_per_relay"]] * 10)
    assert result.delivery_ratio == pytest.approx(0.99, abs=1e-4)
    assert_balanced(result)
    fixed = scenario.replace({"control.planner": "fixed", "control.source_power": expected["fixed_source_power"]})
    assert_relay_powers(ehnet.plan(fixed), expected)
