"""The keys of one ``[changes.NAME]``, each declared once."""

import datetime
from typing import Any

from ehnet.scenario import node_keys, trace_keys
from ehnet.scenario.declarations import Section, either, key
from ehnet.scenario.values import choice, flag, level, listed, number, text

_time = number("time")


def _names(value: object) -> tuple[str, ...]:
    return listed(text, '["R0", "R2"]')(value if isinstance(value, list) else [value])


def _moment(value: object) -> object:
    """Read seconds, or leave a date as text, which only the run's calendar can check."""
    return value.isoformat() if isinstance(value, datetime.time) else trace_keys.start(value)


# Each kind of change, and the key that says how much.
CHANGE_VALUES = {"fail": None, "shade": "factor", "obstruct": "loss", "charge": "level", "power": "source_power"}


class ChangeKeys(Section):
    """The keys of one ``[changes.NAME]``. For those without a default, ``shown`` is an example."""

    do: str = key(None, choice(*CHANGE_VALUES), f"What happens: {either(CHANGE_VALUES)}.")
    nodes: Any = key(
        None,
        _names,
        'The names of the relays that it happens to. The default is all. ``"obstruct"`` needs the two ends '
        "of a link, or one node for all of its links.",
    )
    factor: float = key(
        None, number("ratio", zero=True), "Shade: what the harvest is multiplied by. It may be above 1.", shown="0.25"
    )
    loss: float = key(None, node_keys.read_loss, "Obstruct: the dB that are added to the path loss.", shown='"10 dB"')
    level: Any = key(
        None,
        level("energy"),
        "Charge: the energy, or a percentage of what lies between the cut-off and full.",
        shown='"100 %"',
    )
    source_power: float = key(None, number("power", zero=True), "Power: what every source sends at.", shown='"40 mW"')
    at: Any = key(
        0.0,
        _moment,
        'When it begins: a time from the start, such as ``"2 s"`` or ``"250 blocks"``. If the run has dates, it '
        'may also be a date, or a time of day such as ``"12:00"``.',
        is_time=True,
    )
    until: Any = key(
        None, _moment, "When it ends, written as ``at`` is. The default is the end of the run.", is_time=True
    )
    lasts: float = key(None, _time, "How long it lasts, in place of ``until``.", is_time=True)
    every: float = key(None, _time, "The time after which it begins again.", is_time=True)
    replan: bool = key(True, flag, "Whether its start and its end lead to a new plan.", shown="true")


CHANGE_KEYS = ChangeKeys.declared()
