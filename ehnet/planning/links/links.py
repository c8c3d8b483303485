"""Who is a candidate for which pair, and at what relay power. It depends on the network alone, not on any energy."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ehnet._arrays import Bools, Floats, Ints
from ehnet._plugins import PlugIn
from ehnet.network.network import Network
from ehnet.physics.line_of_sight import LineOfSight
from ehnet.physics.path_loss import Gains
from ehnet.physics.rayleigh_outage import rayleigh_model
from ehnet.planning.links.solvers import (
    DIRECT,
    FIRST,
    FROM,
    MOST,
    SECOND,
    SLOPE,
    START,
    UNTIL,
    LineOfSightSolver,
    RayleighSolver,
    Solver,
    UtilitySolver,
)

_SILENT = 1e-30  # the SNR of a link that is not used; unlike 0, a user's formula can divide by it
_BOUNDLESS = 1e6  # watts, where a search needs an end and a relay has no peak power
_REMEMBERED = 32  # source powers; the searches of one run begin with the same few


@dataclass(frozen=True)
class Links:
    """Powers are in watts, and arrays are (pairs, relays) unless they say otherwise."""

    snr_per_watt: Gains
    solver: Solver
    direct_snr: float  # the mean SNR at which the direct link alone delivers the target
    threshold: float
    combines: bool
    peak_power: Floats  # (relays,)
    max_source_power: float
    failed: frozenset[int] = frozenset()  # the relays that are no candidates for now
    _relay_powers: dict[float, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, network: Network) -> "Links":
        """Return the links of a run."""
        qos = network.scenario.qos
        fading = network.fading
        receiver = network.receiver
        peak = network.hardware.peak_power
        solver: Solver
        if qos.utility != "delivery":
            solver = UtilitySolver(PlugIn(qos.utility, "qos.utility", "utility"), qos.target)
        elif isinstance(fading, LineOfSight):
            solver = LineOfSightSolver(fading, receiver, 1 - qos.target)
        else:
            solver = RayleighSolver(rayleigh_model(*receiver), 1 - qos.target)
        return cls(
            snr_per_watt=network.snr_per_watt,
            solver=solver,
            direct_snr=receiver.threshold / fading.quantile(1 - qos.target),
            threshold=receiver.threshold,
            combines=receiver.combines,
            peak_power=np.minimum(peak, _BOUNDLESS) if network.scenario.by_radio else peak,
            max_source_power=network.scenario.control.max_source_power,
        )

    @classmethod
    def of_each(cls, networks: Sequence[Network]) -> list["Links"]:
        """Return the links of some runs of one scenario.

        Under Rayleigh fading each link is solved by itself, so the pairs of all the runs are worked out as one network.
        """
        first = cls.of(networks[0])
        if len(networks) == 1 or not isinstance(first.solver, RayleighSolver):
            return [first, *map(cls.of, networks[1:])]
        gains = [network.snr_per_watt for network in networks]
        joined = first.under(Gains(*map(np.concatenate, zip(*gains, strict=True))), first.failed)
        each = [first.under(own, first.failed) for own in gains]
        shape = len(networks), *first.snr_per_watt.first.shape
        floors, ceilings = (
            powers.reshape(shape[:2]).max(axis=1).tolist() for powers in (joined.floors, joined.ceilings)
        )
        known = {
            "direct_power": joined.direct_powers.reshape(shape[:2]).max(axis=1).tolist(),
            "alone": joined.alone.reshape(shape[:2]),
            "thresholds": joined.thresholds.reshape(shape),
            "candidates": np.stack(np.hsplit(joined.candidates, len(networks))),
            "span": zip(floors, ceilings, strict=True),
        }
        for name, values in known.items():
            for links, value in zip(each, values, strict=True):
                vars(links)[name] = value  # where a cached property keeps it
        return each

    def under(self, snr_per_watt: Gains, failed: frozenset[int]) -> "Links":
        """Return the links of the same run under other conditions."""
        return replace(self, snr_per_watt=snr_per_watt, failed=failed, _relay_powers={})

    def __deepcopy__(self, memo: object) -> "Links":
        return self  # only its caches change

    @functools.cached_property
    def direct_powers(self) -> Floats:
        """What each pair needs with no relay, (pairs,). Infinite if no power will do."""
        exists = self.snr_per_watt.direct > 0
        direct = np.where(exists, self.snr_per_watt.direct, _SILENT)
        if not isinstance(self.solver, UtilitySolver):
            return np.where(exists, self.direct_snr / direct, np.inf)
        silent = np.full(direct.shape, _SILENT)
        most = 1e15 / direct
        links = np.array([silent / most, silent, direct, most, most, -np.ones(len(most))])
        return np.where(exists, np.fmin(self.solver.solve(links, math.nan)[0], np.inf), np.inf)

    @functools.cached_property
    def connected(self) -> Bools:
        """Say which relays have both of a pair's hops. No other can be its candidate."""
        return (self.snr_per_watt.first > 0) & (self.snr_per_watt.second > 0)

    @functools.cached_property
    def usable(self) -> Bools:
        """Say which of the connected relays have not failed."""
        if not self.failed:
            return self.connected
        usable = self.connected.copy()
        usable[:, list(self.failed)] = False
        return usable

    @functools.cached_property
    def direct_power(self) -> float:
        return float(self.direct_powers.max())

    @functools.cached_property
    def alone(self) -> Floats:
        """The source power from which each pair needs no relay, (pairs,)."""
        return self.direct_powers if self.combines else np.full(len(self.direct_powers), np.inf)

    @functools.cached_property
    def ceilings(self) -> Floats:
        """The highest source power that is of use to each pair and allowed, (pairs,)."""
        return np.minimum(self.alone, self.max_source_power)

    @functools.cached_property
    def _table(self) -> Floats:
        """Every link as a solver takes it, (8, pairs × relays), with all SNRs per watt and a relay's limits."""
        first, second, direct = self.snr_per_watt
        table = np.zeros((8, *first.shape))
        table[FIRST] = first
        table[SECOND] = second
        table[DIRECT] = direct[:, None]
        table[table == 0] = _SILENT  # a link that does not exist
        table[MOST : START + 1] = self.peak_power
        table[SLOPE] = -1.0
        return table.reshape(8, -1)

    @functools.cached_property
    def thresholds(self) -> Floats:
        """The source power from which a relay is a candidate (22). Infinite if it never is."""
        powers = self.source_powers(np.arange(self._table.shape[1]), self._table[MOST])[0]
        return np.where(self.usable, np.fmin(powers, np.inf).reshape(self.usable.shape), np.inf)

    @functools.cached_property
    def candidates(self) -> Floats:
        """Every link as a solver takes it when it is given a source power."""
        table = self._table.copy()
        table[FROM] = self.thresholds.ravel()
        table[UNTIL] = self.alone.repeat(len(self.peak_power))
        return table

    @functools.cached_property
    def floors(self) -> Floats:
        """The source power below which each pair misses the target even with endless energy, (pairs,)."""
        return np.minimum(self.thresholds.min(axis=1, initial=np.inf), self.alone)

    @functools.cached_property
    def span(self) -> tuple[float, float]:
        """The source powers between which a planner searches."""
        return float(self.floors.max()), float(self.ceilings.max())

    def needs_relay(self, source_power: float) -> Bools:
        """Say which pairs miss the target on their own, (pairs,)."""
        return source_power < self.alone

    def relay_powers(self, source_power: float) -> Floats:
        """Return each candidate's least power (24). It is NaN for other relays, and for pairs that need none."""
        if (powers := self._relay_powers.get(source_power)) is None:
            powers = self.solver.solve(self.candidates, source_power)[0].reshape(self.thresholds.shape)
            self.remember(source_power, powers)
        return powers

    def remember(self, source_power: float, relay_powers: Floats) -> None:
        if len(self._relay_powers) >= _REMEMBERED:
            self._relay_powers.clear()
        self._relay_powers[source_power] = relay_powers

    def source_powers(self, which: Ints, relay_powers: Floats, near: Floats | None = None) -> Floats:
        """Return the least source power, or NaN if none is allowed, and the excess's slope there, (2, links).

        ``which`` numbers the links row by row. ``near`` is a guess of the answer. With it, the ceiling stands for NaN.
        """
        links = self._table.take(which, axis=1)
        pairs = which // max(1, len(self.peak_power))
        links[SECOND] *= relay_powers
        links[MOST : START + 1] = self.ceilings[pairs]
        links[SLOPE] = -1.6 if self.combines else -1.0
        if near is not None:
            links[START] = np.fmin(near[0], links[MOST])
            links[SLOPE] = near[1]
        found = self.solver.solve(links, math.nan)
        # An offer too small to matter must not fail, by rounding, where the direct link passes.
        found[0] = np.fmin(found[0], np.where(self.alone <= self.ceilings, self.alone, np.nan)[pairs])
        return found
