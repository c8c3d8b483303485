"""Forecasts, planning again, random harvest models and plug-ins."""

import numpy as np
import pytest
from helpers import CENTRE, case, events, on_both_engines, quiet, refused

import ehnet
import ehnet.network.network
from ehnet.planning.causal.forecasts import Forecaster
from ehnet.planning.causal.history import History

CHAIN = {"model": "markov", "levels": [0.01, 0.03], "transitions": [[0.9, 0.1], [0.3, 0.7]]}
SUN = {"model": "trace", "file": "pvlib:723170TYA.CSV", "panel_area": "10 cm^2", "efficiency": 0.15}


def causal(scenario, **control):
    return scenario.replace({"control": {"information": "causal", **control}})


def rates_of(scenario, run=0):
    with quiet():
        rates = [event.rate for event in events(scenario.replace({"control.planner": "direct"}), "harvest", run)]
    return np.reshape(rates, (scenario.time.intervals, -1)).T


def last_seen(history, count):
    return np.repeat(history[:, -1:], count, axis=1)


@pytest.mark.parametrize("forecast", ["hold", "mean", "risk", "ewma", "cautious", last_seen])
@pytest.mark.parametrize("replan", ["never", "interval", "70 ms"])
@pytest.mark.parametrize("model", ["table", "uniform"])
def test_no_forecast_looks_ahead(forecast, replan, model, monkeypatch):
    draw = ehnet.network.network.draw_harvests

    def happened(factor):
        def changed(*arguments):
            [harvest] = draw(*arguments)
            harvest.rates[3:] *= factor
            return [harvest]

        monkeypatch.setattr(ehnet.network.network, "draw_harvests", changed)
        with quiet():
            harvest = {"model": model, "rates": np.random.default_rng(0).uniform(0, 0.04, (5, 6))}
            scenario = ehnet.Scenario(
                topology={"pairs": 2}, time={"intervals": 6}, harvest=harvest, battery={"leakage": 0.002}
            )
            return list(ehnet.Simulation(causal(scenario, forecast=forecast, replan=replan, period="0.1 s", risk=0.05)))

    dark, bright = happened(0), happened(3)
    assert [event for event in dark if event.block < 15] == [event for event in bright if event.block < 15]
    assert dark != bright


def offline_power(scenario, rates):
    with quiet():
        return ehnet.plan(
            scenario.replace({"control.information": "offline", "harvest": {"model": "table", "rates": rates}})
        ).source_power


def test_mean_plans_for_the_expected_rates():
    scenario = ehnet.load("causal").replace({"control.forecast": "mean", "time.blocks_per_interval": 20})
    first = rates_of(scenario)[:, :1]
    assert ehnet.plan(scenario).source_power == pytest.approx(
        offline_power(scenario, np.hstack([first, np.full((6, 4), 0.02)]))
    )
    chained = scenario.replace({"harvest": CHAIN})
    expected = 0.015 + (rates_of(chained)[:, :1] - 0.015) * 0.6 ** np.arange(5)
    assert ehnet.plan(chained).source_power == pytest.approx(offline_power(chained, expected))


@pytest.mark.parametrize(
    ("forecast", "later"), [("ewma", [0.25 * 35 + 0.75 * 5, 0.25 * 5 + 0.75 * 35]), ("mean", [20, 20])]
)
def test_a_trace_learns_from_its_rows_before_the_start(write, forecast, later):
    rows = "".join(f"{time},{power}\n" for time, power in enumerate([50, 35, 5, 20, 5, 35, 20, 0, 0]))
    harvest = {"model": "trace", "file": write("sun.csv", "time (s),power (mW)\n" + rows), "start": "6 s"}
    with quiet():
        scenario = causal(ehnet.Scenario(harvest=harvest), forecast=forecast, period="3 s", weight=0.25)
    table = scenario.replace({"time.blocks_per_interval": 100})
    assert ehnet.plan(scenario).source_power == pytest.approx(
        offline_power(table, np.tile([20, *later], (5, 1)) / 1000)
    )


@pytest.mark.parametrize("forecast", ["mean", "risk", "ewma"])
def test_with_no_past_a_forecast_holds_with_one_warning(forecast):
    with pytest.warns(ehnet.ScenarioWarning, match='falls back to "hold"') as caught:
        result = ehnet.run(causal(case("one-pair"), forecast=forecast))
    assert len(caught) == 1
    assert result.fingerprint == ehnet.run(causal(case("one-pair"))).fingerprint


def test_planning_again_removes_the_outages():
    scenario = ehnet.load("causal").replace({"time.blocks_per_interval": 100})
    assert ehnet.run(scenario).energy_outages > 0
    again = causal(scenario, forecast="mean", replan="interval")
    plans, result = events(again, "plan"), on_both_engines(again)
    assert [plan.block for plan in plans] == [0, 100, 200, 300, 400]
    assert (result.energy_outages, result.source_power) == (0, max(plan.source_power for plan in plans))
    assert result.source_power_mean == pytest.approx(np.mean([plan.source_power for plan in plans]))


def test_an_infeasible_new_plan_leaves_the_old_one():
    scenario = ehnet.Scenario(
        topology=CENTRE, time={"blocks_per_interval": 50}, harvest={"model": "table", "rates": [[0.03, 0, 0]]}
    )
    with pytest.warns(ehnet.ScenarioWarning, match="left the old one"):
        result = on_both_engines(causal(scenario, replan="interval", max_source_power=0.1))
    cost = ehnet.plan(causal(scenario)).relay_power[0][0] * 0.005
    assert result.energy_outages == 150 - (0.01 + 0.03 * 0.5) // cost
    assert result.source_power == result.source_power_mean


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"harvest": CHAIN},
        {"battery.initial": 0, "time.blocks_per_interval": 20},
        {"topology.pairs": 2, "battery.capacity": 0.1, "battery.leakage": 0.001},
    ],
    ids=str,
)
def test_risk_is_calibrated(changes):
    scenario = causal(ehnet.load("causal"), forecast="risk", risk=0.01).replace(changes)
    with quiet():
        metrics = ehnet.sweep(scenario, runs=60, jobs=1).points[0]["metrics"]
    assert metrics["energy_outage_ratio"]["low"] <= 0.01
    assert metrics["energy_outage_ratio"]["high"] >= 0.004


@pytest.mark.parametrize("changes", [{"time.intervals": 1}, {"harvest.spread": 0, "time.blocks_per_interval": 200}])
def test_risk_holds_where_pairs_ignore_their_shares(changes):
    # With every rate known, only the picks are random, so a few runs show the ratio. At the power that the shares
    # would need, it is several times the risk.
    scenario = causal(ehnet.load("causal"), forecast="risk", risk=0.01, selection="random-pooled").replace(
        {"topology.pairs": 3, "topology.relays": 7} | changes
    )
    ratios = [ehnet.run(scenario, run=run, engine="fast").energy_outage_ratio for run in range(4)]
    assert np.mean(ratios) == pytest.approx(0.01, abs=0.005)


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"battery.capacity": 0.1, "time.blocks_per_interval": 100_000}, "too long to try out"),
        ({"control.selection": lambda turn: turn.active[0]}, "Under a plug-in"),
    ],
)
def test_risk_warns_where_it_cannot_vouch_for_the_ratio(changes, note):
    with pytest.warns(ehnet.ScenarioWarning, match=note):
        ehnet.plan(causal(ehnet.load("causal"), forecast="risk", risk=0.01).replace(changes))


def test_risk_takes_its_futures_from_earlier_days():
    scenario = ehnet.load("solar-day").replace(
        {"time.block": "1 s", "harvest.start": "1989-06-21 08:00", "time.duration": "12 h"}
    )
    powers = [ehnet.plan(causal(scenario, forecast="risk", risk=risk)).source_power for risk in (0.2, 0.02, 0.002)]
    assert powers[0] < powers[1] < powers[2] < 0.2


def test_a_markov_chain_follows_its_transitions():
    scenario = ehnet.Scenario(
        topology={"relays": 20}, time={"blocks_per_interval": 1, "intervals": 1000}, harvest=CHAIN
    )
    high = rates_of(scenario) > 0.02
    assert high.mean() == pytest.approx(0.25, abs=0.025)
    assert high[:, 1:][high[:, :-1]].mean() == pytest.approx(0.7, abs=0.025)
    assert high[:, 1:][~high[:, :-1]].mean() == pytest.approx(0.1, abs=0.01)


def test_a_random_start_is_a_whole_day_for_each_run():
    year = rates_of(
        ehnet.Scenario(topology=CENTRE, time=(hours := {"block": "1 h", "airtime": 1}), harvest=SUN)
    ).reshape(365, 24)
    scenario = ehnet.Scenario(topology=CENTRE, time=hours, harvest=SUN | {"start": "random"})
    days = [np.abs(year - rates_of(scenario, run)).max(axis=1) for run in range(12)]
    assert max(day.min() for day in days) < 1e-12
    assert len({day.argmin() for day in days}) > 9


def test_shading():
    flat = ehnet.Scenario(topology={"relays": 3}, harvest={"spread": 0})
    assert rates_of(flat.replace({"harvest.shading": [1, 0.5, 0]}))[:, 0] == pytest.approx([0.02, 0.01, 0])
    drawn = rates_of(flat.replace({"harvest.shading": {"low": 0.5, "high": 0.6}})) / 0.02
    assert len(set(drawn.ravel())) == 3
    assert 0.5 < drawn.min() < drawn.max() < 0.6


def test_plug_ins_that_copy_the_built_in_rules_give_their_runs():
    def decoding(first, second, direct):
        return np.exp(-1 / first - 1 / second)

    def pooled(turn):
        return turn.active[int(turn.random * len(turn.active))]

    class Flat:
        def rates(self, relay, times, rng):
            return rng.uniform(0.01, 0.03, len(times))

    scenario = case("three-pairs")
    for built_in, own in (
        ({"control.selection": "random-pooled"}, {"control.selection": pooled}),
        ({"control.information": "causal"}, {"control": {"information": "causal", "forecast": last_seen}}),
        ({"harvest": {"model": "uniform", "rates": None}}, {"harvest": {"model": Flat(), "rates": None}}),
    ):
        assert ehnet.run(scenario.replace(own)).fingerprint == ehnet.run(scenario.replace(built_in)).fingerprint
    for planner in ("algorithm1", "greedy"):
        decodes = case("no-combining", planner=planner).replace({"relay.protocol": "df"})
        assert ehnet.plan(decodes.replace({"qos.utility": decoding})).source_power == pytest.approx(
            ehnet.plan(decodes).source_power, rel=2e-4
        )


def test_a_plug_in_starts_each_run_afresh():
    calls = []

    def counting(turn):
        calls.append(1)
        return turn.active[len(calls) % len(turn.active)]

    scenario = case("three-pairs", selection=counting)
    assert ehnet.run(scenario) == ehnet.run(scenario) == ehnet.Simulation(scenario).run()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"control.selection": lambda turn: turn.candidates[0]},
            ["control.selection", "<lambda>", "not an active relay"],
        ),
        ({"control.selection": lambda turn: None}, ["picked None"]),
        ({"control.selection": dict}, ["is a class"]),
        ({"harvest.model": lambda relay, times, rng: -times}, ["harvest.model", "not negative"]),
        ({"harvest.model": lambda relay, times, rng: [1, 2]}, ["shape (5,)"]),
        (
            {"control": {"information": "causal", "forecast": lambda history, count: "sunny"}},
            ["control.forecast", "'sunny'"],
        ),
        ({"qos.utility": lambda first, second, direct: first * np.nan}, ["qos.utility", "nan"]),
    ],
)
def test_what_a_plug_in_returns_is_checked(changes, words):
    with refused(*words):
        ehnet.run(ehnet.load("three-pairs").replace(changes))


def test_the_compiled_engine_refuses_a_selection_plug_in():
    with refused("cannot call a selection plug-in"):
        ehnet.run(case("one-pair", selection=lambda turn: turn.active[0]), engine="fast")


NIGHT = {"time.block": "10 s", "control.information": "causal"}


@pytest.mark.parametrize(
    ("changes", "words"),
    [({}, "The forecast is the cause"), ({"battery.initial": "1 J"}, "The true harvest allows no plan either")],
)
def test_a_forecast_that_sees_only_night_is_named_as_the_cause(changes, words):
    reason = ehnet.plan(ehnet.load("solar-day").replace(NIGHT | {"control.max_source_power": 0.05} | changes)).reason
    assert reason.startswith("The forecast")
    assert '"hold" expects no harvest at all' in reason
    assert words in reason


def test_a_plan_that_expects_no_harvest_draws_a_warning():
    with pytest.warns(ehnet.ScenarioWarning, match='"hold" expects no harvest at all'):
        assert ehnet.plan(ehnet.load("solar-day").replace(NIGHT)).feasible


@pytest.mark.parametrize(("memory", "scales"), [(None, [0.2, 1, 0.6]), ("30 ms", [0.25, 1, 0.5])])
def test_cautious_expects_the_darkest_days_in_a_row(memory, scales):
    """A day has two intervals here. The usual one brings 5 units, or 4 over the last three days."""
    days = np.outer([8, 1, 9, 2], [0.25, 0.75]) * 0.001
    control = ehnet.Scenario(
        control={"information": "causal", "forecast": "cautious", "period": 0.01, "memory": memory},
        time={"block": 0.001},
    ).control
    history = History(days.reshape(-1, 1)[:-1])
    history.extend(days[-1:, -1:])
    usual = days[-3 if memory else 0 :].mean(axis=0)
    expected = np.outer(scales, usual).ravel()[:5]
    assert Forecaster(control, 0.005, None, history).expected(5)[1:, 0] == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(10))
def test_the_first_days_of_cautious_never_bring_more_than_the_darkest_did(seed):
    days = np.random.default_rng(seed).uniform(0, 1, (40, 1, 2)) ** 3 * np.array([0, 1, 3, 0.5])[:, None]
    control = causal(ehnet.Scenario(time={"block": 0.2}), forecast="cautious", period=4).control
    history = History(days.reshape(-1, 2)[:-1])
    history.extend(days[-1, -1:])
    ahead = Forecaster(control, 1.0, None, history).expected(28)[1:].reshape(7, 4, 2).sum(axis=1).cumsum(axis=0)
    totals = days[-30:].sum(axis=1)
    darkest = np.array([np.min([totals[n : n + k].sum(axis=0) for n in range(31 - k)], axis=0) for k in range(1, 8)])
    assert ahead[0] == pytest.approx(darkest[0])
    assert (ahead <= darkest + 1e-12).all()


@pytest.mark.parametrize(
    ("file", "peak"), [("pvlib:723170TYA.CSV", 1.15), ("pvlib:703165TY.csv", 1.41), ("pvgis_tmy_45N_8E.csv", 1.26)]
)
def test_cautious_comes_through_a_year(file, peak, request):
    file = file if file.startswith("pvlib:") else request.getfixturevalue("data") / file
    keys = {"time": {"block": "10 s", "duration": "335 days"}, "battery": {"capacity": "1 Wh", "initial": "50 %"}}
    year = ehnet.load("solar-day").replace(keys | {"harvest": {"file": file, "start": "30 days"}})
    with quiet():
        offline = ehnet.plan(year.replace({"control.planner": "certified"})).source_power
        result = ehnet.run(causal(year, forecast="cautious", replan="6 h", horizon="3 days"))
    assert result.energy_outage_ratio <= 1e-4
    assert result.source_power_mean <= 0.95 * offline
    assert result.source_power <= (peak + 0.05) * offline


def test_a_memory_is_a_time():
    with refused("control.memory", '"30 days"'):
        causal(ehnet.Scenario(), forecast="cautious", memory=30)


def test_a_study_says_when_its_offline_plan_can_have_outages():
    with pytest.warns(ehnet.ScenarioWarning) as caught:
        study = ehnet.sweep(ehnet.load("causal").replace({"battery.capacity": "10 mJ"}), runs=2)
    assert any("offline power is Algorithm 1's" in str(warning.message) for warning in caught)
    assert '"certified"' in repr(study)
    assert "certified" not in repr(ehnet.sweep("causal", runs=2))


@pytest.mark.parametrize("battery", [{"capacity": "1 J"}, {"capacity": "1 J", "restart": "1 mJ"}])
def test_no_warning_promises_what_certified_cannot_keep_on_a_forecast(battery):
    def warned(information):
        with pytest.warns(ehnet.ScenarioWarning) as caught:
            ehnet.plan(
                ehnet.Scenario(battery=battery, relay={"idle_power": "25 mW"}, control={"information": information})
            )
        return [str(warning.message) for warning in caught if "certified" in str(warning.message)]

    assert ["To avoid them" in text for text in warned("offline")] == [True] * len(battery)
    causal = warned("causal")
    assert ["only on the forecast rates" in text for text in causal] == [True] * len(battery)
    assert "To avoid them" not in "".join(causal)
