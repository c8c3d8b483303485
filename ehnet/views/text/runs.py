"""Plans and results for people."""

import math

from ehnet._wording import count, si
from ehnet.control.planners import Can
from ehnet.logs.events import power_or_word
from ehnet.readers.calendar import Calendar
from ehnet.readers.dates import show_span
from ehnet.scenario.resolved import ResolvedScenario
from ehnet.simulation.schedule import ChangeRecord
from ehnet.simulation.summary import Summary
from ehnet.views.text.outages import moment, outage_facts, outage_tables, whose_fault
from ehnet.views.text.report import Report, TextTable

_MOST_CHANGES = 5
_MOST_ROWS = 40
_LIVES_ON_FIRST_CHARGE = 0.1


def title(scenario: ResolvedScenario, run: int) -> str:
    """Say in one line what was run."""
    size = ", ".join(
        [
            count(len(scenario.pairs), "pair"),
            count(len(scenario.relays), "relay"),
            count(scenario.timing.blocks, "block"),
        ]
    )
    return f"{scenario.name or 'scenario'}, run {run}: {size} ({show_span(scenario.timing.duration)})"


def _planner(scenario: ResolvedScenario) -> str:
    control = scenario.control
    if scenario.has_controller:
        return scenario.planner_name + ", causal" * scenario.causal
    if scenario.by_radio:
        return f"{control.planner}, with relays on radio power"
    if not scenario.causal:
        return control.planner + ", with given relay powers" * scenario.given_powers
    forecast = control.forecast if isinstance(control.forecast, str) else "plug-in"
    return f"{control.planner}, causal with the forecast {forecast}" + ", planning again" * (control.replan != "never")


def _saving(power: float, direct: float | None, missed: bool) -> str:
    if direct is None:
        return "cannot meet the target"
    if missed or not power:
        return f"{si(direct, 'W')} would meet the target, which the relays miss here"
    if math.isclose(power, direct, rel_tol=1e-9):
        return f"{si(direct, 'W')}, so relays save nothing"
    change = f"{1 - power / direct:.1%} ({10 * math.log10(direct / power):.1f} dB)"
    return f"{si(direct, 'W')}, " + (
        f"so relays save {change}" if power < direct else "so the source sends at enough power to do without relays"
    )


def misses(target: float, delivered: int, sent: int) -> bool:
    """Say whether so few packets arrive less than once in 10,000 runs that meet the target, by Chernoff's bound."""
    lost = sent - delivered
    if delivered >= target * sent:
        return False
    surprise = lost * math.log(lost / sent / (1 - target)) + delivered * math.log(max(delivered, 1) / sent / target)
    return surprise > math.log(10_000)


def no_plan(scenario: ResolvedScenario, run: int, reason: str | None) -> Report:
    """Say that there is no plan."""
    return Report(title(scenario, run), remarks=[f"No feasible plan. {reason}"])


def plan_report(
    scenario: ResolvedScenario,
    run: int,
    power: float | None,
    relay_power: list[list[float | str | None]],
    direct: float | None,
    bound: float | None,
) -> Report:
    """Show a plan with its gap to the lower bound."""
    short = bound is not None and (power or 0) < bound and scenario.planner_can(Can.USE_RELAYS)
    facts = [
        ("Planner", _planner(scenario)),
        ("Source power", "what the beacons give in each block" if power is None else si(power, "W")),
    ]
    if scenario.given_powers:  # nothing holds such powers to the target, so only a run can show a saving
        facts += [("Direct link", f"{si(direct, 'W')} would meet the target")] * (direct is not None)
    else:
        facts.append(("Direct link", _saving(power or 0, direct, short)))
    if bound is not None and power is not None and scenario.planner_can(Can.RUN):
        gap = f"{abs(power / bound - 1):.2%} {'above' if power >= bound else 'below'} it"
        facts.append(("Lower bound", f"{si(bound, 'W')}, and this plan is {gap}"))
    columns = zip(*relay_power, strict=True)
    rows = [
        [relay.name, *map(power_or_word, powers)]
        for relay, powers in zip(scenario.relays, columns, strict=True)
        if any(powers)
    ]
    remarks = []
    if short:
        remarks.append("No schedule at this power lasts the whole run on the true harvest.")
    if scenario.replan_blocks < scenario.timing.blocks:
        remarks.append("This is the first plan. A run shows the peak of all of them.")
    if scenario.changes:
        remarks.append("It knows only of the changes in block 0. A run shows what the later ones do.")
    if not rows or len(rows) > _MOST_ROWS or len(scenario.pairs) > 10:
        return Report(title(scenario, run), facts, [], remarks + ["--json lists every relay power."] * bool(rows))
    headings = ["Relay power", *(f"for {source.name}" for source, _ in scenario.pairs)]
    return Report(title(scenario, run), facts, [TextTable(headings, rows)], remarks)


def run_report(
    scenario: ResolvedScenario, run: int, result: Summary, calendar: Calendar | None, outage_floor: float | None = None
) -> Report:
    """Show the power, the saving, the outages, and which relays did the work."""
    if result.source_power is None:
        return no_plan(scenario, run, result.reason)
    power = si(result.source_power, "W")
    if result.source_power_mean != result.source_power:
        power += f" at the peak, {si(result.source_power_mean, 'W')} on average"
    outages, timing = f"none in {result.pair_blocks:,} pair-blocks", scenario.timing
    if (first := result.first_energy_outage) is not None:
        block = round(first / timing.block)
        when = f"block {block} ({moment(block, timing, calendar)})"
        outages = f"{result.energy_outages:,} of {result.pair_blocks:,} pair-blocks"
        outages += f" ({100 * (result.energy_outage_ratio or 0):.3g}%), the first in {when}"
    missed = misses(scenario.qos.target, result.delivered or 0, result.pair_blocks)
    target = f"target {100 * scenario.qos.target:.10g}%{' missed' * missed}"
    seconds = f"{result.seconds['plan']:.2g} s to plan and {result.seconds['simulate']:.3g} s to simulate"
    facts = [
        ("Planner", _planner(scenario)),
        ("Source power", power),
        ("Direct link", _saving(result.source_power, result.direct_power, missed)),
        ("Energy outages", outages),
        (
            "Delivered",
            f"{result.delivered:,} packets ({result.delivery_ratio:.2%}, {target})",
        ),
        ("Fingerprint", f"{result.fingerprint}"),
        ("Engine", f"{result.engine}, {seconds}"),
    ]
    if scenario.by_radio or scenario.qos.rate:
        facts.insert(5, ("Throughput", f"{result.throughput:.4g} bit/s/Hz"))
    if result.direct_power and any(_moves_a_gain(change, timing.blocks) for change in result.changes):
        facts[2] = ("Direct link", f"{si(result.direct_power, 'W')} at the start")
    facts[4:4] = outage_facts(scenario.timing, result, calendar)
    if outage_floor is not None:
        facts.insert(4, ("Outage floor", f"{100 * outage_floor:.3g}%"))
    if result.changes:
        facts.insert(1, ("Changes", _changes(result)))
    if timing.warmup:
        facts.insert(
            1, ("Warm-up", f"{show_span(timing.warmup * timing.block)}, which counts only in the table of the relays")
        )
    if calendar or (scenario.harvest.start == "random" and result.trace_start is not None):
        into = f"{show_span(result.trace_start or 0)} into the trace" * (scenario.harvest.start == "random")
        facts.insert(1, ("Start", ", ".join(filter(None, [result.start_date, into]))))
    relays, remarks = result.relays, []
    if len(relays) > _MOST_ROWS:
        relays = sorted(relays, key=lambda relay: -relay.forwarded)[:_MOST_ROWS]
        remarks.append(f"These are the {_MOST_ROWS} busiest relays. --json lists all.")
    lossy = any(relay.lost for relay in relays)
    added = ["added"] if any(relay.added for relay in relays) else []
    energies = ["initial", "harvested", *added, "spent", *["lost", "overflow"] * lossy, "final", "lowest"]
    rows = [
        [
            relay.name,
            f"{relay.forwarded:,}",
            f"{relay.forwarded / (timing.blocks * len(scenario.pairs)):.1%}",
            # The overflow has a column of its own, so that the columns add up.
            *(si(max(0.0, relay.lost - relay.overflow) if key == "lost" else relay[key], "J") for key in energies),
        ]
        for relay in relays
    ]
    table = TextTable(["Relay", "Forwards", "Packets served", *map(str.capitalize, energies)], rows)
    tables = outage_tables(timing, result, calendar) + [table] * bool(rows)
    if off := [[relay.name, f"{relay.shutdowns:,}", show_span(relay.time_off)] for relay in relays if relay.time_off]:
        tables.append(TextTable(["Relay", "Shutdowns", "Time off"], off))
    if outage_floor is not None and result.energy_outage_ratio:
        remarks += whose_fault(scenario, result.energy_outage_ratio, outage_floor)
    if (share := result.first_charge_share or 0) > _LIVES_ON_FIRST_CHARGE:
        remarks.append(
            f"This run lives on its first charge: {share:.0%} of the energy spent was not harvested back. A longer run "
            "may need more power, or have more energy outages."
        )
    remarks += _needless_failures(result)
    if result.episodes:
        remarks.append('To see why the worst episode began, open this run with ehnet step: "goto worst", then "why".')
    return Report(title(scenario, run), facts, tables, remarks)


def _needless_failures(result: Summary) -> list[str]:
    """Whoever counts the cost of such a failure sees only the effect of the new plan."""
    failed = {node for change in result.changes if change.do == "fail" and change.first_block for node in change.nodes}
    idle = [relay.name for relay in result.relays if relay.name in failed and not relay.forwarded]
    return [f"{', '.join(idle[:_MOST_CHANGES])} failed, but forwarded no packet before that either."] * bool(idle)


def _changes(result: Summary) -> str:
    """Name each change with its blocks, or with how often it came."""
    by_name: dict[str, list[ChangeRecord]] = {}
    for change in result.changes:
        by_name.setdefault(change.name, []).append(change)
    told = []
    for name, (first, *later) in list(by_name.items())[:_MOST_CHANGES]:
        blocks = (
            f"block {first.first_block}"
            if first.last_block == first.first_block
            else f"blocks {first.first_block}..{first.last_block}"
        )
        told.append(f"{name} {len(later) + 1:,} times" if later else f"{name} in {blocks}")
    more = len(by_name) - _MOST_CHANGES
    return ", ".join(told) + (f", and {more:,} more" if more > 0 else "")


def _moves_a_gain(change: ChangeRecord, blocks: int) -> bool:
    return change.do == "obstruct" and (change.first_block, change.last_block) != (0, blocks - 1)
