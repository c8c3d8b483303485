"""Outage formulas against closed forms, adaptive quadrature and sampled packets."""

import math

import numpy as np
import pytest
from helpers import CENTRE, case, on_both_engines
from scipy import integrate, special, stats

import ehnet
from ehnet.physics import line_of_sight_outage, rayleigh_outage
from ehnet.physics.fading import Rayleigh
from ehnet.physics.line_of_sight import Nakagami, Rician
from ehnet.physics.reception import Receiver

CHANNELS = [
    {"fading": "rayleigh"},
    {"fading": "nakagami", "m": 0.7},
    {"fading": "nakagami", "m": 3},
    {"fading": "rician", "k_factor": "7 dB"},
]
LAWS = [
    (Rayleigh(), stats.expon()),
    (Nakagami(0.5), stats.gamma(0.5, scale=2)),
    (Nakagami(2.5), stats.gamma(2.5, scale=0.4)),
    (Nakagami(100), stats.gamma(100, scale=0.01)),
    (Rician(5), stats.ncx2(2, 10, scale=1 / 12)),
    (Rician(200), stats.ncx2(2, 400, scale=1 / 402)),
]


def outage(fading, first, second, direct=1.0, threshold=1.0, decodes=False, combines=False):
    if fading == Rayleigh():
        model, work = rayleigh_outage.rayleigh_model(threshold, decodes, combines), np.empty((3, rayleigh_outage.NODES))
        rayleigh_outage.prepare(model, direct, work)
        return rayleigh_outage.outage(model, first, second, direct, work)
    return line_of_sight_outage.outage(
        fading, Receiver(threshold, decodes, combines), *np.array([[first], [second], [direct]])
    )[0]


@pytest.mark.parametrize("u", np.geomspace(1e-3, 60, 25))
def test_the_series_agrees_with_the_bessel_function_of_scipy(u):
    first, second = 1e3, 8e-3 / u**2
    exact = 1 - u * special.k1(u) * math.exp(-1 / first - 1 / second)
    assert outage(Rayleigh(), first, second) == pytest.approx(exact, rel=1e-9)
    model = rayleigh_outage.rayleigh_model(1.0, False, False)
    loss = rayleigh_outage._bessel_loss(model, u**2 / 4, math.log(u**2 / 4))
    assert loss == pytest.approx(1 - u * special.k1(u), rel=1e-9)


def test_the_closed_form_for_amplifying():
    assert outage(Rayleigh(), 10.0, 10.0, threshold=3.0) == pytest.approx(0.594691637954, abs=1e-11)


@pytest.mark.parametrize(("fading", "law"), LAWS)
def test_draws_follow_their_law(fading, law):
    powers = np.empty(20_000)
    fading.draw(np.random.default_rng(1), powers)
    assert stats.kstest(powers, law.cdf).pvalue > 0.001
    assert fading.quantile(1e-6) == pytest.approx(law.ppf(1e-6), rel=1e-6)


@pytest.mark.parametrize(("fading", "law"), LAWS)
@pytest.mark.parametrize(("first", "second"), [(2.5, 2.5), (1e3, 1.05), (1.05, 1e5)])
def test_amplifying_agrees_with_adaptive_quadrature(fading, law, first, second):
    first, second = first / law.ppf(0.01), second / law.ppf(0.01)

    def lost(log_above):
        above = math.exp(log_above)
        return law.pdf((1 + above) / first) * above / first * law.cdf((1 + 2 / above) / second)

    marks = [*range(-30, 16, 3), math.log(first * law.ppf(0.5) - 1)]
    exact = law.cdf(1 / first) + integrate.quad(lost, -40, 22, points=marks, limit=300, epsabs=1e-10)[0]
    assert outage(fading, first, second) == pytest.approx(exact, rel=2e-4)


@pytest.mark.parametrize(("fading", "law"), LAWS)
@pytest.mark.parametrize("decodes", [False, True])
def test_combining_agrees_with_adaptive_quadrature(fading, law, decodes):
    first, second, direct = 2 / law.ppf(0.05), 1 / law.ppf(0.05), 0.4

    def lost(chance):
        missing = 1 - direct * law.ppf(chance)
        if decodes:
            return 1 - law.sf(1 / first) * law.sf(missing / second)
        return outage(fading, first, second, threshold=missing)

    exact = integrate.quad(lost, 0, law.cdf(1 / direct) * (1 - 1e-12), epsabs=1e-9, epsrel=1e-6)[0]
    assert outage(fading, first, second, direct, decodes=decodes, combines=True) == pytest.approx(
        exact, rel=2e-4, abs=1e-9
    )


@pytest.mark.parametrize("channel", CHANNELS, ids=str)
@pytest.mark.parametrize("protocol", ["af", "df"])
@pytest.mark.parametrize("combining", ["mrc", "none"])
def test_a_million_packets_meet_the_planned_target(channel, protocol, combining):
    scenario = ehnet.Scenario(
        time={"blocks_per_interval": 200_000},
        topology={"relays": [[40, 50], [55, 60]]},
        channel=channel,
        qos={"target": 0.9},
        relay={"protocol": protocol, "combining": combining},
        harvest={"mean": "60 mW" if combining == "none" else "5 mW"},
    )
    result = ehnet.run(scenario)
    assert sum(relay.forwarded for relay in result.relays) == 1_000_000
    assert result.delivery_ratio == pytest.approx(0.9, abs=4 * 0.0003)
    on_both_engines(scenario.replace({"time.blocks_per_interval": 700, "channel.shadowing": "3 dB"}))


@pytest.mark.parametrize(("channel", "power"), [({}, 0.995), ({"fading": "nakagami", "m": 2}, 0.1346)])
def test_the_direct_link(channel, power):
    result = ehnet.run(
        ehnet.Scenario(time={"blocks_per_interval": 200_000}, channel=channel, control={"planner": "direct"})
    )
    assert result.source_power == pytest.approx(power, rel=5e-4)
    assert result.delivery_ratio == pytest.approx(0.99, abs=0.0003)
    assert result.energy_outages == 0


@pytest.mark.parametrize("channel", [{"fading": "nakagami", "m": 1}, {"fading": "rician", "k_factor": 0}], ids=str)
@pytest.mark.parametrize("name", ["one-pair", "no-combining", "decode-forward"])
def test_no_line_of_sight_gives_the_rayleigh_plan(channel, name):
    plan = ehnet.plan(case(name).replace({"channel": channel}))
    assert plan.source_power == pytest.approx(ehnet.plan(case(name)).source_power, rel=1e-4)


def test_an_energy_outage_leaves_only_the_direct_copy():
    keys = {
        "time": {"blocks_per_interval": 40_000},
        "topology": CENTRE,
        "harvest": {"mean": 0},
        "battery": {"initial": 0},
    }
    for combining, delivery in (("mrc", math.exp(-0.01 / 0.5)), ("none", 0)):
        scenario = ehnet.Scenario(
            **keys, relay={"combining": combining}, control={"planner": "fixed", "source_power": 0.5}
        )
        with pytest.warns(ehnet.ScenarioWarning, match="outages can occur"):
            result = ehnet.run(scenario)
        assert (result.energy_outage_ratio, result.first_energy_outage) == (1, 0)
        assert result.delivery_ratio == pytest.approx(delivery, abs=0.0015)


def test_shadowing_is_log_normal_and_known_to_the_planner():
    scenario = ehnet.Scenario(
        topology={"pairs": 10, "relays": 100}, channel={"shadowing": "6 dB"}, control={"planner": "direct"}
    )
    graph = ehnet.Simulation(scenario).graph
    levels = [
        10 * math.log10(edge["gain"] * max(edge["distance"], 1) ** 2 / 1e-4) for *_, edge in graph.edges(data=True)
    ]
    assert stats.kstest(levels, stats.norm(0, 6).cdf).pvalue > 0.001
    weakest = min(graph.edges[f"S{pair}", f"D{pair}"]["gain"] for pair in range(10))
    assert ehnet.plan(scenario).source_power == pytest.approx(1e-10 / weakest / -math.log(0.99))
