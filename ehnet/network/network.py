"""Everything that a seed and a run number fix before the first block."""

import functools
import numbers
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ehnet import _limits
from ehnet._arrays import Floats, Graph
from ehnet._errors import ScenarioError, quote
from ehnet.block.state import Supply
from ehnet.network.graph import graph_of
from ehnet.network.harvest import Harvest, draw_harvests
from ehnet.network.layout import Layout, draw_layouts
from ehnet.network.streams import Streams
from ehnet.physics.fading import Fading, Rayleigh
from ehnet.physics.hardware import Hardware
from ehnet.physics.line_of_sight import Nakagami, Rician
from ehnet.physics.path_loss import Gains
from ehnet.physics.reception import Receiver
from ehnet.scenario.keys import ChannelKeys
from ehnet.scenario.resolved import ResolvedScenario


@dataclass(frozen=True)
class Network:
    """One run's nodes, links and harvest."""

    scenario: ResolvedScenario
    streams: Streams
    layout: Layout
    sources: list[str]
    destinations: list[str]
    relays: list[str]
    noise: float  # watts
    snr_per_watt: Gains
    fading: Fading
    receiver: Receiver
    hardware: Hardware
    initial: Floats  # (relays,) joules
    harvest: Harvest
    is_steady: bool = False  # the initial levels were found by repeating the run
    notes: tuple[str, ...] = ()  # what every run of it has to warn of

    @functools.cached_property
    def graph(self) -> Graph:
        return graph_of(self.scenario, self.layout)

    @functools.cached_property
    def supply(self) -> Supply:
        """The harvest in the form that the block reads, with no shade."""
        rates = self.harvest.rates
        return Supply(rates, self.hardware.net(rates), 0, self.scenario.timing.interval_blocks)


def snrs_of(scenario: ResolvedScenario, layout: Layout) -> Gains:
    """Return each link's mean SNR per watt. A first hop has what the relay's splitter leaves of it."""
    gains = layout.gains(scenario.channel.noise_density * scenario.channel.bandwidth)
    return gains._replace(first=gains.first * scenario.rf.heard) if scenario.by_radio else gains


def draw_network(scenario: ResolvedScenario, run: int) -> Network:
    """Build the network of one run."""
    if isinstance(run, bool) or not isinstance(run, numbers.Integral) or not 0 <= int(run) <= _limits.RUN_NUMBER:
        raise ScenarioError(f"{quote(run)} is not a run number. Runs count from 0 to {_limits.RUN_NUMBER:,}.")
    return draw_networks(scenario, [int(run)])[0]


def draw_networks(scenario: ResolvedScenario, runs: Sequence[int]) -> list[Network]:
    """Build the networks of some runs together. Each is to the last bit what it would be alone."""
    streams = [Streams(scenario.seed, run) for run in runs]
    layouts = draw_layouts(scenario, streams)
    noise = scenario.channel.noise_density * scenario.channel.bandwidth
    gains = np.concatenate([layout.link_gains for layout in layouts])
    gains = gains if scenario.edges is None else gains[gains > 0]
    if len(gains) and (gains.min() / noise < 1e-60 or gains.max() / noise > 1e60):
        raise ScenarioError(
            "channel: a link's SNR is beyond ±600 dB a watt. Check the distances, the loss and the noise."
        )
    combining = scenario.relay.combining
    network = functools.partial(
        Network,
        scenario=scenario,
        sources=[source.name for source, _ in scenario.pairs],
        destinations=[destination.name for _, destination in scenario.pairs],
        relays=[relay.name for relay in scenario.relays],
        noise=noise,
        fading=_fading(scenario.channel),
        receiver=Receiver(
            scenario.qos.snr_threshold, scenario.relay.protocol == "df", combining != "none", combining == "sc"
        ),
        hardware=scenario.hardware,
        initial=scenario.initial,
    )
    return [
        network(streams=own, layout=layout, snr_per_watt=snrs_of(scenario, layout), harvest=harvest)
        for own, layout, harvest in zip(streams, layouts, draw_harvests(scenario, streams), strict=True)
    ]


@functools.lru_cache(maxsize=16)
def _fading(channel: ChannelKeys) -> Fading:
    """Runs share the model, so that its table is built once."""
    if channel.fading == "rayleigh":
        return Rayleigh()
    return Nakagami(channel.m or 1.0) if channel.fading == "nakagami" else Rician(channel.k_factor or 0.0)
