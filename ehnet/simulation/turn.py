"""One pair's turn to be given a relay, as a selection plug-in and the stepper see it."""

from dataclasses import dataclass, field

from ehnet._errors import ScenarioError, quote
from ehnet._plugins import PlugIn
from ehnet.block.picking import hop_snrs, shortlist
from ehnet.block.radio import gathering_rate, set_relay_powers
from ehnet.block.state import Draws, State
from ehnet.control.offers import Offers, offer, offer_cost, source_power_with
from ehnet.control.shares import share_at
from ehnet.physics.battery import can_pay, spendable_at
from ehnet.physics.reception import OUTAGE


class HiddenChannel(ScenarioError, AttributeError):
    """A rule reads an SNR that it may not know. As an AttributeError, it lets ``hasattr`` ask."""

    def __str__(self) -> str:
        return (
            f'control.selection: the rule reads {self.args[0]}, but control.csi is "statistics", which hides the '
            'present channel. Set control.csi = "present".'
        )


def _seen(snr: float | None, name: str) -> float:
    if snr is None:
        raise HiddenChannel(name)
    return snr


@dataclass(frozen=True)
class Option:
    """A candidate at mid-block. ``battery`` leaves out what earlier pairs have claimed in this block."""

    name: str
    power: float
    cost: float
    battery: float
    share: float
    rate: float
    _first: float | None = field(default=None, repr=False)
    _second: float | None = field(default=None, repr=False)

    @property
    def first_snr(self) -> float:
        return _seen(self._first, "option.first_snr")

    @property
    def second_snr(self) -> float:
        return _seen(self._second, "option.second_snr")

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
    _direct: float | None = field(default=None, repr=False)

    @property
    def direct_snr(self) -> float:
        return _seen(self._direct, "turn.direct_snr")

    @property
    def active(self) -> tuple[Option, ...]:
        """The candidates that can pay."""
        return tuple(option for option in self.candidates if option.active)


def turn_of(state: State, draws: Draws, block: int, pair: int, names: list[str]) -> Turn:
    """Describe a pair's turn, before it is given a relay. ``names`` are those of the relays."""
    now = 2.0 * block + 1
    row = block - draws.first
    supply = state.supply
    rates = supply.rates[block // supply.interval_blocks - supply.first_interval].tolist()
    if state.policy.offers is not None:
        return Turn(block, pair, _offered(state, state.policy.offers, now, pair, names, rates), draws.picks[pair][row])
    source_power = state.policy.source_power
    if state.radio is not None:
        set_relay_powers(state, state.radio, draws, block, pair)
        source_power = state.packets[pair].source_power
        rates = [gathering_rate(state.radio, relay) for relay in range(len(names))]
    options = []
    for candidate in state.candidates[state.pairs[pair].first : state.pairs[pair].stop]:
        relay = candidate.relay
        energy = spendable_at(state.batteries[relay], now)
        share = share_at(candidate, now)
        snrs = () if draws.hops is None else hop_snrs(state, draws.hops, row, pair, candidate, source_power)
        options.append(Option(names[relay], candidate.power, candidate.cost, energy, share, rates[relay], *snrs))
    direct_snr = None
    if draws.hops is not None:
        direct_snr = source_power * state.gains.direct[pair] * draws.fades[pair][row][2]
    return Turn(block, pair, tuple(options), draws.picks[pair][row], direct_snr)


def _offered(
    state: State, offers: Offers, now: float, pair: int, names: list[str], rates: list[float]
) -> tuple[Option, ...]:
    """Under the greedy rule, the candidates are the relays whose offers would lower the source's power."""
    options = []
    for relay, battery in enumerate(state.batteries):
        energy = spendable_at(battery, now)
        power = offer(offers, relay, energy)
        if source_power_with(offers, pair, relay, power) < offers.alone[pair]:
            options.append(Option(names[relay], power, offer_cost(offers, relay, power), energy, energy, rates[relay]))
    return tuple(options)


def shortlist_of(state: State, turn: Turn, pooled: bool) -> list[str]:
    """Name the relays that the rule may pick from."""
    pair = state.pairs[turn.pair]
    candidates = state.candidates[pair.first : pair.stop]
    pooled |= not state.policy.shares.follow_harvest
    count = shortlist(candidates, state.batteries, 2.0 * turn.block + 1, pooled, state.shortlist)
    return [turn.candidates[place].name for place in state.shortlist[:count]]


def ask(selector: PlugIn, turn: Turn) -> int:
    """Return the index of the candidate that a plug-in picks, or ``OUTAGE`` if there is none to pick."""
    if not (active := turn.active):
        return OUTAGE
    try:
        picked = selector(turn)
    except AttributeError as error:
        if error.obj is turn and error.name in dir(active[0]):
            selector.fail(
                f"is handed a turn, which has no {error.name}. Put a function of one option into ehnet.score()."
            )
        raise
    name = picked.name if isinstance(picked, Option) else picked
    names = [option.name for option in active]
    if not isinstance(name, str) or name not in names:
        mend = f"Return one of turn.active: {', '.join(names)}."
        where = f"for pair {turn.pair} in block {turn.block}"
        selector.fail(f"picked {quote(name)} {where}, which is not an active relay. {mend}")
    return [option.name for option in turn.candidates].index(name)
