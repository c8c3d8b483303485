"""Why there is no plan, and what might help."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ehnet._arrays import Floats
from ehnet._plugins import plug_in_name
from ehnet._wording import si
from ehnet.control.planners import Can, can
from ehnet.network.network import Network
from ehnet.planning.problem import Outcome, Problem
from ehnet.scenario.keys import ControlKeys
from ehnet.scenario.nodes import Place


def why_infeasible(problem: Problem, control: ControlKeys, pairs: tuple[tuple[Place, Place], ...]) -> str:
    """Name the pair that fails."""
    pair_names = [f"Pair {m} ({source.name} to {end.name})" for m, (source, end) in enumerate(pairs)]
    links = problem.links
    limit = control.max_source_power
    allowed = f"control.max_source_power = {si(limit, 'W')}"
    if not can(control.planner, Can.USE_RELAYS):
        pair = int(links.direct_powers.argmax())
        if links.snr_per_watt.direct[pair] == 0:
            return f"{pair_names[pair]} has no direct link. Add that edge to topology.graph, or use relays."
        needed = si(links.direct_power, "W")
        return f"{pair_names[pair]} needs {needed} with no relay, above {allowed}. Raise it, or use relays."
    is_given = can(control.planner, Can.TAKE_SOURCE_POWER)
    if is_given and (control.source_power or 0) > limit:
        return f"control.source_power is above {allowed}. Lower the one, or raise the other."

    way_out = f"raise control.max_source_power to the {si(links.direct_power, 'W')} that needs no relay"
    if not links.snr_per_watt.direct.all():
        way_out = "add the missing direct links to topology.graph"
    elif not links.combines:
        way_out = 'set relay.combining = "mrc"'
    pair = int(links.floors.argmax())
    if links.floors[pair] > limit and links.connected[pair].any() and not links.usable[pair].any():
        return f"{pair_names[pair]} has no candidate, since its relays have failed. Let that change begin later."
    if links.floors[pair] > limit and links.peak_power.size and not links.connected[pair].any():
        mend = "Add both edges of a relay to topology.graph"
        return f"{pair_names[pair]} has no candidate: no relay is linked to both of its ends. {mend}, or {way_out}."
    if links.floors[pair] > limit:
        return (
            f"{pair_names[pair]} has no candidate: no relay meets qos.target at its peak power, even at {allowed}. "
            f"Place a relay between the two, raise relay.peak_power, lower qos.target, or {way_out}."
        )
    if is_given:
        other = "raise relay.peak_power" if links.peak_power.size else "add relays"
        return (
            f"{pair_names[pair]} has no candidate at control.source_power = {si(control.source_power or 0, 'W')}. "
            f"Raise it above {si(links.floors[pair], 'W')}, or {other}."
        )
    cost = problem.hardware.cost(links.relay_powers(limit))
    energy = problem.initial + problem.gathered(problem.most_net, 2 * problem.edges[-1:])[0]
    forwards = np.where(links.needs_relay(limit), np.nansum(energy / cost, axis=1), np.inf)
    pair = int(forwards.argmin())
    shortage = (
        f"its candidates can pay for at most {forwards[pair]:,.0f} of its {problem.blocks:,} forwards"
        if forwards[pair] < problem.blocks
        else "its candidates' energy comes too late, is lost, or is needed by other pairs"
    )
    other = ', try control.planner = "certified"' if can(control.planner, Can.MISS_A_PLAN) else ""
    store = "battery.capacity and " * problem.hardware.is_capped + "battery.initial"
    return (
        f"{pair_names[pair]} runs out of relay energy: even at {allowed}, {shortage}. "
        f"Add relays, raise the harvest or {store}{other}, or {way_out}."
    )


def blame_forecast(outcome: Outcome, network: Network, guessed: Floats, works_offline: Callable[[], bool]) -> Outcome:
    """Say so where the first plan suffers from a gloomy forecast. Only the words use the true rates, never the plan."""
    if outcome.reason is None and guessed.any():
        return outcome
    true = network.harvest.rates[: len(guessed)]
    forecast = network.scenario.control.forecast
    if not true.any():
        return outcome
    name = f'"{forecast}"' if isinstance(forecast, str) else plug_in_name(forecast)
    expected = si(float(guessed.mean()), "W") if guessed.any() else "no harvest at all"
    held = ", since it assumes that the first rates will last" * (forecast == "hold")
    gloom = (
        f"The forecast {name} expects {expected}{held}, but a relay will harvest {si(float(true.mean()), 'W')} on "
        "average. Choose another control.forecast, set control.replan, or start when there is more to harvest."
    )
    if outcome.reason is None:
        return replace(outcome, notes=(*outcome.notes, gloom))
    if works_offline():
        return replace(outcome, reason=f"The forecast is the cause, since the true harvest allows a plan. {gloom}")
    if guessed.mean() < true.mean() / 2:
        return replace(outcome, reason=f"{gloom} The true harvest allows no plan either. {outcome.reason}")
    return outcome
