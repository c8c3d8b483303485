"""One whole run, on the engine that suits it."""

import time
from collections.abc import Callable

from ehnet._compiler import Loop
from ehnet._errors import NoPlanError, ScenarioError, suggest, warn
from ehnet._progress import Progress
from ehnet.network.network import Network
from ehnet.planning.links.links import Links
from ehnet.simulation.compiled_engine import advance_compiled
from ehnet.simulation.log_writer import LogRequest, LogWriter
from ehnet.simulation.rare_log import RareLog, is_rare
from ehnet.simulation.run import Run, has_selector
from ehnet.simulation.scores import Score
from ehnet.simulation.simpy_engine import SimpyEngine, end_event
from ehnet.simulation.summary import Summary, summarise

ENGINES = ("auto", "simpy", "fast")
LONG = 100_000  # pair-blocks, from which loading the compiled engine pays
_LONG_IF_LOGGED = LONG // 3  # SimPy takes about three times as long when it makes events
_LONG_IF_LOADED = 30  # in a process that has numba at work already


def choose_engine(network: Network, engine: str, long: int = LONG, is_reported: bool = False) -> str:
    """Resolve ``auto``, and refuse an engine that cannot do the run.

    A choice that ``is_reported`` in a result does not depend on what the process has done before.
    """
    if engine not in ENGINES:
        raise ScenarioError(f"engine: {engine!r} is not known. {suggest(str(engine), ENGINES)}")
    if has_selector(network):
        if engine == "fast":
            mend = 'Use "simpy" or "auto", or write the rule with ehnet.score.'
            raise ScenarioError(f"engine: the compiled engine cannot call a selection plug-in. {mend}")
        return "simpy"
    rule = network.scenario.selection
    if isinstance(rule, Score) and isinstance(rule.compiled(network.scenario.sees_channel), str):
        return "simpy"
    if Loop.is_loaded and not is_reported:
        long = min(long, _LONG_IF_LOADED)
    if engine == "auto":
        return "fast" if network.scenario.timing.blocks * len(network.sources) > long else "simpy"
    return engine


def advance(run: Run, stop: int, engine: str, report: Callable[[int], None] = lambda block: None) -> None:
    """Run up to the start of the block ``stop``, with no events."""
    if stop > run.block and engine == "fast":
        advance_compiled(run, stop, report)
    elif stop > run.block:
        SimpyEngine(run, stop).run(report=report)


def simulate(
    network: Network,
    engine: str = "auto",
    log: LogRequest | None = None,
    links: Links | None = None,
    accounts: bool = True,
) -> Summary:
    """Plan and run. Logged blocks go through SimPy, unless only rare events are logged. ``engine`` does the rest."""
    is_rare_log = log is not None and is_rare(log)
    chosen = choose_engine(network, engine, _LONG_IF_LOGGED if is_rare_log else LONG, is_reported=True)
    blocks = network.scenario.timing.blocks
    if log is not None and len(log.blocks) == blocks and not is_rare_log:
        chosen = "simpy"
        if engine == "fast":
            warn(
                "The compiled engine makes no events, so a run that is logged whole uses SimPy. The result is the same."
            )
    started = time.perf_counter()
    run = Run(network, links=links)
    try:
        # Planning shows a progress of its own, and no log is begun for a run that has no plan.
        if chosen == "fast":
            run.between_blocks()
        else:
            SimpyEngine(run, stop=0)
    except NoPlanError as error:
        seconds = {"plan": time.perf_counter() - started, "simulate": 0.0}
        reason = str(error).removeprefix("No feasible plan. ")
        return Summary(network.scenario.planner_name, feasible=False, seconds=seconds, reason=reason)
    with Progress("Simulating", blocks) as progress:
        if log is None:
            advance(run, blocks, chosen, progress.update)
        else:
            _run_with_log(run, chosen, log, progress.update)
    return summarise(run, chosen, time.perf_counter() - started, accounts)


def _run_with_log(run: Run, engine: str, log: LogRequest, report: Callable[[int], None]) -> None:
    advance(run, log.blocks.start, engine, report)
    with LogWriter(log, run) as writer:
        if engine == "fast" and is_rare(log):
            RareLog(run, log, writer).advance(report)
        else:
            logged = SimpyEngine(run, log.blocks.stop)
            logged.log_to(writer.write)
            logged.run(report=report)
        advance(run, run.timing.blocks, engine, report)
        writer.write(end_event(run))
