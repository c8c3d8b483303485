"""The look of every picture, and saving it."""

import io
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from ehnet._errors import ScenarioError
from ehnet._files import StrPath, check_output, whole
from ehnet._wording import printable

# Okabe and Ito's colours, which stay apart without colour vision. Markers and dashes differ too, for print.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osD^vPX"
DASHES = ("-", "--", ":", "-.")
_FORMATS = (".png", ".svg", ".pdf")


def new_figure(panels: int = 1, width: float = 6.0, height: float = 3.8) -> tuple[Figure, list[Any]]:
    """Return a figure and its panels, which stand one above the other and share the horizontal axis."""
    form: dict[str, Any] = {"figsize": (width, height), "layout": "constrained"}
    try:
        figure = plt.figure(**form)
    except (ImportError, RuntimeError, ValueError):  # the user's backend cannot be loaded, and saving needs none
        figure = Figure(**form)
    grid = figure.subplots(panels, sharex=True, squeeze=False)
    for axes in grid[:, 0]:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="0.9", linewidth=0.6)
        axes.set_axisbelow(True)
    return figure, list(grid[:, 0])


def literal(text: str) -> str:
    """Keep a user's text from being read as mathematics, or hidden from a legend."""
    return printable(text).replace("$", r"\$").replace("_", " _", text.startswith("_"))


def check_picture(path: StrPath, inputs: Iterable[StrPath] = ()) -> None:
    """Refuse, before any work is done, a picture that could not be saved."""
    if check_output(path, inputs).suffix.lower() not in _FORMATS:
        raise ScenarioError(
            f"{path}: the name does not say what kind of picture to write. End it in .png, .svg or .pdf."
        )


def finish(figure: Figure, path: StrPath | None, inputs: Iterable[StrPath] = ()) -> Figure:
    """Save a figure if there is a path. Otherwise leave it for ``pyplot.show``, or for a notebook to show once."""
    if path is not None or "ipykernel" in sys.modules:
        plt.close(figure)
    if path is not None:
        check_picture(path, inputs)
        # Journals refuse the Type 3 fonts that matplotlib embeds by default.
        with plt.rc_context({"pdf.fonttype": 42}):
            # In memory first, because the PDF writer turns a full disk into errors of its own.
            figure.savefig(picture := io.BytesIO(), format=Path(path).suffix[1:].lower(), dpi=160)
        with whole(path) as draft:
            draft.write_bytes(picture.getvalue())
    return figure
