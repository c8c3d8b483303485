"""What a run comes to."""

from dataclasses import dataclass, field, replace

import numpy as np

from ehnet._errors import ScenarioError
from ehnet._progress import Progress
from ehnet.physics.battery import settle
from ehnet.physics.reception import mean_power
from ehnet.physics.switching import while_off
from ehnet.planning.floor import fewest_outages
from ehnet.scenario.resolved import ResolvedScenario
from ehnet.scenario.rf_keys import bits_per_packet
from ehnet.simulation.episodes import Episode
from ehnet.simulation.records import Record
from ehnet.simulation.run import Run
from ehnet.simulation.schedule import ChangeRecord
from ehnet.simulation.stamps import seconds_at
from ehnet.simulation.terms import Terms

NO_FLOOR = "There is no outage floor under radio power, where the energy comes with the fading of each block."


@dataclass(frozen=True)
class PairCounts(Record):
    """One pair's part of a run's counts."""

    source: str
    destination: str
    energy_outages: int
    energy_outage_ratio: float
    delivered: int
    delivery_ratio: float


@dataclass(frozen=True)
class Bursts(Record):
    """A burst is one pair's energy outages in consecutive blocks. Lengths are in blocks, and 0 if there is none."""

    count: int
    mean: float
    longest: int


@dataclass(frozen=True)
class RelayAccount(Record):
    """One relay's energy in joules: ``initial + harvested + added = spent + lost + final``.

    ``lost`` includes ``overflow``.
    """

    name: str
    initial: float
    harvested: float
    spent: float
    lost: float
    final: float
    forwarded: int
    lowest: float
    overflow: float
    shutdowns: int = 0
    time_off: float = 0.0  # seconds
    added: float = 0.0  # by changes that set the battery, less what they took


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
    loss_ratio: float | None = None
    pairs: list[PairCounts] = field(default_factory=list)
    bursts: Bursts | None = None
    start_date: str | None = None
    months: dict[str, int] = field(default_factory=dict)  # energy outages, if the trace has dates
    changes: list[ChangeRecord] = field(default_factory=list)
    episodes: int | None = None
    worst_episodes: list[Episode] = field(default_factory=list)
    first_charge_share: float | None = None
    throughput: float | None = None
    _terms: Terms | None = field(default=None, compare=False)  # kept only if there was an energy outage


def refuse_floor_by_radio(scenario: ResolvedScenario) -> None:
    if scenario.by_radio:
        raise ScenarioError(f"--floor: {NO_FLOOR} Leave it out.")


def outage_floor(summary: Summary) -> float | None:
    """Return the energy-outage ratio below which no selection rule could have gone."""
    if summary._terms is None:
        return summary.energy_outage_ratio
    with Progress("Finding the outage floor"):
        return fewest_outages(summary._terms.pieces()) / summary.pair_blocks


def summarise(run: Run, engine: str, seconds: float, accounts: bool = True) -> Summary:
    """Sum up a run that has ended, and that took this many ``seconds`` with its planning. A study needs no accounts."""
    network = run.network
    timing = run.timing
    tallies = run.state.tallies
    blocks = timing.blocks - timing.warmup
    pair_blocks = blocks * len(tallies)
    first = run.first_outage()
    calendar = network.harvest.calendar
    outages = sum(tally.outages for tally in tallies)
    delivered = sum(tally.delivered for tally in tallies)
    bursts = sum(tally.bursts for tally in tallies)
    pairs = [
        PairCounts(
            source, destination, tally.outages, tally.outages / blocks, tally.delivered, tally.delivered / blocks
        )
        for source, destination, tally in zip(network.sources, network.destinations, tallies, strict=True)
    ]
    direct_power = run.first_links.direct_power
    relays = _accounts(run) if accounts else []
    return Summary(
        planner=network.scenario.planner_name,
        feasible=True,
        engine=engine,
        source_power=max(tally.peak_power for tally in tallies),
        source_power_mean=mean_power(tallies, timing.blocks),
        direct_power=direct_power if direct_power < np.inf else None,
        trace_start=network.harvest.start,
        pair_blocks=pair_blocks,
        energy_outages=outages,
        energy_outage_ratio=outages / pair_blocks,
        first_energy_outage=None if first is None else seconds_at(first, timing.block),
        delivered=delivered,
        delivery_ratio=delivered / pair_blocks,
        fingerprint=str(run.fingerprint),
        seconds={"plan": run.planning_seconds, "simulate": max(0.0, seconds - run.planning_seconds)},
        relays=relays,
        notes=list(run.notes),
        loss_ratio=(pair_blocks - delivered) / pair_blocks,
        pairs=pairs,
        bursts=Bursts(bursts, outages / max(bursts, 1), max(tally.longest_burst for tally in tallies)),
        start_date=calendar.show(0) if calendar else None,
        months=run.months.counts(outages),
        changes=list(run.course.schedule.records),
        episodes=run.episodes.count,
        worst_episodes=run.episodes.worst,
        first_charge_share=_first_charge_share(relays),
        throughput=delivered / pair_blocks * bits_per_packet(network.scenario.time_share, network.receiver.threshold),
        _terms=run.terms if outages else None,
    )


def _first_charge_share(relays: list[RelayAccount]) -> float:
    spent = sum(relay.spent for relay in relays)
    return sum(max(0.0, relay.initial - relay.final) for relay in relays) / spent if spent else 0.0


def _accounts(run: Run) -> list[RelayAccount]:
    network = run.network
    timing = run.timing
    radio = run.state.radio
    harvested = run.harvested() if radio else run.course.sunlight.gathered(timing.edges()).sum(axis=0) * timing.block
    relays = []
    for k, battery in enumerate(map(replace, run.state.batteries)):
        settle(battery, 2.0 * timing.blocks)
        switch = run.state.switches[k] if run.state.switches else None
        spent, lost = network.hardware.spent_and_lost(k, battery, switch, harvested[k])
        lost += radio.harvesters[k].discarded if radio else 0.0
        off = (switch.shutdowns, while_off(switch, battery)[0] * timing.block / 2) if switch else (0, 0.0)
        energies = (float(network.initial[k]), float(harvested[k]), spent, lost, battery.level)
        extremes = (battery.lowest, battery.overflow)
        added = run.course.added[k]
        relays.append(RelayAccount(network.relays[k], *energies, battery.forwarded, *extremes, *off, added))
    return relays
