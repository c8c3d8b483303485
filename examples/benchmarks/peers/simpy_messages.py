"""Speed baseline: 3 pairs and 10 relays wired the usual SimPy way, through Stores.

It has no energy, fading or randomness, so it does less work than ehnet.
Prints pair-blocks per second.
"""

import time

import simpy

PAIRS, RELAYS, BLOCKS = 3, 10, 20_000
env = simpy.Environment()
requests = simpy.Store(env)
grants, forwards, arrivals = ([simpy.Store(env) for _ in range(n)] for n in (PAIRS, RELAYS, PAIRS))
received = []


def controller():
    for turn in range(PAIRS * BLOCKS):
        pair = yield requests.get()
        grants[pair].put(turn % RELAYS)


def source(pair):
    for _ in range(BLOCKS):
        requests.put(pair)
        forwards[(yield grants[pair].get())].put(pair)
        yield env.timeout(2)


def relay(index):
    while True:
        pair = yield forwards[index].get()
        yield env.timeout(1)
        arrivals[pair].put(index)


def destination(pair):
    while True:
        received.append((yield arrivals[pair].get()))


for process in [controller(), *map(source, range(PAIRS)), *map(relay, range(RELAYS)), *map(destination, range(PAIRS))]:
    env.process(process)
start = time.perf_counter()
env.run()
assert len(received) == PAIRS * BLOCKS
print(round(len(received) / (time.perf_counter() - start)))
