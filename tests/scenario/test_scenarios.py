"""Scenario files, units, and the messages for bad input."""

import codecs
import math

import numpy as np
import pytest
from helpers import CASES, refused

import ehnet


@pytest.mark.parametrize(
    ("key", "written", "meant"),
    [
        *(
            ("harvest.mean", text, 0.02)
            for text in ("20 mW", "20mW", "20 mw", " 20 milliwatts", "2e4 uW", "20000 µW", "0,02 W")
        ),
        ("harvest.mean", "13 dBm", 10**1.3 / 1000),
        ("harvest.mean", "1,5 mW", 0.0015),
        ("harvest.mean", np.float32(0.5), 0.5),
        ("channel.noise_density", "−130 dBm/Hz", 1e-16),
        ("channel.bandwidth", "2 mhz", 2e6),
        ("channel.reference_loss", "40dB", 40),
        ("qos.snr_threshold", "3 dB", 10**0.3),
        ("qos.target", "99.9 %", 0.999),
        ("time.duration", "2 MIN", 120),
        ("time.duration", "1.5 hours", 5400),
        ("time.intervals", "7", 7),
        ("battery.capacity", "1 Wh", 3600),
        ("battery.capacity", "unlimited", math.inf),
        ("relay.protocol", "DF", "df"),
    ],
)
def test_values(key, written, meant):
    section, name = key.split(".")
    assert getattr(getattr(ehnet.Scenario().replace({key: written}), section), name) == pytest.approx(meant)


def test_data_sheet_figures():
    battery = ehnet.Scenario(battery={"capacity": "150 mAh", "voltage": "3.7 V", "initial": "50 %"}).battery
    assert (battery.capacity, battery.initial) == pytest.approx((1998, 999))
    relays = [[1, 2], {"name": "roof", "at": [3, 4], "capacity": "1 F", "voltage": "2 V"}]
    scenario = ehnet.Scenario(
        topology={"relays": relays}, battery={"capacity": 1, "initial": "50 %"}, control={"planner": "direct"}
    )
    assert [(relay.name, relay.initial) for relay in ehnet.run(scenario).relays] == [("R0", 0.5), ("roof", 1)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[battery]\ncapacty = 1", ["line 2", "battery.capacity"]),
        ("[batery]\ncapacity = 1", ["line 1", "'battery'"]),
        ("[relay]\nleakage = 1", ["line 2", "battery.leakage"]),
        ("seed = 1\nseed = 2", ["line 2", "twice"]),
        ("[harvest]\nmean = 1\nMean = 2", ["harvest.mean", "twice"]),
        ("[harvest]\nmean = 20 mW", ["line 2", 'mean = "20 mW"']),
        ("[harvest\n", ["line 1", "not TOML"]),
        ('[harvest]\nmean = "20 mJ"', ["line 2", "harvest.mean", "energy", "20 mW"]),
        ('[harvest]\nmean = "1,500 mW"', ["1.500 or 1500"]),
        ('[harvest]\nmean = "20 apples"', ["unit"]),
        ("[harvest]\nmean = true", ["not a finite number"]),
        ("[harvest]\nmean = nan", ["not a finite number"]),
        ('[channel]\nnoise_density = "-100 dBm"', ["dBm/Hz"]),
        ("[channel]\nnoise_density = -130", ["dBm/Hz"]),
        ("[channel]\nreference_loss = 60", ['"60 dB"']),
        ('[channel]\nfading = "raleigh"', ["'rayleigh'"]),
        ('[channel]\nfading = "nakagami"', ["channel.m"]),
        ("[qos]\ntarget = 99", ['"99 %"']),
        ("[qos]\ntarget = 1", ["out of range"]),
        ("[time]\nintervals = 2.5", ["whole"]),
        ("[time]\nintervals = 2\nduration = 1", ["Keep one"]),
        ("[topology]\nrelays = [[1, 2], [3]]", ["entry 1", "[20, 40]"]),
        ('[topology]\nrelays = [{ name = "S0", at = [1, 2] }]', ["'S0' is taken"]),
        ('[topology]\nrelays = "nowhere.csv"', ["line 2", "no such file"]),
        ("[battery]\ncharge_efficiency = 0", ["above 0 and at most 1"]),
        ("[relay]\namplifier_efficiency = 1.2", ["above 0 and at most 1"]),
        ("[battery]\ncapacity = 1\ninitial = 2", ["line 3", "above the capacity"]),
        ('[battery]\ncapacity = "150 mAh"', ["battery.voltage"]),
        ('[battery]\ninitial = "50 %"', ["battery.capacity"]),
        ('[harvest]\nmodel = "table"\nrates = [[1]]', ["1 rows for 5 relays"]),
        ("[harvest]\nshading = [1, 1]", ["2 factors for 5 relays"]),
        ('[harvest]\nmodel = "markov"\nlevels = [0, 1]\ntransitions = [[1, 0], [0.5, 0.4]]', ["row 1 sums to 0.9"]),
        ('[control]\nplanner = "fixed"', ["control.source_power"]),
        ("[control]\nrisk = 1", ["below 1"]),
        ('[control]\ninformation = "causal"\nreplan = "1 s"\nhorizon = "0.5 s"', ["line 4", "shorter"]),
        ('[control]\nselection = "os.system"', ["not known"]),
        ('extends = "three-pair"', ["extends", "'three-pairs'"]),
        ('extends = "bad.toml"', ["cycle"]),
    ],
)
def test_bad_files(cli, write, text, words):
    done = cli("run", write("bad.toml", text), "--json")
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    for word in ["bad.toml", *words]:
        assert word in done.err


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"channel": {"k_factor": 3}}, 'channel.k_factor has no effect, because channel.fading is "rayleigh"'),
        ({"harvest": {"model": "table", "rates": [[1]] * 5, "mean": 1}}, "harvest.mean has no effect.*harvest.model"),
        ({"control": {"forecast": "mean"}}, "control.forecast has no effect.*control.information"),
        ({"battery": {"voltage": 3}}, "battery.voltage has no effect"),
        ({"harvest": {"mean": "20 MW"}}, "harvest.mean: MW has the prefix mega. Did you mean mW"),
    ],
)
def test_likely_slips_draw_a_warning(keys, message):
    with pytest.warns(ehnet.ScenarioWarning, match=message) as caught:
        ehnet.Scenario(**keys).replace({"seed": 1})
    assert [warning.filename for warning in caught] == [__file__]


def test_extends_and_file_names_are_relative_to_their_own_file(write):
    write("base/nodes.csv", "x,y\n1,2\n3,4\n")
    write("base/base.toml", 'extends = "causal"\n[topology]\nrelays = "nodes.csv"\n[time]\nintervals = 2')
    scenario = ehnet.load(write("mine.toml", 'extends = "base/base.toml"\n[time]\nduration = "30 s"'))
    assert (scenario.control.information, scenario.time.intervals) == ("causal", 3)
    assert [relay["at"] for relay in scenario.to_dict()["topology"]["relays"]] == [[1, 2, 0], [3, 4, 0]]


def test_a_file_may_extend_the_built_in_scenario_of_its_own_name(write):
    assert ehnet.load(write("causal.toml", 'extends = "causal.toml"\nseed = 3')).topology.relays == 6


def test_a_scenario_is_frozen():
    relays = [[1, 2]]
    scenario = ehnet.Scenario(topology={"relays": relays})
    relays.append([3, 4])
    assert len(ehnet.plan(scenario.replace({"seed": 1})).relay_power[0]) == 1
    with pytest.raises(AttributeError, match="replace"):
        scenario.seed = 1
    with refused("harvest.mean"):
        scenario.replace({"harvest.mean": -1})
    assert (
        scenario.replace({"topology.relays": None})
        == ehnet.Scenario()
        == ehnet.load("one-pair").replace({"name": None})
    )


@pytest.mark.parametrize("source", ["one-pair", "causal", "solar-day", "small-node", CASES / "lossy.toml"])
def test_to_dict_gives_the_scenario_back(source):
    scenario = ehnet.load(source)
    assert ehnet.Scenario(**scenario.to_dict())._resolved.relays == scenario._resolved.relays
    assert ehnet.Scenario(**scenario.to_dict()) == scenario


CLEAN = '# für µ\n[relay]\nprotocol = "df"\n[harvest]\nmean = "9000 µW"\n'


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace('"df"', "“DF”").replace("mean =", "Mean\u00a0=").replace("[relay]", "[RELAY]"),
        f"```toml\n{CLEAN}```\n",
    ],
)
def test_files_as_people_save_them(write, saved):
    assert ehnet.load(write("saved.toml", saved)) == ehnet.Scenario(relay={"protocol": "df"}, harvest={"mean": 0.009})


def test_a_chain_of_extends_has_at_most_32_files(write):
    files = [write(f"{n}.toml", f'extends = "{n - 1}.toml"' if n else "seed = 7") for n in range(33)]
    assert ehnet.load(files[31]).seed == 7
    with refused("33 files", "limit of 32"):
        ehnet.load(files[32])


@pytest.mark.parametrize(("written", "hint"), [(85, True), (1.2, False), ("120 %", False), ("500 %", False)])
def test_only_a_likely_percentage_is_told_to_be_one(written, hint):
    with pytest.raises(ehnet.ScenarioError, match="at most 1") as caught:
        ehnet.Scenario(battery={"charge_efficiency": written})
    assert ("For a percentage" in str(caught.value)) == hint
