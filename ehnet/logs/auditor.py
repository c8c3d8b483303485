"""Following a run through its events, and objecting to the first that breaks a rule."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ehnet._errors import quote
from ehnet._wording import si
from ehnet.logs import events
from ehnet.logs.changes import ChangesInForce
from ehnet.logs.header import Header
from ehnet.logs.ledger import ROUNDING, Ledger, Objection
from ehnet.logs.picks import Picks
from ehnet.logs.radio import RadioAudit

_NO_RELAY, _OUTAGE = -1, -2
# The order within a block. The last stage is its second half.
_STAGES = {"plan": 0, "harvest": 0, "select": 1, "energy_outage": 1, "transmit": 1, "forward": 2, "receive": 2}
_STAGES |= {"shutdown": 0, "restart": 0, "change": 0, "beam": 1, "gather": 1, "offer": 1, "rest": 2}


@dataclass(slots=True)
class Exchange:
    """What has become of one pair's packet in the present block."""

    relay: int = _NO_RELAY
    sent: bool = False
    forwarded: bool = False
    delivered: bool | None = None
    snr: float | None = None  # that the packet must meet, if the selection rule saw the channel


def _same(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=ROUNDING)


def _joules(energy: float) -> str:
    return si(energy, "J", 10)


class Auditor:
    """It holds one block at a time. ``block``, ``ledgers``, ``plan`` and ``costs`` say how things stand."""

    _stage: int
    _latest_turn: int
    _received: int

    def __init__(self, header: Header) -> None:
        self._header, self._time, start = header, header.scenario.time, header.start
        self._sources, self._destinations = ([e.name for e in header.ends(role)] for role in ("source", "destination"))
        self._plans_greedily = self._greedy = header.scenario.control.planner == "greedy"
        self._controlled = header.scenario.control.planner.startswith("plug-in ")
        self._picks = Picks(header)
        self.block = header.logged.start
        self.changes = ChangesInForce(self._ledger, {beacon.name for beacon in header.beacons})
        self.radio = header.scenario.rf and RadioAudit(header, header.scenario.rf, self._ledger, self.changes)
        half = self._time.block / 2
        airtime = self.radio.hop_time if self.radio else self._time.airtime or half
        self.ledgers = [Ledger(relay, half, airtime, 2 * self.block) for relay in header.relays]
        for k, ledger in enumerate(self.ledgers):
            if start:
                ledger.carry(start.batteries[k], 2 * self.block)
                ledger.rate, ledger.off = start.rates[k], bool(start.off) and start.off[k]
                ledger.is_booting = bool(start.booting) and start.booting[k]
        self._switching = {ledger.name: ledger for ledger in self.ledgers if ledger.relay.restart or ledger.off}
        self._index = {ledger.name: k for k, ledger in enumerate(self.ledgers)}
        self.plan: events.Planned | None = None
        self.costs: list[dict[int, float]] = []  # for each pair, by candidate
        self.outages = 0
        self._hash = hashlib.sha256()
        self._checks: dict[str, Callable[[Any], None]] = {kind: getattr(self, f"_{kind}") for kind in _STAGES}
        self._open()
        if start:
            for change in start.changes:
                self.changes.recall(change)
            self.changes.has_had_any = bool(header.scenario.changes)
            self._plan(start.plan)

    @property
    def block_is_whole(self) -> bool:
        """Whether every packet of the present block has reached its destination."""
        return self._received == len(self._sources)

    def follow(self, event: events.Event) -> None:
        """Take in the next event, or raise an :class:`Objection`."""
        if isinstance(event, events.Ended):
            self._end(event)
            return
        if event.block != self.block:
            self._close()
            if event.block != self.block:
                raise Objection(f"block {quote(event.block)} follows block {self.block - 1}.")
            if event.block not in self._header.logged:
                raise Objection(f"block {event.block} is past the last block that the header gives.")
        stage = _STAGES[event.kind]
        if not math.isclose(event.time, due := (self.block + (stage == 2) / 2) * self._time.block, rel_tol=2e-14):
            half = f"the {'second' if stage == 2 else 'first'} half of block {self.block}"
            raise Objection(f"this {event.kind} is at {event.time:.12g} s, but belongs in {half}, at {due:.12g} s.")
        if stage < self._stage:
            raise Objection(f"this {event.kind} comes too late in block {self.block}.")
        if stage > 0 and self._stage == 0:
            self._check_ready()
        self._stage = stage
        self._checks[event.kind](event)

    def _open(self) -> None:
        self._stage, self._latest_turn, self._received = 0, -1, 0
        self._switched: set[str] = set()
        self._may_plan = False  # because of a change in this block
        self._reshaded: dict[str, float] = {}  # the factor on each relay's harvest before this block's shades
        self._exchanges = [Exchange() for _ in self._sources]
        self._awaited = set(self._index) if self.block % self._time.blocks_per_interval == 0 else set()
        if self.radio:
            self._awaited.clear()
            self.radio.open(self.block)

    def _close(self) -> None:
        for pair, exchange in enumerate(self._exchanges):
            if exchange.delivered is None:
                raise Objection(f"block {self.block} ends with no receive for pair {pair}.")
            self._hash.update((2 * (exchange.relay + 2) + exchange.delivered).to_bytes(2, "little"))
        if self.radio:
            self.radio.close(self._forwarders())
        self.block += 1
        self._open()

    def _check_ready(self) -> None:
        if self.plan is None:
            raise Objection("the run begins with no plan.")
        if self._awaited:
            raise Objection(f"an interval begins in block {self.block} with no harvest for {min(self._awaited)}.")
        for ledger in self._switching.values():
            if ledger.name not in self._switched and ledger.must_switch(2 * self.block):
                due = "has charged, but does not restart" if ledger.off else "is empty, but does not shut down"
                raise Objection(f"{ledger.name} {due} in block {self.block}.")

    def _ledger(self, name: str) -> Ledger:
        if name not in self._index:
            raise Objection(f"{quote(name)} is not a relay of this run.")
        return self.ledgers[self._index[name]]

    def _exchange(self, pair: int, node: str = "", ends: list[str] | None = None) -> Exchange:
        if ends and node != ends[pair]:
            raise Objection(f"this happens at {quote(node)}, but for pair {pair} only {ends[pair]} can do it.")
        return self._exchanges[pair]

    def _check_power(self, name: str, power: float, peak: float) -> None:
        if not 0 <= power <= peak * (1 + ROUNDING):
            raise Objection(f"{name} sends at {si(power, 'W', 8)}, outside 0 to its peak of {si(peak, 'W', 8)}.")

    def _change(self, event: events.Changed) -> None:
        if event.do == "shade" and not self.radio:
            if not self._reshaded and self.block % self._time.blocks_per_interval:
                self._reshaded = {name: self.changes.factor(name) for name in self._index}
            self._awaited = set(self._index)
        self.changes.follow(event, 2 * self.block)
        if event.do == "fail":
            self._switching |= {ledger.name: ledger for ledger in self.changes.ledgers_of(event)}
        self._may_plan |= event.replan or (event.do, event.phase) == ("power", "start")

    def _plan(self, plan: events.Planned) -> None:
        pairs, lengths = len(self._sources), {len(powers) for powers in plan.relay_power}
        if (len(plan.relay_power), len(plan.needs_relay), lengths) != (pairs, pairs, {len(self.ledgers)}):
            raise Objection("the plan does not have one row for each pair and one column for each relay.")
        if not isinstance(plan.source_power, str):
            self._check_power("a source", plan.source_power, self._header.scenario.control.max_source_power)
        elif not self.radio:
            raise Objection("only under radio power can a source set its own power.")
        if self.plan is not None and not (self._may_plan or self._plan_is_due()):
            raise Objection(f"by control.replan, no plan is made in block {self.block}.")
        rows = zip(plan.needs_relay, plan.relay_power, strict=True)
        given = self.changes.source_power
        if given is not None and self.plan is not None and plan.source_power != given:
            raise Objection(f"a change holds the sources at {si(given, 'W', 8)}, but the plan does not.")
        # A greedy plan has neither candidates nor pairs that wait for a relay. One for a given power may have both.
        has_powers = any(plan.needs_relay) or any(map(any, plan.relay_power))
        self._greedy = self._plans_greedily and not has_powers
        is_chosen = self._controlled or self.changes.has_had_any
        if not is_chosen and any(needs and not any(powers) for needs, powers in rows):
            raise Objection("the plan leaves a pair that needs a relay with no candidate.")
        self.plan, self.costs = plan, [{} for _ in range(pairs)]
        for costs, powers in zip(self.costs, plan.relay_power, strict=True):
            for k, (ledger, power) in enumerate(zip(self.ledgers, powers, strict=True)):
                if power is not None and ledger.relay.power not in (None, power) and not self._controlled:
                    raise Objection(f"the plan does not give {ledger.name} the power of the header.")
                if isinstance(power, str):
                    if power != ledger.relay.power or not self.radio:
                        raise Objection(f"{ledger.name} cannot set its own power.")
                    costs[k] = math.inf  # until it makes an offer
                elif power is not None:
                    self._check_power(ledger.name, power, ledger.peak_power)
                    costs[k] = ledger.cost(power)

    def _plan_is_due(self) -> bool:
        replan = self._header.scenario.control.replan
        if isinstance(replan, str):
            return replan == "interval" and self.block % self._time.blocks_per_interval == 0
        return self.block % max(1, min(replan / self._time.block * (1 + 1e-12), 1e18) // 1) == 0

    def _harvest(self, event: events.Harvested) -> None:
        ledger = self._ledger(event.node)
        if event.node not in self._awaited:
            raise Objection(f"{event.node}'s rate changes in the middle of an interval.")
        self._awaited.remove(event.node)
        if before := self._reshaded.get(event.node):
            shaded = ledger.rate / before * self.changes.factor(event.node)
            if not _same(event.rate, shaded):
                raise Objection(f"the shades give {event.node} a rate of {si(shaded, 'W', 8)}, and not this one.")
        length = self._time.blocks_per_interval
        seconds = min(length - self.block % length, self._header.blocks - self.block) * self._time.block
        if event.rate < 0 or not _same(event.rate * seconds, event.energy):
            raise Objection(
                f"a rate of {si(event.rate, 'W', 8)} does not bring {_joules(event.energy)} in {seconds:g} s."
            )
        ledger.agree(event.battery, 2 * self.block)
        ledger.rate = event.rate

    def _shutdown(self, event: events.ShutDown) -> None:
        self._switch(event, 0.0, off=True)

    def _restart(self, event: events.Restarted) -> None:
        relay = self._ledger(event.node).relay
        if not _same(event.energy, boot := relay.boot_energy / relay.discharge_efficiency):
            raise Objection(f"{event.node} pays {_joules(event.energy)} for a boot that costs {_joules(boot)}.")
        self._switch(event, boot, off=False)

    def _switch(self, event: events.ShutDown | events.Restarted, cost: float, off: bool) -> None:
        ledger, now = self._ledger(event.node), 2 * self.block
        if ledger.off == off or event.node in self._switched or ledger.must_switch(now) is False:
            state = f"is {'off' if ledger.off else 'on'}, and holds {_joules(ledger.level(now))}"
            raise Objection(f"this {event.kind} is not due: {event.node} {state}.")
        ledger.agree(event.battery, now, cost)
        self._switched.add(event.node)
        ledger.off = off
        ledger.is_booting = False

    def _by_radio(self, event: events.Event) -> tuple[RadioAudit, events.Planned]:
        if not self.radio or self.plan is None:
            raise Objection(f"only a run under radio power has a {event.kind}.")
        return self.radio, self.plan

    def _beam(self, event: events.Beamed) -> None:
        radio, plan = self._by_radio(event)
        radio.beam(event, plan)

    def _gather(self, event: events.Gathered) -> None:
        self._by_radio(event)[0].gather(event)

    def _offer(self, event: events.Offered) -> None:
        radio, plan = self._by_radio(event)
        self.costs[event.pair] |= {self._index[name]: cost for name, cost in radio.offer(event, plan).items()}

    def _rest(self, event: events.Rested) -> None:
        self._by_radio(event)[0].rest(event, self._forwarders())

    def _forwarders(self) -> set[str]:
        return {self.ledgers[exchange.relay].name for exchange in self._exchanges if exchange.relay >= 0}

    def _turn(self, pair: int) -> dict[str, bool | None]:
        """Begin a pair's turn, and say for each of its candidates whether it can pay."""
        if self.radio and self.plan:
            self.radio.turn(pair, self.plan)
        if (self._exchange(pair).sent and not self.radio) or pair <= self._latest_turn:
            raise Objection(f"pair {pair} has had its turn in block {self.block}: a pair gets one relay a block.")
        self._latest_turn, middle = pair, 2 * self.block + 1
        return {self.ledgers[k].name: self.ledgers[k].can_pay(cost, middle) for k, cost in self.costs[pair].items()}

    def _select(self, event: events.Selected) -> None:
        able, ledger = self._turn(event.pair), self._ledger(event.relay)
        self._exchanges[event.pair].relay = relay = self._index[event.relay]
        if event.relay not in event.active or not self._index.keys() >= set(event.active):
            raise Objection("the list of active relays must hold the selected one, and only relays.")
        if ledger.off:
            raise Objection(f"{event.relay} is selected for pair {event.pair}, but cannot pay, since it is off.")
        if self._greedy:  # it sets the power, and so the cost, only as the relay forwards
            return
        if able.get(event.relay, False) is False:
            fault = "cannot pay" if event.relay in able else "is not a candidate"
            raise Objection(f"{event.relay} is selected for pair {event.pair}, but {fault}.")
        listed = set(event.active)
        for name in (*event.active, *able):
            if (can := able.get(name, False)) is not None and can != (name in listed):
                raise Objection(f"{quote(name)} is {'active' if can else 'not active'}, and the list says otherwise.")
        if objection := self._picks.fault(event, set(able)):
            raise Objection(objection)
        if isinstance(event, events.SelectedOnChannel):
            self._exchanges[event.pair].snr = self._picks.received(event, event.relay)
            if self.radio:
                self.radio.check_snrs(event)
        ledger.claimed += self.costs[event.pair][relay]

    def _energy_outage(self, event: events.EnergyOutage) -> None:
        if able := [name for name, can in self._turn(event.pair).items() if can]:
            raise Objection(f"this energy outage is false: {able[0]} can pay for pair {event.pair}.")
        is_surprised = self._greedy and self.changes.has_had_any  # its plan did not foresee the change
        if not (is_surprised or (self.plan and self.plan.needs_relay[event.pair])):
            raise Objection(f"this energy outage is false: the plan does not have pair {event.pair} wait for a relay.")
        self._exchanges[event.pair].relay = _OUTAGE
        self.outages += 1

    def _transmit(self, event: events.Transmitted) -> None:
        exchange, plan = self._exchange(event.pair, event.node, self._sources), self.plan
        assert plan is not None
        if exchange.sent:
            raise Objection(f"{event.node} sends twice in block {self.block}.")
        exchange.sent = True
        if self.radio:
            self.radio.transmit(event, plan)
            return
        assert not isinstance(plan.source_power, str)
        self._check_served(event.pair)
        is_surprised = self._greedy and self.changes.has_had_any
        most = self._header.scenario.control.max_source_power if is_surprised else plan.source_power
        self._check_power(event.node, event.power, most)
        if not (self._greedy or _same(event.power, plan.source_power)):
            raise Objection(f"{event.node} does not send at the planned {si(plan.source_power, 'W', 8)}.")

    def _check_served(self, pair: int) -> None:
        if self.plan and self.plan.needs_relay[pair] and self._exchanges[pair].relay == _NO_RELAY:
            raise Objection(f"pair {pair} needs a relay, but has neither a select nor an energy outage.")

    def _forward(self, event: events.Forwarded) -> None:
        exchange, ledger, now = self._exchange(event.pair), self._ledger(event.node), 2 * self.block + 1
        if exchange.forwarded:
            raise Objection(f"pair {event.pair}'s packet is forwarded twice in block {self.block}.")
        if exchange.relay != self._index[event.node] or not exchange.sent:
            raise Objection(f"{event.node} forwards for pair {event.pair}, but was not selected and sent a packet.")
        self._check_power(event.node, event.power, ledger.peak_power)
        cost, level, ledger.claimed = ledger.cost(event.power), ledger.level(now), 0.0
        if not (self._greedy or _same(cost, self.costs[event.pair][exchange.relay])):
            raise Objection(f"{event.node} does not forward at its planned power.")
        if not _same(event.energy, cost):
            raise Objection(f"{event.node} pays {_joules(event.energy)} for a forward that costs {_joules(cost)}.")
        if ledger.can_pay(cost, now) is False:
            raise Objection(f"{event.node} spends {_joules(cost)}, but has only {_joules(level)}.")
        ledger.agree(event.battery, now, cost)
        exchange.forwarded = True

    def _receive(self, event: events.Received) -> None:
        exchange = self._exchange(event.pair, event.node, self._destinations)
        if exchange.delivered is not None:
            raise Objection(f"{event.node} receives twice in block {self.block}.")
        if not exchange.sent or exchange.forwarded != (exchange.relay >= 0):
            raise Objection(f"{event.node} receives a packet that was not {'forwarded' if exchange.sent else 'sent'}.")
        if event.snr < 0 or (
            event.snr and exchange.relay == _OUTAGE and self._header.scenario.relay.combining == "none"
        ):
            raise Objection(f"an SNR of {event.snr:.6g} is impossible here.")
        if exchange.snr is not None and not _same(event.snr, exchange.snr):
            raise Objection(f"the SNRs that the rule saw give {exchange.snr:.6g} here, not {event.snr:.6g}.")
        if event.delivered != (event.snr >= (threshold := self._header.scenario.qos.snr_threshold)):
            raise Objection(
                f"delivered does not follow from an SNR of {event.snr:.6g} and a threshold of {threshold:g}."
            )
        if self.radio:
            self._check_served(event.pair)
            self.radio.receive(event, self.ledgers[exchange.relay].name if exchange.relay >= 0 else None)
        exchange.delivered = event.delivered
        self._received += 1

    def _end(self, event: events.Ended) -> None:
        header = self._header
        self._close()
        if self.block != header.logged.stop or event.block != header.blocks:
            raise Objection(f"the run ends after block {self.block - 1}, but the header gives {header.logged[-1]}.")
        if len(event.batteries) != len(self.ledgers) or not _same(event.time, header.blocks * self._time.block):
            raise Objection("the end does not have the run's duration and one battery for each relay.")
        if header.logged.stop == header.blocks:
            for ledger, level in zip(self.ledgers, event.batteries, strict=True):
                ledger.agree(level, 2 * self.block)
        if len(header.logged) == header.blocks and event.fingerprint != (derived := self._hash.hexdigest()[:16]):
            raise Objection(f"the fingerprint is given as {quote(event.fingerprint)}, but the events give {derived}.")
