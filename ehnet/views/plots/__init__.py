"""Pictures of runs and studies, drawn with matplotlib."""

import os
import sys
from contextlib import suppress

# matplotlib refuses to load if MPLBACKEND names a backend that it does not know, though saving a picture needs none.
if "matplotlib" not in sys.modules and (_backend := os.environ.pop("MPLBACKEND", None)):
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = _backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = _backend
