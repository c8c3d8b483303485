"""``ehnet.run``."""

import functools
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, fields
from typing import TYPE_CHECKING, Any

from ehnet._arrays import Ints
from ehnet._errors import warn
from ehnet._files import StrPath
from ehnet.api.run_id import RunId
from ehnet.api.scenarios import Scenario, resolved_of
from ehnet.network.network import Network
from ehnet.scenario.resolved import ResolvedScenario
from ehnet.simulation.log_writer import LogRequest, request_log
from ehnet.simulation.run import planned_run
from ehnet.simulation.runner import simulate
from ehnet.simulation.steady import network_of
from ehnet.simulation.summary import NO_FLOOR, Summary, outage_floor
from ehnet.stepping.seekable_run import SeekableRun
from ehnet.stepping.timeline import Timeline, picture_edges, timeline_of
from ehnet.views.text.report import Report
from ehnet.views.text.runs import run_report

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_PUBLIC = [field.name for field in fields(Summary) if not field.name.startswith("_")]


@dataclass(frozen=True, repr=False)
class Result(Summary):
    """The counts and the energy accounts of a run. :func:`run` makes one.

    Its attributes are the fields of ``ehnet run --json``. With no feasible plan, the measurements are None or empty.

    Attributes:
        planner: The name of the planner.
        feasible: Whether the run had a plan.
        engine: The engine that did the run, ``"simpy"`` or ``"fast"``.
        source_power: The highest source power over all blocks and pairs, in watts.
        source_power_mean: The mean source power over all blocks and pairs, in watts.
        direct_power: The watts that the source of the worst pair needs with no relay, or None if no power is enough.
        trace_start: The seconds into its trace at which the run starts, or None without a trace.
        start_date: The same as a date, or None without a dated trace.
        pair_blocks: Pairs × blocks after the warm-up, which the counts and the ratios refer to.
        energy_outages: The number of pair-blocks in which no candidate could pay for a forward.
        energy_outage_ratio: ``energy_outages`` divided by ``pair_blocks``.
        first_energy_outage: The time of the first energy outage in seconds, or None if there was none.
        delivered: The number of packets that arrived, in an energy outage or not.
        delivery_ratio: ``delivered`` divided by ``pair_blocks``.
        loss_ratio: 1 − ``delivery_ratio``, which papers call the outage probability.
        throughput: The bit/s/Hz that a pair delivers, over the whole block.
        pairs: For each pair, its ``source``, ``destination``, ``energy_outages``, ``energy_outage_ratio``,
            ``delivered`` and ``delivery_ratio``.
        bursts: The ``count`` of bursts, and their ``mean`` and ``longest`` length in blocks. A burst is one pair's
            energy outages in consecutive blocks.
        episodes: The number of episodes. Energy outages less than 100 blocks apart are one episode.
        worst_episodes: The ten episodes with the most outages, the worst first, each with its ``first_block``,
            ``last_block`` and ``outages``.
        first_charge_share: What the batteries lost from the start of the run to its end, as a share of all that the
            relays spent. A run with a large one could not be kept up.
        months: With a dated trace, the energy outages of each month, under keys such as ``"2024-06"``.
        relays: For each relay, its ``name``, the counts ``forwarded`` and ``shutdowns``, its ``time_off`` in seconds,
            and in joules ``initial`` + ``harvested`` = ``spent`` + ``lost`` + ``final``, the ``overflow`` that is part
            of ``lost``, and the ``lowest`` level.
        fingerprint: A hash of every selection and delivery.
        seconds: The seconds that it took to ``plan`` and to ``simulate``, under those keys.
        notes: The run's warnings.
        reason: Why there is no plan, or None if there is one.
    """

    _run_id: RunId = field(kw_only=True, compare=False)

    @functools.cached_property
    def outage_floor(self) -> float | None:
        """The energy-outage ratio below which no selection rule could have gone, even knowing the whole future.

        It holds for the powers that this run's plans chose, and is None with no plan or under radio power. It is worked
        out when it is first read, and from then on the report and :meth:`to_dict` have it too.
        """
        if self._run_id.scenario.by_radio:
            warn(NO_FLOOR)
            return None
        return outage_floor(self)

    def to_dict(self) -> dict[str, Any]:
        """Return what ``ehnet run --json`` prints.

        Returns:
            A dict of the attributes in SI units, in which the pairs, the bursts and the relays are dicts too.
        """
        public = asdict(Summary(**{name: getattr(self, name) for name in _PUBLIC}))
        return {name: public[name] for name in _PUBLIC} | self._floor_if_read()

    def _floor_if_read(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name == "outage_floor"}

    def timeline(self, step: float | str | None = None) -> "pd.DataFrame":
        """Simulate the run again, and return its course over time as a table.

        Args:
            step: The time that a row covers, in seconds or with a unit such as ``"1 h"``. It is cut to a whole number
                of blocks, with a warning if something is left over. The default is one interval. A row also ends where
                the warm-up does.

        Returns:
            A DataFrame with one row a step. It has the ``time`` in seconds and the ``block`` at which the step starts,
            the mean ``source_power`` in watts, and the counts ``pair_blocks``, ``energy_outages`` and ``delivered``.
            Each relay has ``NAME_harvested``, ``NAME_lowest`` and ``NAME_highest``, in joules. A dated trace adds
            ``date``, and a warm-up adds ``warmup``.

        Raises:
            ScenarioError: If ``step`` is not valid or gives too many rows, or the run has no feasible plan.
        """
        from ehnet.views.timeline_table import table_edges, timeline_table

        network = self._run_id.network()
        edges = table_edges(network.scenario.timing, len(network.relays), step, "step")
        return timeline_table(network, self._timeline(network, edges))

    def plot(self, path: StrPath | None = None, *, width: str | None = None, ax: Any = None) -> "Figure":
        """Simulate the run again, and draw its harvest, stored energy, source power and energy outages over time.

        Args:
            path: A file to save the picture in, ending in ``.png``, ``.svg`` or ``.pdf``. By default none is saved.
            width: The width of a journal's column to fit the picture to, such as ``"88mm"`` or ``"3.5in"``.
            ax: Matplotlib axes to draw on: one, or a list with one for each panel. The default is a new figure.

        Returns:
            The matplotlib figure.

        Raises:
            ScenarioError: If the run has no feasible plan, the width is not valid, ``ax`` is not matplotlib axes or
                comes with a width, or the picture cannot be saved at ``path``.
        """
        from ehnet.views.plots import canvas, timeline

        canvas.check(path, self._run_id.scenario.files, width, own=ax is None)
        network = self._run_id.network()
        timing = network.scenario.timing
        edges = picture_edges(range(timing.blocks), timing.block, len(network.relays))
        figure = timeline.run_figure(network, self._timeline(network, edges), ax)
        return canvas.finish(figure, path, self._run_id.scenario.files, own=ax is None, width=width)

    def why(self, block: int | None = None, pair: int | None = None) -> Report:
        """Simulate the run again, and explain a pair's selection or energy outage in one block.

        Args:
            block: The block, counted from 0. The default is that of the first energy outage, or 0 if there was none.
            pair: The pair, counted from 0. The default is the first with an energy outage in the block, or else the
                first that selected.

        Returns:
            A report, which prints as text and which a notebook shows.

        Raises:
            ScenarioError: If there is no such block or pair, or the run has no feasible plan.
        """
        from ehnet.views.text.explain import why_in_block

        if block is None:
            block = round((self.first_energy_outage or 0) / self._run_id.scenario.timing.block)
        return why_in_block(SeekableRun(self._run_id.network()), block, pair)

    def _timeline(self, network: Network, edges: Ints) -> Timeline:
        timeline = timeline_of(state := planned_run(network), edges)
        if str(state.fingerprint) != self.fingerprint:
            warn(
                "The run gave another result this time. A plan may have reached its time limit, or a plug-in "
                "may be random."
            )
        return timeline

    def __repr__(self) -> str:
        names = ("planner", "feasible", "source_power", "energy_outage_ratio", "delivery_ratio", "fingerprint")
        return f"Result({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    def _report(self) -> Report:
        scenario, run = self._run_id.scenario, self._run_id.run
        calendar = scenario.traces.calendar if scenario.traces else None
        if scenario.traces and calendar and self.trace_start is not None:
            calendar = calendar.later(self.trace_start - scenario.traces.curves[0].start)
        return run_report(scenario, run, self, calendar, **self._floor_if_read())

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
    """Plan and simulate one run of a scenario.

    Args:
        scenario: A :class:`Scenario`, the path of a scenario file, or the name of a built-in scenario.
        run: The run's number, from 0. With the scenario's seed, it fixes the random draws.
        engine: ``"simpy"``, the compiled ``"fast"``, or ``"auto"``, which takes the compiled one for a long run. The
            engine never changes the result.
        log: A file to write the events to. By default there is no log.
        log_blocks: The blocks to log, such as ``range(100, 200)``. The default is all.
        log_kinds: The kinds of event to log, such as ``["select"]``. The default is all.

    Returns:
        The run's :class:`Result`. If no power works, its ``feasible`` is False and its ``reason`` says why.

    Raises:
        ScenarioError: If the scenario or another argument is not valid, ``log_blocks`` or ``log_kinds`` is given
            without a ``log``, the log cannot be written, or ``"fast"`` is asked to call a selection plug-in.
    """
    resolved = resolved_of(scenario)
    return run_resolved(resolved, run, engine, request_log(resolved, log, log_blocks, log_kinds))


def run_resolved(resolved: ResolvedScenario, run: int, engine: str, log: LogRequest | None) -> Result:
    """Do :func:`run` for a scenario that has been checked."""
    network = network_of(resolved, run)
    summary = simulate(network, engine, log)
    for note in summary.notes:
        warn(note)
    return Result(**vars(summary), _run_id=RunId(network.scenario, run))
