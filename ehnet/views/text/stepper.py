"""The stepper's conversation: commands in, text out."""

import cmd
import io
import math
import re
import sys

from ehnet._errors import ScenarioError, quote, suggest, warn
from ehnet._wording import printable
from ehnet.network.network import Network
from ehnet.readers.calendar import YEAR, read_date
from ehnet.scenario.nodes import CONTROLLER
from ehnet.stepping.cursor import Cursor
from ehnet.stepping.seekable_run import SeekableRun
from ehnet.views.text import explain
from ehnet.views.text.report import TextTable
from ehnet.views.text.runs import title
from ehnet.views.text.switches import why_switch

_COMMANDS = {
    "step": ("[N]", "pass the next N events"),
    "block": ("[N]", "go on to the start of the Nth next block"),
    "until": ("WHAT", "go on to the next outage, shutdown or restart, or the next event at a node"),
    "goto": ("BLOCK|DATE", "go to the start of any block, or to a date such as 2024-06-01 05:30"),
    "back": ("[N]", "undo the last N events"),
    "show": ("[NODE]", "each relay's battery, rate and cost, and whether it is active"),
    "why": ("[PAIR]", "explain the last selection, energy outage, shutdown or restart"),
    "help": ("", "list the commands"),
    "quit": ("", "leave"),
}
_SHORT = {"s": "step", "b": "block", "u": "until", "g": "goto", "w": "why", "h": "help", "?": "help", "q": "quit"}
_SHORT |= {"exit": "quit", "eof": "quit"}
_SWITCHES = ("shutdown", "restart")
_BLOCKS_LISTED = 10  # a longer move prints no events


class Stepper(cmd.Cmd):
    """``cmd`` gives it history and completion wherever Python has readline."""

    def __init__(self, network: Network) -> None:
        super().__init__()
        self._run = SeekableRun(network)
        self._cursor = Cursor.at(self._run, 0)
        self._nodes = list(network.graph)
        self._warned = 0
        # The end of one block and the start of the next are the same number of events from the start of the run.
        # `back` returns to whichever of the two the user saw last.
        self._starts_seen: set[int] = set()

    def converse(self) -> None:
        """Obey commands from a terminal or a pipe until they end."""
        if isinstance(sys.stdin, io.TextIOWrapper):
            sys.stdin.reconfigure(errors="replace")
        self.use_rawinput = sys.stdin.isatty()
        network = self._run.network
        print(printable(title(network.scenario, network.streams.run)), "Type help for the commands.", sep="\n")
        while True:
            self.postcmd(False, "")
            try:
                self.cmdloop()
            except KeyboardInterrupt:
                if not self.use_rawinput:
                    raise
                print(f"\nInterrupted. {explain.place(self._cursor)}")
            else:
                return

    def postcmd(self, stop: bool, line: str) -> bool:
        for note in list(self._run.notes)[self._warned :]:
            warn(note)
        self._warned, self.prompt = len(self._run.notes), f"(block {self._cursor.record.block}) "
        return stop

    def onecmd(self, line: str) -> bool:
        line = line.lstrip("\ufeff").strip()
        if line == "EOF" or not self.use_rawinput:  # show a piped command as if it had been typed
            print(printable(line) if line != "EOF" else "")
        if not (line := line or self.lastcmd) or line.startswith("#"):
            return False
        word, argument = (*line.split(maxsplit=1), "")[:2]
        name = _SHORT.get(word.lower(), word.lower())
        try:
            if name not in _COMMANDS:
                raise ScenarioError(f"{quote(word)} is no command. {suggest(word, _COMMANDS)}")
            if name != "quit":
                getattr(self, f"_{name}")(argument)
        except ScenarioError as error:
            print(printable(str(error)))
            return False
        self.lastcmd = line
        return name == "quit"

    def completenames(self, text: str, *ignored: object) -> list[str]:
        return [f"{name} " for name in _COMMANDS if name.startswith(text)]

    def completedefault(self, *where: object) -> list[str]:
        """Complete a node's name, of which readline may have cut off only the last word."""
        text, line, _, end = where
        assert isinstance(text, str) and isinstance(line, str) and isinstance(end, int)
        command, _, typed = line[:end].lstrip().partition(" ")
        choices = {"show": self._nodes, "until": ["outage", *_SWITCHES, CONTROLLER, *self._nodes]}.get(command, [])
        typed = typed.lstrip()
        return [name[len(typed) - len(text) :] for name in choices if name.startswith(typed) and name.isprintable()]

    def _step(self, argument: str) -> None:
        for _ in range(_number("step", argument or "1")):
            if self._cursor.ended:
                print("The run has ended. back and goto return to it.")
                break
            self._cursor = self._cursor.forward()
            self._starts_seen.discard(self._cursor.record.block + 1)
            print(self._cursor.past[-1])

    def _block(self, argument: str) -> None:
        cursor, blocks = self._cursor, _number("block", argument or "1")
        goal = min(cursor.record.block + blocks, self._run.blocks)
        for block in range(cursor.record.block, goal) if blocks <= _BLOCKS_LISTED else ():
            for event in self._run.record(block).events[cursor.done if block == cursor.record.block else 0 :]:
                print(event)
        self._arrive(Cursor.at(self._run, goal) if goal > cursor.record.block else cursor)

    def _goto(self, argument: str) -> None:
        block = self._block_at(argument) if re.search(r"\w[-:/. ]\w", argument) else _number("goto", argument)
        if block > self._run.blocks:
            raise ScenarioError(f"There is no block {block}. They go from 0 to {self._run.blocks - 1}.")
        self._arrive(Cursor.at(self._run, block))

    def _block_at(self, typed: str) -> int:
        """Return the block that a date falls into. A time of day alone is on the present day."""
        timing, calendar = self._run.network.scenario.timing, self._run.network.harvest.calendar
        if calendar is None:
            raise ScenarioError("This run has no dates, so goto takes a whole number from 0 on, as in: goto 2")
        today = calendar.show(self._cursor.record.block * timing.block).partition(" ")[0]
        read = read_date(typed.strip("\"'")) or read_date(f"{today} {typed}")
        if read is None or not math.isnan(read[1]):
            raise ScenarioError(
                f"{quote(typed)} is unclear. Write it on the trace's own clock, like {calendar.show(0)}."
            )
        time = float(calendar.times(read[0])[0])
        if not calendar.leap_days and not 0 <= time <= timing.duration:  # a typical year is of any year
            time %= YEAR
        if not 0 <= time <= timing.duration:
            raise ScenarioError(f"The run goes from {calendar.show(0)} to {calendar.show(timing.duration)}.")
        return timing.count(time)

    def _back(self, argument: str) -> None:
        cursor = self._cursor.back(_number("back", argument or "1"))
        if cursor.done == len(cursor.record.events) and cursor.record.block + 1 in self._starts_seen:
            cursor = Cursor.at(self._run, cursor.record.block + 1)
        self._arrive(cursor, with_event=True)

    def _until(self, argument: str) -> None:
        if argument.lower() in ("outage", "energy_outage", "energy outage"):
            found, wanted = self._cursor.next_outage(), "energy outage"
        elif argument.lower() in _SWITCHES and argument not in self._nodes:
            found, wanted = self._cursor.next_switch(argument.lower()), argument.lower()
        else:
            node = self._node(argument, ["outage", *_SWITCHES, CONTROLLER, *self._nodes])
            found, wanted = self._cursor.next_at(node), f"event at {node}"
        if found is None:
            print(printable(f"There is no later {wanted}."))
        self._arrive(found or Cursor.at(self._run, self._run.blocks).forward(), with_event=True)

    def _show(self, argument: str) -> None:
        print(explain.show(self._cursor, self._node(argument, self._nodes) if argument else None))

    def _why(self, argument: str) -> None:
        network = self._run.network
        for ends in (network.sources, network.destinations):
            argument = str(ends.index(argument)) if argument in ends and not argument.isdecimal() else argument
        if argument in network.relays and not argument.isdecimal():
            raise ScenarioError(f"why takes a pair, by its number or its source. For a relay, try: show {argument}")
        if (pair := _number("why", argument) if argument else None) is not None and pair >= len(network.sources):
            raise ScenarioError(f"There is no pair {pair}. They go from 0 to {len(network.sources) - 1}.")
        if pair is None and (switch := self._cursor.latest_switch()):
            print(why_switch(network, self._cursor.record, switch))
        elif turn := self._cursor.latest_turn(pair):
            print(explain.why(network, *turn))
        elif any(pair in (None, each) for each in self._cursor.record.turns):
            print("No relay has been selected yet. Try: until controller")
        else:
            print(explain.NO_TURN)

    def _help(self, argument: str) -> None:
        rows = [[f"{name} {arguments}", meaning] for name, (arguments, meaning) in _COMMANDS.items()]
        print(*TextTable(["Command", "Does"], rows, left=2).lines(), sep="\n")
        print("An empty line repeats the last command. Tab completes, and Ctrl-C stops a long move.")

    def _arrive(self, cursor: Cursor, with_event: bool = False) -> None:
        self._cursor = cursor
        if not cursor.done:
            self._starts_seen.add(cursor.record.block)
        if with_event and cursor.past:
            print(cursor.past[-1])
        print(explain.place(cursor))

    def _node(self, typed: str, choices: list[str]) -> str:
        name = typed if typed in choices else typed.strip("\"'")
        matches = [name] if name in choices else [choice for choice in choices if choice.lower() == name.lower()]
        if len(matches) != 1:
            raise ScenarioError(
                f"{quote(typed)} is no node. {suggest(typed, choices)}" if typed else suggest("", choices)
            )
        return matches[0]


def _number(command: str, text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,18}|[0-9]{1,3}([,_][0-9]{3}){1,5}", text):
        raise ScenarioError(f"{command} takes a whole number from 0 on, as in: {command} 2")
    return int(re.sub("[,_]", "", text))
