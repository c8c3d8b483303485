"""``ehnet.view``."""

import html
import os

from ehnet._errors import ScenarioError
from ehnet._files import StrPath, check_output, whole
from ehnet.api.scenarios import Scenario, resolved_of
from ehnet.logs.reader import looks_like_a_log
from ehnet.scenario.resolved import ResolvedScenario
from ehnet.simulation.steady import network_of
from ehnet.views.browser.page import page_of
from ehnet.views.browser.replay import replay_of_log, replay_of_run


class Page:
    """A replay for the browser, which a notebook shows. :func:`view` makes one.

    Attributes:
        html: The text of the page.
    """

    def __init__(self, text: str, scope: str) -> None:
        self.html, self._scope = text, scope

    def __repr__(self) -> str:
        return self._scope

    def _repr_html_(self) -> str:
        # In a frame of its own, the page's style and keys stay apart from the notebook's.
        style = "width: 100%; height: 900px; border: 0"
        return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{html.escape(self.html)}"></iframe>'


def view(
    source: Scenario | StrPath, run: int | None = None, *, blocks: range | None = None, out: StrPath | None = None
) -> Page:
    """Make the browser's replay of a run or of a log.

    Args:
        source: A :class:`Scenario`, the path of a scenario file or of a log, or the name of a built-in scenario.
        run: The number of the scenario's run. The default is 0. Leave it out for a log.
        blocks: The blocks to replay, such as ``range(100, 200)``. A page holds as many as fit into 5 MB. By default it
            opens at the worst episode of energy outages. A long run with none is shown where its energy is lowest.
        out: A file to save the page in. By default none is saved.

    Returns:
        A page that a notebook shows, and whose ``html`` is its text.

    Raises:
        ScenarioError: If the source, the run number or the blocks are not valid, the run has no feasible plan, not one
            block fits into a page, or ``out`` cannot be written.
    """
    if isinstance(source, str | os.PathLike) and looks_like_a_log(source):
        return view_resolved(source, run, blocks, out)
    return view_resolved(resolved_of(source), run, blocks, out)


def view_resolved(
    source: ResolvedScenario | StrPath, run: int | None, blocks: range | None, out: StrPath | None
) -> Page:
    """Do :func:`view` for a scenario that has been checked, or for a log."""
    if out is not None:
        check_output(out, source.files if isinstance(source, ResolvedScenario) else [source])
    if isinstance(source, ResolvedScenario):
        replay = replay_of_run(network_of(source, run or 0), blocks)
    elif run is None:
        replay = replay_of_log(source, blocks)
    else:
        raise ScenarioError(f"{source} is a log of one run, so a run number cannot apply. Leave it out.")
    page = Page(page_of(replay), replay.scope())
    if out is not None:
        with whole(out) as draft:
            draft.write_text(page.html, "utf-8")
    return page
