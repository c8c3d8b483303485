"""pint's quantities and spans of time, against the text that says the same."""

import datetime

import numpy as np
import pandas as pd
import pint
import pytest
from helpers import midway, quiet, refused

import ehnet


@pytest.fixture(scope="module")
def quantity():
    return pint.UnitRegistry().Quantity


@pytest.mark.parametrize(
    ("key", "number", "unit", "text"),
    [
        ("harvest.mean", 35, "mW", "35 mW"),
        ("harvest.mean", 13, "dBm", "13 dBm"),
        ("harvest.mean", 36, "J/h", "10 mW"),
        ("time.block", 1, "year", "365.25 days"),
        ("topology.area", [1, 2], "Mm", ["1000 km", "2000 km"]),
        ("battery.capacity", 150, "mA*h", "150 mAh"),
        ("battery.capacity", np.inf, "J", "unlimited"),
        ("battery.initial", 50, "percent", "50 %"),
        ("battery.initial", 0.5, "", "50 %"),
        ("relay.idle_power", 2, "uA", "2 uA"),
        ("channel.noise_density", -140, "dBm/Hz", "-140 dBm/Hz"),
        ("channel.noise_density", 2e-13, "mW/Hz", 2e-16),
        ("channel.shadowing", 4, "dB", "4 dB"),
        ("qos.snr_threshold", 3, "dB", "3 dB"),
        ("time.intervals", 0.1, "min/s", 6),
    ],
)
def test_a_quantity_is_its_text(quantity, key, number, unit, text):
    with quiet():
        scenario = ehnet.Scenario(battery={"capacity": "2 J", "initial": "0.1 J", "voltage": "3 V"})
        assert scenario.replace({key: quantity(number, unit)}) == scenario.replace({key: text}) != scenario


def test_quantities_within_a_node(quantity):
    def relay(at):
        return ehnet.Scenario(topology={"relays": [{"at": at}]})

    assert relay(quantity([0.02, 0.04], "km")) == relay([quantity(2000, "cm"), 40]) == relay([20, 40])


@pytest.mark.parametrize(
    ("key", "number", "unit", "words"),
    [
        ("harvest.mean", 2, "J", "measures energy"),
        ("harvest.mean", 2, "Pa", "unit that ehnet knows"),
        ("harvest.mean", 2j, "W", "not a real number"),
        ("harvest.mean", 2, "", "200 %"),
        ("channel.noise_density", -110, "dBm/kHz", "unit that ehnet knows"),
        ("harvest.mean", 3, "dB", "3 dB"),
        ("harvest.spread", 0.01, "radian", "is not a ratio"),
        ("time.intervals", 5, "s", "not a whole number"),
    ],
)
def test_a_unit_is_never_dropped(quantity, key, number, unit, words):
    with refused(key, words):
        ehnet.load("one-pair").replace({key: quantity(number, unit)})


@pytest.mark.parametrize(
    "span", [datetime.timedelta(milliseconds=20), np.timedelta64(20_000_000, "ns"), pd.Timedelta("20ms")]
)
def test_a_span_of_time(span):
    assert ehnet.Scenario(time={"block": span}).time.block == 0.02


@pytest.mark.parametrize("span", [np.timedelta64(1, "M"), np.timedelta64("NaT", "s")])
def test_a_span_of_no_fixed_length_is_refused(span):
    with refused("time.block"):
        ehnet.Scenario(time={"block": span})


def test_sweeping_comparing_and_sizing(quantity):
    def sweep(means, blocks):
        return ehnet.sweep("one-pair", {"harvest.mean": means, "time.block": blocks}, 1, jobs=1)

    study = sweep(quantity([20, 30], "mW"), np.array([10, 20], dtype="m8[ms]").astype("m8[ns]"))
    assert study.points == sweep("20,30 mW", "0.01,0.02 s").points
    assert study.compare("harvest.mean", quantity(0.03, "W")).points == study.compare("harvest.mean=30mW").points
    steady = midway(1, 40, **{"battery.initial": 0})
    found = ehnet.size(steady, {"harvest.mean": quantity([1, 100], "mW")}, quantity(20, "percent"), jobs=1)
    assert found.points == ehnet.size(steady, "harvest.mean=1..100 mW", 0.2, jobs=1).points
