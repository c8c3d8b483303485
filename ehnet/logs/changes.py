"""The audit's own account of the changes in force. Like the ledger's, these rules are written a second time."""

import math
from collections.abc import Callable, Collection

from ehnet._errors import quote
from ehnet.logs.events import Changed
from ehnet.logs.ledger import ROUNDING, Ledger, Objection


class ChangesInForce:
    """``starts`` are the events of those that have not ended, the oldest first."""

    def __init__(self, ledger_of: Callable[[str], Ledger], beacons: Collection[str]) -> None:
        self._beacons = beacons
        self._ledger_of = ledger_of
        self.starts: list[Changed] = []
        self.has_had_any = False

    @property
    def source_power(self) -> float | None:
        return next((start.value for start in reversed(self.starts) if start.do == "power"), None)

    def factor(self, relay: str) -> float:
        return math.prod(start.value or 0.0 for start in self.starts if start.do == "shade" and relay in start.nodes)

    def recall(self, start: Changed) -> None:
        """Take in a change that began before the log does."""
        self.starts.append(start)
        for ledger in self.ledgers_of(start) if start.do == "fail" else ():
            ledger.failures += 1

    def ledgers_of(self, change: Changed) -> list[Ledger]:
        return [self._ledger_of(name) for name in change.nodes if name not in self._beacons]

    def follow(self, event: Changed, now: int) -> None:
        self.has_had_any = True
        if (event.value is None) != (event.do in ("fail", "charge")) or (event.value or 0) < 0:
            raise Objection(f"the change {quote(event.name)} has no valid value for {event.do!r}.")
        if event.do == "charge":
            self._charge(event, now)
        elif event.phase == "end":
            self._end(event)
        else:
            self.recall(event)
            for ledger in self.ledgers_of(event) if event.do in ("fail", "shade") else ():
                if event.do == "fail" and not ledger.off:
                    ledger.carry(ledger.level(now), now)
                    ledger.off = ledger.is_booting = True

    def _end(self, event: Changed) -> None:
        for place, start in enumerate(self.starts):
            if (start.name, start.do, start.nodes, start.value) == (event.name, event.do, event.nodes, event.value):
                del self.starts[place]
                for ledger in self.ledgers_of(event) if event.do == "fail" else ():
                    ledger.failures -= 1
                return
        raise Objection(f"the change {quote(event.name)} ends, but is not in force.")

    def _charge(self, event: Changed, now: int) -> None:
        if event.phase == "end" or event.levels is None or len(event.levels) != len(event.nodes):
            raise Objection(f"the change {quote(event.name)} must set one level for each of its relays, at once.")
        for ledger, level in zip(map(self._ledger_of, event.nodes), event.levels, strict=True):
            if not 0 <= level <= (ledger.relay.capacity or math.inf) * (1 + ROUNDING):
                raise Objection(f"the change {quote(event.name)} sets {ledger.name} outside 0 to its capacity.")
            ledger.carry(level, now)
