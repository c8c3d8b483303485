"""Guessing later harvest rates. A forecaster is shown each interval only once it has begun, and holds no others."""

from collections.abc import Iterator

import numpy as np

from ehnet._arrays import Floats
from ehnet._plugins import PlugIn
from ehnet.network.harvest import Statistics
from ehnet.planning.causal.history import History
from ehnet.scenario.keys import ControlKeys

_NO_PAST = 'There is no past to learn from yet, so the forecast "{}" falls back to "hold".'
_MOST_DAYS = 366
_MEMORY = 30  # periods


class Forecaster:
    """Rates are in watts, with one row an interval and one column a relay."""

    def __init__(self, control: ControlKeys, interval: float, statistics: Statistics | None, history: History) -> None:
        self._control, self._statistics = control, statistics
        self._slots = max(1, round(control.period / interval))
        self._plug_in = (
            None if isinstance(control.forecast, str) else PlugIn(control.forecast, "control.forecast", "forecast")
        )
        self._history = history
        self._by_slot = np.zeros((2, 0, history.rates.shape[1]))  # what has been learnt of each slot of the period
        self._learnt = 0
        self.note: str | None = None

    @property
    def _known(self) -> Floats:
        return self._history.rates

    def expected(self, count: int) -> Floats:
        """Return the present interval's rates, and a guess for each of the ``count`` after it."""
        present, forecast = self._known[-1], self._control.forecast
        if count == 0 or forecast == "hold":
            later = np.tile(present, (count, 1))
        elif self._plug_in is not None:
            later = self._plug_in.numbers((len(present), count), self._known.T.copy(), count).T
        elif forecast in ("mean", "risk") and self._statistics is not None:
            later = self._statistics.expected(present, count)
        else:
            later = {"ewma": self._moving_averages, "cautious": self._darkest_days}.get(forecast, self._past_means)(
                count
            )
            if np.isnan(later).any():
                self.note, later = _NO_PAST.format(forecast), np.where(np.isnan(later), present, later)
        return np.concatenate([present[None], later])

    def futures(self, count: int, wanted: int, generator: np.random.Generator) -> Floats | None:
        """Return possible rates of the ``count`` later intervals, (count, relays, futures), or None with no past."""
        known = self._known
        if self._statistics is not None:
            return self._statistics.futures(known[-1], generator.random((count, known.shape[1], wanted)))
        # An earlier day is followed up to the present and then repeats, so that it never reaches the unknown.
        backs = self._slots * np.arange(1, min(len(known) // self._slots, _MOST_DAYS, wanted) + 1)
        days = known[len(known) - backs + np.arange(count)[:, None] % backs]
        days = days[:, ~np.isnan(days).any(axis=(0, 2))]
        if days.shape[1] and len(known) > 1:
            return days.transpose(0, 2, 1)
        past = known[:-1][~np.isnan(known[:-1]).any(axis=1)]
        return past[generator.integers(len(past), size=(count, wanted))].transpose(0, 2, 1) if len(past) else None

    def _darkest_days(self, count: int) -> Floats:
        """Return the usual day, scaled so that the next k days bring what the darkest k in a row did."""
        slots = self._slots
        remembered = round(self._control.memory / self._control.period) if self._control.memory else _MEMORY
        if not (days := min(remembered, len(self._known) // slots)):
            return np.full((count, self._known.shape[1]), np.nan)
        # The days are counted back from now, so that each begins at the time of day at which the forecast does.
        past = self._known[len(self._known) - days * slots :].reshape(days, slots, -1)
        seen = ~np.isnan(past)
        with np.errstate(invalid="ignore"):
            usual = np.where(seen, past, 0).sum(axis=0) / seen.sum(axis=0)
        brought = np.nan_to_num(np.where(seen, past, usual)).sum(axis=1)
        so_far = np.concatenate([0 * brought[:1], brought.cumsum(axis=0)])
        ahead = -(-count // slots)
        darkest = [(so_far[k:] - so_far[: days + 1 - k]).min(axis=0) for k in range(min(ahead, days) + 1)]
        scales = np.ones((ahead, past.shape[2]))
        scales[:days] = np.minimum(np.diff(darkest, axis=0) / np.maximum(so_far[-1] / days, 1e-300), 1)
        return (scales[:, None] * usual).reshape(ahead * slots, -1)[:count]

    def _past_means(self, count: int) -> Floats:
        """Return the mean of the past at each time of the period or, until it has been seen, of the whole past."""
        for latest, (sums, seen) in self._unlearnt(len(self._known) - 1, count, 0.0):
            sums += np.nan_to_num(latest)
            seen += ~np.isnan(latest)
        sums, seen = self._by_slot
        with np.errstate(invalid="ignore"):
            overall = sums.sum(axis=0) / seen.sum(axis=0)
            means = sums[slots := self._slots_ahead(count)] / seen[slots]
        return np.where(np.isnan(means) | (self._learnt < self._slots), overall, means)

    def _moving_averages(self, count: int) -> Floats:
        weight = self._control.weight
        for latest, (old, _) in self._unlearnt(len(self._known), count, np.nan):
            mixed = weight * old + (1 - weight) * latest
            old[...] = np.where(np.isnan(mixed), np.fmax(old, latest), mixed)
        return self._by_slot[0, self._slots_ahead(count)]

    def _unlearnt(self, stop: int, count: int, blank: float) -> Iterator[tuple[Floats, Floats]]:
        """Yield the intervals that are new before ``stop``, each stretch with the part of ``_by_slot`` that is its own.

        So a plan late in a run costs no more than an early one.
        """
        slots, (_, size, relays) = self._slots, self._by_slot.shape
        if (needed := min(slots, len(self._known) + count)) > size:  # a period can have millions of slots
            more = np.full((2, min(slots, 2 * needed) - size, relays), blank)
            self._by_slot = np.concatenate([self._by_slot, more], axis=1)
        while (first := self._learnt) < stop:
            self._learnt = min(stop, (first // slots + 1) * slots)
            yield self._known[first : self._learnt], self._by_slot[:, first % slots :][:, : self._learnt - first]

    def _slots_ahead(self, count: int) -> np.ndarray:
        return (len(self._known) + np.arange(count)) % self._slots
