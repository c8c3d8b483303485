"""A radio, a store and a site as their data sheets give them, against arithmetic and outside results."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import CENTRE, events, midway, quiet, refused
from pvlib import iotools, irradiance, solarposition

import ehnet
from ehnet.readers.traces.trace import shipped_by_pvlib

INPUTS = Path(__file__).parents[1] / "readers" / "inputs"
GREENSBORO = "pvlib:723170TYA.CSV"
HERE = {"latitude": 10, "longitude": 20}


def test_the_cost_of_a_lora_packet():
    radio = {"power": "14 dBm", "amplifier_efficiency": "25 %", "circuit_power": "20 mW", "receive_power": "36 mW"}
    scenario = midway(1, 2, relay=radio, time={"block": "1 min", "airtime": "185 ms"})
    forward = events(scenario, "forward")[0]
    assert (forward.energy, forward.time) == (pytest.approx(28.95e-3, abs=5e-6), 30)
    in_amps = scenario.replace({"relay.circuit_power": "5 mA", "relay.receive_power": "9 mA", "battery.voltage": 4})
    assert in_amps == scenario
    with pytest.warns(ehnet.ScenarioWarning, match="30 s on the air.*time.airtime"):
        scenario.replace({"time.airtime": None})


def gains(**keys):
    graph = ehnet.Simulation(ehnet.Scenario(topology=CENTRE, **keys)).graph
    return {"-".join(sorted(link)): -10 * math.log10(gain) for *link, gain in graph.edges(data="gain")}


def test_the_channel():
    channel = {"frequency": "868 MHz", "reference_distance": 1, "noise_figure": "6 dB", "bandwidth": "125 kHz"}
    scenario = ehnet.Scenario(channel=channel)
    assert scenario.channel.reference_loss == pytest.approx(31.218, abs=5e-4)
    assert 10 * math.log10(scenario.channel.noise_density * 125e3) + 30 == pytest.approx(-117.006, abs=5e-4)
    assert scenario.replace({"channel.reference_loss": "40 dB"}).channel.reference_loss == 40
    assert gains(channel={"antenna_gain": "3 dBi"})["D0-S0"] == pytest.approx(80 - 6)


def test_measured_links(write):
    listed = [{"from": "R0", "to": "S0", "loss": "71.5 dB"}, {"from": "D0", "to": "R0", "loss": 1}]
    listed.append({"from": "R0", "to": "D0", "loss": 72})
    shadowed = {"shadowing": "4 dB"}
    for links in (listed, write("a.csv", "From;To;Path loss (dB)\nS0;R0;71,5\nR0;D0;72\n")):
        found = gains(channel={"links": links, **shadowed})
        assert found == pytest.approx({"R0-S0": 71.5, "D0-R0": 72, "D0-S0": gains(channel=shadowed)["D0-S0"]})


@pytest.mark.parametrize("first", ["S0,R0,", "S0,R0"])
def test_a_first_link_with_no_loss_is_not_taken_for_the_header(write, first):
    with refused("a.csv, line 2", "loss"):
        gains(channel={"links": write("a.csv", f"from,to,loss (dB)\n{first}\nR0,D0,72\n")})


@pytest.mark.parametrize(
    ("battery", "joules"),
    [
        ({"capacity": "1 F", "voltage": 4, "cutoff": "2 V", "initial": "100 %", "restart": "3 V"}, (6, 6, 2.5)),
        ({"capacity": "1 F", "voltage": 4, "cutoff": "2 V", "initial": "3 V", "restart": "1 J"}, (6, 2.5, 1)),
        ({"capacity": "1 Ah", "voltage": 1, "cutoff": "20 %", "initial": "50 %", "restart": "30 %"}, (2880, 1440, 360)),
    ],
)
def test_levels_count_from_the_cutoff(battery, joules):
    read = ehnet.Scenario(battery=battery).battery
    assert (read.capacity, read.initial, read.restart) == pytest.approx(joules)


def test_a_scenario_survives_its_own_dict():
    changes = {"channel.links": [{"from": "field", "to": "silo", "loss": 120}], "time.duration": "2 days"}
    scenario = ehnet.load("lora-year").replace(changes)
    again = ehnet.Scenario(**scenario.to_dict())
    assert (again, ehnet.run(again).fingerprint) == (scenario, ehnet.run(scenario).fingerprint)


def light(relays=1, time=None, **keys):
    """Return each relay's mean light, in W/m²."""
    harvest = {"model": "trace", "panel_area": 1, "efficiency": 1, **keys}
    time = {"block": "1 h", **(time or {})}
    scenario = ehnet.Scenario(time=time, topology={"relays": relays}, harvest=harvest, control={"planner": "direct"})
    return [relay.harvested / scenario.time.duration for relay in ehnet.run(scenario, engine="fast").relays]


def test_a_tilted_panel():
    relays = [[50, 50], {"at": [50, 50], "tilt": 90, "azimuth": 90}, {"at": [50, 50], "tilt": 0}]
    assert light(relays, file=GREENSBORO, tilt="36 deg") == pytest.approx([202.5, 102.8, 178.79], abs=0.1)


def test_global_light_alone_is_split_and_its_zone_is_found(write):
    frame, meta = iotools.read_tmy3(shipped_by_pvlib(GREENSBORO), coerce_year=1990)
    sun = solarposition.get_solarposition(times := frame.index - pd.Timedelta("30 min"), 36.1, -79.95)
    ghi = frame.ghi.set_axis(times)
    parts = irradiance.erbs(ghi, sun.zenith, times)
    sky = {"dni_extra": irradiance.get_extra_radiation(times), "albedo": 0.2, "model": "perez"}
    right = irradiance.get_total_irradiance(90, 90, sun.apparent_zenith, sun.azimuth, parts.dni, ghi, parts.dhi, **sky)
    keys = {"site": [meta["latitude"], meta["longitude"]], "tilt": 90, "azimuth": 90}
    assert light(series=frame.ghi, **keys) == pytest.approx([right.poa_global.fillna(0).mean()], rel=0.003)
    with pytest.warns(ehnet.ScenarioWarning, match="its clock to be UTC-05:00"):
        assert light(series=frame.ghi.tz_localize(None), **keys) == light(series=frame.ghi, **keys)


def test_a_trace_repeats(write):
    file = write("a.csv", "time (h),p (W/m2)\n0,1\n1,2\n2,6\n")
    assert light(file=file, repeat=3) == pytest.approx([3])
    assert light(file=file, repeat=3, start="5 h", time={"duration": "2 h"}) == pytest.approx([3.5])
    winter = {"file": GREENSBORO, "repeat": 2, "start": "1989-07-01", "time": {"duration": "365 days"}}
    assert light(**winter) == pytest.approx([178.790297])
    with refused("gap of 2 h"):
        light(file=write("b.csv", "time (h),p (W/m2)\n0,1\n1,\n2,\n3,1\n"), repeat=2, start="3 h")


@pytest.mark.parametrize("relays", ["latlon_nodes.csv", "latlon_nodes.geojson", None])
def test_latitude_and_longitude(relays):
    listed = [
        {"name": name, "at": {"latitude": 10 + north, "longitude": 20 + east, "height": 5}}
        for name, north, east in (("a", 0, 0), ("b", 5e-4, 0), ("c", 0, 5e-4))
    ]
    pair = {
        "source": {"latitude": 9.9998, "longitude": 19.9998},
        "destination": {"latitude": 10.0006, "longitude": 20.0004},
    }
    graph = ehnet.Simulation(
        ehnet.Scenario(topology={"pairs": [pair], "relays": INPUTS / relays if relays else listed})
    ).graph
    a, b, c = (np.array(graph.nodes[name]["position"]) for name in "abc")
    assert [*(b - a), *(c - a)] == pytest.approx([0, 55.30, 0, 54.82, 0, 0], abs=0.006)


CAPACITOR = {"capacity": "1 F", "voltage": 4}
SUN = {"model": "trace", "file": INPUTS / "toa5_windvector.dat", "panel_area": 1, "efficiency": 1}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"time": {"airtime": "6 ms"}}, ["time.airtime", "half a block", "Shorten"]),
        ({"battery": CAPACITOR | {"cutoff": "5 V"}}, ["battery.cutoff", "above battery.voltage", "Lower"]),
        ({"battery": CAPACITOR | {"cutoff": "3 V", "restart": "2 V"}}, ["battery.restart", "above battery.cutoff"]),
        ({"battery": {"capacity": 9, "cutoff": "20 %", "restart": "10 %"}}, ["battery.restart", "Raise"]),
        ({"battery": {"capacity": 9, "cutoff": "2 V"}}, ["battery.cutoff", "in F"]),
        ({"battery": {"capacity": 9, "restart": 10}}, ["battery.restart", "never restart"]),
        ({"battery": {"restart": 1}, "relay": {"boot_energy": 2}}, ["battery.restart", "relay.boot_energy"]),
        ({"relay": {"idle_power": "2 mA"}}, ["relay.idle_power", "battery.voltage"]),
        ({"harvest": SUN | {"tilt": 30}}, ["harvest.tilt", "harvest.site"]),
        ({"harvest": SUN | {"tilt": 30, "file": INPUTS / "pvgis_hourly.json"}}, ["harvest.tilt", "level plane"]),
        ({"harvest": SUN | {"tilt": 30, "file": INPUTS / "daily_with_sunrise.csv"}}, ["harvest.tilt", "hourly"]),
        ({"channel": {"links": [{"from": "S0", "to": "R9", "loss": 70}]}}, ["channel.links", "'R9' is not a node"]),
        ({"channel": {"frequency": "868 MHz", "reference_loss": "1 dB"}}, ["channel.frequency", "Keep one"]),
        ({"channel": {"frequency": 868}}, ["channel.frequency", "868 MHz"]),
        ({"topology": {"relays": [[1, 2], {"at": HERE}]}}, ["topology.relays", "metres", "degrees"]),
        ({"topology": {"relays": [HERE], "pairs": [{"source": [0, 0], "destination": [9, 0]}]}}, ["topology.pairs"]),
        ({"topology": {"relays": [HERE, {"latitude": 20, "longitude": 10}]}}, ["swapped"]),
    ],
)
def test_bad_input(keys, words):
    with refused(*words), quiet():
        ehnet.Scenario(**keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"battery": CAPACITOR | {"cutoff": "2 V", "restart": 2.8}}, "read in joules"),
        ({"topology": {"pairs": [{"source": [0, 0], "destination": [4000, 0]}]}}, "Set topology.area"),
    ],
)
def test_likely_slips(keys, words):
    with pytest.warns(ehnet.ScenarioWarning, match=words):
        ehnet.Scenario(**keys)


def test_a_key_can_be_put_back_to_its_default(cli):
    planned = ["--set", "relay.power=default", "--set", "control.source_power=default", "--set", "time.duration=1 day"]
    assert cli("run", "lora-year", *planned, "--set", "control.planner=certified", "--json").json["energy_outages"] == 0
    assert ehnet.Scenario(name="default", topology={"relays": [{"name": "a", **HERE}]}).name == "default"


def test_rows_with_no_data_yet_do_not_come_between_two_plays(write, cli):
    file = write(
        "a.csv",
        "date,p (W/m2)\n"
        + "".join(f"2024-06-0{day},{[5, 0, 1, 2, -999, -999, -999, 4][day]}\n" for day in range(1, 8)),
    )
    with pytest.warns(ehnet.ScenarioWarning, match="bridges 3 days"):
        light(file=file, gaps="interpolate")
    assert "1 with no light at all, the first on 2024-06-01" in cli("trace", file).out
    assert light(file=write("b.csv", file.read_text().rpartition("2024")[0]), repeat=2) == pytest.approx([1])


@pytest.mark.parametrize("name", ["pvgis_tmy_45N_8E.csv", "nsrdb_psm4_2023_jan-feb.csv"])
def test_the_sun_stands_where_it_did_when_the_light_was_taken(name, data):
    """Only then do the direct and the diffuse light on a level panel add up to the global light."""
    days = ({"block": "30 min", "blocks_per_interval": 1, "duration": "20 days"}, {"planner": "direct"})
    harvest = {"model": "trace", "file": data / name, "panel_area": 1, "efficiency": 1}
    level, barely = (
        np.array(
            [
                event.rate
                for event in events(
                    ehnet.Scenario(time=days[0], control=days[1], topology=CENTRE, harvest=harvest | {"tilt": tilt}),
                    "harvest",
                )
            ]
        )
        for tilt in (0, 1e-6)
    )
    assert np.abs(barely - level).sum() < 0.01 * level.sum()
