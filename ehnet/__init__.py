"""ehnet simulates wireless networks whose relays run on harvested energy.

The names in ``__all__`` are the whole public interface. Every module of the package is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ehnet._errors import ScenarioError, ScenarioWarning
from ehnet._gym_id import offer_to_gymnasium as _offer_to_gymnasium
from ehnet._version import VERSION

if TYPE_CHECKING:
    from ehnet.api.experiments import environment, score
    from ehnet.api.logs import audit, read_log
    from ehnet.api.plans import Plan, plan
    from ehnet.api.replays import view
    from ehnet.api.runs import Result, run
    from ehnet.api.scenarios import Scenario, load
    from ehnet.api.sizing import size
    from ehnet.api.stepping import Simulation
    from ehnet.api.studies import Study, read_study, sweep
    from ehnet.logs.events import Event

__version__ = VERSION
__all__ = [
    "Event",
    "Plan",
    "Result",
    "Scenario",
    "ScenarioError",
    "ScenarioWarning",
    "Simulation",
    "Study",
    "audit",
    "environment",
    "load",
    "plan",
    "read_log",
    "read_study",
    "run",
    "score",
    "size",
    "sweep",
    "view",
]

# Names load on first use, so that `ehnet --help` does not wait for numpy.
_HOMES = {
    **dict.fromkeys(("Scenario", "load"), "api.scenarios"),
    **dict.fromkeys(("Plan", "plan"), "api.plans"),
    **dict.fromkeys(("Result", "run"), "api.runs"),
    **dict.fromkeys(("Study", "read_study", "sweep"), "api.studies"),
    **dict.fromkeys(("environment", "score"), "api.experiments"),
    "Simulation": "api.stepping",
    "Event": "logs.events",
    **dict.fromkeys(("audit", "read_log"), "api.logs"),
    "size": "api.sizing",
    "view": "api.replays",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'ehnet' has no attribute {name!r}")
        return getattr(importlib.import_module(f"ehnet.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


_offer_to_gymnasium()
