"""``ehnet.run``."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, fields
from typing import TYPE_CHECKING, Any

from ehnet._errors import warn
from ehnet._files import StrPath
from ehnet.api.origin import Origin
from ehnet.network.network import draw_network
from ehnet.scenario.scenario import Scenario, setup_of
from ehnet.scenario.setup import Setup
from ehnet.simulation.log import LogRequest, request_log
from ehnet.simulation.runner import simulate
from ehnet.simulation.summary import Summary
from ehnet.views.text import run_report

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Result(Summary):
    """What a run comes to. Its attributes are the fields of ``ehnet run --json``."""

    _origin: Origin = field(kw_only=True, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Return what ``ehnet run --json`` prints."""
        return asdict(Summary(**{field.name: getattr(self, field.name) for field in fields(Summary)}))

    def plot(self, path: StrPath | None = None) -> "Figure":
        """Run again to draw the batteries over time, and save the picture if a ``path`` is given."""
        from ehnet.views import canvas, plots

        return canvas.finish(plots.batteries(self._origin.network()), path, self._origin.setup.files)

    def __repr__(self) -> str:
        names = ("planner", "feasible", "source_power", "energy_outage_ratio", "delivery_ratio", "fingerprint")
        return f"Result({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    def __str__(self) -> str:
        return str(run_report(self._origin.setup, self._origin.run, self))

    def _repr_html_(self) -> str:
        return run_report(self._origin.setup, self._origin.run, self).html()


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
    setup = setup_of(scenario)
    return run_setup(setup, run, engine, request_log(setup, log, log_blocks, log_kinds))


def run_setup(setup: Setup, run: int, engine: str, log: LogRequest | None) -> Result:
    """Do :func:`run` for a scenario that has been checked."""
    summary = simulate(draw_network(setup, run), engine, log)
    for note in summary.notes:
        warn(note)
    return Result(**vars(summary), _origin=Origin(setup, run))
