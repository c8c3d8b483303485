"""What happens in a run. An event's fields are those of its line in the log."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from ehnet._wording import printable, si


@dataclass(slots=True)
class Event:
    """Something that happened at ``time`` seconds, in ``block``, at ``node``. Each ``kind`` has further fields."""

    __pydantic_config__: ClassVar[Any] = {"allow_inf_nan": False}  # for reading it from a log
    kind: ClassVar[str]
    time: float
    block: int
    node: str

    def to_dict(self) -> dict[str, Any]:
        """Return the event as its line in the log has it."""
        record = {"time": self.time, "block": self.block, "kind": self.kind}
        for name in self.__match_args__[2:]:
            record[name] = getattr(self, name)
        return record

    def _describe(self) -> str:
        raise NotImplementedError

    def __str__(self) -> str:
        return printable(
            f"{self.time:>10.10g} s  block {self.block:<6} {self.node:<11} {self.kind:<14} {self._describe()}"
        )


@dataclass(slots=True)
class Planned(Event):
    kind = "plan"
    source_power: float | str  # a word, here and below, stands for a power that is set in each block
    relay_power: list[list[float | str | None]]
    needs_relay: list[bool]

    def _describe(self) -> str:
        candidates = sum(power is not None for powers in self.relay_power for power in powers)
        return f"source power {power_or_word(self.source_power)}, {candidates} candidate links"


def power_or_word(power: float | str | None) -> str:
    return f'"{power}"' if isinstance(power, str) else si(power, "W")


@dataclass(slots=True)
class Changed(Event):
    kind = "change"
    name: str
    do: Literal["fail", "shade", "obstruct", "charge", "power"]
    phase: Literal["start", "end"]
    nodes: list[str]
    value: float | None  # the factor, the loss in dB, or the source's power
    levels: list[float] | None  # that "charge" sets, one for each of the nodes
    replan: bool

    def _describe(self) -> str:
        return f"{self.name} {'ends' if self.phase == 'end' else 'begins'}: {effect_of(self)}"


def effect_of(change: Changed) -> str:
    """Say what a change does while it is in force."""
    nodes = ", ".join(change.nodes) if len(change.nodes) <= 6 else f"{len(change.nodes):,} relays"
    value = change.value or 0.0
    if change.do == "charge":
        levels = dict.fromkeys(si(level, "J") for level in change.levels or ())
        return f"the charge of {nodes} is set to {', '.join(list(levels)[:6])}"
    if change.do == "obstruct":
        links = "the link between " + " and ".join(change.nodes) if len(change.nodes) == 2 else f"every link of {nodes}"
        return f"{value:g} dB more loss on {links}"
    if change.do == "shade":
        return f"the harvest of {nodes} is multiplied by {value:g}"
    return f"a failure of {nodes}" if change.do == "fail" else f"the sources send at {si(value, 'W')}"


@dataclass(slots=True)
class Harvested(Event):
    kind = "harvest"
    rate: float
    energy: float  # that this rate brings in what is left of the interval, unless a shade changes it
    battery: float

    def _describe(self) -> str:
        return f"{si(self.rate, 'W')} from now on, battery {si(self.battery, 'J')}"


@dataclass(slots=True)
class ShutDown(Event):
    kind = "shutdown"
    battery: float

    def _describe(self) -> str:
        return "is empty, and goes off"


@dataclass(slots=True)
class Restarted(Event):
    kind = "restart"
    energy: float  # that its boot takes from the battery
    battery: float

    def _describe(self) -> str:
        return f"is on again, pays {si(self.energy, 'J')} to boot, keeps {si(self.battery, 'J')}"


@dataclass(slots=True)
class Beamed(Event):
    kind = "beam"
    power: float

    def _describe(self) -> str:
        return f"sends energy at {si(self.power, 'W')}"


@dataclass(slots=True)
class Gathered(Event):
    kind = "gather"
    phase: str  # "charging" or "packet"
    received: float  # watts at the antenna
    energy: float
    battery: float | None  # a source has none

    def _describe(self) -> str:
        what = "in the time share" if self.phase == "charging" else "of the packet"
        held = "" if self.battery is None else f", holds {si(self.battery, 'J')}"
        return f"receives {si(self.received, 'W')} {what}, gains {si(self.energy, 'J')}{held}"


@dataclass(slots=True)
class Offered(Event):
    kind = "offer"
    pair: int
    powers: dict[str, float | None]  # of the relays that set their own; None where no power is of use

    def _describe(self) -> str:
        offers = (f"{name} {'nothing' if power is None else si(power, 'W')}" for name, power in self.powers.items())
        return f"pair {self.pair} is offered by {', '.join(offers)}"


@dataclass(slots=True)
class Rested(Event):
    kind = "rest"
    energy: float  # that it gains by harvesting the whole packet
    discarded: float
    battery: float

    def _describe(self) -> str:
        parts = [f"gains {si(self.energy, 'J')} by not forwarding"] * bool(self.energy)
        parts += [f"loses the {si(self.discarded, 'J')} that are left"] * bool(self.discarded)
        return f"{', '.join(parts)}, holds {si(self.battery, 'J')}"


@dataclass(slots=True)
class Selected(Event):
    kind = "select"
    pair: int
    relay: str
    active: list[str]

    def _describe(self) -> str:
        return f"pair {self.pair} gets {self.relay}, of the active {', '.join(self.active)}"


@dataclass(slots=True)
class SelectedOnChannel(Selected):
    """A selection by a rule that sees the present channel, with what it saw."""

    shortlist: list[str]  # the active relays that it could pick from
    snrs: dict[str, list[float]]  # of each candidate's first and second hop
    direct_snr: float

    def _describe(self) -> str:
        seen = (f"{name} ({' and '.join(f'{snr:.3g}' for snr in self.snrs.get(name, ()))})" for name in self.shortlist)
        return f"pair {self.pair} gets {self.relay}, on the SNRs of {', '.join(seen)}"


@dataclass(slots=True)
class EnergyOutage(Event):
    kind = "energy_outage"
    pair: int

    def _describe(self) -> str:
        return f"pair {self.pair} has no candidate that can pay"


@dataclass(slots=True)
class Transmitted(Event):
    kind = "transmit"
    pair: int
    power: float

    def _describe(self) -> str:
        return f"pair {self.pair} at {si(self.power, 'W')}"


@dataclass(slots=True)
class Forwarded(Event):
    kind = "forward"
    pair: int
    power: float
    energy: float
    battery: float

    def _describe(self) -> str:
        return f"pair {self.pair} at {si(self.power, 'W')}, pays {si(self.energy, 'J')}, keeps {si(self.battery, 'J')}"


@dataclass(slots=True)
class Received(Event):
    kind = "receive"
    pair: int
    snr: float
    delivered: bool

    def _describe(self) -> str:
        return f"pair {self.pair} {'delivered' if self.delivered else 'lost'}, SNR {self.snr:.4g}"


@dataclass(slots=True)
class Ended(Event):
    kind = "end"
    fingerprint: str
    batteries: list[float]

    def _describe(self) -> str:
        return f"fingerprint {self.fingerprint}"


def describe(event: Event) -> str:
    """Say in words what an event's own fields hold. It is no method, so that it is not part of the public class."""
    return event._describe()


TYPES: dict[str, type[Event]] = {
    event.kind: event
    for event in (
        Changed,
        Planned,
        Harvested,
        ShutDown,
        Restarted,
        Beamed,
        Gathered,
        Offered,
        Selected,
        EnergyOutage,
        Transmitted,
        Forwarded,
        Rested,
        Received,
        Ended,
    )
}
KINDS = tuple(TYPES)


def kinds_in(shuts_down: bool, has_changes: bool, by_radio: bool) -> tuple[str, ...]:
    """Return the kinds of event that a run can have."""
    possible = {"change": has_changes, "shutdown": shuts_down, "restart": shuts_down or has_changes}
    possible |= dict.fromkeys(("beam", "gather", "offer", "rest"), by_radio) | {"harvest": not by_radio}
    return tuple(kind for kind in KINDS if possible.get(kind, True))
