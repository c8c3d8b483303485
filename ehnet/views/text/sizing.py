"""The answer of a sizing, what it rests on, and where it is in doubt."""

import math

from ehnet._wording import count, si
from ehnet.readers.dates import DAY, show_span
from ehnet.studies.rows import INFEASIBLE
from ehnet.studies.sizing import Sized
from ehnet.views.labels import goal_words, neat, show, unit_of
from ehnet.views.text.report import Report, TextTable
from ehnet.views.text.runs import misses
from ehnet.views.text.studies import ruled_out

_STARTS_EMPTY = (
    "battery.initial is not set, so the batteries start almost empty, however large they are. The outages before they "
    'first charge count against the goal, and can make the answer far too large. Set battery.initial = "steady".'
)


def _percent(ratio: float) -> str:
    return f"{100 * ratio:.3g}%" if ratio < math.inf else "no plan"


def _value(sized: Sized, value: float) -> str:
    return f"{value:.10g} {neat(sized.span.unit) or unit_of(sized.span.key)}".strip()


def _settings(sized: Sized) -> list[str]:
    return [show(key, value, sized.point.typed.get(key)) for key, value in sized.point.settings.items()]


def _cell(sized: Sized, metric: str) -> str:
    mean, low, high = sized.estimates[metric]
    if mean is None or sized.shown.having(INFEASIBLE):
        return f"no plan in {count(len(sized.shown.having(INFEASIBLE)), 'run')}"
    if mean == 0 and metric == "energy_outage_ratio" and sized.shown.is_safe:
        return "none"
    return _percent(mean) + ("" if low is None or high is None else f" ({_percent(low)} to {_percent(high)})")


def _answer(sized: Sized) -> str:
    if sized.value is None:
        return f"over {_value(sized, sized.span.high)}" if sized.least_passed is None else "see the warning"
    return _value(sized, sized.value) + " or less" * (sized.value == sized.span.low)


def _loses_packets(sized: Sized) -> bool:
    """Say whether clearly more packets are lost than the target and the energy outages account for."""
    delivered, outages = (sized.estimates[name].mean for name in ("delivery_ratio", "energy_outage_ratio"))
    scenario = sized.point.scenario
    packets = len(sized.shown.rows) * len(scenario.pairs) * (scenario.timing.blocks - scenario.timing.warmup)
    return delivered is not None and misses(
        scenario.qos.target, round(min(1, delivered + (outages or 0)) * packets), packets
    )


def sizing_report(searches: list[Sized]) -> Report:
    first = searches[0]
    columns = {
        f"Least {first.span.key}": [_answer(sized) for sized in searches],
        "Energy outages": [_cell(sized, "energy_outage_ratio") for sized in searches],
    }
    remarks = _grounds(searches)
    if first.goal.metric == "loss_ratio":
        columns["Lost"] = [_cell(sized, "loss_ratio") for sized in searches]
    else:
        delivered = (sized.estimates["delivery_ratio"].mean for sized in searches)
        columns["Delivered"] = ["-" if ratio is None else f"{ratio:.2%}" for ratio in delivered]
        if any(map(_loses_packets, searches)):
            remarks.append(
                "Fewer packets are delivered than qos.target asks, even with energy. Some links are too weak."
            )
    columns["Source power"] = [si(sized.estimates["source_power"].mean, "W") for sized in searches]
    columns["Lasts"] = [{True: "yes", False: "no", None: "-"}[sized.lasts] for sized in searches]
    lacks_answer = any(sized.value is None for sized in searches)
    if first.span.key == "battery.capacity" and lacks_answer and not _empty_start(searches):
        remarks.append(
            "Where no battery is enough, the harvest may be below the load, and then a larger one cannot help."
        )
    remarks.append("An answer lasts if it still meets the goal when the run is repeated until the batteries settle.")
    rows = [[*_settings(sized), *cells] for sized, *cells in zip(searches, *columns.values(), strict=True)]
    table = TextTable([*first.point.settings, *columns], rows, len(first.point.settings))
    title = f"{first.point.scenario.name or 'scenario'}: sized for {goal_words(first.goal.metric)} of at most"
    return Report(f"{title} {_percent(first.goal.most)}", tables=[table], remarks=remarks)


def _grounds(searches: list[Sized]) -> list[str]:
    runs, lengths = len(searches[0].shown.rows), sorted({sized.counted for sized in searches})
    total = runs * lengths[0] / (365 * DAY)
    in_all = f", {total:,.3g} year{'s' * (total != 1)} in all" * (total >= 0.1 and len(lengths) == 1)
    each = " to ".join(dict.fromkeys(map(show_span, (lengths[0], lengths[-1]))))
    same = "run" if runs == 1 else count(runs, "run")
    tried = sum(len(sized.trials) for sized in searches)
    remarks = [f"Each of the {tried:,} values was tried on the same {same} of {each}{in_all}."]
    if runs == 1:
        remarks.append(
            "A single run has no confidence interval. The answer holds for this weather, and another year "
            "may need more."
        )
    else:
        remarks.append("It is the mean over the runs that has to meet the goal. Its 95% interval is in brackets.")
        remarks += ruled_out([sized.shown for sized in searches], searches[0].goal.metric)
    if runs > 1 and any(
        sized.point.scenario.traces and sized.point.scenario.harvest.start != "random" for sized in searches
    ):
        remarks.append("All runs have the same weather, so the interval leaves out how the years differ.")
    return remarks


def doubts(searches: list[Sized]) -> list[str]:
    """Say where the ratio does not fall as the key rises, which the search relies on, and which answers do not last."""
    notes = [note for sized in searches for note in (_doubt(sized), _short_lived(sized)) if note]
    return notes + _empty_start(searches)


def _empty_start(searches: list[Sized]) -> list[str]:
    """The default charge pays for one forward, so the first night has outages that no battery or panel can prevent."""
    scenario = searches[0].point.scenario
    is_default = any(relay["initial"] is None for relay in scenario.relays) and not scenario.timing.warmup
    has_outages = any(sized.estimates["energy_outage_ratio"].mean for sized in searches)
    return [_STARTS_EMPTY] if is_default and has_outages and scenario.traces is not None else []


def _at_the_point(sized: Sized) -> str:
    return f"At {', '.join(_settings(sized))}, the" if sized.point.settings else "The"


def _short_lived(sized: Sized) -> str | None:
    if sized.repeated is None or sized.lasts:
        return None
    if sized.passes(sized.repeated) and not sized.needs_more_power:
        return f"{_at_the_point(sized)} answer may not last: when the run is repeated, the batteries never settle."
    ratio = sized.ratio(sized.repeated)
    then = "a run has no plan" if ratio == math.inf else f"{goal_words(sized.goal.metric)} come to {_percent(ratio)}"
    if sized.passes(sized.repeated):
        then = f"the sources need {si(sized.repeated.estimates['source_power_mean'].mean, 'W')}"
    return (
        f"{_at_the_point(sized)} answer does not last, since it lives on the first charge. When the run is repeated, "
        f'{then}. For an answer that lasts, size with battery.initial = "steady".'
    )


def _doubt(sized: Sized) -> str | None:
    key, powers = sized.span.key, {trial.estimates["source_power"].mean for trial in sized.trials.values()} - {None}
    planned = len(powers) > 1 and key != "control.source_power"
    if all(sized.ratio(trial) == math.inf for trial in sized.trials.values()):
        stuck = sized.shown.having(INFEASIBLE)[0]
        return f"{_at_the_point(sized)} search found no value of {key} at which every run has a plan. {stuck.message}"
    if rise := sized.rise():
        seen = ", and ".join(
            f"{_percent(sized.ratio(sized.trials[value]))} at {_value(sized, value)}" for value in rise
        )
        advice = "A larger value than the answer may fail, and a smaller one pass. Sweep the key to see its effect."
        advice = "Only a least value can be sized. Sweep the key to see its effect." if sized.value is None else advice
    elif sized.is_flat and (sized.value is None or planned):
        seen = f"{_percent(sized.ratio(sized.shown))} at every value tried"
        advice = 'To size for one power, set control.planner = "fixed".' if planned else "Size another key."
    else:
        return None
    ratio = "loss ratio" if sized.goal.metric == "loss_ratio" else "energy-outage ratio"
    cause = " The planner changes the source power with it." * planned
    return f"{_at_the_point(sized)} {ratio} does not fall with {key}: it is {seen}.{cause} {advice}"
