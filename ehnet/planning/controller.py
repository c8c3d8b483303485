"""A user's own controller: what it is shown, and what it may answer."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ehnet._arrays import Floats, Graph
from ehnet._errors import ScenarioError, quote
from ehnet._wording import si
from ehnet.physics.hardware import Hardware
from ehnet.planning.links.links import Links

_FORM = "Return a source power in watts, or a tuple of that and the relay powers."


@dataclass(frozen=True, eq=False)
class View:
    """What a controller knows at the start of a block.

    Nothing in it leads to the run's seed or, with ``control.information = "causal"``, to its later rates.

    Attributes:
        block: The block that is about to begin, counted from 0.
        time: The start of that block, in seconds.
        batteries: The energy that each relay holds, in joules.
        capacity: The most energy that each relay can hold, in joules.
        rates: The harvest in watts, as a read-only array with one row a relay and one column an interval. With causal
            information it ends with the present interval, and begins with a trace's rows before the start. Otherwise it
            covers the whole run. Under radio power it has no columns.
        energy_outages: The number of energy outages since the controller was last called.
        graph: The nodes and the links' gains, as a networkx graph.
    """

    block: int
    time: float
    batteries: Floats  # (relays,) joules
    capacity: Floats
    rates: Floats = field(repr=False)  # (relays, intervals) watts
    energy_outages: int  # since the last call
    graph: Graph = field(repr=False)
    _links: Links = field(repr=False)
    _hardware: Hardware = field(repr=False)

    def relay_power(self, source_power: float) -> Floats:
        """Return the least power at which each relay meets each pair's target.

        Args:
            source_power: The power of every source, in watts.

        Returns:
            An array of watts with the shape (pairs, relays). It holds NaN where the relay cannot meet the target, and
            for a pair that needs no relay at this source power.
        """
        return self._links.relay_powers(float(source_power)).copy()

    def cost(self, relay_power: Floats) -> Floats:
        """Return the energy that one forward takes from each relay's battery.

        Args:
            relay_power: Transmit powers in watts, such as those of :meth:`relay_power`. The last axis runs over the
                relays.

        Returns:
            An array of joules, with NaN where the power is NaN.
        """
        return self._hardware.cost(np.asarray(relay_power, dtype=float))


Decide = Callable[[View], Any]


class Answer(NamedTuple):
    """A controller's answer, once it has been checked."""

    source_power: float
    relay_power: Floats | None  # (pairs, relays)


class UserController:
    """Asks a function for one decision after another."""

    def __init__(self, decide: Decide, label: str, links: Links, hardware: Hardware, graph: Graph) -> None:
        self._decide = decide
        self._label = label
        self._links = links
        self._hardware = hardware
        self._graph = copy.deepcopy(graph)  # a frozen graph still lets its gains be changed
        self._outages = 0

    def face(self, links: Links, graph: Graph) -> None:
        """Show these from now on."""
        self._links = links
        self._graph = copy.deepcopy(graph)

    def view(self, block: int, levels: Floats, rates: Floats, outages: int) -> View:
        """Build the view. ``rates`` are (intervals, relays), and ``outages`` are those of the whole run so far."""
        shown_rates = rates.T
        shown_rates.flags.writeable = False
        seconds = 2 * block * self._hardware.half_block
        return View(
            block=block,
            time=float(f"{seconds:.15g}"),  # without the rounding error of the product
            batteries=levels.copy(),
            capacity=self._hardware.capacity.copy(),
            rates=shown_rates,
            energy_outages=outages - self._outages,
            graph=self._graph,
            _links=self._links,
            _hardware=self._hardware,
        )

    def ask(self, block: int, levels: Floats, rates: Floats, outages: int) -> Answer:
        """Show the :meth:`view`, and check the answer."""
        view = self.view(block, levels, rates, outages)
        answer = self._decide(view)
        self._outages = outages
        try:
            if isinstance(answer, tuple | list) and len(answer) == 2:
                source, relays = answer
            else:
                source = answer
                relays = None
            source_power = self._source_power(source)
            relay_power = None if relays is None else self._relay_power(relays)
            return Answer(source_power, relay_power)
        except ValueError as error:
            raise ScenarioError(f"control.planner: in block {block}, {self._label} gave {error}") from None

    def _source_power(self, given: Any) -> float:
        values = _numbers(given)
        if values.size != 1:
            raise ValueError(f"a source power with the shape {values.shape}. All sources use one power. {_FORM}")
        power = values.item()
        most = self._links.max_source_power
        if not power >= 0:
            raise ValueError(f"a source power of {quote(given)}. Return a number of watts that is not negative or NaN.")
        if power > most:
            raise ValueError(
                f"a source power of {power:.6g} W, above control.max_source_power = {si(most, 'W')}. Stay within it."
            )
        return power

    def _relay_power(self, given: Any) -> Floats:
        powers = _numbers(given)
        shape = self._links.snr_per_watt.first.shape
        peaks = self._hardware.peak_power
        if powers.shape != shape:
            raise ValueError(f"relay powers with the shape {powers.shape}. Return pairs × relays, which is {shape}.")
        out_of_range = np.argwhere((powers <= 0) | (powers > peaks) | np.isinf(powers))
        if len(out_of_range):
            pair, relay = out_of_range[0]
            relay_names = [name for name, role in self._graph.nodes(data="role") if role == "relay"]
            name = relay_names[relay]
            raise ValueError(
                f"{name} a power of {powers[pair, relay]:.6g} W for pair {pair}. Return one above 0 and within its "
                f"peak of {si(peaks[relay], 'W')}, or NaN for a relay that is not a candidate."
            )
        return powers


def _numbers(given: Any) -> Floats:
    try:
        if isinstance(given, bool | np.bool_ | str):
            raise TypeError
        return np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{quote(given)}. {_FORM}") from None
