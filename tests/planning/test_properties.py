"""What must hold in every scenario, tried on seeded random ones."""

import itertools
import math
import pickle

import numpy as np
import pytest
from helpers import case, extreme_scenario, on_both_engines, quiet, random_scenario

import ehnet
from ehnet.planning import solver

RULES = ["random", "fullest", "round-robin"]


@pytest.mark.parametrize("seed", range(60))
def test_an_offline_plan_has_no_outage_without_a_cap(seed):
    with quiet():
        result = on_both_engines(random_scenario(seed, hardware=seed % 2, selection=RULES[seed % 3]))
    assert result.energy_outages == (0 if result.feasible else None)


@pytest.mark.parametrize("seed", range(100, 130))
def test_the_engines_agree_where_energy_runs_out(seed):
    control = [
        {"selection": "random-pooled"},
        {"information": "causal"},
        {"planner": "greedy"},
        {
            "information": "causal",
            "forecast": "mean",
            "replan": "70 ms",
            "horizon": "0.3 s",
            "selection": "round-robin",
        },
        {"information": "causal", "forecast": "risk", "risk": 0.05, "replan": "interval"},
    ][seed % 5]
    with quiet():
        result = on_both_engines(random_scenario(seed, hardware=True, capped=seed % 2, blocks=(1, 5, 12), **control))
    assert (
        not result.feasible
        or sum(relay.forwarded for relay in result.relays) + result.energy_outages <= result.pair_blocks
    )


@pytest.fixture
def solving_once(monkeypatch):
    """Each engine makes the plan. An integer program can take seconds, so the very same one is not solved again."""
    solve, answers = solver.Program.solve, {}

    def remembering(program, *arguments, **keywords):
        if not program._is_whole:
            return solve(program, *arguments, **keywords)
        if (key := pickle.dumps((program._columns, program._rows, program._entries))) not in answers:
            try:
                answers[key] = solve(program, *arguments, **keywords)
            except solver.Undecided as error:
                answers[key] = error
        if isinstance(answers[key], solver.Undecided):
            raise answers[key]
        return answers[key]

    monkeypatch.setattr(solver.Program, "solve", remembering)


@pytest.mark.parametrize("seed", range(200, 238))
def test_certified_lies_between_the_bound_and_algorithm1(seed, solving_once):
    capped = seed % 2
    scenario = random_scenario(seed, hardware=seed % 4 < 3, capped=capped, blocks=(1, 2, 300))
    with quiet():
        heuristic, result = ehnet.plan(scenario), on_both_engines(scenario.replace({"control.planner": "certified"}))
    if result.feasible:
        assert result.energy_outages == 0
        assert heuristic.lower_bound <= result.source_power
    if heuristic.feasible and not capped:
        assert result.source_power <= heuristic.source_power


def assert_more_harvest_needs_no_more_power(scenario):
    with quiet():
        powers = [ehnet.plan(scenario.replace({"harvest.shading": factor})).source_power for factor in (1, 2, 50)]
    for less, more in itertools.pairwise(power or math.inf for power in powers):
        assert more <= less * (1 + scenario.control.tolerance)


@pytest.mark.parametrize("seed", range(40))
def test_more_harvest_never_needs_more_power(seed):
    assert_more_harvest_needs_no_more_power(extreme_scenario(seed) if seed % 4 else random_scenario(seed))


def test_a_power_is_not_rejected_for_the_rounding_of_the_solver():
    assert_more_harvest_needs_no_more_power(scenario := case("more-harvest"))
    assert ehnet.run(scenario.replace({"harvest.shading": 2})).energy_outages == 0


def some_schedule_works(scenario, source_power):
    """Try every schedule, with battery rules that are written out again here."""
    with quiet():
        plan = ehnet.plan(scenario.replace({"control.planner": "fixed", "control.source_power": source_power}))
    if not plan.feasible:
        return False
    battery, half = scenario.battery, scenario.time.block / 2
    net = (np.array(scenario.harvest.rates) - battery.leakage) * half
    options = [[(k, power * half) for k, power in enumerate(row) if power] for row in plan.relay_power]
    states = {(battery.initial,) * len(net)}
    for block in range(scenario.time.intervals * scenario.time.blocks_per_interval):
        gain, following = net[:, block // scenario.time.blocks_per_interval], set()
        for state, choice in itertools.product(states, itertools.product(*filter(None, options))):
            levels = np.clip(state + gain, 0, battery.capacity)
            for relay, cost in choice:
                levels[relay] -= cost
            if levels.min() >= -1e-14:
                following.add(tuple(np.clip(levels + gain, 0, battery.capacity).round(15)))
        states = following
    return bool(states)


@pytest.mark.parametrize("seed", range(24))
def test_certified_agrees_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    battery = {
        "initial": rng.uniform(0, 6e-4),
        "leakage": [0, 0.012][seed % 2],
        "capacity": [math.inf, 7e-4][seed % 4 // 2],
    }
    scenario = ehnet.Scenario(
        time={"blocks_per_interval": 2},
        topology={"pairs": 1 + (seed % 3 > 0), "relays": rng.uniform(25, 75, (3 - (seed % 3 == 1), 2))},
        harvest={"model": "table", "rates": rng.uniform(0, 0.04, (3 - (seed % 3 == 1), 3 - (seed % 3 == 2)))},
        battery=battery,
    )
    power = ehnet.plan(scenario.replace({"control.planner": "certified"})).source_power
    assert some_schedule_works(scenario, power)
    assert not some_schedule_works(scenario, power * (1 - 3e-4))


@pytest.mark.parametrize("seed", range(8))
def test_one_pair_misses_exactly_its_largest_shortfall(seed):
    rng = np.random.default_rng(seed)
    rates = rng.uniform(0, 0.03, (5, 4))
    scenario = ehnet.Scenario(time={"blocks_per_interval": 50}, harvest={"model": "table", "rates": rates}, seed=seed)
    power = ehnet.plan(scenario).source_power * 0.95
    for rule in [*RULES, "random-pooled"]:
        short = scenario.replace({"control": {"planner": "fixed", "source_power": power, "selection": rule}})
        with quiet():
            powers, result = ehnet.plan(short).relay_power[0], ehnet.run(short)
        per_block = np.repeat(rates, 50, axis=1) * 0.01
        income = 0.01 + per_block.cumsum(axis=1) - per_block / 2
        affordable = sum(income[k] // (power * 0.005) for k, power in enumerate(powers) if power)
        assert result.energy_outages == (np.arange(1, 201) - affordable).max() > 0


@pytest.mark.parametrize("seed", range(6))
def test_a_long_trace_gets_the_plan_of_the_whole_program(seed, monkeypatch):
    rates = np.random.default_rng(seed).uniform(0, 0.04, (7, 60)) * (np.arange(60) % 20 < 12)
    scenario = ehnet.load("three-pairs").replace({"seed": seed, "harvest": {"model": "table", "rates": rates}})
    piecemeal = ehnet.plan(scenario).to_dict()
    monkeypatch.setattr("ehnet.planning.offline.division.MOST_MOMENTS", 1000)
    whole = ehnet.plan(scenario)
    assert piecemeal["source_power"] == pytest.approx(whole.source_power, rel=2e-4)
    assert piecemeal["lower_bound"] == pytest.approx(whole.lower_bound, rel=2e-4)
