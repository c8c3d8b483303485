"""The look of every picture, and saving it."""

import io
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ehnet._errors import ScenarioError, quote
from ehnet._files import StrPath, check_picture, whole
from ehnet._wording import printable
from ehnet.views.plots.column import fit, inches_of

# Okabe and Ito's colours, which stay apart without colour vision. Markers and dashes differ too, for print.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osD^PXp"  # one that points down is kept for bounds
DASHES = ("-", "--", ":", "-.")
_PRINT_DPI = 600  # what journals ask of line art


def new_figure(heights: Sequence[float] = (3.8,), width: float = 6.0, ax: Any = None) -> tuple[Figure, list[Any]]:
    """Return a figure and its panels, one above the other. The user's own axes may be fewer than are asked for."""
    if ax is not None:
        panels = list(np.ravel(np.array(ax, dtype=object)))
        if not panels or not all(isinstance(panel, Axes) for panel in panels):
            raise ScenarioError(f"ax: {quote(ax)} is not matplotlib axes. Pass what plt.subplots() returns second.")
        figure = panels[0].figure
        while figure.figure is not figure:  # a subfigure cannot be saved
            figure = figure.figure
        return figure, panels[: len(heights)]
    form: dict[str, Any] = {"figsize": (width, sum(heights)), "layout": "constrained"}
    try:
        figure = plt.figure(**form)
    except (ImportError, RuntimeError, ValueError):  # the user's backend cannot be loaded, and saving needs none
        figure = Figure(**form)
    grid = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)
    for axes in grid[:, 0]:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="0.9", linewidth=0.6)
        axes.set_axisbelow(True)
    return figure, list(grid[:, 0])


def literal(text: str) -> str:
    """Keep a user's text from being read as mathematics, or hidden from a legend."""
    return printable(text).replace("$", r"\$").replace("_", " _", text.startswith("_"))


def check(path: StrPath | None, inputs: Iterable[StrPath] = (), width: str | None = None, own: bool = True) -> None:
    """Refuse, before anything is drawn, what ``finish`` would refuse."""
    if path is not None:
        check_picture(path, inputs)
    if width is not None:
        inches_of(width)
        if not own:
            raise ScenarioError("width cannot resize a figure of your own. Leave out either width or ax.")


def finish(
    figure: Figure, path: StrPath | None, inputs: Iterable[StrPath] = (), own: bool = True, width: str | None = None
) -> Figure:
    """Save a figure if there is a path. Otherwise leave it for ``pyplot.show``, or for a notebook to show once.

    With a ``width`` such as ``"88mm"``, it is first laid out anew for a column that wide.
    """
    if own and (path is not None or "ipykernel" in sys.modules):  # a figure of the user's stays open
        plt.close(figure)
    check(path, inputs, width, own)
    # Journals refuse the Type 3 fonts that matplotlib embeds by default.
    settings: dict[Any, Any] = {"pdf.fonttype": 42, "savefig.dpi": 160}
    if width is not None:
        fit(figure, inches := inches_of(width))
        # A whole number of pixels, and no cropping by the user's own settings, keep the width exact.
        settings |= {"savefig.dpi": (round(_PRINT_DPI * inches) + 1e-6) / inches, "savefig.bbox": "standard"}
    if path is not None:
        with plt.rc_context(settings):
            # In memory first, because the PDF writer turns a full disk into errors of its own.
            figure.savefig(picture := io.BytesIO(), format=Path(path).suffix[1:].lower())
        with whole(path) as draft:
            draft.write_bytes(picture.getvalue())
    return figure
