"""How many runs a precision takes, and what a point with no outage rules out."""

import numpy as np
import pytest
from scipy import stats

import ehnet
from ehnet.studies.intervals import estimate
from ehnet.studies.precision import Precision
from ehnet.studies.results import PointResult, Results
from ehnet.studies.rows import INFEASIBLE, OK, Row


def study_of(ratios, precision=None, infeasible=0, planner="algorithm1", information="causal"):
    rows = [Row(run, OK, 1, 1, ratio, 0.9, None, "f", None, ratio, 0) for run, ratio in enumerate(ratios)]
    rows += [Row(len(rows) + run, INFEASIBLE) for run in range(infeasible)]
    description = {"control.information": information, "control.planner": planner}
    return ehnet.Study(Results("", [PointResult({}, "{run}", rows, description, {}, precision)]), ())


def said(study):
    return " ".join(str(study).split())


def test_for_a_power_it_is_the_textbook_sample_size():
    values = np.random.default_rng(0).normal(10, 2, 200)
    textbook = (1.96 * values.std() / (0.001 * values.mean())) ** 2
    assert textbook <= Precision("source_power", 0.001).runs_needed(values, 200) <= 1.1 * textbook


def test_a_longer_study_is_precise_at_about_that_many_runs():
    random, precision = np.random.default_rng(1), Precision("energy_outage_ratio", 0.1)
    ratios = random.exponential(0.05, 9000) * (random.random(9000) < 0.3)
    needed = (study := study_of(ratios[:200], precision)).points[0]["runs_needed"]
    met = [precision.is_met(estimate(precision.metric, ratios[: int(share * needed)])) for share in (0.6, 1.6)]
    assert met == [False, True]
    assert f"about {needed:,} runs" in said(study)
    halved = study_of(ratios[:200], precision, infeasible=200).points[0]["runs_needed"]
    assert halved == pytest.approx(2 * needed, rel=0.1)


@pytest.mark.parametrize("ratios", [[0.0] * 50, [0.1] + [0.0] * 49, [0.1], []])
def test_too_few_outages_cannot_tell(ratios):
    study = study_of(ratios, Precision("energy_outage_ratio", 0.1), infeasible=1)
    assert (study.points[0]["runs_needed"], "too few runs" in said(study)) == (None, True)


def test_no_outage_rules_out_what_the_exact_binomial_interval_does():
    limit = stats.binomtest(0, 50).proportion_ci().high
    assert f"rules out an energy-outage ratio above {100 * limit:.3g}%" in said(study_of([0.0] * 50, infeasible=9))
    assert "rules nothing out" in said(study_of([0.0]))
    assert "rules" not in said(study_of([0.0] * 50, planner="certified", information="offline"))
