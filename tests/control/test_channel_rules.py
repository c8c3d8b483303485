"""Given powers, and picking on the present channel, against closed forms."""

import io
import json

import numpy as np
import pytest
from helpers import events, midway, on_both_engines, quiet, random_scenario, refused
from scipy import stats

import ehnet

RULES = ["best", "max-min", "first-hop"]
FADING = [{}, {"fading": "nakagami", "m": 2}, {"fading": "rician", "k_factor": 3}]


def assert_loses(scenario, expected):
    result = ehnet.run(scenario)
    assert result.energy_outages == 0
    assert 1 - result.delivery_ratio == pytest.approx(expected, abs=4 * np.sqrt(expected / result.pair_blocks))


@pytest.mark.parametrize(
    ("protocol", "rule", "lost"),
    [
        ("df", "random", 0.45119),
        ("df", "first-hop", 0.27208),
        ("df", "max-min", 0.09185),
        ("df", "best", 0.09185),
        ("af", "random", 0.59469),
        ("af", "best", 0.21032),
    ],
)
def test_a_million_packets_match_the_closed_forms(protocol, rule, lost):
    assert_loses(midway(relay={"protocol": protocol}, control={"selection": rule}), lost)


@pytest.mark.parametrize("relays", [1, 2, 4])
@pytest.mark.parametrize(
    ("channel", "law"), [(FADING[1], stats.gamma(2, scale=1 / 2)), (FADING[2], stats.ncx2(2, 6, scale=1 / 8))]
)
def test_the_best_of_several_links_fails_when_all_do(channel, law, relays):
    assert_loses(midway(relays, channel=channel, control={"selection": "best"}), (1 - law.sf(0.3) ** 2) ** relays)


@pytest.mark.parametrize("rule", ["random", "fullest", *RULES])
def test_the_energy_sets_the_outage_ratio_under_every_rule(rule):
    result = ehnet.run(midway(harvest={"mean": "3.125 mW"}, control={"selection": rule}))
    assert result.energy_outage_ratio == pytest.approx(0.25, abs=5e-4)


@pytest.mark.parametrize("seed", range(36))
def test_algorithm1_keeps_its_promise_and_the_audit_agrees(seed, cli):
    scenario = random_scenario(seed, hardware=seed % 2, blocks=(1, 5, 40), selection=RULES[seed % 3])
    if seed % 4 == 0:
        scenario = scenario.replace({"channel": FADING[1 + seed // 4 % 2], "relay.protocol": "df"})
    with quiet():
        result = on_both_engines(scenario)
        if result.feasible:
            assert (result.energy_outages, ehnet.run(scenario, log="a.jsonl").fingerprint) == (0, result.fingerprint)
            assert cli("audit", "a.jsonl").status == 0


@pytest.mark.parametrize("seed", range(12))
def test_given_powers_always_simulate(seed, cli):
    control = {
        "planner": "fixed",
        "source_power": 10.0 ** (seed % 6 * 1.5 - 5),
        "selection": [*RULES, "random"][seed % 4],
    }
    scenario = random_scenario(seed, hardware=True, capped=seed % 2, blocks=(5, 40), **control)
    scenario = scenario.replace({"relay.power": 0.2, "channel": FADING[seed % 3]})
    result = on_both_engines(scenario)
    assert sum(relay.forwarded for relay in result.relays) + result.energy_outages == result.pair_blocks
    assert ehnet.run(scenario, engine="fast", log="a.jsonl", log_blocks=range(2, 4)) == result
    ehnet.run(scenario, log="a.jsonl")
    assert cli("audit", "a.jsonl").status == 0


def test_a_listed_relay_has_a_power_of_its_own():
    scenario = midway(blocks=5, topology={"relays": [[50, 0], {"at": [50, 1], "power": "10 dBm"}]})
    assert ehnet.plan(scenario).relay_power == [[0.025, 0.01]]
    assert ehnet.Scenario(**scenario.to_dict()) == scenario


def test_with_no_relay_the_direct_link_is_left():
    assert_loses(midway(0, control={"selection": "best"}), 1 - np.exp(-3 / 2.5))


def test_one_more_relay_leaves_the_fading_of_the_others():
    two, three = (events(midway(relays, 9, control={"selection": "best"}), "select") for relays in (2, 3))
    assert [(one.snrs["R1"], one.direct_snr) for one in two] == [(one.snrs["R1"], one.direct_snr) for one in three]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"relay.power": 3}, ["relay.power", "above R0's peak of 2 W"]),
        ({"control": {"planner": "algorithm1", "source_power": None}}, ["relay.power", '"algorithm1" sets']),
        ({"relay.power": None, "topology.relays": [[5, 5], {"at": [5, 0], "power": 1}]}, ["R0 has no power"]),
    ],
)
def test_bad_powers(changes, words):
    with refused(*words):
        midway().replace(changes)


def worse(record):
    record["snrs"][record["relay"]] = [1e-9, 1e-9]


def better(record):
    record["snrs"][record["relay"]] = [1e9, 1e9]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (worse, '"best" picks'),
        (better, "that the rule saw give"),
        (lambda record: record.pop("snrs"), "are missing"),
        (lambda record: record["snrs"].popitem(), "two for each candidate"),
        (lambda record: record.update(shortlist=[record["relay"]]), "shortlist"),
    ],
)
def test_the_audit_checks_the_pick(spoil, words, cli, tmp_path):
    ehnet.run(midway(blocks=3, control={"selection": "best"}), log="a.jsonl")
    records = [json.loads(line) for line in (tmp_path / "a.jsonl").read_text().splitlines()]
    spoil(next(record for record in records if record["kind"] == "select"))
    (tmp_path / "a.jsonl").write_text("".join(json.dumps(record) + "\n" for record in records))
    assert words in cli("audit", "a.jsonl").out


def test_why_shows_the_snrs(cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("goto 7\nstep\nwhy\n"))
    shown = cli("step", "outage-curve").out
    event = next(event for event in ehnet.Simulation("outage-curve") if event.block == 7)
    assert "for the highest SNR at the destination" in shown
    assert all(f"{snr:.4g}" in shown for hops in event.snrs.values() for snr in hops)


def test_the_outage_curve_is_the_textbook_one():
    for point in ehnet.sweep("outage-curve", runs=2, jobs=1).points:
        relays, power, same = point["settings"].values()
        lost = (1 - np.exp(-2 * 3 / (400 * power))) ** relays
        assert 1 - point["metrics"]["delivery_ratio"]["mean"] == pytest.approx(lost, abs=4 * np.sqrt(lost / 1e5))
        assert power == same
