"""Everything that a seed and a run number fix before the first block."""

import functools
import numbers
from dataclasses import dataclass, fields

import networkx as nx
import numpy as np

from ehnet import _limits
from ehnet._arrays import Floats
from ehnet._errors import ScenarioError, quote
from ehnet.network.graph import Gains, draw_graph, gains_of, names
from ehnet.network.harvest import Harvest, draw_harvest
from ehnet.network.streams import Streams
from ehnet.physics.fading import Fading, Rayleigh
from ehnet.physics.hardware import Hardware
from ehnet.physics.line_of_sight import Nakagami, Rician
from ehnet.scenario.keys import Channel
from ehnet.scenario.resolved import ResolvedScenario


@dataclass(frozen=True)
class Network:
    """One run's nodes, links and harvest."""

    scenario: ResolvedScenario
    streams: Streams
    graph: nx.Graph
    sources: list[str]
    destinations: list[str]
    relays: list[str]
    snr_per_watt: Gains
    fading: Fading
    hardware: Hardware
    initial: Floats  # (relays,) joules
    harvest: Harvest


def draw_network(scenario: ResolvedScenario, run: int) -> Network:
    """Build the network of one run."""
    if isinstance(run, bool) or not isinstance(run, numbers.Integral) or not 0 <= int(run) <= _limits.RUN_NUMBER:
        raise ScenarioError(f"{quote(run)} is no run number. Runs count from 0 to {_limits.RUN_NUMBER:,}.")
    streams = Streams(scenario.seed, int(run))
    graph = draw_graph(scenario, streams)
    noise = scenario.channel.noise_density * scenario.channel.bandwidth
    snr_per_watt = Gains(*(gain / noise for gain in gains_of(graph)))
    if any(((snr < 1e-60) | (snr > 1e60)).any() for snr in snr_per_watt):
        raise ScenarioError(
            "channel: a link's SNR is beyond ±600 dB a watt. Check the distances, the loss and the noise."
        )
    columns = {
        field.name: np.array([getattr(r, field.name) for r in scenario.relays]) for field in fields(Hardware)[1:]
    }
    hardware = Hardware(scenario.timing.block / 2, **columns)
    usual = np.minimum(len(scenario.pairs) * hardware.cost(hardware.peak_power), hardware.capacity)
    initial = np.array(
        [usual[k] if relay.initial is None else relay.initial for k, relay in enumerate(scenario.relays)]
    )
    return Network(
        scenario=scenario,
        streams=streams,
        graph=graph,
        sources=names(graph, "source"),
        destinations=names(graph, "destination"),
        relays=names(graph, "relay"),
        snr_per_watt=snr_per_watt,
        fading=_fading(scenario.channel),
        hardware=hardware,
        initial=initial,
        harvest=draw_harvest(scenario, streams),
    )


@functools.lru_cache(maxsize=16)
def _fading(channel: Channel) -> Fading:
    """Runs share the model, so that its table is built once."""
    if channel.fading == "rayleigh":
        return Rayleigh()
    return Nakagami(channel.m or 1.0) if channel.fading == "nakagami" else Rician(channel.k_factor or 0.0)
