"""``ehnet.run``."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, fields
from typing import TYPE_CHECKING, Any

from ehnet._errors import warn
from ehnet._files import StrPath
from ehnet.api.run_id import RunId
from ehnet.api.scenarios import Scenario, resolved_of
from ehnet.network.network import draw_network
from ehnet.scenario.resolved import ResolvedScenario
from ehnet.simulation.log_writer import LogRequest, request_log
from ehnet.simulation.runner import simulate
from ehnet.simulation.summary import Summary
from ehnet.views.text.runs import run_report

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Result(Summary):
    """What a run comes to. Its attributes are the fields of ``ehnet run --json``."""

    _run_id: RunId = field(kw_only=True, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Return what ``ehnet run --json`` prints."""
        return asdict(Summary(**{field.name: getattr(self, field.name) for field in fields(Summary)}))

    def plot(self, path: StrPath | None = None) -> "Figure":
        """Run again to draw the batteries over time, and save the picture if a ``path`` is given."""
        from ehnet.views.plots import canvas, runs

        return canvas.finish(runs.batteries(self._run_id.network()), path, self._run_id.scenario.files)

    def __repr__(self) -> str:
        names = ("planner", "feasible", "source_power", "energy_outage_ratio", "delivery_ratio", "fingerprint")
        return f"Result({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    def __str__(self) -> str:
        return str(run_report(self._run_id.scenario, self._run_id.run, self))

    def _repr_html_(self) -> str:
        return run_report(self._run_id.scenario, self._run_id.run, self).html()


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
