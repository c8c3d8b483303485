"""Algorithm 1 as one would first write it: the baseline for the planner's speed. It covers the default settings."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog
from scipy.special import k1

import ehnet

Floats = NDArray[np.float64]
NODES, WEIGHTS = np.polynomial.legendre.leggauss(32)
NODES, WEIGHTS = (NODES + 1) / 2, WEIGHTS / 2
NOISE, PEAK, HALF_BLOCK, BLOCKS, OUTAGE = 1e-10, 2.0, 0.005, 5, 0.01


def inputs(scenario: ehnet.Scenario, run: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the mean SNRs per watt of the two hops and the direct link, and the rates, (relays, intervals)."""
    simulation = ehnet.Simulation(scenario, run)
    pairs, relays = range(scenario.topology.pairs), range(scenario.topology.relays)
    edges = simulation.graph.edges
    first, second = (np.array([[edges[f"{end}{m}", f"R{k}"]["gain"] for k in relays] for m in pairs]) for end in "SD")
    direct = np.array([[edges[f"S{m}", f"D{m}"]["gain"]] for m in pairs])
    rates = [event.to_dict()["rate"] for event in simulation if event.kind == "harvest"]
    return first / NOISE, second / NOISE, direct / NOISE, np.reshape(rates, (-1, len(relays))).T


def outage(first: Floats, second: Floats, direct: Floats) -> Floats:
    a, b, c, missing = first[..., None], second[..., None], direct[..., None], 1 - NODES
    u = 2 * np.sqrt(missing * (missing + 1) / (a * b))
    return (np.exp(-NODES / c) / c * (1 - u * k1(u) * np.exp(-missing / a - missing / b))) @ WEIGHTS


def passes(power: float, first: Floats, second: Floats, direct: Floats, rates: Floats) -> bool:
    candidate = outage(power * first, PEAK * second, power * direct) <= OUTAGE
    low, high = np.zeros(first.shape), np.full(first.shape, PEAK)
    for _ in range(30):
        middle = (low + high) / 2
        enough = outage(power * first, middle * second, power * direct) <= OUTAGE
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)

    (pairs, relays), moments = first.shape, rates.shape[1] + 1
    energy = np.column_stack([np.full(relays, pairs * PEAK * HALF_BLOCK), rates * BLOCKS * 2 * HALF_BLOCK])
    forwards = (candidate / (high * HALF_BLOCK))[:, :, None] * energy
    rows = np.zeros((pairs, moments, pairs, relays, moments))
    for m in range(pairs):
        for j in range(moments):
            rows[m, j, m, :, : j + 1] = forwards[m, :, : j + 1]
    needed = (candidate.sum(axis=1)[:, None] + BLOCKS * np.arange(moments)).ravel()
    whole = np.tile(np.eye(relays * moments), pairs)
    answer = linprog(np.zeros(forwards.size), -rows.reshape(len(needed), -1), -needed, whole, np.ones(len(whole)))
    return bool(candidate.any(axis=1).all() and answer.status == 0)


def least_power(first: Floats, second: Floats, direct: Floats, rates: Floats) -> float:
    low, high = 0.0, float(-1 / np.log1p(-OUTAGE) / direct.min())
    for _ in range(22):
        middle = (low + high) / 2
        low, high = (low, middle) if passes(middle, first, second, direct, rates) else (middle, high)
    return high
