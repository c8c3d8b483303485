"""``ehnet.plan``."""

import functools
import math
import time
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ehnet._errors import warn
from ehnet._files import StrPath, whole
from ehnet.api.run_id import RunId
from ehnet.api.scenarios import Scenario, resolved_of
from ehnet.control.planners import Can
from ehnet.network.graph import write_graphml
from ehnet.scenario.resolved import ResolvedScenario
from ehnet.simulation.controller import shown_powers
from ehnet.simulation.run import Run
from ehnet.simulation.steady import network_of
from ehnet.views.text.report import Report
from ehnet.views.text.runs import no_plan, plan_report

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Plan:
    """The powers that a run starts with. :func:`plan` makes one.

    Its attributes, with :attr:`lower_bound`, are the fields of ``ehnet plan --json``.

    Attributes:
        planner: The name of the planner.
        feasible: Whether the planner found a source power that works.
        source_power: The power of every source in watts, or None if the plan is not feasible or the sources live
            on beacons.
        relay_power: The relays' powers in watts, with one row a pair and one column a relay. An entry is None if the
            relay is not a candidate for the pair, and ``"harvest"`` or ``"least"`` if it sets its own power.
        direct_power: The watts that the source of the worst pair needs with no relay, or None if no power is enough.
        notes: The planner's warnings.
        reason: Why there is no plan, or None if there is one.
    """

    planner: str
    feasible: bool
    source_power: float | None
    relay_power: list[list[float | str | None]] = field(repr=False)
    direct_power: float | None
    notes: list[str] = field(repr=False)
    reason: str | None = field(repr=False)
    _run_id: RunId = field(repr=False, compare=False)
    _seconds: float = field(repr=False, compare=False)  # of control.time_limit, which the lower bound shares

    @functools.cached_property
    def lower_bound(self) -> float | None:
        """The source power, in watts, below which no schedule lasts the run.

        It is worked out when it is first read. It is for the true harvest, so a causal plan can be below it. It is None
        if the relays' powers are given, or if no allowed power lasts the run.
        """
        if not self._run_id.scenario.planner_can(Can.RUN):
            return self.source_power
        if self._run_id.scenario.given_powers:  # the bound is for relays that meet the target one by one
            return None
        run = Run(self._run_id.network())
        situation = run.situation()
        bound = run.planner.bound(situation.levels, situation.sunlight.rates(0, run.timing.intervals), self._seconds)
        for note in bound.notes:
            warn(f"Lower bound: {note}")
        return bound.source_power

    def to_dict(self) -> dict[str, Any]:
        """Return what ``ehnet plan --json`` prints.

        Returns:
            A dict of the attributes, with powers in watts. It includes :attr:`lower_bound`, and so works that out.
        """
        names = ("planner", "feasible", "source_power", "relay_power", "direct_power", "lower_bound", "notes", "reason")
        return {name: getattr(self, name) for name in names}

    def plot(self, path: StrPath | None = None, *, ax: Any = None) -> "Figure":
        """Draw the nodes from above, with the links to the relays that can serve each pair.

        Args:
            path: A file to save the picture in, ending in ``.png``, ``.svg`` or ``.pdf``. By default none is saved.
            ax: Matplotlib axes to draw on. The default is a new figure.

        Returns:
            The matplotlib figure.

        Raises:
            ScenarioError: If ``ax`` is not matplotlib axes, or the picture cannot be saved at ``path``.
        """
        from ehnet.views.plots import canvas, topology

        figure = topology.topology(self._run_id.network(), self.relay_power, ax)
        return canvas.finish(figure, path, self._run_id.scenario.files, own=ax is None)

    def write_graphml(self, path: StrPath) -> None:
        """Save the network's graph as GraphML.

        Args:
            path: The file to write.

        Raises:
            ScenarioError: If the file cannot be written, or would replace an input, a scenario or a study.
        """
        with whole(path, self._run_id.scenario.files) as draft:
            write_graphml(self._run_id.network().graph, self._run_id.scenario, draft)

    def _report(self) -> Report:
        resolved, run = self._run_id.scenario, self._run_id.run
        if not self.feasible:
            return no_plan(resolved, run, self.reason)
        return plan_report(resolved, run, self.source_power, self.relay_power, self.direct_power, self.lower_bound)

    def __str__(self) -> str:
        return str(self._report())

    def _repr_html_(self) -> str:
        return self._report().html()


def plan(scenario: Scenario | StrPath, run: int = 0) -> Plan:
    """Plan one run of a scenario, without simulating it.

    Args:
        scenario: A :class:`Scenario`, the path of a scenario file, or the name of a built-in scenario.
        run: The run's number, from 0. With the scenario's seed, it fixes the random draws.

    Returns:
        The run's first :class:`Plan`. If no power works, its ``feasible`` is False and its ``reason`` says why.

    Raises:
        ScenarioError: If the scenario or the run number is not valid.
    """
    return plan_resolved(resolved_of(scenario), run)


def plan_resolved(resolved: ResolvedScenario, run: int) -> Plan:
    """Do :func:`plan` for a scenario that has been checked."""
    started = time.monotonic()
    begun = Run(network_of(resolved, run))
    outcome = begun.first_plan()
    planner = begun.planner
    for note in outcome.notes:
        warn(note)
    powers = np.full((len(resolved.pairs), len(resolved.relays)), np.nan)
    if outcome.policy is not None:
        powers = outcome.policy.relay_power
    elif outcome.source_power is not None:
        powers = planner.links.relay_powers(outcome.source_power)
    direct_power = planner.links.direct_power
    return Plan(
        planner=resolved.planner_name,
        feasible=outcome.source_power is not None,
        source_power=None if outcome.source_power == math.inf else outcome.source_power,
        relay_power=shown_powers(powers, resolved),
        direct_power=direct_power if direct_power < math.inf else None,
        notes=list(outcome.notes),
        reason=outcome.reason,
        _run_id=RunId(begun.network.scenario, run),
        _seconds=time.monotonic() - started,
    )
