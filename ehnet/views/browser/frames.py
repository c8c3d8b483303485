"""One piece of JSON for each block that the page replays."""

import itertools
import json
import math
from collections.abc import Iterable, Iterator
from typing import Any

from ehnet.logs.auditor import Auditor
from ehnet.logs.events import EnergyOutage, Event, Forwarded, Received, Rested, Selected, SelectedOnChannel, describe


def frames_of(events: Iterable[Event], auditor: Auditor, blocks: range) -> Iterator[str]:
    """Describe each block. A frame repeats the rates and the costs only when they have changed."""
    index = {ledger.name: k for k, ledger in enumerate(auditor.ledgers)}
    shown: dict[str, Any] = {}
    middle: list[float] = []
    for block, group in itertools.groupby(events, lambda event: event.block):
        if block < blocks.start:
            continue
        frame: dict[str, Any] = {"events": [], "paid": {}, "served": {}, "delivered": {}}
        for event in group:
            frame["events"].append([event.time, event.node, event.kind, describe(event)])
            if event.kind in ("transmit", "gather"):  # nothing is paid yet
                middle = [ledger.level(2 * block + 1) for ledger in auditor.ledgers]
            elif isinstance(event, Selected | EnergyOutage):
                frame["served"][event.pair] = index[event.relay] if isinstance(event, Selected) else "outage"
                # The event's word counts, since a level shows neither earlier pairs' claims nor its last digits.
                able = {index[name] for name in event.active} if isinstance(event, Selected) else set()
                if short := [k for k in auditor.costs[event.pair] if k not in able]:
                    frame.setdefault("short", {})[event.pair] = short
                if isinstance(event, SelectedOnChannel):
                    snrs = {index[name]: rounded(hops, 4) for name, hops in event.snrs.items()}
                    frame.setdefault("snrs", {})[event.pair] = snrs
            elif isinstance(event, Forwarded | Rested):
                frame["paid"][index[event.node]] = rounded([event.battery])[0]
            elif isinstance(event, Received):
                frame["delivered"][event.pair] = event.delivered
                if auditor.block_is_whole:
                    now = _standing(auditor)
                    frame |= {key: value for key, value in now.items() if shown.get(key) != value}
                    shown = now
                    if off := [k for k, ledger in enumerate(auditor.ledgers) if ledger.off]:
                        frame["off"] = off
                    yield as_json(frame | {"middle": rounded(middle)})
                    if block == blocks[-1]:
                        return


def _standing(auditor: Auditor) -> dict[str, Any]:
    """Under radio power, the joules that each relay has gathered stand in for its rate."""
    rates = auditor.radio.gathered.values() if auditor.radio else (ledger.rate for ledger in auditor.ledgers)
    costs = [{k: rounded([cost])[0] for k, cost in own.items() if cost < math.inf} for own in auditor.costs]
    return {"rates": rounded(rates), "costs": costs}


def rounded(values: Iterable[float], digits: int = 7) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values]


def as_json(value: object) -> str:
    """With no "<" in it, nothing in a name can end the element that holds the data."""
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")
