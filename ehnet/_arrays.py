"""Short names for the types of arrays and graphs in signatures."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

if TYPE_CHECKING:
    from networkx import Graph
else:  # networkx takes a tenth of a small run's time to load, and few runs need it
    Graph = Any

__all__ = ["Bools", "Floats", "Graph", "Ints"]
