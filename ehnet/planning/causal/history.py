"""The harvest rates that have been seen so far."""

import numpy as np

from ehnet._arrays import Floats


class History:
    """It grows by doubling, and its spare room holds nothing. So no later rate is in it, however it is looked at."""

    def __init__(self, earlier: Floats) -> None:
        self._room, self._before_run, self._length = earlier.copy(), len(earlier), len(earlier)

    def extend(self, rates: Floats) -> None:
        """Take in the rates of the run so far. The last row is the present interval."""
        length = self._before_run + len(rates)
        if length > len(self._room):
            self._room = np.concatenate([self._room[: self._length], np.zeros((length, rates.shape[1]))])
        self._room[self._length : length] = rates[self._length - self._before_run :]
        self._length = length

    @property
    def rates(self) -> Floats:
        """One row an interval, those of a trace before the run included, and one column a relay."""
        return self._room[: self._length]
