"""The intervals against populations whose true mean is known."""

import numpy as np
import pytest
from scipy import stats

from ehnet.studies.intervals import mean_of_powers, mean_of_ratios

# Each population draws its runs' outage ratios, and has this mean.
RARE = {
    "exponential": (lambda rng, n: (rng.random(n) < 0.02) * rng.exponential(0.05, n), 0.001),
    "log-normal": (lambda rng, n: (rng.random(n) < 0.02) * rng.lognormal(-6, 1, n), 0.02 * np.exp(-5.5)),
    "all or nothing": (lambda rng, n: 1.0 * (rng.random(n) < 0.02), 0.02),
}
COMMON = {
    "half the runs": (lambda rng, n: np.maximum(rng.normal(0, 0.15, n), 0), 0.15 / np.sqrt(2 * np.pi)),
    "every run": (lambda rng, n: rng.normal(0.05, 0.005, n), 0.05),
    "anything": (lambda rng, n: rng.random(n), 0.5),
}


@pytest.mark.parametrize("name", [*RARE, *COMMON])
@pytest.mark.parametrize("runs", [30, 100, 1000])
def test_coverage(name, runs):
    (draw, mean), rng = (RARE | COMMON)[name], np.random.default_rng(0)
    estimates = [mean_of_ratios(draw(rng, runs)) for _ in range(1000)]
    assert np.mean([low <= mean <= high for _, low, high in estimates]) >= 0.93
    assert all(0 <= low <= middle <= high <= 1 for middle, low, high in estimates)


@pytest.mark.parametrize("name", COMMON)
@pytest.mark.parametrize("runs", [30, 100, 1000])
def test_common_outages_cost_little_width(name, runs):
    samples = [COMMON[name][0](np.random.default_rng(seed), runs) for seed in range(200)]
    ours = [np.ptp(mean_of_ratios(sample)[1:]) for sample in samples]
    students = [2 * stats.t.ppf(0.975, runs - 1) * stats.sem(sample) for sample in samples]
    assert np.mean(ours) <= 1.3 * np.mean(students)


def test_runs_that_are_all_alike_leave_width():
    exact = stats.binomtest(0, 77).proportion_ci().high
    assert mean_of_ratios(np.zeros(77)) == (0, 0, pytest.approx(exact))
    assert mean_of_ratios(np.ones(77)) == (1, pytest.approx(1 - exact), 1)
    assert mean_of_ratios(np.array([0.3])) == (0.3, 0, 1)


def test_powers_get_students_interval():
    powers = np.random.default_rng(0).uniform(1, 2, 12)
    assert mean_of_powers(powers)[1:] == pytest.approx(stats.ttest_1samp(powers, 0).confidence_interval())
    assert mean_of_powers(powers[:1]) == (powers[0], None, None)
