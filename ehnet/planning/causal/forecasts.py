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
    """Forecasts rates from their history. Rates are in watts, with one row an interval and one column a relay."""

    def __init__(self, control: ControlKeys, interval: float, statistics: Statistics | None, history: History) -> None:
        self._control = control
        self._slots = max(1, round(control.period / interval))
        self._plug_in: PlugIn | None = None
        if not isinstance(control.forecast, str):
            self._plug_in = PlugIn(control.forecast, "control.forecast", "forecast")
        self.note: str | None = None
        self.start_over(statistics, history)

    def start_over(self, statistics: Statistics | None, history: History) -> None:
        """Forget all that has been learnt, and learn from this history."""
        self._statistics = statistics
        self._history = history
        self._by_slot = np.zeros((2, 0, history.rates.shape[1]))  # what has been learnt of each slot of the period
        self._learnt = 0

    @property
    def _known(self) -> Floats:
        return self._history.rates

    def expected(self, count: int) -> Floats:
        """Return the present interval's rates, and a guess for each of the ``count`` after it."""
        present = self._known[-1]
        forecast = self._control.forecast
        if count == 0 or forecast == "hold":
            later = present[None].repeat(count, axis=0)
        elif self._plug_in is not None:
            later = self._plug_in.numbers((len(present), count), self._known.T.copy(), count).T
        elif forecast in ("mean", "risk") and self._statistics is not None:
            later = self._statistics.expected(present, count)
        else:
            if forecast == "ewma":
                later = self._moving_averages(count)
            elif forecast == "cautious":
                later = self._darkest_days(count)
            else:
                later = self._past_means(count)
            unknown = np.isnan(later)
            if unknown.any():
                self.note = _NO_PAST.format(forecast)
                later = np.where(unknown, present, later)
        return np.concatenate([present[None], later])

    def futures(self, count: int, wanted: int, generator: np.random.Generator) -> Floats | None:
        """Return possible rates of the ``count`` later intervals, (count, relays, futures), or None with no past."""
        known = self._known
        if self._statistics is not None:
            draws = generator.random((count, known.shape[1], wanted))
            return self._statistics.futures(known[-1], draws)

        # Each future replays the past from some whole days ago. On reaching the present, it starts over.
        day_count = min(len(known) // self._slots, _MOST_DAYS, wanted)
        lags = self._slots * np.arange(1, day_count + 1)
        offsets = np.arange(count)[:, None] % lags
        days = known[len(known) - lags + offsets]
        has_gaps = np.isnan(days).any(axis=(0, 2))
        days = days[:, ~has_gaps]
        if days.shape[1] and len(known) > 1:
            return days.transpose(0, 2, 1)

        # Without a whole day, draw each interval at random from the earlier ones.
        earlier = known[:-1]
        past = earlier[~np.isnan(earlier).any(axis=1)]
        if not len(past):
            return None
        picks = generator.integers(len(past), size=(count, wanted))
        return past[picks].transpose(0, 2, 1)

    def _darkest_days(self, count: int) -> Floats:
        """Return the usual day, scaled so that the next k days bring what the darkest k in a row did."""
        slots = self._slots
        remembered = round(self._control.memory / self._control.period) if self._control.memory else _MEMORY
        days = min(remembered, len(self._known) // slots)
        if days == 0:
            return np.full((count, self._known.shape[1]), np.nan)
        # The days are counted back from now, so that each begins at the time of day at which the forecast does.
        past = self._known[len(self._known) - days * slots :].reshape(days, slots, -1)
        seen = ~np.isnan(past)
        with np.errstate(invalid="ignore"):
            usual = np.where(seen, past, 0).sum(axis=0) / seen.sum(axis=0)
        filled = np.nan_to_num(np.where(seen, past, usual))
        daily = filled.sum(axis=1)
        cumulative = np.concatenate([0 * daily[:1], daily.cumsum(axis=0)])
        days_ahead = (count + slots - 1) // slots
        darkest = []
        for k in range(min(days_ahead, days) + 1):
            totals = cumulative[k:] - cumulative[: days + 1 - k]  # of every k days in a row
            darkest.append(totals.min(axis=0))
        mean_day = np.maximum(cumulative[-1] / days, 1e-300)
        scales = np.ones((days_ahead, past.shape[2]))
        scales[:days] = np.minimum(np.diff(darkest, axis=0) / mean_day, 1)
        scaled_days = scales[:, None] * usual
        return scaled_days.reshape(days_ahead * slots, -1)[:count]

    def _past_means(self, count: int) -> Floats:
        """Return the mean of the past at each time of the period or, until it has been seen, of the whole past."""
        for latest, (sums, seen) in self._unlearnt(len(self._known) - 1, count, 0.0):
            sums += np.nan_to_num(latest)
            seen += ~np.isnan(latest)
        sums, seen = self._by_slot
        slots = self._slots_ahead(count)
        with np.errstate(invalid="ignore"):
            overall = sums.sum(axis=0) / seen.sum(axis=0)
            means = sums[slots] / seen[slots]
        in_first_period = self._learnt < self._slots
        return np.where(np.isnan(means) | in_first_period, overall, means)

    def _moving_averages(self, count: int) -> Floats:
        """Return the exponentially weighted moving average of the past at each time of the period."""
        weight = self._control.weight
        for latest, (old, _) in self._unlearnt(len(self._known), count, np.nan):
            mixed = weight * old + (1 - weight) * latest
            old[...] = np.where(np.isnan(mixed), np.fmax(old, latest), mixed)
        return self._by_slot[0, self._slots_ahead(count)]

    def _unlearnt(self, stop: int, count: int, blank: float) -> Iterator[tuple[Floats, Floats]]:
        """Yield each stretch of intervals before ``stop`` that has not been learnt, with its slots of ``_by_slot``.

        Each interval is learnt only once, so a plan late in a run costs no more than an early one.
        """
        slots = self._slots
        _, size, relays = self._by_slot.shape
        # A period can have millions of slots, so the table grows only as they are needed.
        needed = min(slots, len(self._known) + count)
        if needed > size:
            new_size = min(slots, 2 * needed)
            more = np.full((2, new_size - size, relays), blank)
            self._by_slot = np.concatenate([self._by_slot, more], axis=1)
        while self._learnt < stop:
            first = self._learnt
            period_end = (first // slots + 1) * slots
            self._learnt = min(stop, period_end)
            stretch = self._known[first : self._learnt]
            first_slot = first % slots
            end_slot = first_slot + self._learnt - first
            yield stretch, self._by_slot[:, first_slot:end_slot]

    def _slots_ahead(self, count: int) -> np.ndarray:
        return (len(self._known) + np.arange(count)) % self._slots
