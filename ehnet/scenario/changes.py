"""``[changes.NAME]``: what happens during a run. A file, ``Simulation.do`` and the stepper all come through here."""

import inspect
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NoReturn

from ehnet import _limits
from ehnet._errors import ScenarioError, quote, suggest, warn
from ehnet._plugins import plug_in_name
from ehnet._wording import si
from ehnet.control.planners import Can
from ehnet.readers.calendar import YEAR, read_date
from ehnet.readers.dates import DAY, clock_seconds, show_span
from ehnet.scenario.change_keys import CHANGE_KEYS, CHANGE_VALUES
from ehnet.scenario.timing import in_seconds
from ehnet.scenario.values import Amount, as_written, word

if TYPE_CHECKING:
    from ehnet.scenario.resolved import ResolvedScenario

Place = Callable[[str], str]  # from a change's key, or "" for the whole change, to the start of a message


@dataclass(frozen=True)
class Change:
    """One change, checked against its scenario. Times are in seconds from the start of the run."""

    name: str
    do: str
    nodes: tuple[str, ...] | None  # None is every relay
    value: Any  # of the one key that this kind takes: a factor, dB, watts or a battery's level
    at: float
    lasts: float | None
    every: float | None
    replan: bool

    def blocks(self, block: float, turn: int) -> tuple[int, int | None]:
        """Return the blocks at whose starts the change begins and ends, the ``turn``-th time that it repeats."""
        begins = self.at + turn * (self.every or 0.0)
        return first_block_from(begins, block), None if self.lasts is None else first_block_from(
            begins + self.lasts, block
        )

    def to_dict(self) -> dict[str, Any]:
        """Return its table in a scenario file, in SI units."""
        table = {"do": self.do, "nodes": self.nodes and list(self.nodes), "at": self.at, "lasts": self.lasts}
        table |= {"every": self.every, "replan": self.replan}
        if key := CHANGE_VALUES[self.do]:
            table[key] = f"{self.value!r} dB" if key == "loss" else as_written(self.value)
        return {key: value for key, value in table.items() if value is not None}


@dataclass(frozen=True)
class OwnProcess:
    """A user's generator function, which makes changes as the run goes on."""

    name: str
    function: Any


def first_block_from(seconds: float, block: float) -> int:
    """Return the first block that starts at or after a time, whichever way the floats have rounded."""
    return math.ceil(seconds / block * (1 - 1e-13) - 1e-9)


def read_process(name: str, function: Any, place: str) -> OwnProcess:
    inner = getattr(function, "func", function)
    if isinstance(inner, type) or not callable(inner):
        mend = 'Write a table such as { do = "fail", at = "2 s" }, or give a generator function.'
        raise ScenarioError(f"{place}: {quote(function)} is not a change. {mend}")
    if (
        inspect.isfunction(inner)
        and not inspect.isgeneratorfunction(inspect.unwrap(inner))
        and inner.__name__ != "<lambda>"
    ):
        mend = 'Let it wait, as in: yield sim.wait("1 s")'
        raise ScenarioError(f"{place}: {plug_in_name(function)} never waits, since it has no yield. {mend}")
    return OwnProcess(name, function)


def read_change(
    scenario: "ResolvedScenario", name: str, table: Mapping[str, Any], place: Place, earliest: int = 0
) -> Change:
    """Check a change that may not begin before the block ``earliest``, which is also its default."""
    return _Reader(scenario, place).read(name, table, earliest)


def warn_if_idle(scenario: "ResolvedScenario", change: Change, place: Place) -> None:
    timing = scenario.timing
    start, stop = change.blocks(timing.block, 0)
    if start >= timing.blocks:
        times = f"it begins {show_span(change.at)} into a run that ends after {show_span(timing.duration)}"
        warn(f"{place('at')}: {times}, so it never takes place.")
    elif start == stop and change.every is None:
        warn(f"{place('')}: no block starts while it lasts, so it never takes place. Let it last a block or more.")
    elif not scenario.planner_can(Can.RUN) and (start > 0 or change.every or (stop or math.inf) < timing.blocks):
        warn(f"{place('')}: the lower bound is for the network as it is in block 0, and leaves out what changes later.")


def count_turns(scenario: "ResolvedScenario", change: Change) -> float:
    """Return about how often a change takes place."""
    return 1 + max(0.0, scenario.timing.duration - change.at) // change.every if change.every else 1


class _Reader:
    def __init__(self, scenario: "ResolvedScenario", place: Place) -> None:
        self._scenario = scenario
        self._block = scenario.timing.block
        self._place = place

    def _fail(self, key: str, message: str) -> NoReturn:
        raise ScenarioError(f"{self._place(key)}: {message}") from None

    def read(self, name: str, table: Mapping[str, Any], earliest: int) -> Change:
        values = dict(self._values(table))
        if (do := values.get("do")) is None:
            self._fail("", f"it does not say what to do. Set do. {suggest('', CHANGE_VALUES)}")
        own = CHANGE_VALUES[do]
        useless = {*CHANGE_VALUES.values()} - {own}
        useless |= {"charge": {"until", "lasts"}, "power": {"nodes"}}.get(do, set())
        for key in sorted(useless & values.keys(), key=str):
            self._fail(
                str(key), f'"{do}" takes no {key}. Remove it{f", and give {own}" if own and own not in values else ""}.'
            )
        if own and own not in values:
            self._fail("", f'"{do}" needs {own}. Add something like {own} = {CHANGE_KEYS[own].shown}.')
        nodes = self._nodes(do, values.get("nodes"))
        self._check_value(do, values.get(own or ""), nodes)
        at = self._moment("at", values.get("at", earliest * self._block), 0.0)
        if first_block_from(at, self._block) < earliest:
            past = f"block {first_block_from(at, self._block)} is in the past"
            self._fail("at", f"{past}. The next block to start is {earliest}, and at counts from the start of the run.")
        lasts = self._length(values, at)
        self._check_repeats(do, lasts, values.get("every"))
        if isinstance(values.get("at"), str) and not earliest and lasts and "every" in values:
            self._warn_of_the_turn_before(at, lasts, values["every"])
        return Change(
            name, do, nodes, values.get(own or ""), at, lasts, values.get("every"), values.get("replan", True)
        )

    def _warn_of_the_turn_before(self, at: float, lasts: float, every: float) -> None:
        """A nightly change leaves out the first morning, which its author may not expect."""
        if at < every < at + lasts:
            turn = (
                f"The repeat before that would cover the run's first {show_span(at + lasts - every)}, and is left out."
            )
            mend = "If it should count, add a second change that begins at 0 and lasts that long."
            warn(f"{self._place('at')}: it first begins {show_span(at)} into the run. {turn} {mend}")

    def _values(self, table: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
        for written, value in table.items():
            key = word(str(written)).replace("-", "_")
            if key not in CHANGE_KEYS:
                self._fail(str(written)[:200], f"there is no such key. {suggest(key, CHANGE_KEYS)}")
            try:
                facts = CHANGE_KEYS[key]
                if value is not None:
                    yield key, facts.read(in_seconds(value, self._block) if facts.is_time else value)
            except ValueError as error:
                self._fail(key, str(error))

    def _nodes(self, do: str, nodes: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if nodes is None:
            if do == "obstruct":
                self._fail("", '"obstruct" needs nodes: the two ends of a link, or one node for all of its links.')
            return None
        roles = self._scenario.roles
        for node in nodes:
            if node not in roles:
                self._fail("nodes", f"{quote(node)} is not a node. {suggest(node, roles)}")
            if do != "obstruct" and roles[node][0] != "relay" and (do, roles[node][0]) != ("fail", "beacon"):
                self._fail("nodes", f'{node} is a {roles[node][0]}, and "{do}" is for relays. Name a relay.')
        if len(set(nodes)) < len(nodes):
            self._fail("nodes", "a node is named twice. Keep one.")
        if do == "obstruct" and len(nodes) > 2:
            self._fail("nodes", '"obstruct" takes one node or two. Give each link a change of its own.')
        if do == "obstruct" and len(nodes) == 2 and not self._scenario.has_link(*nodes):
            self._fail("nodes", f"no packet goes between {nodes[0]} and {nodes[1]}. Name the two ends of a link.")
        return nodes

    def _check_value(self, do: str, value: Any, nodes: tuple[str, ...] | None) -> None:
        scenario = self._scenario
        if do == "power" and value > (most := scenario.control.max_source_power):
            self._fail("source_power", f"it is above control.max_source_power = {si(most, 'W')}. Lower it.")
        if do != "charge":
            return
        relays = scenario.relays if nodes is None else [scenario.relays[scenario.roles[node][1]] for node in nodes]
        for relay in relays:
            if value.kind == "share" and relay["capacity"] == math.inf:
                self._fail("level", f"a percentage needs a capacity, and {relay.name} has none. Give the energy in J.")
            if value.kind == "energy" and value.value > relay["capacity"] * (1 + 1e-12):
                above = f"{si(value.value, 'J')} is above {relay.name}'s capacity of {si(relay['capacity'], 'J')}"
                self._fail("level", f'{above}. Lower it, or write "100 %".')

    def _length(self, values: dict[str, Any], at: float) -> float | None:
        if "until" not in values:
            return values.get("lasts")
        if "lasts" in values:
            self._fail("until", "until and lasts both set the end. Keep one of the two.")
        until = self._moment("until", values["until"], at)
        if until <= at:
            self._fail(
                "until",
                f"the end, at {show_span(until)}, is not after the start, at {show_span(at)}. Change one of them.",
            )
        return until - at

    def _check_repeats(self, do: str, lasts: float | None, every: float | None) -> None:
        if every is None:
            return
        if every < self._block * (1 - 1e-12):
            self._fail("every", f"{show_span(every)} is less than one block. Lengthen it.")
        if lasts is None and do != "charge":
            self._fail("every", "a change that never ends cannot repeat. Add lasts.")
        if lasts is not None and every < lasts * (1 - 1e-12):
            self._fail(
                "every", f"{show_span(every)} is shorter than the {show_span(lasts)} that it lasts. Lengthen it."
            )

    def _moment(self, key: str, given: float | str, after: float) -> float:
        """Turn a date into seconds. A time of day alone is the first such time from ``after`` on."""
        if not isinstance(given, str):
            return given
        traces = self._scenario.traces
        if traces is None or (calendar := traces.calendar) is None:
            self._fail(
                key, f'{quote(given)} is not a time, and this run has no dates. Write one like "2 s" or "250 blocks".'
            )
        of_day, zone = clock_seconds(given)
        if not math.isnan(of_day) and math.isnan(zone):
            return after + (of_day - calendar.start - after) % DAY
        date = read_date(given)
        if date is None or not math.isnan(date[1]):
            self._fail(key, f"{quote(given)} is unclear. Write it on the trace's own clock, like {calendar.show(0)!r}.")
        if self._scenario.harvest.start == "random":
            self._fail(
                key, 'each run starts on another day. Write a time from the start, or a time of day like "12:00".'
            )
        seconds = float(calendar.times(date[0])[0])
        if not calendar.leap_days and not 0 <= seconds <= self._scenario.timing.duration:  # a typical year is any year
            seconds %= YEAR
            if 0 < YEAR - seconds < seconds - self._scenario.timing.duration:  # nearer to the start than to the end
                seconds -= YEAR
        if seconds < 0:
            self._fail(
                key, f"{quote(given)} is in the past, since the run begins on {calendar.show(0)}. Give a later one."
            )
        return seconds


def joules_of(level: Amount, capacity: float) -> float:
    """Return the level that "charge" sets in a battery."""
    return level.value * capacity if level.kind == "share" else min(level.value, capacity)


def check_turns(turns: float, place: str) -> None:
    _limits.check(turns, _limits.CHANGES, "changes in one run", place)
