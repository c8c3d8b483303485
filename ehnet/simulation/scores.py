"""A user's score: compiled once in each process, or else called as Python."""

import functools
import inspect
import math
import numbers
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import numpy as np

from ehnet._arrays import Floats
from ehnet._compiler import compiles, machine_code, python_of
from ehnet._errors import ScenarioError, quote
from ehnet._plugin_hash import plug_in_hash
from ehnet._plugins import PlugIn, plug_in_name
from ehnet.block.picking import BadScore
from ehnet.block.state import CHANNEL_FIELDS, OPTION_FIELDS, SCORE
from ehnet.network.network import Network
from ehnet.simulation.randomness import source_of_chance
from ehnet.simulation.turn import HiddenChannel, Option

ScoreFunction = Callable[[Any, int], None]
_MOST_KEPT = 200
# By the hash of a function's code and values: its machine code, or why there is none. That holds no state of a run.
_compiled: dict[tuple[str, bool], Any] = {}


class Score:
    """A selection rule that picks the option for which a function is highest."""

    def __init__(self, func: Callable[[Any], float]) -> None:
        if isinstance(func, type) or not callable(func):
            example = "ehnet.score(lambda option: option.battery / option.cost)"
            raise ScenarioError(f"ehnet.score: {quote(func)} is not a function. Write something like {example}.")
        self.func = func
        self.__name__ = plug_in_name(func)

    def with_parameters(self, parameters: dict[str, Any]) -> "Score":
        """Return the score with these as its function's defaults, which numba compiles as constants."""
        function = python_of(self.func)
        if not isinstance(function, types.FunctionType) or function.__code__.co_kwonlyargcount:
            raise ValueError(f"the score {self.__name__} can take parameters only as a plain function with no * in it.")
        later = list(inspect.signature(function).parameters.values())[1:]
        defaults = {each.name: parameters.get(each.name, each.default) for each in later}
        for name in [name for name, value in defaults.items() if value is inspect.Parameter.empty]:
            raise ValueError(f"the score {self.__name__} needs the parameter {name}. Give it beside use.")
        values = tuple(tuple(value) if isinstance(value, list) else value for value in defaults.values())
        return Score(types.FunctionType(function.__code__, function.__globals__, None, values, function.__closure__))

    def select(self, turn: Any) -> NoReturn:
        """The engines call the function itself, on the shortlist that a turn does not show."""
        raise TypeError("Do not call a score yourself. Give it to control.selection.")

    def __repr__(self) -> str:
        return f"ehnet.score({self.__name__})"

    def compiled(self, sees_channel: bool) -> Any:
        """Return the function as machine code, or a text that says why numba cannot compile it.

        While numba is switched off, return None.
        """
        if (key := (plug_in_hash(self.func), sees_channel)) not in _compiled:
            if source := source_of_chance(self.func):
                self._refuse_chance(f" from {source}")
            if not compiles():
                return None
            if len(_compiled) >= _MOST_KEPT:
                _compiled.clear()
            try:
                _compiled[key] = self._repeatable(
                    machine_code(self.func, OPTION_FIELDS + CHANNEL_FIELDS * sees_channel, SCORE + 1)
                )
            except TypeError as error:
                _compiled[key] = str(error)
        code = _compiled[key]
        if isinstance(code, str) and not sees_channel and (read := [name for name in CHANNEL_FIELDS if name in code]):
            raise HiddenChannel(f"option.{read[0]}")
        return code

    def _repeatable(self, code: Any) -> Any:
        """A trial also finds a draw within a compiled library, whose code is not read."""
        options = np.ones((40, SCORE + 1))
        code(options.ctypes, len(options))
        if len(np.unique(options[:, SCORE])) > 1:
            self._refuse_chance("")
        return code

    def _refuse_chance(self, source: str) -> NoReturn:
        raise ScenarioError(
            f"control.selection: the score {self.__name__} draws random numbers{source}, so no run could be repeated. "
            "Write it as a rule select(turn), and use turn.random."
        )


class Scorer:
    """One run's score, in the form that ``pick`` calls. It scores the rows that are put into ``options``."""

    def __init__(self, score: Score, network: Network, options: Floats, notes: dict[str, None]) -> None:
        self._relays = network.relays
        self._sees_channel = network.scenario.sees_channel
        self._options = options
        self._score = score
        self._notes = notes
        if isinstance(reason := score.compiled(self._sees_channel), str):
            self._note(
                f"numba cannot compile the score {score.__name__} ({reason}), so it runs on the far slower SimPy "
                "engine. A compiled score uses only arithmetic, math, numpy and the numbers of its option."
            )

    def _note(self, message: str) -> None:
        self._notes[message] = None

    @functools.cached_property
    def _copy(self) -> PlugIn:
        return PlugIn(python_of(self._score.func), "control.selection", "__call__")

    def machine_code(self) -> Any:
        """Return the score for a compiled loop, or None if there is none. Where it fails, :meth:`function` may not."""
        code = self._score.compiled(self._sees_channel)
        return None if isinstance(code, str) else code

    def function(self) -> ScoreFunction:
        """Return the score for a loop in Python."""
        if (code := self.machine_code()) is not None:
            return functools.partial(self._compiled_first, code)
        return functools.partial(self._one_by_one, self._in_python if compiles() else self._without_numba)

    def _one_by_one(self, score: Callable[[Floats], float], address: object, count: int) -> None:
        for row in self._options[:count]:
            row[SCORE] = score(row)

    def _compiled_first(self, code: ScoreFunction, address: object, count: int) -> None:
        """Machine code gives NaN where its whole numbers would differ from Python's, so Python has the last word."""
        code(address, count)
        for place, score in enumerate(self._options[:count, SCORE].tolist()):
            if math.isnan(score):
                self._options[place, SCORE] = self._second_try(self._options[place])

    def _second_try(self, row: Floats) -> float:
        try:
            score = self._in_python(row)
        except Exception:  # `fail` puts it into words
            return math.nan
        self._note(
            f"The score {self._score.__name__} needs Python's own whole numbers, as in 10**-n or 10**20, so ehnet "
            "works out some of its values in Python, which is far slower. Use floats there, as in 10.0**-n."
        )
        return score

    def _in_python(self, row: Floats, as_numpy: bool = False) -> float:
        score = self._copy(self._as_option(row, as_numpy))
        return float(score) if isinstance(score, numbers.Real | np.bool_) else math.nan

    def _without_numba(self, row: Floats) -> float:
        """Machine code divides by zero to infinity. So do numpy's numbers, which therefore give the same run."""
        try:
            return self._in_python(row)
        except ArithmeticError:
            with np.errstate(all="ignore"):
                return self._in_python(row, as_numpy=True)

    def _as_option(self, row: Floats, as_numpy: bool = False) -> Option:
        values = row if as_numpy else row.tolist()
        power, cost, battery, share, rate, _, first, second, relay, _ = values
        return Option(
            self._relays[int(relay)], power, cost, battery, share, rate, *[first, second] * self._sees_channel
        )

    def fail(self) -> NoReturn:
        """Say what went wrong with the first option that has no score. Machine code cannot tell, but Python can."""
        copy = PlugIn(python_of(self._score.func), "control.selection", "__call__")
        option = self._as_option(self._options[np.isnan(self._options[:, SCORE]).argmax()])
        try:
            did = f"returned {quote(score := copy(option))}"
            if isinstance(score, int):
                did = "returned a whole number that is too large for a float"
        except Exception as error:
            did = f"raised {type(error).__name__} ({error})"
        copy.fail(f"{did} for {option}. A score must be a number.")


@contextmanager
def explaining(scorer: Scorer | None) -> Iterator[None]:
    """Put a score that has failed into words."""
    try:
        yield
    except BadScore:
        assert scorer is not None
        scorer.fail()
