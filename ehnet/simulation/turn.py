"""One pair's turn to be given a relay, as a selection plug-in and the stepper see it."""

from dataclasses import dataclass, field

from ehnet._errors import ScenarioError, quote
from ehnet._plugins import PlugIn
from ehnet.physics.battery import can_pay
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
