"""Writing the event log: JSON Lines, gzipped if the name ends in ``.gz``."""

import gzip
import json
import math
import os
import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

from ehnet import _limits
from ehnet._errors import ScenarioError, quote, suggest
from ehnet._files import StrPath, check_output, unwritable
from ehnet._plugins import plug_in_name
from ehnet._version import VERSION
from ehnet.logs.events import KINDS, Event, kinds_in
from ehnet.logs.header import FORMAT_VERSION
from ehnet.scenario.resolved import ResolvedScenario
from ehnet.simulation.controller import plan_event
from ehnet.simulation.run import Run

_LINES_KEPT = 2000
encode = json.JSONEncoder(
    separators=(",", ":"), allow_nan=False, default=lambda rule: f"plug-in {plug_in_name(rule)}"
).encode


@dataclass(frozen=True)
class LogRequest:
    """Where to log, and what."""

    path: Path
    blocks: range
    kinds: tuple[str, ...] | None


def request_log(
    scenario: ResolvedScenario, path: StrPath | None, blocks: range | None = None, kinds: Iterable[str] | None = None
) -> LogRequest | None:
    """Check a request before any work is done."""
    if path is None:
        if blocks is not None or kinds is not None:
            raise ScenarioError("Blocks or kinds to log are given, but no log. Name a file with --log, or log=.")
        return None
    chosen = None if kinds is None else [kinds] if isinstance(kinds, str) else list(kinds)
    for kind in chosen or ():
        if kind not in KINDS:
            raise ScenarioError(f"{quote(kind)} is not a kind of event. {suggest(str(kind), KINDS)}")
    possible = _kinds_of(scenario)
    logged = None if chosen is None else tuple(kind for kind in possible if kind in chosen or kind == "end")
    return LogRequest(
        check_output(path, scenario.files),
        window(range(scenario.timing.blocks), blocks),
        None if logged == possible else logged,
    )


def _kinds_of(scenario: ResolvedScenario) -> tuple[str, ...]:
    return kinds_in(scenario.hardware.shuts_down, bool(scenario.changes), scenario.by_radio)


def window(within: range, blocks: range | None) -> range:
    """Cut a range of blocks to those that there are, and refuse one that does not begin among them."""
    if blocks is None:
        return within
    if not isinstance(blocks, range) or blocks.step != 1:
        raise ScenarioError(f"{quote(blocks)} is not a range of blocks. Pass something like range(100, 200).")
    if not within.start <= blocks.start < min(blocks.stop, within.stop):
        mend = f"Choose within {within.start}..{within.stop - 1}."
        raise ScenarioError(f"Blocks {blocks.start}..{blocks.stop - 1} are out of range. {mend}")
    return range(blocks.start, min(blocks.stop, within.stop))


def header(run: Run, blocks: range, kinds: tuple[str, ...] | None = None) -> dict[str, Any]:
    """Return the first line of a log whose events begin at the state's block."""
    network = run.network
    timing = run.timing
    nodes = {
        name: {"name": name, "position": None, **attributes} for name, attributes in network.graph.nodes(data=True)
    }
    for spec, initial in zip(network.scenario.relays, network.initial.tolist(), strict=True):
        hardware = {key: value for key, value in spec.values.items() if value not in (None, math.inf)}
        nodes[spec.name] |= hardware | {
            "initial": initial,
            "capacity": spec["capacity"] if spec["capacity"] < math.inf else None,
        }
    for name, shading in zip(network.relays, network.harvest.shading, strict=True) if network.scenario.by_radio else ():
        nodes[name]["shading"] = float(shading)
    first = {
        "kind": "header",
        "format_version": FORMAT_VERSION,
        "ehnet_version": VERSION,
        "run": network.streams.run,
        "scenario": network.scenario.to_dict(),
        "nodes": list(nodes.values()),
        "blocks": timing.blocks,
        "trace_start": network.harvest.start,
        "logged_blocks": [blocks.start, blocks.stop - 1],
        "logged_kinds": list(kinds or _kinds_of(network.scenario)),
    }
    if calendar := network.harvest.calendar:
        first["calendar"] = asdict(calendar)
    if blocks.start:
        plan = plan_event(run, blocks.start * timing.block).to_dict()
        off: dict[str, Any] = {"off": run.off()} if run.state.switches else {}
        if run.course.schedule.records:
            off["changes"] = [run.course.event_of(step).to_dict() for step in run.course.schedule.in_force]
            off["booting"] = [switch.off and switch.needs == switch.boot for switch in run.state.switches]
        first["start"] = {"batteries": run.levels(), "rates": run.rates(), "plan": plan, **off}
    return first


class LogWriter:
    """Streams whole lines, so that the log of an interrupted run can still be read."""

    def __init__(self, request: LogRequest, run: Run) -> None:
        self._path = request.path
        self._kinds = frozenset(request.kinds or KINDS)
        self._lines = [encode(header(run, request.blocks, request.kinds))]
        _limits.check(len(self._lines[0]), _limits.LOG_LINE_BYTES, "bytes in the header", str(self._path))
        try:
            self._file = open(self._path, "wb", buffering=0)  # noqa: SIM115
        except OSError as error:
            raise unwritable(self._path, error) from None
        self.flush()

    def write(self, event: Event) -> None:
        if event.kind in self._kinds:
            self._lines.append(encode(event.to_dict()))
            if len(self._lines) >= _LINES_KEPT:
                self.flush()

    def write_lines(self, lines: list[str]) -> None:
        """Take events that are text already. The batches are those of :meth:`write`, and so are the gzipped bytes."""
        taken = 0
        while taken < len(lines):
            room = _LINES_KEPT - len(self._lines)
            self._lines += lines[taken : taken + room]
            taken += room
            if len(self._lines) >= _LINES_KEPT:
                self.flush()

    def flush(self) -> None:
        """Put the lines so far on disk. Each batch is a gzip member of its own, so the file is whole after each."""
        if not self._lines:
            return
        data = "\n".join([*self._lines, ""]).encode()
        rest = memoryview(gzip.compress(data, 3, mtime=0) if self._path.suffix.lower() == ".gz" else data)
        with _uninterrupted():
            self._lines.clear()
            size = os.fstat(self._file.fileno()).st_size
            try:
                while rest:
                    rest = rest[self._file.write(rest) :]
            except OSError as error:
                with suppress(OSError):
                    self._file.truncate(size)
                raise unwritable(self._path, error) from None

    def close(self) -> None:
        if not self._file.closed:
            with self._file:
                self.flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C back until the block has ended."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is None:
        yield
        return
    caught = []
    previous = signal.signal(signal.SIGINT, lambda *_: caught.append(True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
    if caught:
        signal.raise_signal(signal.SIGINT)
