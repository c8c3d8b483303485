"""The worst episodes as the page lists them, and the ``why`` of their first outages."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from ehnet.logs.header import Header
from ehnet.readers.calendar import Calendar
from ehnet.readers.dates import show_span
from ehnet.scenario.timing import Timing
from ehnet.simulation.episodes import Episodes
from ehnet.simulation.run import Run
from ehnet.simulation.runner import advance, choose_engine
from ehnet.stepping.seekable_run import record_block
from ehnet.views.text.explain import why_in_record
from ehnet.views.text.outages import moment
from ehnet.views.text.report import Report


def listed(episodes: Episodes, whys: dict[int, Report], header: Header) -> list[dict[str, Any]]:
    """Describe each of the worst episodes. A report stays plain text, which the page never reads as markup."""
    time = header.scenario.time
    timing = Timing(time.block, time.blocks_per_interval, header.blocks)
    calendar = Calendar(header.calendar.start, header.calendar.leap_days) if header.calendar else None
    return [
        {
            "first": episode.first_block,
            "last": episode.last_block,
            "outages": episode.outages,
            "from": moment(episode.first_block, timing, calendar),
            "lasts": show_span((episode.last_block + 1 - episode.first_block) * time.block),
            "why": asdict(whys[episode.first_block]) if episode.first_block in whys else None,
        }
        for episode in episodes.worst
    ]


def explained(run: Run, blocks: Iterable[int]) -> dict[int, Report]:
    """Take a run through these blocks, and explain the first energy outage in each."""
    engine = choose_engine(run.network, "auto")
    whys = {}
    for block in sorted(blocks):
        advance(run, block, engine)
        whys[block] = why_in_record(run.network, record_block(run))
    return whys
