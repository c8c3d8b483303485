"""Things that happen during a run, against closed forms, and against the same run without them."""

import numpy as np
import pytest
from helpers import midway, on_both_engines, quiet, random_changes, random_scenario, refused

import ehnet


def with_changes(scenario, **changes):
    return (ehnet.load(scenario) if isinstance(scenario, str) else scenario).replace({"changes": changes})


@pytest.mark.parametrize("replan", [True, False])
def test_relays_that_fail_for_100_blocks_make_100_outages(replan):
    change = {"do": "fail", "at": "100 blocks", "until": "200 blocks", "replan": replan}
    result = on_both_engines(with_changes(midway(blocks=1000), down=change))
    assert (result.energy_outages, result.first_energy_outage, result.relays[0].time_off) == (100, 1, 1)
    assert [(each.name, each.first_block, each.last_block) for each in result.changes] == [("down", 100, 199)]


def test_a_shade_within_an_interval():
    scenario = midway(blocks=1000, **{"harvest.mean": "10 mW"})
    result = on_both_engines(
        with_changes(scenario, storm={"do": "shade", "factor": 0.25, "at": 2, "lasts": "500 blocks"})
    )
    assert [result.relays[0].harvested, result.timeline("100 blocks").R0_harvested.sum()] == pytest.approx([0.0625] * 2)


def test_an_obstruction_for_half_the_run():
    scenario = with_changes(midway(), lorry={"do": "obstruct", "nodes": "D0", "loss": "10 dB", "at": "500000 blocks"})
    assert ehnet.run(scenario).loss_ratio == pytest.approx(0.70715, abs=0.0015)


LISTED = {"topology.relays": [[45, 50], [55, 45], [50, 58], [52, 52]], "time.blocks_per_interval": 40}
YEAR = {"harvest.model": "trace", "harvest.file": "pvlib:723170TYA.CSV", "harvest.start": "1989-06-21 08:00"}
YEAR |= {
    "harvest.panel_area": "2 cm^2",
    "harvest.efficiency": 0.15,
    "time.block": "10 s",
    "time.blocks_per_interval": 360,
}
CAUSAL = {"control.information": "causal", "control.replan": "interval"}


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"control.planner": "greedy"},
        CAUSAL | {"control.forecast": "mean"},
        CAUSAL | {"control.forecast": "ewma"} | YEAR,
    ],
    ids=["offline", "greedy", "mean", "ewma"],
)
def test_a_change_at_block_0_is_the_scenario_written_that_way(keys):
    links = [{"from": "S0", "to": "R1", "loss": 70}]
    scenario = ehnet.Scenario().replace(LISTED | keys | {"time.intervals": 4, "channel.links": links})
    for change, written in [
        ({"do": "shade", "factor": 0.5}, {"harvest.shading": 0.5}),
        ({"do": "charge", "level": "3 J"}, {"battery.initial": "3 J"}),
        ({"do": "fail", "nodes": ["R3"]}, {"topology.relays": LISTED["topology.relays"][:3]}),
        ({"do": "obstruct", "nodes": ["R1", "S0"], "loss": 10}, {"channel.links": [links[0] | {"loss": 80}]}),
        ({"do": "power", "source_power": 0.05}, {"control.planner": "fixed", "control.source_power": 0.05}),
    ]:
        with quiet():
            both = with_changes(scenario, one=change), scenario.replace(written)
            assert len({ehnet.run(each).fingerprint for each in both}) == 1, change
            assert ehnet.plan(both[0]).source_power == pytest.approx(ehnet.plan(both[1]).source_power)


def test_algorithm1_answers_a_failure_with_the_direct_link():
    down = {"do": "fail", "at": "10 blocks", "lasts": "5 blocks"}
    answered, surprised = (ehnet.run(with_changes("one-pair", down=down | {"replan": each})) for each in (True, False))
    assert (answered.source_power, answered.energy_outages, surprised.energy_outages) == (answered.direct_power, 0, 5)


def test_overlaps_repeats_and_the_boot():
    scenario = with_changes(
        midway(1, 100, **{"changes.a.do": "fail", "relay.boot_energy": "2 mJ"}),
        a={"do": "fail", "at": "10 blocks", "lasts": "5 blocks", "every": "40 blocks"},
        b={"do": "fail", "at": "12 blocks", "until": 0.195},
        half={"do": "shade", "factor": 0.5},
        third={"do": "shade", "factor": 3, "at": "50 blocks"},
        low={"do": "power", "source_power": 0.01, "at": "20 blocks", "until": "80 blocks"},
        high={"do": "power", "source_power": 0.05, "at": "30 blocks", "until": "40 blocks"},
    )
    result = on_both_engines(scenario)
    relay = result.relays[0]
    assert (result.energy_outages, relay.harvested) == (20, pytest.approx(1))
    assert relay.spent == pytest.approx(80 * 0.025 * 0.005 + 3 * 0.002)
    assert result.source_power_mean == pytest.approx((40 * 0.025 + 50 * 0.01 + 10 * 0.05) / 100)


def test_a_forecast_takes_a_shade_to_last_and_a_controller_sees_what_came():
    seen = []

    class Spy:
        def __reduce__(self):
            return getattr, (ehnet, "_spy")

        def decide(self, view):
            seen.append(view.rates[0].tolist())
            return 0.05

    steady = ehnet.Scenario(harvest={"spread": 0}, time={"blocks_per_interval": 10}).replace(CAUSAL)
    dusk = {"do": "shade", "factor": 0.5, "at": "15 blocks"}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ehnet, "_spy", Spy(), raising=False)
        ehnet.run(with_changes(steady.replace({"control.planner": ehnet._spy}), dusk=dusk))
    assert seen[2:4] == [pytest.approx([0.02, 0.01]), pytest.approx([0.02, 0.015, 0.01])]
    powers = {
        round(ehnet.run(with_changes(steady.replace(keys), dusk=dusk)).source_power, 9)
        for keys in ({}, {"control.forecast": "mean"}, {"control.forecast": "ewma", "control.period": "10 blocks"})
    }
    assert len(powers) == 1


def test_dates_and_times_of_day():
    changes = {
        "noon": {"do": "fail", "at": "12:00", "until": "13:30"},
        "dated": {"do": "fail", "at": "2031-06-21 09:00"},
    }
    scenario = ehnet.Scenario().replace(YEAR | {"time.duration": "8 h", "changes": changes})
    assert [(each.first_block, each.last_block) for each in ehnet.run(scenario).changes] == [(360, 2879), (1440, 1979)]


CONTROLS = [
    {},
    {"planner": "greedy"},
    {"selection": "best", "information": "causal", "forecast": "mean", "replan": "interval"},
    {"planner": "fixed", "source_power": 0.05, "selection": "fullest"},
    {"planner": "certified", "tolerance": 0.05},
    {"planner": lambda view: 0.04 + view.batteries.sum(), "information": "causal", "replan": "7 blocks"},
    {"planner": "direct"},
    {"information": "causal", "forecast": "ewma", "period": "45 blocks"},
]


@pytest.mark.parametrize("seed", range(48))
def test_random_changes(seed, tmp_path):
    rng = np.random.default_rng(seed)
    with quiet():
        plain = random_scenario(seed, hardware=seed % 3 > 0, capped=seed % 5 > 2, blocks=(5, 9), **CONTROLS[seed % 8])
        plain = plain.replace({"time.intervals": 2 if seed % 8 == 4 else 5, "topology.pairs": 1 + seed % 3})
        if seed % 3 == 1:
            plain = plain.replace({"battery.restart": 4e-4, "relay.boot_energy": 1e-4, "relay.idle_power": 0.015})
        changes = random_changes(rng, plain)
        scenario = plain.replace({"changes": changes})
        result = on_both_engines(scenario)
        assert ehnet.Scenario(**scenario.to_dict()) == scenario
        if not result.feasible:
            assert not ehnet.plan(plain).feasible
            return
        ehnet.run(scenario, log=tmp_path / "a.jsonl")
        assert (verdict := ehnet.audit(tmp_path / "a.jsonl")).passed, verdict
        middle = round(50 * scenario.time.duration)
        ehnet.run(scenario, log=tmp_path / "b.jsonl", log_blocks=range(middle, 2 * middle))
        assert "break no rule" in str(ehnet.audit(tmp_path / "b.jsonl"))

        events = list(ehnet.Simulation(scenario))
        first = [event.kind for event in events].index("change")
        assert events[:first] == list(ehnet.Simulation(plain))[:first]

        simulation = ehnet.Simulation(scenario)
        passed = int(rng.integers(len(events) + 1))
        for _ in range(passed):
            simulation.step()
        fork = simulation.fork()
        assert fork.batteries == simulation.batteries
        assert list(fork) == list(simulation) == events[passed:]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"do": "fial"}, ["changes.x.do", "Did you mean 'fail'"]),
        ({"do": "fail", "nodes": ["R11"]}, ["changes.x.nodes", "Did you mean 'R1'"]),
        ({"do": "fail", "nodes": ["S0"]}, ["is a source"]),
        ({"do": "fail", "last": 1}, ["Did you mean 'lasts'"]),
        ({"do": "fail", "at": 0.1, "until": 0.05}, ["changes.x.until", "not after the start"]),
        ({"do": "fail", "lasts": 0.1, "every": 0.05}, ["changes.x.every", "shorter"]),
        ({"do": "fail", "every": 0.05}, ["never ends"]),
        ({"do": "fail", "factor": 0.5}, ["takes no factor"]),
        ({"do": "fail", "at": "12:00"}, ["no dates"]),
        ({"do": "shade"}, ["needs factor"]),
        ({"do": "charge", "level": "2 J"}, ["changes.x.level", "above R0's capacity"]),
        ({"do": "obstruct", "loss": 3}, ["needs nodes"]),
        ({"do": "obstruct", "loss": 3, "nodes": ["R0", "R1"]}, ["no packet goes between"]),
        ({"do": "charge", "level": 0, "every": "1 block"}, ["limit of 1,000,000"]),
        ({"at": 1}, ["what to do"]),
        (5, ["is not a change"]),
        (lambda sim: None, ["never waits"]),
    ],
)
def test_a_bad_change(change, words):
    keys = {"battery.capacity": 1, "time.blocks_per_interval": 10**6, "changes.x": change}
    with quiet(), refused("changes.x", *words):
        ehnet.run(ehnet.Scenario().replace(keys))


def test_a_change_after_the_end_draws_a_warning():
    with pytest.warns(ehnet.ScenarioWarning, match="never takes place"):
        with_changes("one-pair", late={"do": "fail", "at": "1 h"})


def test_a_changes_keys_are_keys_like_any_other(cli, write):
    file = write("s.toml", 'extends = "one-pair"\n[changes.storm]\ndo = "shade"\nfactor = 0.5\nat = "3 blocks"\n')
    sweep = ["sweep", file, "--runs", 1, "--out", "a.db", "--json", "--over"]
    points = cli(*sweep, "changes.storm.factor=0.1,1").json["points"]
    alone = [cli("run", file, "--set", f"changes.storm.factor={f}", "--json").json["source_power"] for f in (0.1, 1)]
    assert [point["metrics"]["source_power"]["mean"] for point in points] == alone != alone[::-1]
    assert "changes.storm.at was" in cli(*sweep, "changes.storm.factor=0.2", "--set", "changes.storm.at=0").err
    assert cli(*sweep, "changes.storm.factor=0.2").status == 0
    assert cli("run", file, "--set", "changes.storm=default", "--json").json["changes"] == []
    found = cli("size", "bad-day", "--find", "changes.storm.factor=0.01..1", "--outage", 0, "--json").json
    factor, bad_day = found["points"][0]["value"], ehnet.load("bad-day")
    runs = [ehnet.run(bad_day.replace({"changes.storm.factor": f}), engine="fast") for f in (factor, 0.95 * factor)]
    assert runs[0].energy_outages == 0 < runs[1].energy_outages


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"value":0.5', '"value":0.6', "the shades give"),
        ('"nodes":["R1"]', '"nodes":["R0"]', "R"),
        ("[0.001]", "[0.002]", "battery"),
    ],
)
def test_the_audit_holds_a_change_against_what_follows(old, new, words, tmp_path):
    changes = {"a": {"do": "shade", "factor": 0.5, "at": 0.02}, "b": {"do": "fail", "nodes": "R1", "lasts": 0.1}}
    ehnet.run(
        with_changes("one-pair", **changes, c={"do": "charge", "nodes": "R2", "level": 0.001}), log=tmp_path / "a"
    )
    header, rest = (tmp_path / "a").read_text().split("\n", 1)
    (tmp_path / "a").write_text(f"{header}\n{rest.replace(old, new, 1)}")
    assert not (verdict := ehnet.audit(tmp_path / "a")).passed
    assert words in str(verdict)


def test_the_environment_follows_changes():
    changes = {
        "dark": {"do": "shade", "factor": 0, "at": "5 blocks"},
        "wall": {"do": "obstruct", "nodes": "S0", "loss": 10, "at": "7 blocks"},
    }
    environment = ehnet.environment(with_changes("one-pair", **changes).replace(CAUSAL))
    first, _ = environment.reset(seed=0)
    second, third = (environment.step([0.05])[0] for _ in range(2))
    assert (first["rates"].all(), second["rates"].any()) == (True, False)
    assert third["gains"][-1] == pytest.approx(first["gains"][-1] / 10)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"changes.storm.at": "07:00", "changes.storm.every": "1 day", "time.duration": "30 h"}, "first 6 h"),
        ({"control.planner": "lower-bound", "relay.power": None, "control.source_power": None}, "leaves out"),
    ],
)
def test_what_is_left_out_draws_a_warning(keys, words):
    with pytest.warns(ehnet.ScenarioWarning) as caught:
        ehnet.load("bad-day").replace(keys)
    assert any(words in str(each.message) for each in caught)


def test_a_date_just_before_a_typical_years_run_is_in_the_past():
    with refused("changes.storm.at", "in the past"):
        ehnet.load("bad-day").replace({"changes.storm.at": "1989-06-21 07:00"})


def test_a_sweep_shows_and_repeats_what_was_typed(cli):
    over = ["--over", "changes.storm.at=11:00,12:00", "--over", "changes.storm.replan=true,false"]
    sweep = ["sweep", "bad-day", "--runs", 1, "--set", "changes.lightning=default", "--set", "time.block=10s", *over]
    assert ["12:00", "false"] in [row.split()[:2] for row in cli(*sweep).out.splitlines()]
    command = cli(*sweep, "--json").json["points"][-1]["worst"]["command"]
    assert [(each["name"], each["first_block"]) for each in cli(*command.split()[1:], "--json").json["changes"]] == [
        ("storm", 1440)
    ]
