"""What the stepper's ``goto`` takes: a block, a number of blocks from here, a time, or a date."""

import math
import re

from ehnet._errors import ScenarioError, quote
from ehnet.network.network import Network
from ehnet.readers.calendar import YEAR, Calendar, read_date
from ehnet.readers.dates import show_span
from ehnet.scenario.timing import Timing
from ehnet.scenario.values import number

_WHOLE = r"[0-9]{1,18}|[0-9]{1,3}([,_][0-9]{3}){1,5}"
_FORMS = "Write a block, a move or a time, as in: goto 2, goto -10, goto 30 s, goto worst, goto end"


def whole_number(command: str, text: str) -> int:
    if not re.fullmatch(_WHOLE, text):
        raise ScenarioError(f"{command} takes a whole number from 0 on, as in: {command} 2")
    return int(re.sub("[,_]", "", text))


def block_of(typed: str, network: Network, present: int) -> int:
    """Return the block that is meant, which may be the end of the run."""
    timing = network.scenario.timing
    if move := re.fullmatch(rf"([-+]?) ?({_WHOLE})( blocks?)?", typed):
        blocks = whole_number("goto", move[2])
        block = {"": blocks, "+": present + blocks, "-": present - blocks}[move[1]]
        if not 0 <= block <= timing.blocks:
            raise ScenarioError(f"There is no block {block}. They go from 0 to {timing.blocks - 1}.")
        return block
    if re.fullmatch(r"[\d.]+ ?(ms|s|min|h|days?)", typed):
        return _after(typed, timing)
    if network.harvest.calendar is None:
        raise ScenarioError(f"{quote(typed)} is unclear, and this run has no dates. {_FORMS}")
    if not re.search(r"\w[-:/. ]\w", typed):
        raise ScenarioError(f"{quote(typed)} is unclear. {_FORMS}")
    return _on_date(typed, timing, network.harvest.calendar, present)


def _after(typed: str, timing: Timing) -> int:
    try:
        time = number("time", zero=True)(typed)
    except ValueError as error:
        raise ScenarioError(f"goto: {error}") from None
    if time > timing.duration * (1 + 1e-12):
        raise ScenarioError(f"The run lasts only {show_span(timing.duration)}.")
    return timing.count(time)


def _on_date(typed: str, timing: Timing, calendar: Calendar, present: int) -> int:
    """A time of day alone is on the present day."""
    today = calendar.show(present * timing.block).partition(" ")[0]
    read = read_date(typed.strip("\"'")) or read_date(f"{today} {typed}")
    if read is None or not math.isnan(read[1]):
        raise ScenarioError(f"{quote(typed)} is unclear. Write it on the trace's own clock, like {calendar.show(0)}.")
    time = float(calendar.times(read[0])[0])
    if not calendar.leap_days and not 0 <= time <= timing.duration:  # a typical year is of any year
        time %= YEAR
    if not 0 <= time <= timing.duration:
        raise ScenarioError(f"The run goes from {calendar.show(0)} to {calendar.show(timing.duration)}.")
    return timing.count(time)
