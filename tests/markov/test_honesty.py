"""What a search could exploit: the horizon, rare failures and a speed taken as known."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from durafront import load_study
from durafront.problems.sampling.sample import Sample
from durafront.simulator.models.chain.keys.policy import Policy

TWO_STATES = {
    "rates": {"9": 0.05},
    "actions": {"replace": {"cost": 800}},
    **{key: {} for key in ("policies", "space", "quantities", "uncertainty")},
    "current_practice": None,
}


def test_a_failed_structure_is_handed_on_at_the_price_of_replacing_it():
    model = load_study("bridge-deck", TWO_STATES).model
    owed = 800 * stats.expon.cdf(75, scale=20) * 1.02**-75
    assert model.expected_values(Policy())["handover_cost"] == pytest.approx(owed)


def test_the_used_up_life_is_priced_at_the_cheapest_upkeep():
    """Patching at CI 4 costs 80, and buys the mean stays at 7, 6 and 5."""
    setting = load_study("bridge-deck").model.setting
    stays = 1 / np.array([1.132, 0.2405, 0.02293, 0.02476, 0.01459])
    assert setting.used_up[1:6] == pytest.approx(stays.cumsum() * 80 / stays[2:].sum())
    assert setting.used_up[-1] == pytest.approx(800)


def test_a_long_wait_costs_as_much_a_year_as_in_the_long_run():
    policy, keys = Policy(interval=21, trigger=8, action="replace"), {"discount_rate": 0}
    short, long = (
        load_study("bridge-deck", keys | {"horizon": years}).model.expected_values(policy)
        for years in (100, 1000)
    )
    assert short["total_cost"] < 0.86 * long["total_cost"] / 10
    assert short["whole_life_cost"] == pytest.approx(long["whole_life_cost"] / 10, rel=0.005)


@pytest.mark.parametrize("chance", [1e-2, 1e-3, 2e-4, 1e-5])
def test_the_interval_of_cost_allows_for_failures_not_seen(chance):
    policy, keys = Policy(interval=10, trigger=5), {"uncertainty": {}, "costs.failure": 1e6}
    base = load_study("bridge-deck", keys | {"space": {}})

    def exact(speed):
        return base.with_overrides({"deterioration_speed": speed}).model.expected_values(policy)

    speed = optimize.brentq(
        lambda speed: exact(speed)["failure_probability"] - chance, 0.3, 30, rtol=0.01
    )
    truth, covered = exact(speed)["total_cost"], []
    for seed in range(60):
        study = base.with_overrides({"deterioration_speed": speed, "search.seed": seed})
        metrics = [study.metrics[name] for name in ("total_cost", "failure_cost")]
        (found,) = Sample(study, 4000).estimates([policy], metrics)
        assert found["failure_cost"].se > 0
        covered.append(found["total_cost"].low <= truth <= found["total_cost"].high)
    assert np.mean(covered) >= 0.9


@pytest.mark.parametrize(
    "uncertainty",
    [
        {"deterioration_speed": 0.7},
        {"fit": {"parameters": ["rates.9"], "log_sd": [0.7]}},
        {
            "fit": {
                "parameters": ["rates.9", "deterioration_speed"],
                "log_sd": [0.3, 0.4],
                "correlation": [[1, 1], [1, 1]],
            }
        },
    ],
)
def test_an_uncertain_rate_gives_the_lognormal_mixture(uncertainty):
    study = load_study("bridge-deck", TWO_STATES | {"uncertainty": uncertainty, "horizon": 40})
    mixed = integrate.quad(lambda z: stats.norm.pdf(z) * -np.expm1(-2 * np.exp(0.7 * z)), -9, 9)[0]
    found = Sample(study, 100_000).estimates([Policy()])[0]["failure_probability"]
    assert found.mean == pytest.approx(mixed, abs=4 * found.se)
    exact = study.model.expected_values(Policy())["failure_probability"]
    assert exact == pytest.approx(mixed, abs=0.004)


def test_an_uncertain_effect_acts_only_after_the_first_repair():
    keys = TWO_STATES | {"horizon": 20, "discount_rate": 0}
    study = load_study("bridge-deck", keys | {"uncertainty": {"action_effect": 1.0}})
    idle, repaired = Sample(study, 100_000).estimates([Policy(), Policy(repair_every=10)])
    assert idle["lifetime"].mean == pytest.approx(20 * -np.expm1(-1), abs=4 * idle["lifetime"].se)
    after = integrate.quad(lambda z: stats.norm.pdf(z) * -np.expm1(-0.5 * np.exp(z)), -9, 9)[0]
    failures = repaired["failures"]
    assert failures.mean == pytest.approx(-np.expm1(-0.5) + after, abs=4 * failures.se)
