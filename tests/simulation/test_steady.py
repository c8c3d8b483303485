"""The start and the end of a run: the first charge, the steady start and the horizon."""

import numpy as np
import pytest
from helpers import events, midway, on_both_engines, quiet, random_scenario, refused

import ehnet


def two_seasons(rates, capacity, **keys):
    """One relay that spends 1 mJ in each block of 10 ms, which is 0.1 W, through seasons of 100 blocks."""
    harvest = {"model": "table", "rates": [rates], "mean": None, "spread": None}
    battery = {"capacity": capacity, "initial": "steady"}
    return midway(1, 100).replace(
        {"time.intervals": len(rates), "relay.power": 0.2, "harvest": harvest, "battery": battery, **keys}
    )


@pytest.mark.parametrize(("name", "share"), [("one-pair", 0.615), ("three-pairs", 0.841), ("causal", 0.0087)])
def test_a_run_says_when_it_lives_on_its_first_charge(name, share):
    result = ehnet.run(name)
    assert result.first_charge_share == pytest.approx(share, rel=5e-3)
    assert ("lives on its first charge" in str(result)) == (share > 0.1)


def test_the_steady_start_is_full_less_the_last_dark_season():
    result = on_both_engines(two_seasons([0.3, 0.04], 1))
    assert result.relays[0].initial == pytest.approx(1 - 0.06, abs=1e-3)
    assert result.relays[0].final == pytest.approx(result.relays[0].initial, abs=1e-9)


@pytest.mark.parametrize("capacity", [1, 1e3, 1e6])
def test_a_slow_drain_ends_empty_however_large_the_battery(capacity):
    """Each round is 1 mJ short of its 200 mJ, so a large battery would hide that for a billion rounds."""
    result = ehnet.run(two_seasons([0.05, 0.149], capacity))
    assert result.energy_outages == 1
    assert result.relays[0].initial == pytest.approx(0.049, abs=2e-3)
    assert not result.notes


@pytest.mark.parametrize("seed", range(16))
def test_the_run_ends_about_where_it_began(seed):
    control = [{"planner": "fixed", "source_power": 0.08}, {"information": "causal", "replan": 0.4, "horizon": 1}]
    with quiet():
        scenario = random_scenario(seed, hardware=seed % 4 > 1, capped=True, blocks=(40,), **control[seed % 2])
        result = ehnet.run(scenario.replace({"battery.initial": "steady", "time.intervals": 10}), engine="fast")
    if seed == 15:  # its planner saves up for some rounds, and spends it all in the next
        assert any("had not settled" in note for note in result.notes)
    else:
        assert not any("had not settled" in note for note in result.notes)
        assert (result.first_charge_share or 0) < 0.05


def test_relays_that_run_empty_one_after_another_settle_where_plain_repeating_does():
    keys = {"time.intervals": 10, "time.blocks_per_interval": 50, "harvest.mean": "2.8 mW", "battery.capacity": 0.03}
    scenario, levels = ehnet.load("outage-curve").replace(keys), "100 %"
    for _ in range(20):
        repeated = ehnet.run(scenario.replace({"battery.initial": levels}), 1, engine="fast")
        levels = [relay.final for relay in repeated.relays]
    steady = ehnet.run(scenario.replace({"battery.initial": "steady"}), 1)
    assert steady.energy_outages == pytest.approx(repeated.energy_outages, abs=4)


def test_an_answer_that_only_a_louder_source_keeps_does_not_last():
    with quiet():
        found = ehnet.size("one-pair", "harvest.mean=1..2 mW", "1 %", runs=1)
    assert (found.points[0]["lasts"], "the sources need" in found.to_dict()["notes"][-1]) == (False, True)


def test_a_steady_start_needs_a_capacity_and_a_planner_that_keeps_something():
    with refused("battery.initial", "needs a capacity"):
        two_seasons([0.1], None)
    for planner in ("algorithm1", "certified", "greedy", "lower-bound"):
        with refused("battery.initial", planner, "whole future", "100 %"):
            ehnet.Scenario(battery={"capacity": 1, "initial": "steady"}, control={"planner": planner})
    with refused("topology.relays", "whole future"):
        ehnet.Scenario(topology={"relays": [{"at": [1, 1], "capacity": 1, "initial": "steady"}]})
    with refused("battery.initial", '"steady"'):
        ehnet.Scenario(battery={"initial": "stedy"})


def test_a_built_in_steady_start_gives_way_to_the_planner_that_the_user_asks_for():
    keys = {"control.planner": "certified", "relay.power": None, "control.source_power": None, "time.duration": "1 h"}
    with pytest.warns(ehnet.ScenarioWarning, match="start full"):
        scenario = ehnet.load("lora-year").replace(keys)
    assert scenario.battery.initial == scenario.battery.capacity


def test_each_relay_may_have_a_start_of_its_own():
    scenario = ehnet.Scenario(topology={"relays": 2}, battery={"capacity": 1, "initial": ["10 %", "0.3 J"]})
    for same in (scenario, ehnet.Scenario(**scenario.to_dict())):
        with quiet():
            assert [relay.initial for relay in ehnet.run(same).relays] == [0.1, 0.3]
    with refused("battery.initial", "2 levels for 5 relays"):
        ehnet.Scenario(battery={"initial": [1, 2]})
    with refused("battery.initial", "relay R1", "above"):
        scenario.replace({"battery.initial": [1, 2]})


@pytest.mark.parametrize("relays", [2, [[50, 0], [50, 9]]])
def test_a_change_by_hand_does_not_move_the_steady_start(relays):
    keys = {"topology.relays": relays, "harvest.rates": [[0.3, 0.0]] * 2, "control.selection": "fullest"}
    simulation = ehnet.Simulation(two_seasons([0.3, 0], 0.2).replace(keys))
    start = simulation.batteries
    simulation.run(20)
    simulation.do("shade", factor=0)
    result = simulation.run()
    again = ehnet.run(simulation.scenario)
    assert again.fingerprint == result.fingerprint
    assert [relay.initial for relay in again.relays] == list(start.values())
    assert result.timeline()["R0_highest"][0] == pytest.approx(0.2)


def test_a_steady_run_has_a_log_that_passes_the_audit_and_an_environment(cli, write):
    path = write("s.toml", 'extends = "lora-year"\ntime.duration = "6 h"\nbattery.capacity = "400 mAh"\n')
    start = [relay["initial"] for relay in cli("run", path, "--log", "s.jsonl", "--json").json["relays"]]
    assert cli("audit", "s.jsonl").status == 0
    assert max(start) < 100  # six hours of night cannot be kept up
    assert ehnet.environment(path).reset(seed=0)[0]["batteries"].tolist() == start


@pytest.mark.parametrize("forecast", ["hold", "mean", "risk"])
def test_with_a_horizon_a_short_run_is_the_beginning_of_a_long_one(forecast):
    control = {"forecast": forecast, "replan": "interval", "horizon": 1.0, "risk": 0.1}
    with quiet():
        scenario = ehnet.load("causal").replace({"control": control, "time.blocks_per_interval": 20})
        short, long = (events(scenario.replace({"time.intervals": count}), "select") for count in (3, 9))
    assert short == long[: len(short)]
    assert np.isclose(short[-1].time, 0.59)


def test_a_horizon_of_too_many_intervals_is_cut_with_a_warning():
    with pytest.warns(ehnet.ScenarioWarning, match="control.horizon.*only"):
        scenario = ehnet.load("causal").replace({"control.replan": "interval", "control.horizon": "1000 days"})
    assert ehnet.plan(scenario).feasible
