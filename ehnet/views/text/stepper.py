"""The stepper's conversation: commands in, text out."""

import cmd
import io
import math
import operator
import re
import sys

from ehnet._errors import ScenarioError, quote, suggest, warn
from ehnet._wording import printable, si
from ehnet.scenario.change_keys import CHANGE_VALUES
from ehnet.scenario.nodes import CONTROLLER
from ehnet.scenario.values import level
from ehnet.stepping.branch import Branch
from ehnet.stepping.cursor import Cursor
from ehnet.stepping.seekable_run import SeekableRun
from ehnet.views.text import explain, what_if
from ehnet.views.text.destinations import block_of, whole_number
from ehnet.views.text.outages import describe_episode
from ehnet.views.text.report import TextTable
from ehnet.views.text.runs import title
from ehnet.views.text.switches import why_switch

_COMMANDS = {
    "step": ("[N]", "pass the next N events"),
    "block": ("[N]", "go on to the start of the Nth next block"),
    "until": ("WHAT", "go on to the next outage, change, shutdown or restart, a node's next event, or R0 < 1 mJ"),
    "goto": ("WHERE", "go to a block, a time or a date, -10 for ten blocks back, worst for the worst episode, or end"),
    "back": ("[N]", "undo the last N events"),
    "show": ("[NODE]", "each relay's battery, rate and cost, and whether it is active"),
    "why": ("[PAIR]", "explain the last selection, energy outage, shutdown or restart"),
    "do": ("KIND ...", "make a change here, as in: do fail R0 lasts=1s"),
    "undo": ("", "take the last change back"),
    "save": ("FILE", "write the scenario with these changes"),
    "help": ("", "list the commands"),
    "quit": ("", "leave"),
}
_SHORT = {"s": "step", "b": "block", "u": "until", "g": "goto", "w": "why", "h": "help", "?": "help", "q": "quit"}
_SHORT |= {"exit": "quit", "eof": "quit"}
_SWITCHES = ("shutdown", "restart")
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_BLOCKS_LISTED = 10  # a longer move prints no events


class Stepper(cmd.Cmd):
    """``cmd`` gives it history and completion wherever Python has readline."""

    def __init__(self, branch: Branch) -> None:
        super().__init__()
        network = branch.network
        self._branch = branch
        self._before: list[tuple[Branch, SeekableRun]] = []  # each change that can be undone
        self._run = SeekableRun(network)
        self._cursor = Cursor.at(self._run, 0)
        self._nodes = list(network.graph)
        self._warned: set[str] = set()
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
        for note in self._run.notes:
            if note not in self._warned:
                self._warned.add(note)
                warn(note)
        self.prompt = f"(block {self._cursor.record.block}) "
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
                raise ScenarioError(f"{quote(word)} is not a command. {suggest(word, _COMMANDS)}")
            if name != "quit":
                getattr(self, f"_{name}")(argument)
        except ScenarioError as error:
            print(printable(str(error)))
            return False
        self.lastcmd = "" if name in ("do", "undo", "save") else line  # a stray Enter must not do those twice
        return name == "quit"

    def completenames(self, text: str, *ignored: object) -> list[str]:
        return [f"{name} " for name in _COMMANDS if name.startswith(text)]

    def completedefault(self, *where: object) -> list[str]:
        """Complete a node's name, of which readline may have cut off only the last word."""
        text, line, _, end = where
        assert isinstance(text, str) and isinstance(line, str) and isinstance(end, int)
        command, _, typed = line[:end].lstrip().partition(" ")
        choices = {"show": self._nodes, "until": self._stops, "do": list(CHANGE_VALUES), "goto": ["worst", "end"]}.get(
            command, []
        )
        typed = typed.lstrip()
        return [name[len(typed) - len(text) :] for name in choices if name.startswith(typed) and name.isprintable()]

    def _step(self, argument: str) -> None:
        for _ in range(whole_number("step", argument or "1")):
            if self._cursor.ended:
                print("The run has ended. Use back or goto to return to an earlier block.")
                break
            self._cursor = self._cursor.forward()
            self._starts_seen.discard(self._cursor.record.block + 1)
            print(self._cursor.past[-1])

    def _block(self, argument: str) -> None:
        cursor, blocks = self._cursor, whole_number("block", argument or "1")
        goal = min(cursor.record.block + blocks, self._run.blocks)
        for block in range(cursor.record.block, goal) if blocks <= _BLOCKS_LISTED else ():
            for event in self._run.record(block).events[cursor.done if block == cursor.record.block else 0 :]:
                print(event)
        self._arrive(Cursor.at(self._run, goal) if goal > cursor.record.block else cursor)

    def _goto(self, argument: str) -> None:
        if argument.lower() in ("worst", "worst episode"):
            self._goto_worst()
        elif argument.lower() == "end":
            self._arrive(self._end())
        else:
            self._arrive(Cursor.at(self._run, block_of(argument, self._run.network, self._cursor.record.block)))

    def _end(self) -> Cursor:
        return Cursor.at(self._run, self._run.blocks).forward()

    def _goto_worst(self) -> None:
        if (episode := self._run.worst_episode()) is None:
            raise ScenarioError("This run has no energy outage, apart from any in its warm-up.")
        network = self._run.network
        print(f"The worst episode has {describe_episode(episode, network.scenario.timing, network.harvest.calendar)}.")
        outage = Cursor.at(self._run, episode.first_block).next_outage()
        assert outage is not None
        self._arrive(outage, with_event=True)

    def _back(self, argument: str) -> None:
        if re.fullmatch(r"\d+ blocks?", argument):
            self._goto(f"-{argument}")
            return
        cursor = self._cursor.back(whole_number("back", argument or "1"))
        if cursor.done == len(cursor.record.events) and cursor.record.block + 1 in self._starts_seen:
            cursor = Cursor.at(self._run, cursor.record.block + 1)
        self._arrive(cursor, with_event=True)

    @property
    def _stops(self) -> list[str]:
        """The words that ``until`` takes."""
        return ["outage", "change", *_SWITCHES, CONTROLLER, *self._nodes]

    def _until(self, argument: str) -> None:
        if argument.lower() in ("outage", "energy_outage", "energy outage"):
            found, wanted = self._cursor.next_outage(), "energy outage"
        elif argument.lower() == "end" and argument not in self._nodes:
            found, wanted = self._end(), "end"
        elif argument.lower() == "change" and argument not in self._nodes:
            found, wanted = self._cursor.next_change(), "change"
        elif argument not in self._nodes and (bound := re.fullmatch(r"(.+?)\s*([<>]=?)\s*(.*)", argument)):
            found, wanted = self._until_level(*bound.groups()), f"moment at which {argument}"
        elif argument.lower() in _SWITCHES and argument not in self._nodes:
            found, wanted = self._cursor.next_switch(argument.lower()), argument.lower()
        else:
            node = self._node(argument, self._stops)
            found, wanted = self._cursor.next_at(node), f"event at {node}"
        if found is None:
            print(printable(f"There is no later {wanted}."))
        self._arrive(found or self._end(), with_event=True)

    def _until_level(self, typed: str, sign: str, amount: str) -> Cursor | None:
        network = self._run.network
        if typed in self._nodes and typed not in network.relays:
            raise ScenarioError(f"until: {typed} has no battery. Name a relay.")
        name = self._node(typed, network.relays)
        relay = network.relays.index(name)
        try:
            bound = level("energy")(amount)
            if bound.kind == "share" and network.hardware.capacity[relay] == math.inf:
                raise ValueError(f"a percentage needs a capacity, and {name} has none. Give the energy in J.")
        except ValueError as error:
            raise ScenarioError(f"until: {error}") from None
        joules = bound.value * (network.hardware.capacity[relay] if bound.kind == "share" else 1)

        def is_reached(held: float) -> bool:
            return _COMPARISONS[sign](held, joules)

        if is_reached(held := self._cursor.levels()[relay]):
            raise ScenarioError(f"{name} holds {si(held, 'J')} already.")
        return self._cursor.next_level(relay, is_reached)

    def _do(self, argument: str) -> None:
        kind, keys = what_if.parse_do(argument, self._nodes)
        cursor = self._cursor
        branch = self._branch.with_change(kind, keys, cursor.record.block + (cursor.done > 0))
        before = self._branch, self._run
        self._move_to(branch, self._run.following(branch))
        self._before.append(before)
        name = branch.network.scenario.changes[-1].name
        print(printable(f"{name} takes hold at the start of block {branch.latest_start}. Type undo to take it back."))

    def _undo(self, argument: str) -> None:
        if not self._before:
            raise ScenarioError("There is no change of yours to take back. To go back in time, use back or goto.")
        name = self._branch.network.scenario.changes[-1].name
        self._move_to(*self._before[-1])
        self._before.pop()
        print(printable(f"{name} is taken back. {explain.place(self._cursor)}"))

    def _move_to(self, branch: Branch, run: SeekableRun) -> None:
        """Stand at the same place in another run, or at the start of the block if that has come out differently."""
        cursor = self._cursor
        record = run.record(cursor.record.block)
        self._cursor = Cursor(run, record, cursor.done if record.events[: cursor.done] == cursor.past else 0)
        self._branch = branch
        self._run = run

    def _save(self, argument: str) -> None:
        print(printable(f"Saved. To repeat this run: {what_if.save(self._branch, argument)}"))

    def _show(self, argument: str) -> None:
        print(explain.show(self._cursor, self._node(argument, self._nodes) if argument else None))

    def _why(self, argument: str) -> None:
        network = self._run.network
        for ends in (network.sources, network.destinations):
            argument = str(ends.index(argument)) if argument in ends and not argument.isdecimal() else argument
        if argument in network.relays and not argument.isdecimal():
            raise ScenarioError(f"why takes a pair, by its number or its source. For a relay, try: show {argument}")
        if (pair := whole_number("why", argument) if argument else None) is not None and pair >= len(network.sources):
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
                f"{quote(typed)} is not a node. {suggest(typed, choices)}" if typed else suggest("", choices)
            )
        return matches[0]
