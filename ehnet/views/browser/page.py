"""The browser replay as one file that needs no network."""

from importlib.resources import files
from string import Template

from ehnet.views.browser.replay import Replay

_SCRIPTS = (
    "data",
    "drawing",
    "time",
    "series",
    "picking",
    "legend",
    "labels",
    "map",
    "levels",
    "chart",
    "tables",
    "episodes",
    "player",
)


def page_of(replay: Replay) -> str:
    """Put the style, the scripts and the data into the page."""
    assets = files("ehnet.views.browser") / "assets"
    page, style = ((assets / name).read_text("utf-8") for name in ("replay.html", "replay.css"))
    scripts = ((assets / f"{name}.js").read_text("utf-8") for name in _SCRIPTS)
    return Template(page).substitute(style=style, script="\n".join(scripts), data=replay.to_json())
