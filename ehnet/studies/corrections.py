"""Resuming a study that an earlier version began. Its rows are kept only where no correction has changed them."""

import math
from collections.abc import Sequence

from ehnet._errors import ScenarioError, quote
from ehnet._progress import Progress
from ehnet._version import VERSION
from ehnet.control.planners import Can, can
from ehnet.scenario.resolved import ResolvedScenario
from ehnet.simulation.runner import LONG
from ehnet.simulation.scores import Score
from ehnet.studies.identity import earlier_description, is_earlier, key_of
from ehnet.studies.points import Point
from ehnet.studies.rows import FAILED, OK, Row, rows_of
from ehnet.studies.store import Entry, Store

_SAMPLE = 16  # runs that are repeated, where all runs meet the same weather


def carry_over(store: Store, points: Sequence[Point]) -> dict[str, Point]:
    """Return the point that each earlier id now stands for, or refuse a study whose rows would be mixed."""
    if not store.exists() or store.fact("ehnet_version") == VERSION:
        return {}
    entries = store.entries()
    for entry in entries:
        _refuse_if_horizon_was_cut(store, entry)
    stored = {entry.scenario for entry in entries}
    heirs: dict[str, Point] = {}
    for point in points:
        if (earlier := key_of(earlier_description(point.scenario))) in stored:
            if _may_have_changed(point.scenario):
                _repeat_runs(store, earlier, point)
            heirs.setdefault(earlier, point)
    files = [earlier_description(point.scenario).get("harvest.file") or () for point in points]
    swept = {key_of(point.settings) for point in points}
    for entry in entries:
        if entry.scenario not in heirs and key_of(entry.settings) not in swept:
            _refuse_if_unchecked(store, entry, {digest for digests in files for digest in digests})
    return heirs


def _may_have_changed(scenario: ResolvedScenario) -> bool:
    """An earlier id leaves out a trace's dates, zone, site and parts, and how a score's arithmetic is compiled."""
    dated = scenario.traces is not None and any(curve.dated for curve in scenario.traces.curves)
    return dated or isinstance(scenario.selection, Score) or _may_share_otherwise(scenario)


def _may_share_otherwise(scenario: ResolvedScenario) -> bool:
    """A search for the power of several pairs may now end on other shares that are as good, in any one run."""
    planner = scenario.control.planner
    return len(scenario.pairs) > 1 and can(planner, Can.SEARCH) and can(planner, Can.RUN)


def _repeat_runs(store: Store, earlier: str, point: Point) -> None:
    rows = sorted((row for row in store.rows(earlier) if row.status != FAILED), key=lambda row: row.status != OK)
    has_one_weather = point.scenario.traces is None or point.scenario.traces.days == 1
    if has_one_weather and not _may_share_otherwise(point.scenario):
        rows = rows[:_SAMPLE]
    with Progress("Checking the stored runs", len(rows)) as progress:
        for done, row in enumerate(rows, start=1):
            if not _agree(row, rows_of(lambda: point.scenario, [row.run], LONG)[0]):
                at = f" at {quote(point.settings)}" if point.settings else ""
                cause = (
                    "A weather file has changed, a fault has been corrected, or the planner now divides the energy "
                    "in another way"
                )
                raise _refusal(store, f"run {row.run}{at} now has another result. {cause}. Use a new file.")
            progress.update(done)


def _agree(old: Row, new: Row) -> bool:
    powers = zip((old.source_power, old.source_power_mean), (new.source_power, new.source_power_mean), strict=True)
    same_powers = all(math.isclose(one or 0, other or 0, rel_tol=1e-9) for one, other in powers)
    return same_powers and (old.status, old.fingerprint) == (new.status, new.fingerprint)


def _refuse_if_unchecked(store: Store, entry: Entry, digests: set[str]) -> None:
    """A point that this sweep leaves out cannot be repeated, so its description alone has to clear it."""
    described = store.description(entry)
    if not is_earlier(described):
        return
    relays = described["topology.relays"] if isinstance(described["topology.relays"], list) else []
    tilted = described.get("harvest.tilt") or any(relay.get("tilt") for relay in relays)
    by_date = isinstance(described["harvest.start"], str) and described["harvest.start"] != "random"
    if tilted or by_date or not digests >= set(described["harvest.file"]):
        problem = f"the weather of its point {quote(entry.settings)} may now be read in another way"
        raise _refusal(store, f"{problem}. Sweep that point too, so that it is checked, or use a new file.")


def _refuse_if_horizon_was_cut(store: Store, entry: Entry) -> None:
    """Versions 0.1 and 0.2 ended a plan's horizon with the run."""
    described = store.description(entry)
    if not (horizon := described.get("control.horizon")) or store.fact("ehnet_version") not in ("0.1.0", "0.2.0"):
        return
    every, duration = described["control.replan"], described["time.duration"]
    if every == "interval":
        every = described["time.block"] * described["time.blocks_per_interval"]
    last_plan = (math.ceil(duration / every - 1e-9) - 1) * every
    if last_plan + horizon > duration * (1 + 1e-9):
        problem = "its last plans emptied the batteries, since control.horizon then ended with the run"
        raise _refusal(store, f"{problem}. That is corrected, so use a new file. `ehnet report` still shows this one.")


def _refusal(store: Store, problem: str) -> ScenarioError:
    return ScenarioError(f"{store.name} was begun by ehnet {store.fact('ehnet_version')}, and {problem}")
