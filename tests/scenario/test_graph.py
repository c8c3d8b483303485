"""The graph is the topology: what it says is what runs, and a missing edge is a missing link."""

import copy
import io
import math
import pickle

import networkx as nx
import numpy as np
import pytest
from helpers import on_both_engines, quiet, random_scenario, refused
from scipy import special

import ehnet

PLANNERS = ["algorithm1", "certified", "greedy"]


def diamond(direct=1e-8, kind=nx.Graph):
    """The relay "a" has both hops, and "b" only the first."""
    graph = kind()
    graph.add_node("s", role="source")
    graph.add_node("d", role="destination")
    graph.add_nodes_from("ab", role="relay")
    graph.add_edges_from([("s", "a"), ("a", "d"), ("s", "b")], gain=4e-7)
    if direct:
        graph.add_edge("s", "d", gain=direct)
    return graph


def scenario_of(graph, **changes):
    return ehnet.Scenario(topology={"graph": graph}).replace({k.replace("__", "."): v for k, v in changes.items()})


@pytest.mark.parametrize("seed", range(6))
def test_a_saved_graph_gives_the_same_plan_and_run(seed, tmp_path):
    changes = {"channel.shadowing": "5 dB", "channel.antenna_gain": "1 dB", "control.planner": PLANNERS[seed % 2 * 2]}
    with quiet():
        scenario = random_scenario(seed, hardware=seed > 2, blocks=(5, 40)).replace(changes)
        plan = ehnet.plan(scenario, 3)
        plan.write_graphml(tmp_path / "a.graphml")
        again = scenario.replace({"topology.graph": tmp_path / "a.graphml"})
        assert (ehnet.plan(again, 3), on_both_engines(again, 3).fingerprint) == (
            plan,
            ehnet.run(scenario, 3).fingerprint,
        )
        assert ehnet.Scenario(**again.to_dict()) == again


def test_a_saved_graph_keeps_each_relays_own_hardware(cli, write):
    relays = '[{at=[50,50], capacity="0.01 F", initial="35 %"}, {at=[40,55], idle_power="1 mA"}, [60,45]]'
    file = write("s.toml", f'topology.relays = {relays}\n[battery]\ncapacity = "0.02 F"\nvoltage = 3\ncutoff = "2 V"')
    cli("plan", file, "--graphml", "a.graphml")
    one, other = (cli("run", file, *more, "--json").json for more in ([], ["--set", "topology.graph=a.graphml"]))
    assert one | {"seconds": 0} == other | {"seconds": 0}


def test_a_full_graph_is_the_listed_network():
    channel = {"shadowing": "4 dB", "antenna_gain": "2 dB"}
    listed = ehnet.Scenario(
        topology={"pairs": 2, "relays": [[40, 30], [55, 60, 5], [50, 45]]},
        channel=channel | {"links": [{"from": "S0", "to": "R1", "loss": 71}]},
    )
    graph = ehnet.Simulation(listed).graph.copy()
    for *_, attributes in graph.edges(data=True):
        attributes.clear()
    graph["R1"]["S0"]["loss"] = 71
    assert ehnet.run(ehnet.Scenario(topology={"graph": graph}, channel=channel)).relays == ehnet.run(listed).relays


@pytest.mark.parametrize("planner", PLANNERS)
@pytest.mark.parametrize("direct", [1e-8, 0])
def test_a_relay_without_both_hops_is_no_candidate(planner, direct, tmp_path):
    scenario = scenario_of(diamond(direct), control__planner=planner, harvest__mean=0.04)
    without = diamond(direct)
    without.remove_node("b")
    result = on_both_engines(scenario)
    assert [relay.forwarded for relay in result.relays] == [25, 0]
    assert result.source_power == pytest.approx(ehnet.run(scenario.replace({"topology.graph": without})).source_power)
    assert (result.direct_power is None) == (not direct)
    ehnet.run(scenario, log=tmp_path / "a.jsonl")
    assert ehnet.audit(tmp_path / "a.jsonl").passed


@pytest.mark.parametrize("protocol", ["af", "df"])
def test_with_no_direct_link_the_plan_meets_the_closed_form(protocol):
    plan = ehnet.plan(scenario_of(diamond(0), relay__protocol=protocol))
    first, second = plan.source_power * 4e3, plan.relay_power[0][0] * 4e3
    delivery, x = math.exp(-1 / first - 1 / second), 2 * math.sqrt(2 / (first * second))
    assert delivery * (x * special.k1(x) if protocol == "af" else 1) == pytest.approx(0.99, abs=1e-7)


@pytest.mark.parametrize("channel", [{"fading": "nakagami", "m": 2}, {"fading": "rician", "k_factor": 3}])
def test_no_direct_link_is_no_combining(channel):
    missing = scenario_of(diamond(0), channel=channel)
    ignored = scenario_of(diamond(), channel=channel, relay__combining="none")
    assert ehnet.plan(missing).source_power == pytest.approx(ehnet.plan(ignored).source_power, rel=1e-3)


def test_given_powers_use_no_missing_link():
    given = {"control": {"planner": "fixed", "source_power": 0.1}, "relay": {"power": 0.001}}
    assert [relay.forwarded for relay in on_both_engines(scenario_of(diamond(), **given)).relays] == [25, 0]


def test_why_there_is_no_plan():
    graph = diamond(0)
    assert "no direct link" in ehnet.plan(scenario_of(graph, control__planner="direct")).reason
    graph.remove_edge("a", "d")
    assert "no relay is linked to both" in ehnet.plan(scenario_of(graph)).reason


def test_a_generators_graph_with_its_spare_edges():
    graph = nx.random_geometric_graph(8, 200, pos={node: np.array([100 * node / 7, 50.0]) for node in range(8)})
    nx.set_node_attributes(graph, dict.fromkeys(graph, "relay") | {0: "source", 7: "destination"}, "role")
    with pytest.warns(ehnet.ScenarioWarning, match="no packet takes 15 edges") as caught:
        scenario = scenario_of(graph)
    graph.clear()
    assert (len(caught), [relay.name for relay in ehnet.run(scenario).relays]) == (1, list("123456"))


def test_nodes_without_positions_are_shown_everywhere(cli, monkeypatch, write):
    nx.write_graphml(diamond(), "a.graphml")
    file = write("s.toml", 'topology.graph = "a.graphml"')
    monkeypatch.setattr("sys.stdin", io.StringIO("show a\nstep 4\nwhy\n"))
    assert "lack a link" in cli("step", file).out
    commands = [
        ("run", file, "--log", "a.jsonl"),
        ("view", "a.jsonl", "--out", "a.html"),
    ]
    assert [cli(*command).status for command in commands] == [0, 0]
    assert "sketch" in ehnet.plan(file).plot().axes[0].get_xlabel()


def test_a_study_tells_graphs_apart(tmp_path):
    graphs = [diamond(1e-8), diamond(2e-8)]
    study = ehnet.sweep("one-pair", {"topology.graph": graphs}, 1, out=tmp_path / "a.db")
    alone = [ehnet.plan(ehnet.load("one-pair").replace({"topology.graph": graph})).source_power for graph in graphs]
    assert study.summary().source_power.tolist() == alone
    with refused("topology.graph was"):
        ehnet.sweep("one-pair", {"topology.graph": graphs[::-1]}, 1, out=tmp_path / "a.db")


def edited(edit, kind=nx.Graph):
    edit(graph := diamond(kind=kind))
    return graph


@pytest.mark.parametrize(
    ("graph", "words"),
    [
        (edited(lambda g: g.add_node("c")), ["node 'c'", "no role"]),
        (edited(lambda g: g.add_node("c", role="rely")), ["node 'c'", "Did you mean 'relay'"]),
        (edited(lambda g: g.remove_node("d")), ["source 's' has no destination"]),
        (edited(lambda g: g.add_node("t", role="source")), ["'s' and 't'", "pair"]),
        (edited(lambda g: g.add_edge("b", "d")), ["'d' to 'b'", "no position"]),
        *(
            (edited(lambda g, x=x: g.add_edge("b", "d", gain=x)), ["'d' to 'b'", "gain"])
            for x in (-1.0, math.nan, "high")
        ),
        (edited(lambda g: g.add_edge("b", "d", loss_db=60)), ["'d' to 'b'", "Did you mean 'loss'"]),
        (edited(lambda g: g.add_edge("s", "a", loss=60)), ["'s' to 'a'", "both"]),
        (edited(lambda g: g.add_edge("a", "s", gain=1e-7), nx.DiGraph), ["'a' to 's'", "two directions"]),
        (edited(lambda g: g.add_node("a", capacity="much")), ["node 'a'", "capacity"]),
    ],
)
def test_a_bad_graph(graph, words, tmp_path):
    nx.write_graphml(graph, tmp_path / "a.graphml")
    for given in (graph, tmp_path / "a.graphml"):
        with refused("topology.graph", *words):
            scenario_of(given)


def test_a_graph_beside_what_it_replaces():
    for changes in ({"topology.relays": 3}, {"topology.pairs": 2}, {"channel.links": []}):
        with refused("takes the place of", *changes):
            scenario_of(diamond()).replace(changes)


GRAPHML = "\n".join(nx.generate_graphml(diamond()))
LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (GRAPHML[:-40], ["line", "not whole GraphML"]),
        ("source,target\n1,2\n", ["not whole GraphML"]),
        ("<html></html>", ["cannot be read as GraphML"]),
        (GRAPHML.replace("4e-07", "high", 1), ["edge 's' to 'a'", "'high'", "not a number"]),
        (GRAPHML.replace('id="b"', 'id="a"'), ["node 'a' is given twice"]),
        ('<!DOCTYPE g [<!ENTITY x SYSTEM "secret.txt">]>' + GRAPHML.replace("relay", "&x;"), ["entity"]),
        (f'<!DOCTYPE g [<!ENTITY e0 "a">{LAUGHS}]>' + GRAPHML.replace("relay", "&e12;"), ["without bound"]),
        ("<graphml>" + "<graph><node>" * 9000, ["twice"]),
        ("<graphml>" + "<data>" * 9000, ["levels of XML"]),
    ],
    ids=range(9),
)
def test_broken_graphml(text, words, write):
    with refused("a.graphml", *words):
        scenario_of(write("a.graphml", text))


def test_editing_a_simulation_draws_a_warning_and_colouring_it_none():
    simulation = ehnet.Simulation("one-pair")
    graph, gain = simulation.graph, simulation.graph["S0"]["R0"]["gain"]
    for edit in (
        lambda: graph["S0"]["R0"].__setitem__("gain", 0),
        lambda: nx.set_edge_attributes(graph, {("S0", "R0"): {"gain": 0}}),
        lambda: simulation.batteries.__setitem__("R0", 0),
    ):
        with pytest.warns(ehnet.ScenarioWarning, match="Simulation.do"):
            edit()
    nx.set_node_attributes(graph, "red", "colour")
    for own in (graph.copy(), copy.deepcopy(graph), pickle.loads(pickle.dumps(graph))):
        own["S0"]["R0"]["gain"] = 0
    assert (simulation.graph["R0"]["S0"]["gain"], simulation.graph.nodes["R0"]["colour"]) == (gain, "red")
