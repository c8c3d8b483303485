"""Guessing later harvest rates. A forecaster is shown each interval only once it has begun, and holds no others."""

import numpy as np

from ehnet._arrays import Floats
from ehnet._plugins import PlugIn
from ehnet.network.harvest import Statistics
from ehnet.planning.causal.history import History
from ehnet.scenario.keys import Control

_NO_PAST = 'There is no past to learn from yet, so the forecast "{}" falls back to "hold".'
_MOST_DAYS = 366


class Forecaster:
    """Rates are in watts, with one row an interval and one column a relay."""

    def __init__(self, control: Control, interval: float, statistics: Statistics | None, history: History) -> None:
        self._control, self._statistics = control, statistics
        self._slots = max(1, round(control.period / interval))
        self._plug_in = (
            None if isinstance(control.forecast, str) else PlugIn(control.forecast, "control.forecast", "forecast")
        )
        self._history = history
        self._averages: dict[int, Floats] = {}  # by slot of the period
        self._averaged = 0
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
        elif forecast != "ewma" and self._statistics is not None:
            later = self._statistics.expected(present, count)
        else:
            later = self._moving_averages(count) if forecast == "ewma" else self._past_means(count)
            if np.isnan(later).any():
                self.note, later = _NO_PAST.format(forecast), np.where(np.isnan(later), present, later)
        return np.vstack([present, later])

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

    def _past_means(self, count: int) -> Floats:
        """Return the mean of the past at each time of the period or, until it has been seen, of the whole past."""
        past = self._known[:-1]
        seen, rates = ~np.isnan(past), np.nan_to_num(past)
        with np.errstate(invalid="ignore"):
            overall = rates.sum(axis=0) / seen.sum(axis=0)
            if len(past) < self._slots:
                return np.tile(overall, (count, 1))
            padding, shape = ((0, -len(past) % self._slots), (0, 0)), (-1, self._slots, past.shape[1])
            means = np.pad(rates, padding).reshape(shape).sum(axis=0) / np.pad(seen, padding).reshape(shape).sum(axis=0)
        return np.where(np.isnan(means), overall, means)[self._slots_ahead(count)]

    def _moving_averages(self, count: int) -> Floats:
        weight, unseen = self._control.weight, np.full(self._known.shape[1], np.nan)
        for index in range(self._averaged, len(self._known)):
            old, latest = self._averages.get(index % self._slots, unseen), self._known[index]
            mixed = weight * old + (1 - weight) * latest
            self._averages[index % self._slots] = np.where(np.isnan(mixed), np.fmax(old, latest), mixed)
        self._averaged = len(self._known)
        return np.array([self._averages.get(slot, unseen) for slot in self._slots_ahead(count).tolist()])

    def _slots_ahead(self, count: int) -> np.ndarray:
        return (len(self._known) + np.arange(count)) % self._slots
