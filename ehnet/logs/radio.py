"""The audit's own account of radio power. Like the ledger's, these rules are written a second time on purpose."""

import math
from collections.abc import Callable, Collection

import numpy as np

from ehnet._errors import quote
from ehnet._wording import si
from ehnet.logs import events
from ehnet.logs.changes import ChangesInForce
from ehnet.logs.header import Header, Rf
from ehnet.logs.ledger import ROUNDING, Ledger, Objection

# The order within a block.
_BEAMING, _CHARGING, _SENDING, _LISTENING, _SELECTING, _RESTING = range(6)
_CLOSE = 1e-9  # for what passes through a difference, or through a harvester's curve


def harvested(rf: Rf, power: float) -> float:
    """Return the watts that the header's harvester makes of a received power."""
    if rf.curve is None:
        return (rf.efficiency or 0.0) * power
    if isinstance(rf.curve, list):
        points = np.array(rf.curve)
        return float(np.interp(power, points[:, 0], points[:, 1], left=0.0))
    at_rest, now = (1 / (1 + math.exp(min(709, rf.curve.steepness * (rf.curve.middle - p)))) for p in (0, power))
    return rf.curve.most * (now - at_rest) / (1 - at_rest)


class RadioAudit:
    """It follows what a block has more under radio power. No energy reaches a ledger before its event."""

    def __init__(self, header: Header, rf: Rf, ledger_of: Callable[[str], Ledger], changes: ChangesInForce) -> None:
        self._rf = rf
        self._ledger_of = ledger_of
        self._changes = changes
        self._relays = [relay.name for relay in header.relays]
        self._sources = [end.name for end in header.ends("source")]
        self._beacons = {beacon.name: beacon.power for beacon in header.beacons}
        self._noise = header.scenario.channel.noise_density * header.scenario.channel.bandwidth
        self._charging_time = rf.time_share * header.scenario.time.block
        self.hop_time = (1 - rf.time_share) * header.scenario.time.block / 2
        self.open(0)

    def open(self, block: int) -> None:
        self._block = block
        self._step = _BEAMING
        self._beamed: set[str] = set()
        self._sent = 0
        self._received: dict[str, dict[str, float]] = {"charging": {}, "packet": {}}
        self._source_powers: dict[str, float] = {}
        self._least: dict[int, set[str]] = {}  # by pair, the relays that would send at the least power
        self._rested: set[str] = set()
        self.gathered = dict.fromkeys(self._relays, 0.0)

    def _reach(self, step: int, kind: str) -> None:
        if step < self._step:
            raise Objection(f"this {kind} comes too late in block {self._block}.")
        if self._step <= _BEAMING < step and self._charging_time:
            self._expect(self._senders(), self._beamed, "sends no energy")
        if self._step <= _CHARGING < step and self._charging_time:
            self._expect(self._relays, self._received["charging"], "gathers nothing in the time share")
        if self._step <= _SENDING < step and self._sent < len(self._sources):
            raise Objection(f"this {kind} comes before every source has sent in block {self._block}.")
        if self._step <= _LISTENING < step and (self._rf.split or self._rf.idle):
            self._expect(self._relays, self._received["packet"], "gathers nothing of the packet")
        self._step = step

    def _expect(self, names: list[str], seen: Collection[str], fault: str) -> None:
        if missing := [name for name in names if name not in seen]:
            raise Objection(f"{missing[0]} {fault} in block {self._block}.")

    def _senders(self) -> list[str]:
        failed = {name for start in self._changes.starts if start.do == "fail" for name in start.nodes}
        return [name for name in self._beacons if name not in failed] if self._beacons else self._sources

    def beam(self, event: events.Beamed, plan: events.Planned) -> None:
        self._reach(_BEAMING, event.kind)
        if not self._charging_time or event.node not in self._senders() or event.node in self._beamed:
            raise Objection(f"{quote(event.node)} has no energy to send here.")
        if event.power != self._beacons.get(event.node, plan.source_power):
            raise Objection(f"{event.node} does not send at its own power.")
        self._beamed.add(event.node)

    def gather(self, event: events.Gathered) -> None:
        is_charging = event.phase == "charging"
        if event.phase not in self._received or event.node in self._received[event.phase] or event.received < 0:
            raise Objection(f"{quote(event.node)} cannot gather this in block {self._block}.")
        self._reach(_CHARGING if is_charging else _LISTENING, event.kind)
        self._received[event.phase][event.node] = event.received
        seconds, share = (self._charging_time, 1.0) if is_charging else (self.hop_time, self._rf.split)
        if event.node in self._sources and is_charging:
            self._check_energy(event, event.received, seconds, seconds * harvested(self._rf, event.received))
            self._source_powers[event.node] = event.energy / self.hop_time
            return
        ledger = self._ledger_of(event.node)
        seconds *= self._shading(ledger)
        self._check_energy(event, event.received, seconds, seconds * harvested(self._rf, share * event.received))
        before = self._received["charging"].get(event.node)
        if not (is_charging or self._beacons or before is None or math.isclose(before, event.received)):
            raise Objection(f"{event.node} receives two powers from the same sources, under the same fading.")
        self.gathered[event.node] += event.energy
        ledger.store(event.energy, 2 * self._block)
        ledger.agree(event.battery or 0.0, 2 * self._block)

    def _shading(self, ledger: Ledger) -> float:
        return ledger.relay.shading * self._changes.factor(ledger.name)

    def _check_energy(
        self, event: events.Gathered | events.Rested, received: float, seconds: float, due: float
    ) -> None:
        scale = max(received, getattr(self._rf.curve, "most", 0.0))
        if not math.isclose(event.energy, due, rel_tol=_CLOSE, abs_tol=1e-14 * scale * seconds):
            gives = f"{si(received, 'W', 8)} give {si(due, 'J', 8)}"
            raise Objection(f"{event.node} gathers {si(event.energy, 'J', 8)}, but its {gives}.")

    def transmit(self, event: events.Transmitted, plan: events.Planned) -> None:
        self._reach(_SENDING, event.kind)
        self._sent += 1
        due = self._source_powers.get(event.node) if isinstance(plan.source_power, str) else plan.source_power
        if due is None or not math.isclose(event.power, due, rel_tol=ROUNDING):
            raise Objection(f"{event.node} sends neither at the planned power, nor with what it has gathered.")

    def offer(self, event: events.Offered, plan: events.Planned) -> dict[str, float]:
        """Return this block's cost for each relay that sets its own power."""
        self._reach(_SELECTING, event.kind)
        planned = zip(self._relays, plan.relay_power[event.pair], strict=True)
        words = {name: power for name, power in planned if isinstance(power, str)}
        if event.powers.keys() != words.keys() or event.pair in self._least:
            raise Objection("an offer must name each relay that sets its own power, once in a block.")
        self._least[event.pair] = {name for name, word in words.items() if word == "least"}
        costs = {}
        for name, power in event.powers.items():
            ledger = self._ledger_of(name)
            if words[name] == "harvest":
                self._check_spends_all(ledger, power)
            elif power is not None and not 0 <= power <= ledger.peak_power:
                raise Objection(f"{name} offers {si(power, 'W', 8)}, outside 0 to its peak.")
            costs[name] = math.inf if power is None else ledger.cost(power)
        return costs

    def _check_spends_all(self, ledger: Ledger, power: float | None) -> None:
        now = 2 * self._block + 1
        level = 0.0 if ledger.off else ledger.level(now)
        due = max(ledger.cost(0.0), min(level, ledger.cost(ledger.peak_power)))
        if abs(ledger.cost(power or 0.0) - due) > ledger.slack(now) + ROUNDING * due:
            raise Objection(f"{ledger.name} does not offer the {si(level, 'J', 8)} that it holds.")

    def turn(self, pair: int, plan: events.Planned) -> None:
        self._reach(_SELECTING, "selection")
        if any(isinstance(power, str) for power in plan.relay_power[pair]) and pair not in self._least:
            raise Objection(f"pair {pair} has its turn before the relays have offered their powers.")

    def check_snrs(self, event: events.SelectedOnChannel) -> None:
        """With one pair, what a relay has received of the packet tells its SNR."""
        rf = self._rf
        for name, power in self._received["packet"].items() if len(self._sources) == 1 else ():
            due = (1 - rf.split) * power / (self._noise * (1 - rf.split * rf.antenna_noise))
            if name in event.snrs and not math.isclose(event.snrs[name][0], due, rel_tol=_CLOSE):
                raise Objection(f"what {name} has received gives it an SNR of {due:.6g}, and not this one.")

    def rest(self, event: events.Rested, forwarders: Collection[str]) -> None:
        self._reach(_RESTING, event.kind)
        ledger, now = self._ledger_of(event.node), 2 * self._block + 1
        if event.node in self._rested or ledger.claimed:
            raise Objection(f"{event.node} rests twice, or before it has forwarded.")
        self._rested.add(event.node)
        received = self._received["packet"].get(event.node, 0.0)
        self._check_energy(event, received, self.hop_time * self._shading(ledger), self._extra(ledger, forwarders))
        ledger.store(event.energy, now)
        due = ledger.level(now) * self._discards(ledger)
        if abs(event.discarded - due) > ledger.slack(now):
            raise Objection(f"{event.node} discards {si(event.discarded, 'J', 8)}, and not {si(due, 'J', 8)}.")
        ledger.carry(ledger.level(now) - due, now)
        ledger.agree(event.battery, now)

    def _extra(self, ledger: Ledger, forwarders: Collection[str]) -> float:
        if not self._rf.idle or ledger.name in forwarders:
            return 0.0
        received = self._received["packet"].get(ledger.name, 0.0)
        more = harvested(self._rf, received) - harvested(self._rf, self._rf.split * received)
        return more * self.hop_time * self._shading(ledger)

    def _discards(self, ledger: Ledger) -> bool:
        return ledger.relay.power == "harvest" and not (ledger.off and not ledger.failures)

    def receive(self, event: events.Received, relay: str | None) -> None:
        self._reach(max(self._step, _SELECTING), event.kind)
        if relay in self._least.get(event.pair, ()) and not event.delivered:
            raise Objection(f"{relay} sends at the least power that works, so its packet must arrive.")

    def close(self, forwarders: Collection[str]) -> None:
        """A relay has a rest event only if that changes its battery."""
        now = 2 * self._block + 1
        for ledger in (self._ledger_of(name) for name in self._relays if name not in self._rested):
            least = _CLOSE * self.hop_time * max(self._received["packet"].get(ledger.name, 0.0), 1e-9)
            keeps = self._discards(ledger) and ledger.level(now) > ledger.slack(now)
            if keeps or self._extra(ledger, forwarders) > least:
                raise Objection(f"block {self._block} ends with no rest for {ledger.name}.")
