"""A run's energy outages by month, noted as it passes from each month to the next."""

import math

from ehnet.readers.calendar import Calendar
from ehnet.scenario.timing import Timing

_MOST_SECONDS = 3e10  # of a run, or about a thousand years


class Months:
    """A block belongs to the month in which it starts. With no dates there are no months."""

    def __init__(self, calendar: Calendar | None, timing: Timing) -> None:
        begins = calendar.months(timing.duration) if calendar and timing.duration < _MOST_SECONDS else {}
        self._names, self._before = list(begins), [0]
        self._firsts = [math.ceil(begin / timing.block - 1e-9) for begin in begins.values()][1:]
        self._end = timing.blocks

    @property
    def next_block(self) -> int:
        """The first block of the next month, or the end of the run."""
        return self._firsts[len(self._before) - 1] if len(self._before) <= len(self._firsts) else self._end

    def note(self, block: int, outages: int) -> None:
        """Take the count so far, at the start of a block."""
        while block == self.next_block < self._end:
            self._before.append(outages)

    def counts(self, outages: int) -> dict[str, int]:
        """Return each month's count, given that of the whole run."""
        after = [*self._before[1:], outages]
        return {name: end - begin for name, begin, end in zip(self._names, self._before, after, strict=False)}
