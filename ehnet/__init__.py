"""ehnet simulates wireless networks whose relays run on harvested energy.

The names in ``__all__`` are the whole public interface. Every module of the package is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ehnet._errors import ScenarioError, ScenarioWarning
from ehnet._version import VERSION

if TYPE_CHECKING:
    from ehnet.api import Plan, Result, Simulation, plan, run
    from ehnet.scenario.scenario import Scenario, load

__version__ = VERSION
__all__ = ["Plan", "Result", "Scenario", "ScenarioError", "ScenarioWarning", "Simulation", "load", "plan", "run"]

# Names load on first use, so that `ehnet --help` does not wait for numpy.
_HOMES = {"Scenario": "scenario.scenario", "load": "scenario.scenario"}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'ehnet' has no attribute {name!r}")
        return getattr(importlib.import_module(f"ehnet.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
