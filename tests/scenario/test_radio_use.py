"""Radio power as a user meets it: what is refused, and how it is shown."""

import json
from pathlib import Path

import networkx as nx
import pytest
from helpers import quiet, refused

import ehnet
from ehnet.logs.audit import audit

BEACON = {"topology.beacons": [{"at": [0, 1], "power": "1 W"}]}


def short(**keys):
    return ehnet.load("rf-relay").replace({"time.blocks_per_interval": 40}).replace(keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"rf.time_share": 1}, ["rf.time_share", "below 1"]),
        ({"rf.split": "100 %"}, ["rf.split", "below 1"]),
        ({"rf.time_share": 0}, ["harvest nothing", "rf.idle"]),
        ({"rf.time_share": 0, "rf.idle": True}, ["relay.power", "keeps nothing"]),
        ({"rf.time_share": 0, "rf.split": 0.5, **BEACON}, ["topology.beacons", "rf.time_share"]),
        ({"control.source_power": "harvest"}, ["control.source_power", "beacons"]),
        ({"control.source_power": "least"}, ["control.source_power", '"harvest"']),
        ({"time.airtime": "1 ms"}, ["time.airtime", "Remove"]),
        ({"control.planner": "certified"}, ["control.planner", "in advance", '"fixed"']),
        ({"topology.pairs": 2}, ["relay.power", "one pair"]),
        ({"relay.power": None}, ["relay.power", '"least"']),
        ({"battery.restart": "1 mJ"}, ["battery.restart", "empty"]),
        ({"rf.efficiency": None}, ["rf.efficiency", "rf.curve"]),
        ({"rf.efficiency": 1.2}, ["rf.efficiency", "at most 1"]),
        ({"rf": {"efficiency": 1, "curve": [[1, 1]]}}, ["rf.curve", "Keep one"]),
        ({"rf.curve": [[1, 0.5], [2, 0.4]]}, ["rf.curve", "falls"]),
        ({"rf.curve": [[2, 0.5], [1, 0.6]]}, ["rf.curve", "rising order"]),
        ({"rf.curve": [[1, 0.5], [2, 3]]}, ["rf.curve", "more than it gets"]),
        ({"rf.curve": {"most": 0.024, "steepness": 1500, "middle": 0.0022}}, ["rf.curve", "more than it gets"]),
        ({"rf.curve": {"most": 1, "steepness": 1e6, "middle": 2}}, ["rf.curve", "step"]),
        ({"qos": {"rate": 1, "snr_threshold": 3}}, ["qos.rate", "Keep one"]),
        ({"qos.rate": 1e6}, ["qos.rate", "each hertz"]),
        ({"harvest.model": "uniform"}, ["relay.power", '"rf"']),
        ({"harvest.model": "uniform", "relay.power": 1, **BEACON}, ["topology.beacons", '"rf"']),
        ({"topology.beacons": [{"at": [0, 1]}]}, ["topology.beacons", "power"]),
        ({"topology.beacons": [{"at": [0, 1], "power": 1, "name": "R0"}]}, ["topology.beacons", "taken"]),
        ({**BEACON, "topology.beacons.B1.power": 2}, ["'B1' is not a beacon"]),
        ({**BEACON, "changes.x": {"do": "shade", "nodes": ["B0"], "factor": 0}}, ["B0 is a beacon"]),
    ],
)
def test_bad_input(keys, words):
    with refused(*words):
        short(**keys)


def test_there_is_no_floor_and_no_bound(cli):
    with pytest.warns(ehnet.ScenarioWarning, match="no outage floor"):
        assert ehnet.run(short()).outage_floor is None
    assert (ehnet.plan(short()).lower_bound, ehnet.plan(short()).relay_power) == (None, [["harvest"]])
    for command in ("run", "sweep"):
        done = cli(command, "rf-relay", "--floor")
        assert (done.status, done.out, "no outage floor" in done.err) == (2, "", True)


def test_a_relay_that_harvests_more_than_was_sent_draws_a_warning():
    with pytest.warns(ehnet.ScenarioWarning, match="R0 harvests 3.981 W of the 1 W that are sent"):
        assert ehnet.run(short(**{"channel.antenna_gain": "3 dB"})).feasible
    assert not ehnet.run(short()).notes


def test_beacons_are_nodes_of_the_graph_both_ways(tmp_path):
    scenario = ehnet.load("rf-room").replace({"time.duration": 200, "control.source_power": "harvest"})
    graph = ehnet.Simulation(scenario).graph
    assert (graph.nodes["B0"]["role"], set(graph["B0"])) == ("beacon", {"shelf", "door", "sensor"})
    plan = ehnet.plan(scenario)
    assert (plan.feasible, plan.source_power, "what the beacons give" in str(plan)) == (True, None, True)
    plan.write_graphml(tmp_path / "room.graphml")
    for given in (graph.copy(), tmp_path / "room.graphml"):
        again = scenario.replace({"topology.graph": given})
        with quiet():
            for same in (again, ehnet.Scenario(**again.to_dict())):
                assert ehnet.run(same).fingerprint == ehnet.run(scenario).fingerprint
    cut = nx.restricted_view(graph, [], [("B0", "door")]).copy()
    assert ehnet.run(scenario.replace({"topology.graph": cut})).relays[1].harvested == 0


def test_a_sweep_over_a_beacon_or_under_a_rate_resumes_and_draws(tmp_path):
    scenario = short(**BEACON, **{"qos.rate": "1 bit/s/Hz"})
    out = tmp_path / "a.db"
    ehnet.sweep(scenario, {"rf.time_share": [0.2], "topology.beacons.B0.power": ["1 W"]}, 2, out=out, jobs=1)
    over = {"rf.time_share": [0.2, 0.5], "topology.beacons.B0.power": ["1 W", "4 W"]}
    study = ehnet.sweep(scenario, over, 3, out=out, jobs=1)
    table = ehnet.read_study(out).summary()
    assert table.throughput.tolist() == pytest.approx(table.delivery_ratio.tolist())
    assert table.throughput[1] > table.throughput[0]
    assert study.plot().axes[0].get_ylabel() == "Throughput (bit/s/Hz)"


def test_the_timeline_the_stepper_and_the_page_show_what_was_gathered(step, write):
    path = write("s.toml", 'extends = "rf-room"\ntime.duration = 300\ntopology.beacons.B0.power = 0.3')
    result = ehnet.run(path)
    assert result.timeline("100 s").door_harvested.sum() == pytest.approx(result.relays[1].harvested)
    _, why, show, _, _ = step(["goto worst", "why", "show B0", "do fail B0 lasts=5s", "block"], path)
    assert "Gathered" in why and "No candidate can pay" in why
    assert "beacon at (3.5, -0.5, 0) m" in show
    ehnet.run(path, log=path.with_suffix(".jsonl"), log_blocks=range(100, 200))
    for source in (path, path.with_suffix(".jsonl")):
        assert '"byRadio":true' in ehnet.view(source).html


def test_a_fork_in_the_middle_of_a_block_goes_on_alike():
    simulation = ehnet.Simulation(short(**BEACON, **{"rf.split": 0.2}))
    for _ in range(30):
        simulation.step()
    assert list(simulation.fork()) == list(simulation)


@pytest.mark.parametrize(
    ("kind", "field", "factor"),
    [
        ("gather", "energy", 1.01),
        ("gather", "received", 1.01),
        ("gather", "battery", 1.01),
        ("beam", "power", 2),
        ("transmit", "power", 2),
        ("rest", "energy", 1.01),
        ("rest", "discarded", 0.5),
        ("forward", "power", 0.5),
        *((kind, None, None) for kind in ("beam", "gather", "offer", "rest", "select")),
    ],
)
def test_the_audit_finds_a_wrong_or_a_missing_event(kind, field, factor, tmp_path):
    keys = {"topology.relays": [[1, 0], [1, 0.5]], "rf.split": 0.3, "rf.idle": True, **BEACON}
    with quiet():
        ehnet.run(short(**keys, **{"control.source_power": "harvest"}), log=(path := Path(tmp_path, "a.jsonl")))
    lines = [json.loads(line) for line in path.read_text().splitlines()]
    place = next(k for k, line in enumerate(lines) if line["kind"] == kind and line["block"] > 2 and line.get(field, 1))
    lines[place : place + 1] = [lines[place] | {field: lines[place][field] * factor}] if field else []
    path.write_text("".join(json.dumps(line) + "\n" for line in lines))
    verdict = audit(path)
    assert not verdict
    assert place < verdict.line <= place + 15
