"""One relay's keys, and the schema for editors."""

import tomllib

import jsonschema
import pytest
from helpers import CASES, ROOT, refused

import ehnet


def test_one_relays_key_is_that_relay_written_so():
    scenario = ehnet.load("small-node").replace(
        {"time.duration": "1 h", "time.block": "10 s", "time.airtime": "50 ms", "control.planner": "greedy"}
    )
    relays = tomllib.loads((ROOT / "scenarios/small-node.toml").read_text())["topology"]["relays"]
    relays[1] = {"at": relays[1], "capacity": 3}
    relays[4] |= {"capacity": 1}
    named = scenario.replace({"topology.relays.R1.capacity": 3, "topology.relays.mast.capacity": 1})
    assert ehnet.run(named).relays == ehnet.run(scenario.replace({"topology.relays": relays})).relays
    assert [relay.initial for relay in ehnet.run(named).relays][1::3] == [1.5, 0.5]
    with refused("Did you mean 'mast'"):
        scenario.replace({"topology.relays.mats.capacity": 1})
    with refused("Did you mean 'capacity'"):
        scenario.replace({"topology.relays.mast.capasity": 1})


def test_a_relays_own_panel_scales_its_harvest_alone(cli):
    scenario = ehnet.load("bad-day").replace({"topology.relays.gate.efficiency": "30 %"})
    ridge, barn, gate = (relay.harvested for relay in ehnet.run(scenario, engine="fast").relays)
    assert (ridge, gate) == pytest.approx((2 * barn, 2 * barn))
    found = cli(
        "size",
        "bad-day",
        "--find",
        "topology.relays.barn.panel_area=2cm^2..40cm^2",
        "--outage",
        0,
        "--runs",
        1,
        "--json",
    )
    area = found.json["points"][0]["value"]
    outages = [
        ehnet.run(ehnet.load("bad-day").replace({"topology.relays.barn.panel_area": a}), engine="fast").energy_outages
        for a in (area, 0.9 * area)
    ]
    assert outages[0] == 0 < outages[1]


@pytest.fixture
def validator(cli):
    schema = cli("scenarios", "--schema").json
    kind = jsonschema.validators.validator_for(schema)
    kind.check_schema(schema)
    return kind(schema)


def test_every_shipped_scenario_fits_the_schema(validator):
    for file in (*ROOT.glob("scenarios/*.toml"), *CASES.glob("*.toml"), *ROOT.glob("tests/released/*.toml")):
        validator.validate(tomllib.loads(file.read_text("utf-8")))
    assert "capacity" in validator.schema["properties"]["battery"]["properties"]["initial"]["description"]


def test_a_saved_branch_fits_the_schema(validator, step, tmp_path):
    given = ["--set", "topology.relays.barn.capacity=30J", "--set", "changes.storm=default"]
    step(["do fail lasts=1s", "save a.toml"], "bad-day", *given, "--set", "control.selection=best")
    validator.validate(saved := tomllib.loads((tmp_path / "a.toml").read_text()))
    assert [key for key in saved if "storm" in key] == ["changes.storm"]


@pytest.mark.parametrize(
    "text",
    [
        "battery.capasity = 1",
        "batery.capacity = 1",
        'relay.protocol = "fd"',
        'changes.a = { do = "fial" }',
        'changes.a = { do = "fail", last = 1 }',
        "topology.relays = [{ at = [1, 2], capasity = 1 }]",
    ],
)
def test_a_misspelling_does_not_fit_the_schema(text, validator):
    assert not validator.is_valid(tomllib.loads(text))
