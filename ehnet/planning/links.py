"""What the quality target asks of the powers: who is a candidate, and at what relay power."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ehnet._arrays import Bools, Floats, Ints
from ehnet._plugins import PlugIn
from ehnet._progress import pulse
from ehnet.network.graph import Gains
from ehnet.physics.outage import OutageModel
from ehnet.planning.roots import least_power

_SILENT = 1e-30  # the SNR of a link that is not used; unlike 0, a user's formula can divide by it


@dataclass(frozen=True)
class Links:
    """Powers are in watts, and arrays are (pairs, relays) unless they say otherwise."""

    snr_per_watt: Gains
    model: OutageModel
    target: float
    peak_power: Floats  # (relays,)
    max_source_power: float
    utility: PlugIn | None = None

    def __deepcopy__(self, memo: object) -> "Links":
        return self  # only its caches change

    @functools.cached_property
    def direct_powers(self) -> Floats:
        """What each pair needs with no relay, (pairs,). Infinite if a user's utility is never met that way."""
        direct = self.snr_per_watt.direct
        if self.utility is None:
            return self.model.direct_snr(1 - self.target) / direct
        silent = np.full(direct.shape, _SILENT)
        powers = self._solve(lambda power: self._shortfall(silent, silent, power * direct), 1e15 / direct, -1.0)
        return np.nan_to_num(powers, nan=np.inf)

    @property
    def direct_power(self) -> float:
        return float(self.direct_powers.max())

    @functools.cached_property
    def alone(self) -> Floats:
        """The source power from which each pair needs no relay, (pairs,)."""
        return self.direct_powers if self.model.combines else np.full(len(self.direct_powers), np.inf)

    @functools.cached_property
    def ceilings(self) -> Floats:
        """The highest source power that is of use to each pair and allowed, (pairs,)."""
        return np.minimum(self.alone, self.max_source_power)

    @functools.cached_property
    def thresholds(self) -> Floats:
        """The source power from which a relay is a candidate (22). Infinite if it never is."""
        pairs, relays = np.indices(self.snr_per_watt.first.shape).reshape(2, -1)
        powers = self.source_powers(pairs, relays, self.peak_power[relays])
        return np.nan_to_num(powers, nan=np.inf).reshape(self.snr_per_watt.first.shape)

    @functools.cached_property
    def floors(self) -> Floats:
        """The source power below which each pair misses the target even with endless energy, (pairs,)."""
        return np.minimum(self.thresholds.min(axis=1, initial=np.inf), self.alone)

    def needs_relay(self, source_power: float) -> Bools:
        """Say which pairs miss the target on their own, (pairs,)."""
        return source_power < self.alone

    def relay_powers(self, source_power: float) -> Floats:
        """Return each candidate's least power (24). It is NaN for other relays, and for pairs that need none."""
        first, second, direct = self.snr_per_watt
        powers = np.full(first.shape, np.nan)
        pairs, relays = np.nonzero((self.thresholds <= source_power) & self.needs_relay(source_power)[:, None])
        for start in range(0, len(pairs), self.model.fading.batch):
            pulse()
            m, k = pairs[start : start + self.model.fading.batch], relays[start : start + self.model.fading.batch]
            excess = self._excess_given_source(source_power * first[m, k], second[m, k], source_power * direct[m])
            powers[m, k] = np.fmin(self._solve(excess, self.peak_power[k], -1.0), self.peak_power[k])
        return powers

    def source_powers(self, pairs: Ints, relays: Ints, relay_powers: Floats) -> Floats:
        """Return the least source power for each link and relay power in the lists, or NaN if none is allowed."""
        first, second, direct = self.snr_per_watt
        powers = np.empty(len(pairs))
        for start in range(0, len(pairs), self.model.fading.batch):
            batch = slice(start, start + self.model.fading.batch)
            pulse()
            m, k = pairs[batch], relays[batch]
            excess = self._excess_given_relay(first[m, k], relay_powers[batch] * second[m, k], direct[m])
            powers[batch] = self._solve(excess, self.ceilings[m], -1.6 if self.model.combines else -1.0)
        # An offer too small to matter must not fail, by rounding, where the direct link passes.
        return np.fmin(powers, np.where(self.alone <= self.ceilings, self.alone, np.nan)[pairs])

    def _solve(self, excess: Callable[[Floats], Floats], most: Floats, slope: float) -> Floats:
        return least_power(excess, most, slope=slope, smooth=self.utility is None)

    def _shortfall(self, first: Floats, second: Floats, direct: Floats) -> Floats:
        assert self.utility is not None
        return self.target - self.utility.numbers(
            first.shape, first.copy(), second.copy(), direct.copy(), least=-np.inf
        )

    def _excess_given_source(
        self, first: Floats, second_per_watt: Floats, direct: Floats
    ) -> Callable[[Floats], Floats]:
        if self.utility is not None:
            return lambda power: self._shortfall(first, power * second_per_watt, direct)
        outage = self.model.given_source(first, direct)
        # Above what a perfect second hop leaves, the outage is nearly proportional to one over the relay's power.
        floor = np.minimum(outage(np.full(first.shape, 1e40 * self.model.threshold)), (1 - self.target) * (1 - 1e-12))
        allowed = 1 - self.target - floor
        return lambda power: np.log(np.maximum((outage(power * second_per_watt) - floor) / allowed, 1e-300))

    def _excess_given_relay(self, first: Floats, second: Floats, direct: Floats) -> Callable[[Floats], Floats]:
        def excess(power: Floats) -> Floats:
            if self.utility is not None:
                return self._shortfall(power * first, second, power * direct)
            outage = self.model.given_source(power * first, power * direct)(second)
            return np.log(np.maximum(outage / (1 - self.target), 1e-300))

        return excess
