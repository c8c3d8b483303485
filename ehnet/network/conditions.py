"""What the changes that are in force do to a network, and what the relays have harvested under them."""

import bisect
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ehnet._arrays import Floats, Ints
from ehnet.network.layout import Layout
from ehnet.network.network import Network
from ehnet.scenario.changes import Change
from ehnet.scenario.resolved import ResolvedScenario

_POWERED = ("relay", "source")  # the roles that a beacon reaches


class Shade(NamedTuple):
    start: int  # the block
    relays: tuple[int, ...]
    factor: float


@dataclass(frozen=True)
class Conditions:
    """The changes that are in force, combined."""

    failed: frozenset[int] = frozenset()
    shades: tuple[Shade, ...] = ()
    losses: tuple[tuple[tuple[str, ...], float], ...] = ()  # one node or two, and dB
    source_power: float | None = None
    silent: frozenset[str] = frozenset()  # the beacons that have failed

    @classmethod
    def of(cls, scenario: ResolvedScenario, in_force: Iterable[tuple[int, Change]]) -> "Conditions":
        """Combine changes, each with the block of its start, in the order in which they began."""
        failed: set[int] = set()
        silent: set[str] = set()
        shades = []
        losses = []
        source_power = None
        for start, change in in_force:
            if change.do == "fail":
                failed.update(relays_of(scenario, change))
                silent.update(node for node in change.nodes or () if scenario.roles[node][0] == "beacon")
            elif change.do == "shade":
                shades.append(Shade(start, relays_of(scenario, change), change.value))
            elif change.do == "obstruct":
                losses.append((change.nodes or (), change.value))
            elif change.do == "power":
                source_power = change.value
        return cls(frozenset(failed), tuple(shades), tuple(losses), source_power, frozenset(silent))

    def factors(self, relays: int) -> Floats:
        """Return what each relay's harvest is multiplied by."""
        factors = np.ones(relays)
        for shade in self.shades:
            factors[list(shade.relays)] *= shade.factor
        return factors

    def layout(self, network: Network) -> Layout:
        """Return the network's layout with the gains in force."""
        if not self.losses:
            return network.layout
        pairs = len(network.sources)
        direct = np.zeros(pairs)
        hops = np.zeros((len(network.relays), pairs, 2))  # in a layout's order
        beams = np.zeros(network.layout.beacon_gains().shape)
        for nodes, loss in self.losses:
            index = dict(network.scenario.roles[node] for node in nodes)
            powered = [k + len(network.relays) * (role == "source") for role, k in index.items() if role in _POWERED]
            if "beacon" in index:
                beams[index["beacon"], powered or slice(None)] += loss
                continue
            if len(nodes) == 1:
                beams[:, powered] += loss
            end = next((role for role in index if role != "relay"), None)
            relays = index.get("relay", slice(None))
            if "relay" not in index:
                direct[index[str(end)]] += loss
            if end is None:
                hops[relays] += loss
            elif "relay" in index or len(nodes) == 1:
                hops[relays, index[end], int(end == "destination")] += loss
        # Past this, a link carries nothing anyway, and its SNR would leave the range of the planners' formulas.
        decibels = np.minimum(np.concatenate([direct, hops.ravel(), beams.ravel()]), 300.0)
        return network.layout._replace(link_gains=network.layout.link_gains * 10 ** (-decibels / 10))


UNTOUCHED = Conditions()


def relays_of(scenario: ResolvedScenario, change: Change) -> tuple[int, ...]:
    if change.nodes is None:
        return tuple(range(len(scenario.relays)))
    return tuple(scenario.roles[node][1] for node in change.nodes if scenario.roles[node][0] == "relay")


class Sunlight:
    """The factors on each relay's harvest, from each block on at which they have changed."""

    def __init__(self, network: Network) -> None:
        self._rates = network.harvest.rates
        self._timing = network.scenario.timing
        self._blocks = [0]
        self._factors = [np.ones(len(network.relays))]
        self.changed_at: int | None = None

    def __deepcopy__(self, memo: object) -> "Sunlight":
        twin = object.__new__(Sunlight)
        vars(twin).update(vars(self), _blocks=self._blocks.copy(), _factors=self._factors.copy())
        return twin

    @property
    def factors(self) -> Floats:
        return self._factors[-1]

    def shade(self, block: int, factors: Floats) -> None:
        """Take new factors from a block on."""
        if self._blocks[-1] == block:
            self._factors[-1] = factors
        else:
            self._blocks.append(block)
            self._factors.append(factors)
        self.changed_at = block

    def gathered(self, edges: Ints) -> Floats:
        """Return each relay's harvest between these blocks, (stretches, relays), in watts times blocks."""
        first = bisect.bisect_right(self._blocks, int(edges[0])) - 1
        stop = bisect.bisect_left(self._blocks, int(edges[-1]))
        shades = np.array(self._blocks[first + 1 : stop], dtype=np.int64)
        # A cut that comes twice makes a piece of no length, which is cheaper than looking for it.
        cuts = np.sort(np.concatenate([edges, self._timing.edges(edges[0], edges[-1])[1:-1], shades]), kind="stable")
        pieces = self._rates[cuts[:-1] // self._timing.interval_blocks] * np.diff(cuts)[:, None]
        if self.changed_at is not None:
            which = np.searchsorted(self._blocks[first:stop], cuts[:-1], side="right") - 1
            pieces = pieces * np.array(self._factors[first:stop])[which]
        return np.add.reduceat(pieces, np.searchsorted(cuts, edges[:-1]), axis=0)

    def rates(self, block: int, intervals: int) -> Floats:
        """Return the rates of the first intervals: what came before a block's interval, and from it on what lasts."""
        if self.changed_at is None:
            return self._rates[:intervals]
        rates = self._rates[:intervals] * self.factors
        length = self._timing.interval_blocks
        if past := min(block // length, self.changed_at // length + 1):
            rates[:past] = self.gathered(np.arange(past + 1) * length) / length
        return rates
