"""A user's own controller."""

import builtins
import gc
import types

import numpy as np
import pytest
from helpers import events, midway, on_both_engines, quiet, random_scenario, refused

import ehnet
import ehnet.network.network

CAUSAL = {"information": "causal", "replan": "interval"}


def controlled(scenario, decide, **control):
    return scenario.replace({"control": {"planner": decide, "source_power": None, **control}})


@pytest.mark.parametrize("seed", range(16))
def test_the_power_of_the_fixed_planner_gives_its_run(seed, cli):
    control = [{}, {"replan": "interval"}, CAUSAL, CAUSAL | {"forecast": "mean", "replan": "70 ms", "horizon": 0.2}][
        seed % 4
    ]
    with quiet():
        scenario = random_scenario(seed, hardware=seed % 3, blocks=(5, 40), **control).replace(
            {"relay.combining": "mrc"}
        )
        power = ehnet.plan(scenario).source_power * 0.99
        fixed = ehnet.run(scenario.replace({"control.planner": "fixed", "control.source_power": power}))
    own = on_both_engines(scenario := controlled(scenario, lambda view: power))
    assert not fixed.feasible or (own.fingerprint, own.relays) == (fixed.fingerprint, fixed.relays)
    assert ehnet.run(scenario, log="a.jsonl").planner == "plug-in <lambda>"
    assert cli("audit", "a.jsonl").status == 0


def test_relay_powers_give_the_run_of_given_powers():
    given = midway(blocks=300, harvest={"mean": 0.003}, control={"selection": "best"})
    both = controlled(given.replace({"relay.power": None}), lambda view: (0.025, np.full((1, 3), 0.025)))
    assert len({ehnet.run(each).fingerprint for each in (given, both, controlled(given, lambda view: 0.025))}) == 1


def test_too_low_a_power_is_an_energy_outage(cli):
    scenario = controlled(ehnet.load("three-pairs"), lambda view: 0.05 * (view.block != 10), replan="interval")
    assert {event.block for event in events(scenario, "energy_outage")} == set(range(10, 15))
    assert on_both_engines(scenario).energy_outages == ehnet.run(scenario, log="a.jsonl").energy_outages == 15
    assert cli("audit", "a.jsonl").status == 0


@pytest.fixture
def views(monkeypatch):
    """Every view that is shown. A plug-in's own list would be copied."""
    monkeypatch.setattr(ehnet, "seen", [], raising=False)
    return ehnet.seen


def watching(view):
    ehnet.seen.append(view)
    return 0.03 + 0.01 * np.tanh(view.batteries.sum())


@pytest.mark.parametrize("engine", ["simpy", "fast"])
def test_the_view_is_what_the_log_says(views, engine, tmp_path):
    scenario = controlled(ehnet.load("causal"), watching, replan="7 s")
    ehnet.run(scenario, log=tmp_path / "a.jsonl")
    log = ehnet.read_log(tmp_path / "a.jsonl")
    views.clear()
    ehnet.run(scenario, engine=engine)
    assert [(view.block, view.time) for view in views] == [(700 * n, 7.0 * n) for n in range(8)]
    for view in views:
        past = log[log.block < view.block]
        rates = log[(log.kind == "harvest") & (log.block <= view.block)].rate.to_numpy().reshape(-1, 6).T
        spent = past[past.kind == "forward"].groupby("node").energy.sum().reindex([f"R{k}" for k in range(6)]).fillna(0)
        gathered = np.repeat(rates, 1000, axis=1)[:, : view.block].sum(axis=1) * 0.01
        assert (view.rates == rates).all()
        assert view.batteries == pytest.approx(0.01 + gathered - spent.to_numpy())
        assert view.energy_outages == ((past.kind == "energy_outage") & (past.block >= view.block - 700)).sum()
    assert sum(view.energy_outages for view in views) > 0
    powers = views[0].relay_power(0.05)
    assert np.array_equal(views[0].cost(powers), powers * 0.005, equal_nan=True)


def numbers_behind(thing):
    """Every array and float that can be reached from an object, short of modules and classes."""
    seen, waiting, found = {}, [thing], []
    while waiting:
        if id(thing := waiting.pop()) in seen or isinstance(thing, type | types.ModuleType):
            continue
        seen[id(thing)] = thing
        assert not isinstance(thing, ehnet.network.network.Streams | np.random.Generator)
        if isinstance(thing, np.ndarray | float):
            found += np.ravel(thing).tolist()
        behind = [thing.base] if isinstance(thing, np.ndarray) else gc.get_referents(thing)
        waiting += [
            part for part in behind if part is not getattr(thing, "__globals__", None) and part is not vars(builtins)
        ]
    return set(found)


def test_a_causal_controller_cannot_reach_a_later_rate():
    rates = np.random.default_rng(0).uniform(0.01, 0.03, (5, 9))

    def prying(view):
        assert numbers_behind(view) & set(rates.ravel()) == set(rates[:, : view.block // 5 + 1].ravel())
        return 0.05

    scenario = ehnet.Scenario(topology={"pairs": 2}, harvest={"model": "table", "rates": rates})
    assert ehnet.run(controlled(scenario, prying, **CAUSAL)).feasible


def test_later_rates_change_no_earlier_call(views):
    def calls(factor):
        views.clear()
        rates = np.random.default_rng(0).uniform(0, 0.02, (5, 6)) * np.where(np.arange(6) < 3, 1, factor)
        scenario = ehnet.Scenario(topology={"pairs": 2}, harvest={"model": "table", "rates": rates})
        ehnet.run(controlled(scenario, watching, **CAUSAL))
        return [(view.batteries.tolist(), view.rates.tolist(), view.energy_outages) for view in views]

    dark, bright = calls(0), calls(3)
    assert (dark[:3] == bright[:3], dark[3] == bright[3]) == (True, False)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (np.nan, ["source power of nan"]),
        (True, ["gave True"]),
        (None, ["source power of None"]),
        ("40 mW", ["'40 mW'", "in watts"]),
        ([0.1, 0.1, 0.1], ["shape (3,)"]),
        (200, ["above control.max_source_power"]),
        ((0.1, np.ones((7, 3))), ["shape (7, 3)", "(3, 7)"]),
        ((0.1, np.full((3, 7), 2.5)), ["R0", "2.5 W", "peak of 2 W"]),
        ((0.1, np.zeros((3, 7))), ["above 0", "NaN"]),
    ],
)
def test_what_a_controller_returns_is_checked(answer, words):
    with refused("control.planner", "block 0", "<lambda>", *words):
        ehnet.run(controlled(ehnet.load("three-pairs"), lambda view: answer))


def test_in_a_sweep_its_error_fails_one_run_on_any_workers():
    first = ehnet.Simulation("causal", 2).graph.nodes["R0"]["position"]

    class Steering:
        power = 0.04

        def decide(self, view):
            self.power *= 1.1 if view.energy_outages else 0.99
            return np.nan if view.graph.nodes["R0"]["position"] == first else self.power

    scenario = controlled(ehnet.load("causal"), Steering(), replan="interval")
    with quiet():
        one, two = (ehnet.sweep(scenario, runs=4, jobs=jobs).runs() for jobs in (1, 2))
    assert one.equals(two)
    assert one.status.tolist() == ["ok", "ok", "failed", "ok"]
    assert one.fingerprint[3] == ehnet.Simulation(scenario, 3).run().fingerprint
    assert one.offline_power[0] == ehnet.sweep("causal", runs=1).runs().offline_power[0]
