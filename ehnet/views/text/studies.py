"""A study as a table."""

import math

from ehnet._wording import count, prefix_for
from ehnet.studies.intervals import Estimate
from ehnet.studies.results import Results, badness
from ehnet.studies.rows import INFEASIBLE
from ehnet.views.labels import show
from ehnet.views.text.report import Report, TextTable


def study_report(results: Results) -> Report:
    """Show each point's means with their intervals, the runs that they cover, and the worst run."""
    points, counts = results.points, [point.counts() for point in results.points]
    size, prefix = prefix_for(min((point.estimates["source_power"].mean or math.inf for point in points), default=1))
    columns = {key: [show(key, point.settings[key]) for point in points] for key in results.axes}
    columns["Runs"] = [f"{count['runs']:,}" for count in counts]
    left_out = any(count["infeasible"] or count["failed"] for count in counts)
    if left_out:
        columns |= {
            status.capitalize(): [f"{count[status]:,}" for count in counts] for status in ("infeasible", "failed")
        }
        columns["In the means"] = [f"{count['runs'] - count['infeasible'] - count['failed']:,}" for count in counts]
    columns[f"Source power ({prefix}W)"] = [_power(point.estimates["source_power"], size) for point in points]
    if any(row.source_power != row.source_power_mean for point in points for row in point.rows):
        columns[f"Mean power ({prefix}W)"] = [_power(point.estimates["source_power_mean"], size) for point in points]
    if results.causal:
        columns[f"Offline ({prefix}W)"] = [_power(point.estimates["offline_power"], size) for point in points]
    columns["Energy outages (%)"] = [_percent(point.estimates["energy_outage_ratio"], ".3g") for point in points]
    columns["Delivered (%)"] = [_percent(point.estimates["delivery_ratio"], ".2f") for point in points]
    table = TextTable(list(columns), [list(row) for row in zip(*columns.values(), strict=True)], len(results.axes))

    remarks = ["Each is a mean over runs, with its 95% interval."]
    if results.offline_is_hopeful:
        remarks.append(
            "Offline is the power of Algorithm 1 when it knows the future. With a finite capacity that plan can itself "
            'have energy outages, unlike one from control.planner = "certified".'
        )
    elif results.causal:
        remarks.append("Offline is the power of a planner that knows the future, on the same runs.")
    if left_out:
        remarks.append("Infeasible and failed runs are not in the means, so the points may cover different runs.")
    if stuck := next(((point, row) for point in points for row in point.having(INFEASIBLE)), None):
        remarks += [
            f"Run {stuck[1].run} is the first with no plan. {stuck[1].message}",
            f"    {stuck[0].command(stuck[1])}",
        ]
    if worst := max(((p, row) for p in points if (row := p.worst)), key=lambda pair: badness(pair[1]), default=None):
        ratio = worst[1].energy_outage_ratio
        why = (
            f"has energy outages in {100 * ratio:.3g}% of its pair-blocks"
            if ratio
            else "needs the highest source power"
        )
        remarks += [f"The worst run {why}. To repeat it:", f"    {worst[0].command(worst[1])}"]
    title = (
        f"{results.name or 'study'}: {count(len(points), 'point')}, {count(sum(len(p.rows) for p in points), 'run')}"
    )
    return Report(title, tables=[table], remarks=remarks)


def _power(estimate: Estimate, size: float) -> str:
    if estimate.mean is None or estimate.high is None:
        return "-" if estimate.mean is None else f"{estimate.mean / size:.2f}"
    return f"{estimate.mean / size:.2f} ± {(estimate.high - estimate.mean) / size:.2f}"


def _percent(estimate: Estimate, form: str) -> str:
    mean, low, high = ("-" if value is None else format(100 * value, form) for value in estimate)
    return mean if estimate.mean is None else f"{mean} ({low} to {high})"
