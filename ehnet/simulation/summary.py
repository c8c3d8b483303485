"""What a run comes to."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ehnet.physics.battery import settle
from ehnet.simulation.state import RunState


@dataclass(frozen=True)
class RelayAccount:
    """One relay's energy in joules: ``initial + harvested = spent + lost + final``. ``lost`` includes ``overflow``."""

    name: str
    initial: float
    harvested: float
    spent: float
    lost: float
    final: float
    forwarded: int
    lowest: float
    overflow: float

    def __getitem__(self, name: str) -> Any:
        """Let code that was written for the JSON read it too."""
        return vars(self)[name]


@dataclass(frozen=True, repr=False)
class Summary:
    """The fields of ``ehnet run --json``. With no feasible plan, the measurements are None."""

    planner: str
    feasible: bool
    engine: str | None = None
    source_power: float | None = None
    source_power_mean: float | None = None
    direct_power: float | None = None
    trace_start: float | None = None
    pair_blocks: int = 0
    energy_outages: int | None = None
    energy_outage_ratio: float | None = None
    first_energy_outage: float | None = None
    delivered: int | None = None
    delivery_ratio: float | None = None
    fingerprint: str | None = None
    seconds: dict[str, float] = field(default_factory=dict, compare=False)
    relays: list[RelayAccount] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    reason: str | None = None


def summarise(state: RunState, engine: str, seconds: float, accounts: bool = True) -> Summary:
    """Sum up a run that has ended, and that took this many ``seconds`` with its planning. A study needs no accounts."""
    network, timing, tallies = state.network, state.timing, state.tallies
    pair_blocks = timing.blocks * len(tallies)
    outages, delivered = state.outages(), sum(tally.delivered for tally in tallies)
    first = state.first_outage()
    means = [tally.first_power + tally.power_above_first / timing.blocks for tally in tallies]
    direct_power = state.planner.links.direct_power
    return Summary(
        planner=network.scenario.planner_name,
        feasible=True,
        engine=engine,
        source_power=max(tally.peak_power for tally in tallies),
        source_power_mean=means[0] + sum(mean - means[0] for mean in means) / len(means),
        direct_power=direct_power if direct_power < np.inf else None,
        trace_start=network.harvest.start,
        pair_blocks=pair_blocks,
        energy_outages=outages,
        energy_outage_ratio=outages / pair_blocks,
        first_energy_outage=None if first is None else float(f"{first * timing.block:.15g}"),
        delivered=delivered,
        delivery_ratio=delivered / pair_blocks,
        fingerprint=str(state.fingerprint),
        seconds={"plan": state.planning_seconds, "simulate": max(0.0, seconds - state.planning_seconds)},
        relays=_accounts(state) if accounts else [],
        notes=list(state.notes),
    )


def _accounts(state: RunState) -> list[RelayAccount]:
    network, timing = state.network, state.timing
    harvested = (network.harvest.rates * np.diff(timing.edges())[:, None]).sum(axis=0) * timing.block
    relays = []
    for k, battery in enumerate(map(replace, state.energy.batteries)):
        settle(battery, 2.0 * timing.blocks)
        spent, lost = network.hardware.spent_and_lost(k, battery, harvested[k])
        energies = (float(network.initial[k]), float(harvested[k]), spent, lost, battery.level)
        relays.append(RelayAccount(network.relays[k], *energies, battery.forwarded, battery.lowest, battery.overflow))
    return relays
