"""Which metrics a picture of a study can show."""

from collections.abc import Sequence

from ehnet._errors import ScenarioError, quote, suggest
from ehnet.scenario.keys import METRICS
from ehnet.studies.points import Point
from ehnet.studies.results import OPTIONAL_METRICS

# Where a study has the second metric, it is drawn as a dashed line beside the first.
BESIDE = {"energy_outage_ratio": "outage_floor"}


def metrics_to_come(points: Sequence[Point], floor: bool) -> list[str]:
    """Return the metrics that a study of these points will have, so that a wrong choice costs no runs."""
    offline = any(point.scenario.has_offline_power for point in points)
    return [*METRICS, *["offline_power"] * offline, *["outage_floor"] * floor]


def check_metrics(metric: str | None, x: str | None, available: Sequence[str], differs: bool) -> None:
    """Refuse metrics that cannot be drawn. ``differs`` says that the picture is of differences."""
    for name in (name for name in (metric, x) if name is not None):
        if name not in (known := (*METRICS, *OPTIONAL_METRICS)):
            raise ScenarioError(f"{quote(name)} is not a metric. {suggest(str(name), known)}")
        if name not in available:
            raise ScenarioError(f"This study has no {name}, which needs {OPTIONAL_METRICS[name]}. Draw another metric.")
        if differs and name == "offline_power":
            raise ScenarioError(f"A comparison has no difference of {name}. Draw another metric, or do not compare.")
    if x is not None and x == metric:
        raise ScenarioError(f"{x} would be drawn against itself. Choose another metric for one of the axes.")
