"""One pair's turn to be given a relay, as a selection plug-in and the stepper see it."""

from dataclasses import dataclass

from ehnet._errors import quote
from ehnet._plugins import PlugIn
from ehnet.control.offers import offer, offer_cost, source_power_with
from ehnet.control.shares import share_at
from ehnet.physics.battery import Battery, can_pay, level_at
from ehnet.physics.reception import OUTAGE
from ehnet.simulation.state import RunState


@dataclass(frozen=True)
class Option:
    """A candidate at mid-block. ``battery`` leaves out what earlier pairs have claimed in this block."""

    name: str
    power: float
    cost: float
    battery: float
    share: float
    rate: float

    @property
    def active(self) -> bool:
        return can_pay(self.battery, self.cost)


@dataclass(frozen=True)
class Turn:
    """What a selection rule may know."""

    block: int
    pair: int
    candidates: tuple[Option, ...]
    random: float  # uniform on [0, 1), from the pair's own stream

    @property
    def active(self) -> tuple[Option, ...]:
        """The candidates that can pay."""
        return tuple(option for option in self.candidates if option.active)


def turn_of(state: RunState, pair: int, batteries: list[Battery], draw: float) -> Turn:
    """Describe a pair's turn in the present block."""
    block, names, offers = state.energy.block, state.network.relays, state.policy.offers
    rates = state.network.harvest.rates[block // state.timing.interval_blocks].tolist()
    available = [level_at(battery, 2.0 * block + 1) for battery in batteries]
    if offers is None:
        rows = [(c.relay, c.power, c.cost, share_at(c, 2.0 * block + 1)) for c in state.energy.candidates[pair]]
    else:
        powers = enumerate(offer(offers, relay, energy) for relay, energy in enumerate(available))
        useful = [(k, power) for k, power in powers if source_power_with(offers, pair, k, power) < offers.alone[pair]]
        rows = [(k, power, offer_cost(offers, k, power), available[k]) for k, power in useful]
    options = tuple(Option(names[k], power, cost, available[k], share, rates[k]) for k, power, cost, share in rows)
    return Turn(block, pair, options, draw)


def ask(selector: PlugIn, turn: Turn) -> int:
    """Return the index of the candidate that a plug-in picks, or ``OUTAGE`` if there is none to pick."""
    if not (active := turn.active):
        return OUTAGE
    picked = selector(turn)
    name = picked.name if isinstance(picked, Option) else picked
    names = [option.name for option in active]
    if not isinstance(name, str) or name not in names:
        mend = f"Return one of turn.active: {', '.join(names)}."
        where = f"for pair {turn.pair} in block {turn.block}"
        selector.fail(f"picked {quote(name)} {where}, which is not an active relay. {mend}")
    return [option.name for option in turn.candidates].index(name)
