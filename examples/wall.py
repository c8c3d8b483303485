"""Build a network with a networkx generator, and cut the links that a wall blocks."""

import random

import networkx as nx

import ehnet

WALL = 50  # it runs north along this x, from the south edge
DOOR = 62  # up to this y
HARVEST = {"mean": "100 mW"}


def is_blocked(one, other):
    (x0, y0), (x1, y1) = one, other
    crosses = (x0 - WALL) * (x1 - WALL) < 0
    return crosses and y0 + (y1 - y0) * (WALL - x0) / (x1 - x0) < DOOR


rng = random.Random(32)
places = {"gate": (0, 50), "office": (100, 50)} | {
    f"R{k}": (rng.uniform(20, 80), rng.uniform(20, 100)) for k in range(12)
}
graph = nx.complete_multipartite_graph(["gate"], ["office"], list(places)[2:])  # no edge from relay to relay
nx.set_node_attributes(graph, places, "position")
nx.set_node_attributes(graph, dict.fromkeys(places, "relay") | {"gate": "source", "office": "destination"}, "role")
open_field = ehnet.plan(ehnet.Scenario(topology={"graph": graph}, harvest=HARVEST))

graph.remove_edges_from([(u, v) for u, v in graph.edges if is_blocked(places[u], places[v])])
walled = ehnet.plan(ehnet.Scenario(name="wall", topology={"graph": graph}, harvest=HARVEST))

for label, plan in (("Open field", open_field), ("With the wall", walled)):
    candidates = sum(power is not None for power in plan.relay_power[0])
    print(f"{label}: {1000 * plan.source_power:.1f} mW, candidates: {candidates}")

figure = walled.plot()
figure.axes[0].plot([WALL, WALL], [15, DOOR], color="0.3", linewidth=4)
figure.savefig("wall.png")
