"""Checking a pick on the present channel. Like the ledger's, these rules are written a second time on purpose."""

from ehnet.logs.events import Selected, SelectedOnChannel
from ehnet.logs.header import Header
from ehnet.logs.ledger import ROUNDING


class Picks:
    """The selection rule and the protocol that a header gives."""

    def __init__(self, header: Header) -> None:
        scenario = header.scenario
        self._rule, self._relay, self._threshold = (
            scenario.control.selection,
            scenario.relay,
            scenario.qos.snr_threshold,
        )
        self._sees_channel = scenario.control.sees_channel
        self._has_shares = all(relay.power is None for relay in header.relays)

    def fault(self, event: Selected, candidates: set[str]) -> str | None:
        """Say what is wrong with a selection, if anything is."""
        if not isinstance(event, SelectedOnChannel):
            return "the rule sees the channel, but the SNRs that it saw are missing." if self._sees_channel else None
        if not self._sees_channel:
            return "the rule does not see the channel, so a selection has no SNRs."
        seen = [event.direct_snr, *(snr for hops in event.snrs.values() for snr in hops)]
        if event.snrs.keys() != candidates or {*map(len, event.snrs.values())} != {2} or min(seen) < 0:
            return "the SNRs must be two for each candidate, and none negative."
        listed, active = set(event.shortlist), set(event.active)
        if event.relay not in listed or not listed <= active & candidates or not (self._has_shares or listed == active):
            return "the shortlist must hold the selected relay and only active ones, and with no shares all of them."
        if self._rule in ("best", "max-min", "first-hop"):
            best = max(event.shortlist, key=lambda name: self._score(event, name))
            if self._score(event, best) > self._score(event, event.relay) * (1 + ROUNDING):
                return f'by these SNRs, "{self._rule}" picks {best} and not {event.relay}.'
        return None

    def _score(self, event: SelectedOnChannel, relay: str) -> float:
        hops = event.snrs[relay]
        return (
            self.received(event, relay) if self._rule == "best" else min(hops) if self._rule == "max-min" else hops[0]
        )

    def received(self, event: SelectedOnChannel, relay: str) -> float:
        """Return the SNR that the destination gets through a relay."""
        x, y = event.snrs[relay]
        if self._relay.combining == "none":
            return min(x, y) if self._relay.protocol == "df" else x * y / (x + y + 1)
        relayed = y * (x >= self._threshold) if self._relay.protocol == "df" else x * y / (x + y + 1)
        return max(event.direct_snr, relayed) if self._relay.combining == "sc" else event.direct_snr + relayed
