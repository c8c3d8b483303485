"""The browser replay as one file that needs no network."""

from importlib.resources import files
from string import Template

from ehnet._files import StrPath, whole
from ehnet.views.browser.replay import Replay

_SCRIPTS = ("data.js", "map.js", "chart.js", "tables.js", "player.js")


def write_page(replay: Replay, path: StrPath) -> None:
    """Put the style, the scripts and the data into the page."""
    assets = files("ehnet.views.browser") / "assets"
    page, style, *scripts = ((assets / name).read_text("utf-8") for name in ("replay.html", "replay.css", *_SCRIPTS))
    with whole(path) as draft:
        draft.write_text(
            Template(page).substitute(style=style, script="\n".join(scripts), data=replay.to_json()), "utf-8"
        )
