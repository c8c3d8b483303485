"""The stepper's answers to ``show`` and ``why``."""

import math
import numbers
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ehnet._errors import ScenarioError, quote
from ehnet._wording import count, si
from ehnet.control.planners import Can
from ehnet.control.selection import POOLED, RULES, SCHEDULE, SCORE
from ehnet.logs.events import EnergyOutage, Restarted, Selected, ShutDown
from ehnet.network.network import Network
from ehnet.physics.battery import can_pay
from ehnet.simulation.run import has_selector
from ehnet.simulation.turn import Option, Turn
from ehnet.stepping.cursor import Cursor
from ehnet.stepping.seekable_run import BlockRecord, SeekableRun
from ehnet.views.text.hindsight import plan_and_harvest
from ehnet.views.text.radio import gathered_in, no_offers, power_of
from ehnet.views.text.report import Report, TextTable
from ehnet.views.text.switches import waiting, why_switch
from ehnet.views.text.what_if import changes_in_force

NO_TURN = "No relay is selected here: the direct link meets the target."
_MOST_PAIRS = 6  # columns in a table
_RULES = {rule.number: rule.picks for rule in RULES.values()} | {SCORE: "for the highest score"}


def place(cursor: Cursor) -> str:
    """Say where the cursor stands."""
    record = cursor.record
    outages = count(
        record.outages_before + sum(event.kind == "energy_outage" for event in cursor.past), "energy outage"
    )
    if record.block == cursor.run.blocks:
        return f"At the end of the run, with {outages}."
    within = f"after event {cursor.done} of {len(record.events)}" if cursor.done else "at its start"
    time, calendar = record.events[max(cursor.done - 1, 0)].time, cursor.run.network.harvest.calendar
    date = f" ({calendar.show(time)})" if calendar else ""
    return f"Block {record.block}, {within}, {time:.10g} s{date}, with {outages} so far."


def show(cursor: Cursor, node: str | None) -> Report:
    """Show every relay, or one relay with all its pairs, or one pair with its candidates."""
    network, record = cursor.run.network, cursor.record
    pairs, relays, facts = range(len(network.sources))[:_MOST_PAIRS], range(len(network.relays)), []
    remarks = ["For the costs of a later pair, type show and the name of its source."] * (
        len(pairs) < len(network.sources) and node is None
    )
    if node is not None:
        about = network.graph.nodes[node]
        at = f" at ({', '.join(f'{x:.6g}' for x in about['position'])}) m" if "position" in about else ""
        facts.append((node, about["role"] + at))
        if about["role"] == "relay":
            pairs, relays = range(len(network.sources)), range(k := network.relays.index(node), k + 1)
            capacity = network.hardware.capacity[k]
            facts.append(("Capacity", si(capacity, "J") if capacity < math.inf else "unlimited"))
        elif about["role"] == "beacon":
            facts.append(("Power", si(about["power"], "W")))
        else:
            pairs = range(about["pair"], about["pair"] + 1)
    if record.policy.offers is None:
        power = record.policy.source_power
        facts.append(("Source power", si(power, "W") if power < math.inf else "what the beacons give in each block"))
        remarks += [f"{network.sources[m]} needs no relay." for m in pairs if not record.policy.needs_relay[m]]
    levels, by_radio = cursor.levels(), network.scenario.by_radio
    # Until a relay has paid, what counts is the energy that it will have at mid-block.
    funds = levels if cursor.in_second_half else record.middle
    rows = []
    for k in relays:
        costs = [_cost(network, record, m, k) for m in pairs]
        covered = [m for m, cost in zip(pairs, costs, strict=True) if can_pay(funds[k], cost)]
        too_late = [m for m in covered if _is_left_short(record, m, network.relays[k])]
        states = [
            "   off" if _is_off(record, k) else "active" if m in covered and m not in too_late else " short"
            for m in pairs
        ]
        if too_late and not _is_off(record, k):
            sources = ", ".join(network.sources[m] for m in too_late)
            remarks.append(f"{network.relays[k]} is short for {sources} after what earlier pairs claim in this block.")
        cells = ["-" if not c < math.inf else f"{si(c, 'J')} {state}" for c, state in zip(costs, states, strict=True)]
        remarks += [waiting(network, record, k)] if _is_off(record, k) and record.block < cursor.run.blocks else []
        income = si(gathered_in(record, network.relays[k]), "J") if by_radio else si(record.rates[k], "W")
        rows.append([network.relays[k], si(levels[k], "J"), income, *cells])
    remarks += changes_in_force(record)
    headings = [
        "Relay",
        "Battery",
        "Gathers in this block" if by_radio else "Rate",
        *(f"Cost for {network.sources[m]}" for m in pairs),
    ]
    return Report(place(cursor), facts, [TextTable(headings, rows)] * bool(rows), remarks)


def _is_off(record: BlockRecord, relay: int) -> bool:
    return bool(record.switches) and record.switches[relay].off


def _is_left_short(record: BlockRecord, pair: int, relay: str) -> bool:
    """Say whether a relay cannot pay when the pair's turn comes."""
    options = record.turns[pair].candidates if pair in record.turns else ()
    return any(option.name == relay and not option.active for option in options)


def _cost(network: Network, record: BlockRecord, pair: int, relay: int) -> float:
    if record.policy.offers is None and record.policy.cost[pair, relay] != math.inf:
        return float(record.policy.cost[pair, relay])
    options = record.turns[pair].candidates if pair in record.turns else ()
    return next((option.cost for option in options if option.name == network.relays[relay]), math.nan)


def why_in_block(run: SeekableRun, block: int, pair: int | None, node: str | None = None) -> Report:
    """Explain a node's shutdown or restart in a block, or a pair's turn, or the first outage or else selection."""
    for name, given, limit in (("block", block, run.blocks), ("pair", pair or 0, len(run.network.sources))):
        if not isinstance(given, numbers.Integral) or given not in range(limit):
            raise ScenarioError(f"There is no {name} {quote(given)}. They go from 0 to {limit - 1}.")
    return why_in_record(run.network, run.record(int(block)), pair, node)


def why_in_record(network: Network, record: BlockRecord, pair: int | None = None, node: str | None = None) -> Report:
    """Do :func:`why_in_block` for a block that has been recorded."""
    turns = [
        event for event in record.events if isinstance(event, Selected | EnergyOutage) and pair in (None, event.pair)
    ]
    switches = [
        why_switch(network, record, event)
        for event in record.events
        if isinstance(event, ShutDown | Restarted) and node in (None, event.node)
    ]
    if switches and (node or not turns):
        return switches[0]
    if not turns:
        return Report(NO_TURN, remarks=changes_in_force(record))
    report = why(network, record, min(turns, key=lambda event: isinstance(event, Selected)))
    return replace(report, remarks=report.remarks + [f"{each.title} {each.remarks[0]}" for each in switches])


def why(network: Network, record: BlockRecord, event: Selected | EnergyOutage) -> Report:
    """Explain one turn: who was a candidate, who could pay, and how much was missing."""
    turn, middle = record.turns[event.pair], dict(zip(network.relays, record.middle, strict=True))
    has_shares = record.policy.shares.follow_harvest and network.scenario.selection is not None
    by_shares = has_shares and record.policy.selection not in POOLED
    off = {name: k for k, name in enumerate(network.relays) if _is_off(record, k)}
    claims = {
        option.name: (middle[option.name] - option.battery) * (option.name not in off) for option in turn.candidates
    }
    by_radio = network.scenario.by_radio
    columns = {
        "Candidate": [option.name for option in turn.candidates],
        "Rate": [si(option.rate, "W") for option in turn.candidates] * (not by_radio),
        "Gathered": [si(gathered_in(record, option.name), "J") for option in turn.candidates if by_radio],
        "At mid-block": [si(middle[option.name], "J") for option in turn.candidates],
        "Claimed": [si(claim, "J") if claim else "-" for claim in claims.values()] * any(claims.values()),
        "Power": [power_of(option) for option in turn.candidates] * by_radio,
        "Cost": [si(option.cost, "J") if option.cost < math.inf else "-" for option in turn.candidates],
        "Can pay": ["yes" if option.active else "off" if option.name in off else "no" for option in turn.candidates],
        "Missing": [
            "-" if option.active or option.name in off or option.cost == math.inf else si(_missing(option), "J")
            for option in turn.candidates
        ],
        "Share": [si(option.share, "J") for option in turn.candidates] * (by_shares and len(network.sources) > 1),
    }
    if network.scenario.sees_channel:
        columns["First-hop SNR"] = [f"{option.first_snr:.4g}" for option in turn.candidates]
        columns["Second-hop SNR"] = [f"{option.second_snr:.4g}" for option in turn.candidates]
    columns = {heading: cells for heading, cells in columns.items() if cells}
    ends = f"{network.sources[event.pair]} to {network.destinations[event.pair]}"
    hindsight: list[TextTable] = []
    if isinstance(event, Selected):
        outcome, remarks = f"{event.relay} is selected", [_choice(network, record, turn, event.relay, by_shares)]
    else:
        outcome, remarks = "energy outage", _shortage(network, record, turn, off)
        hindsight, verdict = plan_and_harvest(network, record, event.pair)
        remarks += verdict
    remarks += no_offers(network, [option for option in turn.candidates if option.name not in off])
    remarks += [waiting(network, record, k) for name, k in off.items() if name in claims or record.policy.offers][:12]
    remarks += changes_in_force(record)
    if by_shares and network.hardware.is_capped and isinstance(event, EnergyOutage):
        remarks.append("The plan also counts on harvest that a full battery throws away: ehnet run shows the overflow.")
    if network.scenario.sees_channel:
        needed = network.scenario.qos.snr_threshold
        remarks.append(f"The direct link has an SNR of {turn.direct_snr:.4g}, and a packet needs {needed:.4g}.")
    if "Share" in columns:
        remarks.append("The column Share is what the plan has set aside for this pair, less what the pair has taken.")
    if "Claimed" in columns:
        remarks.append("The column Claimed is what earlier pairs take in this block.")
    if (others := [name for name in network.relays if name not in claims]) and record.policy.offers is None:
        listed = ", ".join(others[:12]) + ", ..." * (len(others) > 12)
        cause = f"With the source at {si(record.policy.source_power, 'W')} they miss the target even at peak power."
        if _may_have_failed(network):
            cause = "When the plan was made, they had failed or they missed the target even at peak power."
        if network.scenario.edges is not None:
            cause = "They lack a link to one end of the pair, or else they miss the target even at peak power."
        if network.scenario.has_controller and not record.policy.shares.follow_harvest:
            cause = "The controller gave them no power."
        remarks.append(f"Not candidates: {listed}. {cause}")
    table = TextTable(list(columns), [list(row) for row in zip(*columns.values(), strict=True)])
    tables = [table] * bool(columns) + hindsight
    return Report(f"Block {record.block}, pair {event.pair} ({ends}): {outcome}.", [], tables, remarks)


def _may_have_failed(network: Network) -> bool:
    """A user's process may make any change."""
    return any(getattr(change, "do", "fail") == "fail" for change in network.scenario.changes)


def _missing(option: Option) -> float:
    return option.cost - option.battery


def _choice(network: Network, record: BlockRecord, turn: Turn, chosen: str, by_shares: bool) -> str:
    able = f"{len(turn.active)} of {count(len(turn.candidates), 'candidate')} can pay."
    if record.policy.offers is not None:
        return f"Each relay offers all that it has, and {chosen}'s offer lets the source use the least power."
    is_given = any(change.do == "power" for change in record.changes)
    if record.policy.selection == SCHEDULE or (network.scenario.planner_can(Can.FOLLOW_A_SCHEDULE) and not is_given):
        return f"{able} The certified schedule gives this block to {chosen}."
    if has_selector(network):
        return f"{able} The plug-in picks {chosen}."
    covered = [option.name for option in turn.active if by_shares and can_pay(option.share, option.cost)]
    among = (
        "them" if len(covered) in (0, len(turn.active)) else f"those whose share covers the cost: {', '.join(covered)}"
    )
    unfunded = " No relay's share covers its cost, so the chosen relay's share becomes negative." * (
        by_shares and not covered
    )
    return f"{able} {chosen} is picked {_RULES[record.policy.selection]} among {among}.{unfunded}"


def _shortage(network: Network, record: BlockRecord, turn: Turn, off: Collection[str]) -> list[str]:
    if not (running := [option for option in turn.candidates if option.name not in off]):
        return ["Every candidate is off."] * bool(turn.candidates)
    nearest, costs = min(running, key=_missing), record.policy.cost[turn.pair]
    lacks = f" {nearest.name} comes closest, and lacks {si(_missing(nearest), 'J')}." if nearest.cost < math.inf else ""
    if network.scenario.by_radio:
        return [f"No candidate can pay.{lacks}"]
    planned_at = record.planned_at

    def forwards(rates: list[float], block: int) -> float:
        failed = [
            name for start in record.changes if start.do == "fail" and start.block <= block for name in start.nodes
        ]
        gains = 2 * network.hardware.net(np.array(rates)) * ~np.isin(network.relays, failed)
        return float(sum(max(gain, 0) / cost for gain, cost in zip(gains, costs, strict=True) if cost > 0))

    now = forwards(record.rates, record.block)
    then = forwards(record.planned_rates, planned_at)
    sharers = int((record.policy.cost[:, costs > 0] > 0).any(axis=1).sum())
    need = "the pair needs 1" if sharers <= 1 else f"the {sharers} pairs that draw on them need 1 each"
    income = f"The candidates' harvest now pays for {now:.3f} forwards a block, and {need}."
    if (record.planned_rates != record.rates or now != then) and not network.scenario.given_powers:
        income += f" When the plan was made, in block {planned_at}, it paid for {then:.3f}."
    return [f"No candidate can pay.{lacks}", income]
