"""Auditing a log file."""

from collections.abc import Iterator
from dataclasses import dataclass

from ehnet._files import StrPath, expanded
from ehnet._progress import Progress
from ehnet._wording import count
from ehnet.logs.auditor import Auditor, Objection
from ehnet.logs.events import Event, kinds_in
from ehnet.logs.reader import LogReader, WrongLine


@dataclass(frozen=True)
class Verdict:
    """The fields of ``ehnet audit --json``."""

    passed: bool
    line: int | None
    message: str

    def __bool__(self) -> bool:
        return self.passed


def auditor_for(log: LogReader) -> Auditor:
    """Return an auditor that stands at the log's first event."""
    scenario = log.header.scenario
    shuts_down = any(relay.restart for relay in log.header.relays)
    possible = kinds_in(shuts_down, bool(scenario.changes), scenario.rf is not None)
    if missing := [kind for kind in possible if kind not in log.header.logged_kinds]:
        raise log.wrong(f"the log is incomplete: it leaves out {', '.join(missing)}. Write it with no --log-kinds.")
    try:
        return Auditor(log.header)
    except Objection as objection:
        raise log.wrong(str(objection)) from None


def audited(log: LogReader, auditor: Auditor) -> Iterator[Event]:
    """Yield each event once the auditor has followed it."""
    with Progress("Reading the log", max(1, expanded(log.path).stat().st_size)) as progress:
        for event in log:
            try:
                auditor.follow(event)
            except Objection as objection:
                raise log.wrong(str(objection)) from None
            if log.line % 4096 == 0:
                progress.update(log.bytes_read)
            yield event


def audit(path: StrPath) -> Verdict:
    """Check a log from its first line to its last. A file that is no log at all is bad input."""
    try:
        with LogReader(path) as log:
            auditor = auditor_for(log)
            events = sum(1 for _ in audited(log, auditor))
    except WrongLine as wrong:
        return Verdict(False, wrong.line, str(wrong))
    logged, blocks, outages = log.header.logged, log.header.blocks, count(auditor.outages, "energy outage")
    if len(logged) < blocks:
        held = f"it holds only blocks {logged[0]}..{logged[-1]} of {blocks:,}"
        return Verdict(
            False, 1, f"{path}, line 1: the log is incomplete: {held}. Those blocks break no rule, and have {outages}."
        )
    return Verdict(True, None, f"{path} passes: {events:,} events in {count(blocks, 'block')}, with {outages}.")
