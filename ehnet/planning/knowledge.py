"""What a planner knows of the harvest: all of it, or under causal information only what has come so far."""

from dataclasses import replace

import numpy as np

from ehnet._arrays import Floats
from ehnet.network.conditions import Shade, Sunlight
from ehnet.network.network import Network
from ehnet.planning.causal.forecasts import Forecaster
from ehnet.planning.causal.history import History


class Past:
    """The rates up to the present interval, as the relays really got them. It keeps no later one."""

    def __init__(self, network: Network, as_if_lasting: bool = False) -> None:
        self._earlier = network.harvest.earlier
        self._length = network.scenario.timing.interval_blocks
        self._as_if_lasting = as_if_lasting
        self._interval = 0  # of the latest update
        self.history = History(self._earlier)

    def update(self, block: int, sunlight: Sunlight, shades: tuple[Shade, ...]) -> bool:
        """Take in the rates up to a block. Say whether a shade has changed the past, which makes a new ``history``."""
        interval = block // self._length
        is_rewritten = sunlight.changed_at is not None and sunlight.changed_at // self._length >= self._interval
        self._interval = interval
        rates = sunlight.rates(block, interval + 1)
        if is_rewritten:
            earlier = self._earlier.copy()
            for shade in shades:
                if self._as_if_lasting or shade.start == 0:
                    self._backdate(shade, earlier, rates)
            self.history = History(earlier)
        self.history.extend(rates)
        return is_rewritten

    def _backdate(self, shade: Shade, earlier: Floats, rates: Floats) -> None:
        """A forecast that learns from the past takes a shade to last only if it sees it there too."""
        relays = list(shade.relays)
        whole, before = divmod(shade.start, self._length)
        earlier[:, relays] *= shade.factor
        rates[:whole, relays] *= shade.factor
        if before and whole < len(rates) - 1:
            share = before / self._length
            rates[whole, relays] *= shade.factor / (share + (1 - share) * shade.factor)


class Guesses:
    """The forecasts of one run."""

    def __init__(self, network: Network) -> None:
        self._control = network.scenario.control
        self._interval = network.scenario.timing.interval
        self._statistics = network.harvest.statistics
        # A user's own forecast is shown what really came.
        self._past = Past(network, as_if_lasting=isinstance(self._control.forecast, str))
        self.forecaster = Forecaster(self._control, self._interval, self._statistics, self._past.history)

    def update(self, block: int, sunlight: Sunlight, shades: tuple[Shade, ...]) -> None:
        if self._past.update(block, sunlight, shades):
            statistics = self._statistics
            if statistics is not None:
                statistics = replace(statistics, shading=np.asarray(statistics.shading * sunlight.factors))
            self.forecaster.start_over(statistics, self._past.history)
