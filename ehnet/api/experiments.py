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
    """Make a selection rule that picks the relay with the highest score.

    The rule picks among the same relays as ``"random"`` does. The function is compiled with numba, and runs on both
    engines. One that cannot be compiled runs on the slower SimPy engine, with a warning.

    Args:
        function: Takes an option, which is a relay that could serve the pair in this block, and returns its score as a
            number. It must keep no state and draw no random numbers.

    Returns:
        A rule to give to ``control.selection``.

    Raises:
        ScenarioError: If ``function`` is a class, or cannot be called.
    """
    return Score(function)


def environment(scenario: Scenario | StrPath, *, penalty: float = 1.0) -> "Environment":
    """Make a Gymnasium environment in which an agent sets the source power.

    A step is one ``control.replan`` period, and its action is the source power in watts. The reward is minus that
    power, as a multiple of the power that needs no relay, less ``penalty`` times the step's energy-outage ratio.
    Where ``relay.power`` is given, no plan keeps the target, so the share of lost packets takes that ratio's place.

    ``gymnasium.make("ehnet/Relays-v0", scenario=..., penalty=...)`` makes the same environment.

    Args:
        scenario: A :class:`Scenario`, the path of a scenario file, or the name of a built-in scenario.
        penalty: The weight of the energy-outage ratio, or of the loss ratio, in the reward. It must not be negative.

    Returns:
        A ``gymnasium.Env``. Its ``reset(seed=n)`` starts run n.

    Raises:
        ImportError: If Gymnasium is not installed.
        ScenarioError: If the scenario or the penalty is not valid.
    """
    if importlib.util.find_spec("gymnasium") is None:
        raise ImportError("ehnet.environment needs Gymnasium. Install ehnet with its extra gym: pip install '.[gym]'.")
    from ehnet.api.gym import Environment

    return Environment(layers_of(scenario), penalty)
