"""``ehnet.score`` and ``ehnet.environment``."""

import importlib.util
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ehnet._files import StrPath
from ehnet.api.scenarios import Scenario, layers_of
from ehnet.simulation.scores import Score

if TYPE_CHECKING:
    from ehnet.api.gym import Environment


def score(function: Callable[[Any], float]) -> Score:
    """Return a rule for ``control.selection`` that picks the option for which ``function(option)`` is highest.

    It picks among the same relays as ``"random"`` does. The function is compiled, and runs on both engines.
    """
    return Score(function)


def environment(scenario: Scenario | StrPath, *, penalty: float = 1.0) -> "Environment":
    """Return a ``gymnasium.Env`` in which an agent sets the source power once in each ``control.replan`` period.

    The reward is minus the source power, as a multiple of the direct power, less ``penalty`` times the step's
    energy-outage ratio. ``reset(seed=n)`` starts run n.
    """
    if importlib.util.find_spec("gymnasium") is None:
        raise ImportError("ehnet.environment needs Gymnasium. Install ehnet with its extra gym: pip install '.[gym]'.")
    from ehnet.api.gym import Environment

    return Environment(layers_of(scenario), penalty)
