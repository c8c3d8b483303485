"""Faults and likely slips that show only when the keys of a scenario are seen together."""

import math
import re

from ehnet import _limits
from ehnet._errors import warn
from ehnet.scenario.clock import exact_blocks
from ehnet.scenario.settings import Settings
from ehnet.scenario.setup import Setup

NO_EFFECT = "has no effect, because"


def check_whole(setup: Setup, settings: Settings) -> None:
    """Refuse keys that contradict each other or are too large together, and warn of likely slips."""
    _check_sizes(setup, settings)
    _check_harvest(setup, settings)
    _check_control(setup, settings)
    _warn_of_slips(setup, settings)


def _check_sizes(setup: Setup, settings: Settings) -> None:
    pairs, relays, intervals = len(setup.pairs), len(setup.relays), setup.clock.intervals
    for amount, limit, what in (
        (pairs * relays, _limits.LINKS, "pairs × relays"),
        (relays * intervals, _limits.RATES, "relays × intervals"),
        (pairs * relays * intervals, _limits.SHARES, "pairs × relays × intervals"),
    ):
        if amount > limit:
            _limits.check(amount, limit, what, settings.place("topology.relays"))


def _check_harvest(setup: Setup, settings: Settings) -> None:
    harvest, relays, intervals = setup.harvest, len(setup.relays), setup.clock.intervals
    if isinstance(harvest.shading, tuple) and len(harvest.shading) != relays:
        settings.fail(
            "harvest.shading", f"there are {len(harvest.shading)} factors for {relays} relays. Give one each."
        )
    if harvest.model == "table":
        if len(harvest.rates) != relays:
            settings.fail(
                "harvest.rates", f"there are {len(harvest.rates)} rows for {relays} relays. Give one row each."
            )
        lengths = sorted({len(row) for row in harvest.rates})
        if len(lengths) > 1:
            settings.fail(
                "harvest.rates", f"rows have from {lengths[0]} to {lengths[-1]} rates. Make them equally long."
            )
        if lengths[0] < intervals:
            settings.fail("harvest.rates", f"there are {lengths[0]} columns for {intervals} intervals. Give one each.")
    if harvest.model == "markov":
        levels = len(harvest.levels)
        _limits.check(levels, _limits.MARKOV_LEVELS, "levels", settings.place("harvest.levels"))
        if {len(harvest.transitions), *map(len, harvest.transitions)} != {levels}:
            settings.fail("harvest.transitions", f"{levels} levels need {levels} rows of {levels} chances each.")


def _check_control(setup: Setup, settings: Settings) -> None:
    control, clock = setup.control, setup.clock
    if not setup.causal:
        return
    if control.forecast == "risk" and control.planner != "algorithm1":
        settings.fail(
            "control.forecast", f'"risk" sets the power itself, so "{control.planner}" cannot. Use "algorithm1".'
        )
    if control.replan != "never":
        every = clock.interval_blocks
        if control.replan != "interval":
            every = exact_blocks(control.replan, clock.block, "control.replan", settings)
        if control.horizon is not None and clock.count(control.horizon) < every:
            message = f"{control.horizon:g} s is shorter than the {every * clock.block:g} s between plans. Lengthen it."
            settings.fail("control.horizon", message)
    slots = control.period / clock.interval
    if "control.period" not in setup.idle and not math.isclose(slots, round(slots), rel_tol=1e-4):
        message = f"{control.period:g} s is no whole number of intervals of {clock.interval:g} s. Make it one."
        if control.forecast == "ewma":
            settings.fail("control.period", message)
        if setup.sunlight is not None or clock.duration > control.period:
            warn(f"{settings.place('control.period')}: {message} Until then, the forecast drifts against the cycle.")


def _warn_of_slips(setup: Setup, settings: Settings) -> None:
    if places := [relay.at for relay in setup.relays if relay.at]:
        reach = 10 * max(math.dist(source.at, end.at) for source, end in setup.pairs)
        if all(math.dist(at, source.at) > reach for at in places for source, _ in setup.pairs):
            mend = "Give topology.pairs in the same coordinates."
            warn(f"{settings.place('topology.relays')}: every relay is far away from every pair. {mend}")
    for key, value in settings.values.items():
        if settings.origins[key].builtin:
            continue
        if key in setup.idle:
            warn(f"{settings.place(key)} {NO_EFFECT} {setup.idle[key]}.")
        elif key not in ("name", "sweep.over") and (slip := re.search(r"[\d.]\s*(MW|MJ|MWh|mHz)\b", str(value))):
            said, meant = ("milli", "MHz") if slip[1] == "mHz" else ("mega", f"m{slip[1][1:]}")
            warn(f"{settings.place(key)}: {slip[1]} has the prefix {said}. Did you mean {meant}?")
