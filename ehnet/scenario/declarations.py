"""How a key is declared. The checks, the warnings, a study's identity and the manual's tables all follow from it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from pydantic import BaseModel, ConfigDict

from ehnet.control.planners import Can, can
from ehnet.scenario.values import Reader

ValueOf = Callable[[str], Any]
Condition = Callable[[ValueOf], str | None]  # it returns why the key has no effect, or None if it has one
PLUG_IN = "a plug-in"


class Required(NamedTuple):
    """A key is required wherever another, ``by``, has a value that ``applies``."""

    by: str
    applies: Callable[[str], bool]
    example: str


@dataclass(frozen=True, eq=False)
class Key:
    """All that is known of one key."""

    default: Any
    read: Reader  # from what the user wrote to SI units
    meaning: str  # for the manual, in reStructuredText
    shown: str | None = None  # the default in the manual, where its plain number will not do
    when: tuple[Condition, ...] = ()  # it has an effect only under all of these
    only_planning: bool = False  # it has none where the user gives every power
    since: int = 1  # the release that brought it. At its default, a later key changes no study's identity
    per_relay: bool = False  # a listed relay may set its own
    required: Required | None = None
    instead_of: tuple[str, ...] = ()  # the keys that it puts aside if an earlier layer has set them
    may_agree: bool = False  # one layer may give those beside it
    absorbed: bool = False  # once other keys are in SI units, they hold its whole effect
    derived: bool = False  # its value in SI units may follow from other keys
    in_decibels: bool = False
    unitless: bool = False  # it is a count or a plain number, so a quantity with a unit is a slip
    is_name: bool = False  # so the text "default" is a name like any other
    names_files: bool = False
    is_time: bool = False  # so it may also be a number of blocks

    @property
    def plug_in(self) -> str:
        """The method that a user's object must have for this key, or "" if it takes no code."""
        return getattr(self.read, "plug_in", "")


def key(default: Any, read: Reader, meaning: str, **facts: Any) -> Any:
    """Declare a key in a :class:`Section`, whose annotation gives the type of its value."""
    return Key(default, read, meaning, **facts)


class Section(BaseModel):
    """One table of a scenario file."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @classmethod
    def declared(cls) -> dict[str, Key]:
        return {name: field.default for name, field in cls.model_fields.items()}


def _state_of(switch: str, value: Any) -> str:
    return f'{switch} is "{value}"' if isinstance(value, str) else f"{switch} is {PLUG_IN}"


def under(switch: str, *values: str) -> Condition:
    """The key counts only while another has one of these values."""

    def reason(value_of: ValueOf) -> str | None:
        value = value_of(switch)
        return None if (value if isinstance(value, str) else PLUG_IN) in values else _state_of(switch, value)

    return reason


def planner_can(ability: Can) -> Condition:
    """The key counts only for the planners that have a use for it."""

    def reason(value_of: ValueOf) -> str | None:
        planner = value_of("control.planner")
        return None if can(planner, ability) else _state_of("control.planner", planner)

    return reason


def required_by(switch: str, value: str, example: str) -> Required:
    return Required(switch, lambda given: given == value, example)


def unless(is_idle: Callable[[ValueOf], bool], why: str) -> Condition:
    return lambda value_of: why if is_idle(value_of) else None


def either(names: Iterable[str]) -> str:
    *others, last = (f'``"{name}"``' for name in names)
    return f"{', '.join(others)} or {last}"
