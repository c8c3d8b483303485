"""All that the phases of a block read and write.

Under Python, the sequences are lists of dataclasses. :func:`packed` turns them into arrays of records for a compiled
loop, and the same code reads both. So a table is always indexed as ``table[pair][relay]``.
"""

from collections.abc import Callable, MutableSequence, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ehnet._arrays import Floats
from ehnet._compiler import Index
from ehnet.block.records import blank, pack, unpack
from ehnet.control.policy import Policy
from ehnet.control.shares import Candidate
from ehnet.physics.battery import Battery
from ehnet.physics.path_loss import Gains
from ehnet.physics.reception import NO_RELAY, Receiver, Tally
from ehnet.physics.rectifier import Rectifier
from ehnet.physics.switching import Switch

# The numbers of an option, in the order in which a user's score is handed them. The relay's index follows.
OPTION_FIELDS = ("power", "cost", "battery", "share", "rate", "active")
CHANNEL_FIELDS = ("first_snr", "second_snr")
SCORE = len(OPTION_FIELDS + CHANNEL_FIELDS) + 1  # the last column, which takes the answer


class Supply(NamedTuple):
    """The harvest, with one row for each interval from ``first_interval`` on, and one column for each relay."""

    rates: Floats  # watts
    net: Floats  # joules per half-block that reach the battery, less leakage and idling
    first_interval: int
    interval_blocks: int


@dataclass(slots=True)
class Pair:
    """Where a pair's candidates stand in the list of all, and the relay that served it last."""

    first: Index
    stop: Index
    last: int = NO_RELAY


@dataclass(slots=True)
class Packet:
    """A pair's packet in the present block. Each phase fills in its part."""

    relay: int = NO_RELAY  # or OUTAGE
    source_power: float = 0.0
    relay_power: float = 0.0
    cost: float = 0.0
    first_snr: float = 0.0  # these three are means, before the fading
    direct_snr: float = 0.0
    second_snr: float = 0.0
    snr: float = 0.0
    delivered: bool = False


@dataclass(slots=True)
class Harvester:
    """What a relay, or a source that lives on beacons, makes of radio power."""

    spends_all: bool = False  # in every block
    charge_efficiency: float = 1.0
    peak_power: float = 0.0
    cost_per_watt: float = 0.0
    fixed_cost: float = 0.0
    shading: float = 1.0
    arriving: float = 0.0  # watts, while the senders of a phase add up
    received: float = 0.0  # the same, once they have
    gathered: float = 0.0  # joules in this block, up to the forward
    harvested: float = 0.0  # these two are the joules of the whole run
    discarded: float = 0.0


class Radio(NamedTuple):
    """Radio power. Its phases are in ``radio.py``."""

    charging_time: float  # seconds
    hop_time: float
    split: float
    idle: bool
    watts_per_snr: float  # what a relay's antenna receives for each unit of its first hop's SNR
    rectifier: Rectifier
    beamed: Floats  # (beacons, relays + pairs) mean watts at each harvester
    harvesters: Sequence[Harvester]  # of the relays, and then of the sources if they have any


class State(NamedTuple):
    """The first three are the one home of the powers, the gains and the rates. Each may be replaced between blocks."""

    policy: Policy  # replace it through :func:`with_policy`
    gains: Gains  # mean SNRs per watt
    supply: Supply
    receiver: Receiver
    batteries: Sequence[Battery]
    switches: Sequence[Switch]  # empty if no relay can be off
    candidates: Any  # those of all pairs, pair by pair; None where the policy has offers in their place
    pairs: Sequence[Pair]
    packets: Sequence[Packet]
    tallies: Sequence[Tally]
    shortlist: MutableSequence[int]  # room for the indices of the candidates that a rule picks from
    options: Floats  # (relays, fields) room for the numbers that a user's score is handed, and for its answers
    radio: Radio | None = None


class Draws(NamedTuple):
    """The random numbers of the blocks from ``first`` up to ``stop``. A block's row is its distance from the first."""

    first: int
    stop: int
    picks: Any  # [pair][row], uniform on [0, 1)
    fades: Any  # [pair][row], the fading powers of the first hop, the second hop and the direct link
    hops: Any = None  # [pair][relay][row], each relay's own two, where the selection rule sees them
    uniform: bool = False  # the fades are still uniform numbers, of which ``rayleigh_power`` makes the powers
    links: Any = None  # as ``hops``, but also under radio power where the rule does not see them
    beams: Any = None  # [beacon][harvester][row]

    def as_lists(self) -> "Draws":
        """Return the form that Python reads fastest."""
        links, beams = (None if part is None else part.tolist() for part in (self.links, self.beams))
        hops = None if self.hops is None else links
        return Draws(self.first, self.stop, self.picks.tolist(), self.fades.tolist(), hops, self.uniform, links, beams)


class OwnRule(NamedTuple):
    """A user's selection rule, if there is one. It is no part of the state, because code cannot be copied."""

    score: Callable[[Any, int], None] | None = None  # it takes the address of ``State.options`` and the rows to score
    ask: Callable[[int], int] | None = None  # it takes a pair, and returns the index of a candidate or OUTAGE


def new_state(
    policy: Policy,
    gains: Gains,
    supply: Supply,
    receiver: Receiver,
    stores: tuple[list[Battery], list[Switch]],
    warmup: int = 0,
) -> State:
    """Return the state in which a run begins, still without candidates. It counts from ``warmup`` on."""
    batteries, switches = stores
    pairs = range(len(gains.direct))
    return State(
        policy=policy,
        gains=gains.as_lists(),
        supply=supply,
        receiver=receiver,
        batteries=batteries,
        switches=switches,
        candidates=[],
        pairs=[Pair(0, 0) for _ in pairs],
        packets=[Packet() for _ in pairs],
        tallies=[Tally(warmup) for _ in pairs],
        shortlist=[0] * len(batteries),
        options=np.zeros((len(batteries), SCORE + 1)),
    )


def with_policy(state: State, policy: Policy) -> State:
    """Return the state under new powers and shares. They fill once ``between_blocks`` has seen them."""
    candidates: list[Candidate] = []
    pairs = []
    for pair, own in zip(state.pairs, policy.candidates(), strict=True):
        pairs.append(Pair(len(candidates), len(candidates) + len(own), pair.last))
        candidates += own
    return state._replace(policy=policy, candidates=candidates if policy.offers is None else None, pairs=pairs)


_RECORDS = {"batteries": Battery, "switches": Switch, "candidates": Candidate, "pairs": Pair, "tallies": Tally}


def _records(state: State, convert: Callable[[Any, Any], Any]) -> dict[str, Any]:
    """Convert each sequence that lasts from block to block."""
    parts = {name: getattr(state, name) for name in _RECORDS}
    records = {name: convert(part, _RECORDS[name]) for name, part in parts.items() if part is not None}
    if state.radio is not None:
        records["radio"] = state.radio._replace(harvesters=convert(state.radio.harvesters, Harvester))
    return records


def packed(state: State) -> State:
    """Return a copy for a compiled loop."""
    records = _records(state, pack)
    records["packets"] = blank(len(state.packets), Packet)
    records["shortlist"] = np.zeros(len(state.shortlist), dtype=np.uint32)
    return state._replace(gains=state.gains.as_arrays(), **records)


def unpacked(compiled: State, like: State) -> State:
    """Undo :func:`packed`, which was given the state ``like``."""
    return like._replace(**_records(compiled, unpack))


def copied(compiled: State) -> State:
    """Return a copy of a packed state. As bytes, records are copied many times faster than field by field."""
    return compiled._replace(**_records(compiled, lambda array, kind: array.view(np.uint8).copy().view(array.dtype)))
