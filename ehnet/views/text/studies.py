"""A study as a table."""

import math
from collections.abc import Callable

from ehnet._wording import count, prefix_for
from ehnet.studies.intervals import Estimate
from ehnet.studies.results import PointResult, Results, badness
from ehnet.studies.rows import INFEASIBLE
from ehnet.views.labels import show
from ehnet.views.text.report import Report, TextTable

Columns = dict[str, list[str]]
_FEW_RUNS = 20


def study_report(results: Results, advice: bool = True) -> Report:
    """Show each point's means with their intervals, and the runs that they cover.

    The ``advice`` says which runs to add or to repeat, which a paper's reader has no use for.
    """
    points = results.points
    swept = {key: [show(key, point.settings[key], point.typed.get(key)) for point in points] for key in results.axes}
    parts = [_counts(points) | _powers(results) | _ratios(points)]
    if any(point.estimates["longest_burst"].mean for point in points):
        parts.append(_bursts(points))
    if results.against:
        parts.append(_differences(results))
    parts[-1] |= _throughput_difference(results)
    tables = [
        TextTable([*swept, *part], [list(row) for row in zip(*swept.values(), *part.values(), strict=True)], len(swept))
        for part in parts
    ]
    size = f"{count(len(points), 'point')}, {count(sum(len(point.rows) for point in points), 'run')}"
    remarks = _meanings(results) + (_runs_to_add(points) + _runs_to_repeat(points) if advice else [])
    return Report(f"{results.name or 'study'}: {size}", tables=tables, remarks=remarks)


def _counts(points: list[PointResult]) -> Columns:
    counts = [point.counts() for point in points]
    columns = {"Runs": [f"{count['runs']:,}" for count in counts]}
    if any(count["infeasible"] or count["failed"] for count in counts):
        columns |= {
            status.capitalize(): [f"{count[status]:,}" for count in counts] for status in ("infeasible", "failed")
        }
        columns["In the means"] = [f"{count['runs'] - count['infeasible'] - count['failed']:,}" for count in counts]
    if any(point.precision for point in points):
        columns["Precise"] = ["yes" if point.is_precise else "no" for point in points]
    if any(point.runs_needed and not point.is_precise for point in points):
        columns["Runs needed"] = [
            "-" if point.is_precise else f"about {point.runs_needed:,}" if point.runs_needed else "unknown"
            for point in points
        ]
    return columns


def _power_unit(points: list[PointResult]) -> tuple[float, str]:
    size, prefix = prefix_for(min((point.estimates["source_power"].mean or math.inf for point in points), default=1))
    return size, f"{prefix}W"


def _powers(results: Results) -> Columns:
    points, (size, unit) = results.points, _power_unit(results.points)
    is_swept = "control.source_power" in results.axes and all(
        point.is_given("control.source_power") for point in points
    )
    shown = {
        "source_power": "Source power" * (not is_swept),
        "source_power_mean": "Mean power" * any(r.source_power != r.source_power_mean for p in points for r in p.rows),
        "offline_power": "Offline" * results.causal,
    }

    def cell(found: Estimate) -> str:
        if found.mean is None or found.high is None:
            return "-" if found.mean is None else f"{found.mean / size:.2f}"
        return f"{found.mean / size:.2f} ± {(found.high - found.mean) / size:.2f}"

    return {
        f"{name} ({unit})": [cell(point.estimates[metric]) for point in points]
        for metric, name in shown.items()
        if name
    }


def _ratios(points: list[PointResult]) -> Columns:
    """Where nothing holds the losses to a target, they are the result, and can be far too few for a percentage."""
    columns = {"Energy outages (%)": [_cell(point, "energy_outage_ratio", _percent) for point in points]}
    if any("outage_floor" in point.metrics for point in points):
        columns["Floor (%)"] = [_cell(point, "outage_floor", _percent) for point in points]
    if any(point.carries_bits for point in points):
        columns["Throughput (bit/s/Hz)"] = [_cell(point, "throughput", "{:.4g}".format) for point in points]
    if _shows_losses(points):
        return columns | {"Loss ratio": [_cell(point, "loss_ratio", "{:.3g}".format) for point in points]}
    return columns | {
        "Delivered (%)": [_cell(point, "delivery_ratio", lambda ratio: f"{100 * ratio:.2f}") for point in points]
    }


def _shows_losses(points: list[PointResult]) -> bool:
    return any(point.is_given("relay.power") or (point.precision or "-")[0] == "loss_ratio" for point in points)


def _bursts(points: list[PointResult]) -> Columns:
    columns = {"Longest burst (blocks)": [_cell(point, "longest_burst", _blocks) for point in points]}
    if any(
        row.worst_pair_outage_ratio != row.energy_outage_ratio
        for point in points
        for row in point.rows
        if row.longest_burst
    ):
        return {
            "Worst pair's outages (%)": [_cell(point, "worst_pair_outage_ratio", _percent) for point in points]
        } | columns
    return columns


def _differences(results: Results) -> Columns:
    size, unit = _power_unit(results.points)

    def column(metric: str, factor: float) -> list[str]:
        found = (point.difference[metric] for point in results.points if point.difference)
        return ["0" if each == (0, 0, 0) else _interval(each, lambda value: f"{factor * value:+.3g}") for each in found]

    return {
        f"Δ source power ({unit})": column("source_power", 1 / size),
        "Δ energy outages (%)": column("energy_outage_ratio", 100),
        "Δ lost (%)": column("loss_ratio", 100),
    }


def _throughput_difference(results: Results) -> Columns:
    if not (results.against and any(point.carries_bits for point in results.points)):
        return {}
    found = (point.difference["throughput"] for point in results.points if point.difference)
    return {"Δ throughput (bit/s/Hz)": [_interval(each, "{:+.3g}".format) for each in found]}


def _percent(ratio: float) -> str:
    return f"{100 * ratio:.3g}"


def _blocks(blocks: float) -> str:
    return f"{blocks:,.0f}" if blocks >= 100 else f"{blocks:.3g}"


def _cell(point: PointResult, metric: str, form: Callable[[float], str]) -> str:
    found = point.estimates[metric]
    if found == (0, 0, 0):
        return "none"
    return _interval(found if len(point.values(metric)) > 1 else Estimate(found.mean, None, None), form)


def _interval(found: Estimate, form: Callable[[float], str]) -> str:
    if found.mean is None or found.low is None or found.high is None:
        return "-" if found.mean is None else form(found.mean)
    return f"{form(found.mean)} ({form(found.low)} to {form(found.high)})"


def _meanings(results: Results) -> list[str]:
    points = results.points
    many = any(len(point.rows) > 1 for point in points)
    remarks = [
        "Each value is a mean over runs, with its 95% interval." if many else "A single run has no confidence interval."
    ]
    if many and max(len(point.rows) for point in points) < _FEW_RUNS:
        remarks.append(
            "With so few runs the interval of a ratio is wide, since it allows for a bad run that was not drawn."
        )
    if results.offline_is_hopeful:
        remarks.append(
            "The column Offline is the power of Algorithm 1 when it knows the future. With a finite capacity that "
            'plan can itself have energy outages, unlike an offline one from control.planner = "certified".'
        )
    elif results.causal:
        remarks.append("The column Offline is the power of a planner that knows the future, on the same runs.")
    if "outage_floor" in results.metrics:
        remarks.append(
            "The column Floor is the part of the energy outages that no selection rule could have avoided at the "
            "planned powers, even knowing the future. A better rule could remove at most the rest."
        )
        if any(point.is_given(key) for point in points for key in ("time.warmup", "battery.restart")):
            remarks.append("With a warm-up or with shutdowns, even the best rule may stay far above the floor.")
    if len(points) > 1 and results.trades_time_or_rate:
        remarks.append(_best_throughput(points))
    if results.against:
        key, point = results.against
        baseline = f"{key} = {show(key, point.settings[key], point.typed.get(key))}"
        remarks.append(f"Δ is each run minus the same run at {baseline}, over the runs that both points have.")
    if any(point.counts()["infeasible"] or point.counts()["failed"] for point in points):
        remarks.append("Infeasible and failed runs are not in the means, so the points may cover different runs.")
    if short := [point for point in points if point.precision and not point.is_precise]:
        metric, share = short[0].precision or ("", 0)
        remarks.append(
            f"At {count(len(short), 'point')}, {metric} did not reach ±{100 * share:g}% within the allowed "
            "number of runs."
        )
    remarks += ruled_out(points, "energy_outage_ratio")
    return remarks + (ruled_out(points, "loss_ratio") if _shows_losses(points) else [])


def _best_throughput(points: list[PointResult]) -> str:
    means = [point.estimates["throughput"].mean or 0 for point in points]
    if min(means) == max(means):
        return "The mean throughput is the same at every point. Check whether the direct link carries every packet."
    best = points[means.index(max(means))]
    where = ", ".join(f"{key} = {show(key, value, best.typed.get(key))}" for key, value in best.settings.items())
    swept = sorted(value for point in points for value in point.settings.values() if isinstance(value, int | float))
    is_at_an_end = len(best.settings) == 1 and next(iter(best.settings.values())) in swept[:1] + swept[-1:]
    return (
        f"The mean throughput is highest at {where}." + " A value beyond the swept ones may be better." * is_at_an_end
    )


def ruled_out(points: list[PointResult], metric: str) -> list[str]:
    """Say what it shows that some points saw no energy outage, or no loss. The weakest limit holds for them all."""
    if not (clear := [point for point in points if point.saw_none(metric)]):
        return []
    weakest = min(clear, key=lambda point: len(point.values(metric)))
    runs, limit = len(weakest.values(metric)), weakest.estimates[metric].high or 1
    or_more = " or more" * any(len(point.values(metric)) > runs for point in clear)
    who = "There was" if len(points) == 1 else f"{count(len(clear), 'point')} had"
    what, ratio = ("lost packet", "a loss") if metric == "loss_ratio" else ("energy outage", "an energy-outage")
    seen = f"{who} no {what} in {count(runs, 'run')}{or_more}"
    if runs == 1:
        return [f"{seen}, which rules nothing out."]
    above = f"{limit:.3g}" if metric == "loss_ratio" else f"{_percent(limit)}%"  # as the table has it
    return [f"{seen}, which with 95% confidence rules out {ratio} ratio above {above}, but not a lower one."]


def _runs_to_add(points: list[PointResult]) -> list[str]:
    short = [point for point in points if point.precision and not point.is_precise]
    needed = [point.runs_needed for point in short if point.runs_needed]
    zeros = sum(point.estimates[point.precision.metric] == (0, 0, 0) for point in short if point.precision)
    remarks = []
    if needed:
        where = " at the point that needs most" * (len(needed) > 1)
        remarks.append(f"The precision would take about {max(needed):,} runs{where}, if later runs are like these.")
    if unknown := len(short) - len(needed) - zeros:
        remarks.append(f"{count(unknown, 'point')} had too few runs with a value above 0 to estimate the runs needed.")
    if zeros:
        remarks.append(f"At {count(zeros, 'point')} the planner guarantees no energy outage, so more runs add nothing.")
    return remarks


def _runs_to_repeat(points: list[PointResult]) -> list[str]:
    remarks = []
    if stuck := next(((point, row) for point in points for row in point.having(INFEASIBLE)), None):
        remarks += [
            f"Run {stuck[1].run} is the first with no plan. {stuck[1].message}",
            f"    {stuck[0].command(stuck[1])}",
        ]
    if worst := max(((p, row) for p in points if (row := p.worst)), key=lambda pair: badness(pair[1]), default=None):
        point, ratio = worst[0], worst[1].energy_outage_ratio
        if ratio or not point.is_given("control.source_power"):
            why = (
                f"has energy outages in {_percent(ratio)}% of its pair-blocks"
                if ratio
                else "needs the highest source power"
            )
            remarks += [f"The worst run {why}. To repeat it:", f"    {point.command(worst[1])}"]
    return remarks
