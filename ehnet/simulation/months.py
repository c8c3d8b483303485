"""A run's energy outages by month, noted as it passes from each month to the next."""

import math

from ehnet.readers.calendar import Calendar
from ehnet.scenario.timing import Timing

_MOST_SECONDS = 3e10  # of a run, or about a thousand years


class Months:
    """A block belongs to the month in which it starts. With no dates there are no months."""

    def __init__(self, calendar: Calendar | None, timing: Timing) -> None:
        begins: dict[str, float] = {}
        if calendar and timing.duration < _MOST_SECONDS:
            begins = calendar.months(timing.duration)
        first_blocks = [math.ceil(begin / timing.block - 1e-9) for begin in begins.values()]
        self._names = list(begins)
        self._boundaries = first_blocks[1:]  # the first block of each month but the first
        self._outages_before = [0]  # the run's count at the start of each month that has begun
        self._end = timing.blocks

    @property
    def next_block(self) -> int:
        """The first block of the next month, or the end of the run."""
        month = len(self._outages_before) - 1
        if month < len(self._boundaries):
            return self._boundaries[month]
        return self._end

    def note(self, block: int, outages: int) -> None:
        """Record the run's count so far for every month that begins with this block."""
        while block == self.next_block and block < self._end:
            self._outages_before.append(outages)

    def counts(self, outages: int) -> dict[str, int]:
        """Return each month's count, given that of the whole run."""
        outages_after = [*self._outages_before[1:], outages]
        months = zip(self._names, self._outages_before, outages_after, strict=False)
        return {name: after - before for name, before, after in months}
