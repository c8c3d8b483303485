"""Rows of different scenarios or plug-ins are never taken for each other's."""

import functools
import importlib
import sys
from collections import deque
from dataclasses import dataclass

import numba
import numpy as np
import pandas as pd
import pytest
from helpers import refused

import ehnet
from ehnet._plugin_hash import plug_in_hash


class Holding:
    def __init__(self, thing):
        self.thing = thing

    def rates(self, relay, times, rng):
        return np.full(len(times), self.thing.watts[0])


@dataclass(frozen=True, slots=True)
class Slotted:
    watts: float


def with_member(wrap, value):
    return type("Model", (), {"watts": wrap(lambda *_: value)})()


MAKERS = {
    "a table": lambda n: Holding(pd.DataFrame({"watts": [n]})),
    "a deque": lambda n: Holding(deque([n])),
    "a long array": lambda n: Holding(np.append(np.zeros(5000), n)),
    "a generator's state": lambda n: Holding(np.random.default_rng(n)),
    "a library's function": lambda n: Holding([np.nanmin, np.nanmax][n]),
    "a ufunc": lambda n: Holding([np.sin, np.cos][n]),
    "a partial": lambda n: functools.partial(max, n),
    "a compiled function": lambda n: numba.njit(lambda option: n),
    "a compiled function's options": lambda n: numba.njit(fastmath=bool(n))(lambda option: 1),
    "a compiled helper": lambda n: (lambda helper: lambda option: helper())(numba.njit(lambda: n)),
    "slots": Slotted,
    "a method": lambda n: Holding(n).rates,
    "a property": functools.partial(with_member, property),
    "a static method": functools.partial(with_member, staticmethod),
    "a cached property": functools.partial(with_member, functools.cached_property),
}


@pytest.mark.parametrize("name", MAKERS)
def test_plug_ins_that_differ_in(name):
    assert plug_in_hash(MAKERS[name](0)) == plug_in_hash(MAKERS[name](0)) != plug_in_hash(MAKERS[name](1))


def test_each_plug_in_of_a_sweep_has_its_own_rows():
    models = [Holding(pd.DataFrame({"watts": [watts]})) for watts in (0.02, 0.2)]
    powers = ehnet.sweep("one-pair", {"harvest.model": models}, 1).summary().source_power
    plans = [ehnet.plan(ehnet.Scenario(harvest={"mean": watts, "spread": 0})) for watts in (0.02, 0.2)]
    assert powers.tolist() == [plan.source_power for plan in plans]


def test_an_edit_to_a_module_of_the_plug_in_is_noticed(write, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    write("my_rule.py", "import my_values\ndef rates(relay, times, rng): return times * 0 + my_values.watts()")

    def sweep(watts):
        write("my_values.py", f"def watts(): return {watts}")
        for name in ("my_rule", "my_values"):
            monkeypatch.delitem(sys.modules, name, raising=False)
        importlib.invalidate_caches()
        model = importlib.import_module("my_rule").rates
        return ehnet.sweep(ehnet.Scenario(harvest={"model": model}), runs=1, out=tmp_path / "s.db")

    assert sweep(0.02).runs().equals(sweep(0.02).runs())
    with refused("harvest.model was"):
        sweep(0.2)


def test_a_study_with_a_score_that_numba_has_compiled_resumes(tmp_path):
    def sweep(runs, sign):
        """Each call makes the functions anew, with new ids of numba's, as another process would."""
        helper = numba.njit(lambda joules: sign * joules)
        scenario = ehnet.Scenario(control={"selection": ehnet.score(numba.njit(lambda o: helper(o.battery)))})
        return ehnet.sweep(scenario, runs=runs, out=tmp_path / "s.db", jobs=1).runs()

    assert sweep(1, 1).equals(sweep(2, 1)[:1])
    with refused("control.selection was"):
        sweep(2, -1)


def test_calling_a_vectorized_helper_leaves_its_hash_alone():
    doubled = numba.vectorize(lambda watts: 2 * watts)
    before = plug_in_hash(doubled)
    assert (doubled(1.0), plug_in_hash(doubled)) == (2, before)


CALLS = []


def tiring(relay, times, rng):
    CALLS.append(relay)
    return np.full(len(times), 0.02 / len(CALLS))


class Tiring:
    calls = []  # noqa: RUF012

    def rates(self, relay, times, rng):
        self.calls.append(relay)
        return np.full(len(times), 0.02 / len(self.calls))


@pytest.mark.parametrize("model", [tiring, Tiring()])
def test_state_in_a_class_or_a_module_reaches_no_other_run(model):
    scenario = ehnet.Scenario(harvest={"model": model})
    alone = [ehnet.run(scenario, run).source_power for run in (2, 1, 0)]
    assert ehnet.sweep(scenario, runs=3, jobs=1).runs().source_power.tolist() == alone[::-1]
    assert CALLS == Tiring.calls == []


@pytest.mark.parametrize(
    ("key", "values", "change"),
    [
        ("battery.initial", ["1J", "2J"], "topology.relays=20"),
        ("relay.peak_power", ["1W", "2W"], "topology.relays=[[50, 50]]"),
        ("time.blocks_per_interval", [2, 3], "time.intervals=9"),
    ],
)
def test_a_new_point_of_another_scenario_is_refused(key, values, change, cli):
    old, new = (["sweep", "one-pair", "--runs", 1, "--out", "s.db", "--over", f"{key}={value}"] for value in values)
    assert cli(*old).status == 0
    assert f"{change.partition('=')[0]} was" in cli(*new, "--set", change).err
    assert cli(*new).status == 0


def test_a_new_point_of_an_edited_trace_is_refused(write, tmp_path):
    def sweep(watts, start):
        file = write("sun.csv", f"t,power (W)\n0,{watts}\n1,{watts}\n2,{watts}\n")
        scenario = ehnet.Scenario(harvest={"model": "trace", "file": file})
        return ehnet.sweep(scenario, {"harvest.start": [start]}, 1, out=tmp_path / "s.db")

    sweep(0.02, 0), sweep(0.02, 1)
    with refused("harvest.file was"):
        sweep(0.2, 2)


def test_a_new_axis_does_not_double_a_point(cli):
    for over in ([], ["--over", "channel.shadowing=0dB,3dB"]):
        cli("sweep", "one-pair", "--runs", 1, "--out", "s.db", *over)
    assert ehnet.read_study("s.db").summary()["channel.shadowing"].tolist() == [0, 3]


def test_no_command_is_offered_that_would_replay_something_else():
    study = ehnet.sweep(ehnet.load("three-pairs").replace({"topology.relays": None}), runs=1)
    assert study.points[0]["worst"]["command"].startswith("ehnet.run(")


def test_a_study_with_a_plug_in_resumed_under_another_python(tmp_path, monkeypatch):
    scenario = ehnet.Scenario(harvest={"model": tiring})
    with monkeypatch.context() as earlier:
        earlier.setattr("ehnet.studies.store.PYTHON", "3.9")
        earlier.setattr("ehnet.studies.identity.plug_in_hash", lambda plug_in: "0" * 32)
        ehnet.sweep(scenario, runs=1, out=tmp_path / "s.db")
    with refused("begun under Python 3.9", f"this is Python 3.{sys.version_info.minor}", "plug-in tiring"):
        ehnet.sweep(scenario, runs=2, out=tmp_path / "s.db")


def test_a_plug_in_on_a_worker_with_another_python(monkeypatch):
    monkeypatch.setattr("ehnet.studies.rows.PYTHON", "3.9")
    assert ehnet.sweep("one-pair", runs=1, jobs=1).points[0]["failed"] == 0
    with refused("worker runs Python 3.9", f"from Python 3.{sys.version_info.minor}"):
        ehnet.sweep(ehnet.Scenario(harvest={"model": tiring}), runs=1, jobs=1)
