"""Estimates against distributions whose statistics are known."""

import numpy as np
import pytest
from scipy import stats

from durafront.simulator.contract.metrics import Metric
from durafront.simulator.statistics.estimates import estimate, tally

EDGE = stats.norm.ppf(0.95)
TRUTHS = [
    (Metric("value", ""), 10.0),
    (Metric("event", "", statistic="probability"), 0.05),
    (Metric("spread", "", statistic="deviation", of=("value",)), 1.0),
    (Metric("upper", "", statistic="quantile", of=("value",)), 10 + EDGE),
    (Metric("tail", "", statistic="tail", of=("value",)), 10 + stats.norm.pdf(EDGE) / 0.05),
    (Metric("ratio", "", statistic="ratio", of=("value", "time")), 5.0),
]


def chunk(random, metric, group_size):
    """Standard normal lives about 10, half of whose variance is shared within a group."""
    shared = np.repeat(random.normal(size=2000 // group_size), group_size)
    value = 10 + (shared + random.normal(size=2000)) / np.sqrt(2)
    outputs = {"value": value, "event": value > 10 + EDGE, "time": random.exponential(2, 2000)}
    return tally(outputs, [metric], group_size)


@pytest.mark.parametrize("group_size", [1, 16])
@pytest.mark.parametrize(("metric", "truth"), TRUTHS, ids=lambda item: getattr(item, "name", ""))
def test_intervals_cover_the_truth_95_times_in_100(metric, truth, group_size):
    random = np.random.default_rng(11)
    figures = [
        estimate(metric, [chunk(random, metric, group_size) for _ in range(2)]) for _ in range(500)
    ]
    assert 0.92 <= np.mean([figure.low <= truth <= figure.high for figure in figures]) <= 0.98


def test_the_error_of_independent_lives_is_scipys():
    values, metric = np.random.default_rng(1).gamma(2, size=300), Metric("value", "")
    figure = estimate(metric, [tally({"value": values}, [metric], 1)])
    assert figure.se == pytest.approx(stats.sem(values))
    interval = stats.ttest_1samp(values, 0).confidence_interval()
    assert (figure.low, figure.high) == pytest.approx(tuple(interval))


def test_a_probability_never_observed_has_the_exact_upper_bound():
    metric = Metric("event", "", statistic="probability")
    figure = estimate(metric, [tally({"event": np.zeros(1000)}, [metric], 1)])
    bound = stats.binomtest(0, 1000, alternative="less").proportion_ci().high
    assert (figure.mean, figure.high) == (0, pytest.approx(bound))


def test_a_constant_has_no_error():
    metric = Metric("value", "")
    assert estimate(metric, [tally({"value": np.full(999, 0.1)}, [metric], 16)]).se == 0


def test_that_bound_counts_independent_groups_and_not_lives():
    metric = Metric("event", "", statistic="probability")
    figure = estimate(metric, [tally({"event": np.zeros(1600)}, [metric], 16)])
    bound = stats.binomtest(0, 100, alternative="less").proportion_ci().high
    assert figure.high == pytest.approx(bound)


@pytest.mark.parametrize("seen", [0, 1, 5])
def test_a_cost_of_rare_failures_reaches_the_exact_poisson_limit(seen):
    metric = Metric("failure_cost", "", statistic="risky", failure_price=1e6)
    failed = 1.0 * (np.arange(10_000) < seen)
    outputs = {"failure_probability": failed, "failure_cost": 1e6 * failed}
    limit = stats.chi2.ppf(0.975, 2 * seen + 2) / 2
    assert estimate(metric, [tally(outputs, [metric], 1)]).high == pytest.approx(
        100 * limit, rel=1e-3
    )
