"""Inputs at which simulators are known to give a wrong number."""

import math

import numpy as np
import pytest
from helpers import CENTRE, case, events, on_both_engines, quiet, refused

import ehnet


def test_a_duration_is_whole_blocks():
    assert ehnet.run(ehnet.Scenario(time={"block": "0.1 s", "duration": "1 s"})).pair_blocks == 10
    assert ehnet.run(ehnet.Scenario(time={"block": 0.1, "duration": 0.3})).pair_blocks == 3
    with pytest.warns(ehnet.ScenarioWarning, match="cut to 1.2 s"):
        assert on_both_engines(ehnet.Scenario(time={"block": 0.1, "duration": 1.25})).pair_blocks == 12


@pytest.mark.parametrize("block", [1, 0.1, 0.01])
def test_the_harvest_does_not_depend_on_the_block(block):
    result = ehnet.run(ehnet.Scenario(time={"block": block, "duration": "10 s"}, harvest={"spread": 0}))
    assert [relay.harvested for relay in result.relays] == pytest.approx([0.2] * 5, rel=1e-12)


def test_exactly_enough_is_enough():
    scenario = ehnet.Scenario(topology=CENTRE, harvest={"mean": 0}, control={"planner": "fixed", "source_power": 0.1})
    with quiet():
        power = ehnet.plan(scenario).relay_power[0][0]
        result = on_both_engines(scenario.replace({"battery.initial": 0.3, "time.block": 0.2 / power}))
    assert (result.relays[0].forwarded, result.energy_outages) == (3, 22)
    assert result.first_energy_outage == pytest.approx(3 * 0.2 / power)


@pytest.mark.parametrize("planner", ["algorithm1", "certified", "greedy"])
@pytest.mark.parametrize("pairs", [1, 2])
def test_no_energy_at_all(planner, pairs):
    scenario = ehnet.Scenario(
        topology={"pairs": pairs}, harvest={"mean": 0}, battery={"initial": 0}, control={"planner": planner}
    )
    with quiet():
        result = on_both_engines(scenario)
        assert (result.source_power, result.energy_outages) == (pytest.approx(0.99499, rel=2e-4), 0)
        assert not ehnet.run(scenario.replace({"relay.combining": "none"})).feasible


def test_empty_batteries_point_to_certified():
    scenario = ehnet.Scenario(battery={"initial": 0})
    with pytest.warns(ehnet.ScenarioWarning, match="certified"):
        plan = ehnet.plan(scenario)
    assert plan.source_power == pytest.approx(plan.direct_power, rel=2e-4)
    assert ehnet.plan(scenario.replace({"control.planner": "certified"})).source_power < 0.2


def test_no_relays():
    for planner in ("algorithm1", "certified", "greedy"):
        result = on_both_engines(ehnet.Scenario(topology={"relays": 0}, control={"planner": planner}))
        assert (result.source_power, result.relays) == (result.direct_power, [])


@pytest.mark.parametrize(
    "keys",
    [{"topology": {"relays": [[0, 50], [100, 50]]}}, {"qos": {"target": 0.999999}}, {"qos": {"snr_threshold": 1e-9}}],
    ids=str,
)
@pytest.mark.parametrize("planner", ["algorithm1", "certified", "greedy"])
def test_extreme_settings_meet_their_target(keys, planner):
    scenario = ehnet.Scenario(**keys, control={"planner": planner})
    result = on_both_engines(scenario)
    assert 0 < result.source_power < result.direct_power < math.inf
    assert result.energy_outages == 0


def test_a_target_of_six_nines_is_met_exactly():
    """Decode-and-forward alone has a closed form that does not cancel."""
    relay = {"protocol": "df", "combining": "none", "peak_power": 1e5}
    control = {"planner": "fixed", "source_power": 1e4, "max_source_power": 1e5}
    plan = ehnet.plan(ehnet.Scenario(topology=CENTRE, qos={"target": 0.999999}, relay=relay, control=control))
    assert 1 / (400 * 1e4) + 1 / (400 * plan.relay_power[0][0]) == pytest.approx(-math.log(0.999999), rel=1e-7)


def test_the_graph_holds_true_distances():
    graph = ehnet.Simulation(ehnet.Scenario(topology={"relays": [[0, 50, 30], [0, 50]]})).graph
    assert dict(graph.nodes["R0"]) == {"role": "relay", "position": (0, 50, 30)}
    assert graph.edges["S0", "R0"] == {"distance": 30, "gain": pytest.approx(1e-6 / 9)}
    assert graph.edges["S0", "R1"] == {"distance": 0, "gain": pytest.approx(1e-4)}


def test_a_short_pair_uses_no_relay():
    pairs = [{"source": [0, 0], "destination": [10, 0]}, {"source": [0, 50], "destination": [100, 50]}]
    scenario = ehnet.Scenario(topology={"pairs": pairs})
    assert {event.pair for event in events(scenario, "forward")} == {1}
    assert on_both_engines(scenario).energy_outages == 0


@pytest.mark.parametrize("planner", ["algorithm1", "certified"])
def test_a_time_limit_is_not_infeasibility(planner):
    with pytest.warns(ehnet.ScenarioWarning, match="time limit"):
        result = ehnet.run(case("three-pairs", planner=planner, time_limit="1 ns"))
    assert 0.032 < result.source_power < 0.05
    assert result.energy_outages == 0
    assert any("time limit" in note for note in result.notes)


def test_a_time_limit_keeps_the_bound_a_bound():
    with pytest.warns(ehnet.ScenarioWarning, match="time limit"):
        assert ehnet.plan(case("three-pairs", planner="lower-bound", time_limit="1 ns")).source_power < 0.0320035


def test_charging_at_half_is_harvesting_half():
    scenario = case("three-pairs")
    halved = ehnet.plan(scenario.replace({"harvest.rates": np.array(scenario.harvest.rates) / 2}))
    assert ehnet.plan(scenario.replace({"battery.charge_efficiency": 0.5})).source_power == halved.source_power


def test_an_empty_battery_leaks_nothing():
    scenario = ehnet.Scenario(
        time={"blocks_per_interval": 200},
        topology=CENTRE,
        battery={"initial": "1 mJ", "leakage": "1 mW"},
        harvest={"model": "table", "rates": [[0, "3 mW"]]},
        control={"planner": "direct"},
    )
    relay = on_both_engines(scenario).relays[0]
    assert (relay.harvested, relay.lost, relay.final, relay.lowest) == pytest.approx((0.006, 0.003, 0.004, 0))


def test_overflow_and_idling_are_counted():
    scenario = ehnet.Scenario(
        time={"duration": "1 s"},
        topology=CENTRE,
        relay={"idle_power": "1 mW"},
        battery={"capacity": "10 mJ", "initial": "50 %", "discharge_efficiency": 0.5},
        harvest={"mean": "12 mW", "spread": 0},
        control={"planner": "direct"},
    )
    relay = on_both_engines(scenario).relays[0]
    assert (relay.spent, relay.overflow, relay.lost, relay.final) == pytest.approx((0.001, 0.005, 0.006, 0.01))


def test_the_cost_of_a_forward_on_a_real_radio():
    radio = {"amplifier_efficiency": 0.4, "circuit_power": 0.02, "receive_power": 0.01}
    scenario = ehnet.Scenario(topology=CENTRE, relay=radio, battery={"discharge_efficiency": 0.8})
    forward = events(scenario, "forward")[0]
    assert forward.energy == pytest.approx((forward.power / 0.4 + 0.03) * 0.005 / 0.8)


def test_a_capacity_breaks_the_guarantee_of_algorithm1_but_not_of_certified():
    with pytest.warns(ehnet.ScenarioWarning, match="guarantee does not hold"):
        assert ehnet.run(ehnet.load("small-node").replace({"control.planner": "algorithm1"})).energy_outages > 0
    result = ehnet.run("small-node")
    assert result.energy_outages == 0
    assert result.source_power < result.direct_power / 5


def test_the_lower_bound_cannot_be_run():
    with refused("no schedule", "certified"):
        ehnet.run(case("one-pair", planner="lower-bound"))


def test_no_plan_exceeds_the_highest_source_power():
    for planner in ("algorithm1", "certified", "greedy", "direct", "lower-bound"):
        assert (
            "max_source_power"
            in ehnet.plan(ehnet.Scenario(control={"planner": planner, "max_source_power": "30 mW"})).reason
        )
    assert "Raise it above" in ehnet.plan(case("one-pair", planner="fixed", source_power="1 mW")).reason
