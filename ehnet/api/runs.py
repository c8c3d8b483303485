"""``ehnet.run``."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, fields
from typing import TYPE_CHECKING, Any

from ehnet._arrays import Ints
from ehnet._errors import warn
from ehnet._files import StrPath
from ehnet.api.run_id import RunId
from ehnet.api.scenarios import Scenario, resolved_of
from ehnet.network.network import Network, draw_network
from ehnet.scenario.resolved import ResolvedScenario
from ehnet.simulation.log_writer import LogRequest, request_log
from ehnet.simulation.run import planned_run
from ehnet.simulation.runner import simulate
from ehnet.simulation.summary import Summary
from ehnet.stepping.seekable_run import SeekableRun
from ehnet.stepping.timeline import Timeline, picture_edges, timeline_of
from ehnet.views.text.report import Report
from ehnet.views.text.runs import run_report

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Result(Summary):
    """What a run comes to. Its attributes are the fields of ``ehnet run --json``."""

    _run_id: RunId = field(kw_only=True, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Return what ``ehnet run --json`` prints."""
        return asdict(Summary(**{field.name: getattr(self, field.name) for field in fields(Summary)}))

    def timeline(self, step: float | str | None = None) -> "pd.DataFrame":
        """Run again, and return one row for each ``step``, such as ``"1 h"``. The default is one an interval."""
        from ehnet.views.timeline_table import table_edges, timeline_table

        network = self._run_id.network()
        edges = table_edges(network.scenario.timing, len(network.relays), step, "step")
        return timeline_table(network, self._timeline(network, edges))

    def plot(self, path: StrPath | None = None, *, ax: Any = None) -> "Figure":
        """Run again to draw the harvest, the stored energy, the source power and the energy outages over time.

        A ``path`` saves the picture. ``ax`` is matplotlib axes to draw on: one, or a list with one for each panel.
        """
        from ehnet.views.plots import canvas, timeline

        network = self._run_id.network()
        timing = network.scenario.timing
        edges = picture_edges(range(timing.blocks), timing.block, len(network.relays))
        figure = timeline.run_figure(network, self._timeline(network, edges), ax)
        return canvas.finish(figure, path, self._run_id.scenario.files, own=ax is None)

    def why(self, block: int | None = None, pair: int | None = None) -> Report:
        """Explain a pair's selection or energy outage in a block. The default is the first energy outage."""
        from ehnet.views.text.explain import why_in_block

        if block is None:
            block = round((self.first_energy_outage or 0) / self._run_id.scenario.timing.block)
        return why_in_block(SeekableRun(self._run_id.network()), block, pair)

    def _timeline(self, network: Network, edges: Ints) -> Timeline:
        timeline = timeline_of(state := planned_run(network), edges)
        if str(state.fingerprint) != self.fingerprint:
            warn("The run came out differently this time, as it can at a time limit or with a random plug-in.")
        return timeline

    def __repr__(self) -> str:
        names = ("planner", "feasible", "source_power", "energy_outage_ratio", "delivery_ratio", "fingerprint")
        return f"Result({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    def _report(self) -> Report:
        scenario, run = self._run_id.scenario, self._run_id.run
        calendar = scenario.traces.calendar if scenario.traces else None
        if scenario.traces and calendar and self.trace_start is not None:
            calendar = calendar.later(self.trace_start - scenario.traces.curves[0].start)
        return run_report(scenario, run, self, calendar)

    def __str__(self) -> str:
        return str(self._report())

    def _repr_html_(self) -> str:
        return self._report().html()


def run(
    scenario: Scenario | StrPath,
    run: int = 0,
    *,
    engine: str = "auto",
    log: StrPath | None = None,
    log_blocks: range | None = None,
    log_kinds: Iterable[str] | None = None,
) -> Result:
    """Plan and simulate one run of a scenario, or of the file or name of one.

    ``engine`` is ``"simpy"``, ``"fast"`` or ``"auto"``, and never changes the result. ``log`` names a file for the
    events, which ``log_blocks`` and ``log_kinds`` can narrow. If no power works, ``feasible`` is False.
    """
    resolved = resolved_of(scenario)
    return run_resolved(resolved, run, engine, request_log(resolved, log, log_blocks, log_kinds))


def run_resolved(resolved: ResolvedScenario, run: int, engine: str, log: LogRequest | None) -> Result:
    """Do :func:`run` for a scenario that has been checked."""
    summary = simulate(draw_network(resolved, run), engine, log)
    for note in summary.notes:
        warn(note)
    return Result(**vars(summary), _run_id=RunId(resolved, run))
