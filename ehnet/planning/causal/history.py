"""The harvest rates that have been seen so far."""

import numpy as np

from ehnet._arrays import Floats


class History:
    """A table of rates that grows by doubling. Its spare rows hold zeros, so no later rate can be read from it."""

    def __init__(self, earlier: Floats) -> None:
        self._buffer = earlier.copy()
        self._before_run = len(earlier)
        self._length = len(earlier)

    def extend(self, rates: Floats) -> None:
        """Take in the rates of the run so far. The last row is the present interval."""
        length = self._before_run + len(rates)
        if length > len(self._buffer):
            spare = np.zeros((length, rates.shape[1]))
            self._buffer = np.concatenate([self._buffer[: self._length], spare])
        already_seen = self._length - self._before_run
        self._buffer[self._length : length] = rates[already_seen:]
        self._length = length

    @property
    def rates(self) -> Floats:
        """One row an interval, those of a trace before the run included, and one column a relay."""
        return self._buffer[: self._length]
