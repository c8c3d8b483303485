"""The run that a plan or a result came from."""

import pickle
from dataclasses import dataclass
from typing import Any

from ehnet.network.network import Network, draw_network
from ehnet.scenario.setup import Setup


@dataclass(frozen=True)
class Origin:
    """Enough to draw the network again, which is lighter than keeping it."""

    setup: Setup
    run: int

    def network(self) -> Network:
        return draw_network(self.setup, self.run)

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle  # a lambda among the plug-ins must not keep a result from being saved

        return _restore, (cloudpickle.dumps(self.setup), self.run)


def _restore(setup: bytes, run: int) -> Origin:
    return Origin(pickle.loads(setup), run)
