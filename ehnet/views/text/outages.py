"""When a run's energy outages came, and whom they struck."""

from ehnet._wording import count
from ehnet.control.planners import Can
from ehnet.readers.calendar import Calendar
from ehnet.readers.dates import show_span
from ehnet.scenario.resolved import ResolvedScenario
from ehnet.scenario.timing import Timing
from ehnet.simulation.episodes import Episode
from ehnet.simulation.stamps import seconds_at
from ehnet.simulation.summary import Summary
from ehnet.views.text.report import TextTable

_MOST_PAIRS = 40


def moment(block: int, timing: Timing, calendar: Calendar | None) -> str:
    """Give the start of a block as a date, or else as the time since the start of the run."""
    seconds = seconds_at(block, timing.block)
    return calendar.show(seconds) if calendar else show_span(seconds)


def describe_episode(episode: Episode, timing: Timing, calendar: Calendar | None) -> str:
    first, last = episode.first_block, episode.last_block
    blocks = f"block {first}" if first == last else f"blocks {first}..{last}"
    return f"{count(episode.outages, 'energy outage')} in {blocks}, from {moment(first, timing, calendar)}"


def outage_facts(timing: Timing, result: Summary, calendar: Calendar | None) -> list[tuple[str, str]]:
    """Say how long the outages lasted, and in which months they fell."""
    if not (bursts := result.bursts) or not bursts.count:
        return []
    worst = describe_episode(result.worst_episodes[0], timing, calendar)
    longest = f"{count(bursts.longest, 'block')} ({show_span(bursts.longest * timing.block)})"
    facts = [
        ("Episodes", f"{result.episodes:,}, {'with' if result.episodes == 1 else 'the worst with'} {worst}"),
        ("Bursts", f"{bursts.count:,}, of {bursts.mean:,.1f} blocks on average, the longest of {longest}"),
    ]
    if len(result.months) > 1:
        months = [f"{month}: {outages:,}" for month, outages in result.months.items() if outages]
        lines = ["; ".join(months[first : first + 4]) for first in range(0, len(months), 4)]
        facts += [("" if index else "By month", line) for index, line in enumerate(lines)]
    return facts


def whose_fault(scenario: ResolvedScenario, ratio: float, floor: float) -> list[str]:
    """Split an energy-outage ratio at its floor, and say what may keep that floor out of any rule's reach."""
    cause = "a lack of energy at these powers" + ", or the fault of the changes" * bool(scenario.changes)
    if scenario.causal and scenario.planner_can(Can.SEARCH):
        cause = "the fault of the forecast or of the changes" if scenario.changes else "the forecast's fault"
    remarks = [
        f"The energy-outage ratio of {100 * ratio:.3g}% splits into at least {100 * floor:.3g}% that is {cause}, and "
        f"at most {100 * (ratio - floor):.3g}% that a better selection rule could have avoided."
    ]
    hardware = scenario.hardware
    favours = ["lets a relay that can shut down idle for free"] * bool(hardware.spared.any())
    favours += ["ignores part of a low battery's drain"] * bool((hardware.drain > 0).any() and not favours)
    favours += ["lets a rule save its energy during the warm-up"] * bool(scenario.timing.warmup)
    if favours:
        remarks.append(f"The floor {' and '.join(favours)}, so even the best rule may stay well above it.")
    return remarks


def outage_tables(timing: Timing, result: Summary, calendar: Calendar | None) -> list[TextTable]:
    """One ratio for the whole run can hide a day, or a pair, that fares far worse."""
    tables = []
    if len(result.worst_episodes) > 1:
        tables.append(_episode_table(timing, result, calendar))
    if len(result.pairs) > 1 and result.energy_outages:
        tables.append(_pair_table(result))
    return tables


def _episode_table(timing: Timing, result: Summary, calendar: Calendar | None) -> TextTable:
    rows = [
        [
            moment(episode.first_block, timing, calendar),
            show_span((episode.last_block + 1 - episode.first_block) * timing.block),
            f"{episode.first_block}..{episode.last_block}",
            f"{episode.outages:,}",
        ]
        for episode in result.worst_episodes
    ]
    heading = "Episode from" if len(rows) == result.episodes else "Worst episodes, from"
    return TextTable([heading, "Lasts", "Blocks", "Energy outages"], rows)


def _pair_table(result: Summary) -> TextTable:
    fits = len(result.pairs) <= _MOST_PAIRS
    pairs = result.pairs if fits else sorted(result.pairs, key=lambda pair: -pair.energy_outages)[:_MOST_PAIRS]
    rows = [
        [
            f"{pair.source} to {pair.destination}",
            f"{pair.energy_outages:,}",
            f"{100 * pair.energy_outage_ratio:.3g}%",
            f"{pair.delivery_ratio:.2%}",
        ]
        for pair in pairs
    ]
    return TextTable(["Pair" if fits else "Worst pairs", "Energy outages", "Ratio", "Delivered"], rows)
