"""The run that a plan or a result came from."""

import pickle
from dataclasses import dataclass
from typing import Any

from ehnet.network.network import Network, draw_network
from ehnet.scenario.resolved import ResolvedScenario


@dataclass(frozen=True)
class RunId:
    """Enough to draw the network again, which is lighter than keeping it. A steady start is settled by now."""

    scenario: ResolvedScenario
    run: int

    def network(self) -> Network:
        return draw_network(self.scenario, self.run)

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle  # a lambda among the plug-ins must not keep a result from being saved

        return _restore, (cloudpickle.dumps(self.scenario), self.run)


def _restore(scenario: bytes, run: int) -> RunId:
    return RunId(pickle.loads(scenario), run)
