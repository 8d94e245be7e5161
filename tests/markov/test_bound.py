"""The curve that no policy can beat."""

import numpy as np
import pytest

from durafront import load_study
from durafront.problems.study.space import DecisionSpace
from durafront.simulator.models.chain.keys.policy import Policy

BY_CI = {"interval_by_ci": [1, 2, 5, 10, 20, 40], "action_by_ci": ["none", "patch", "overlay"]}


def test_the_bound_meets_a_separate_backward_induction(repository):
    model = load_study(repository / "tests/fixtures/studies-version-1/markov.toml").model
    bound = model.bound("total_cost")
    found = np.interp([6.5, 6.75, 7.0, 7.2, 7.6], bound.mean_ci, bound.cost)
    assert found == pytest.approx([14.4, 33.9, 71.1, 252, 893], rel=0.01)
    assert "full knowledge" not in bound.basis


@pytest.mark.parametrize("cost", ["total_cost", "whole_life_cost"])
@pytest.mark.parametrize(
    "overrides",
    [
        {"uncertainty": {}, "space": BY_CI},
        {"uncertainty": {}, "initial_ci": 5, "just_inspected": True, "costs.inspection": 30},
        {"inspection.error_sd": 0.5},
    ],
)
def test_no_policy_lies_beyond_the_bound(cost, overrides):
    model = load_study("bridge-deck", {"horizon": 30, "deterioration_speed": 3, **overrides}).model
    space, random, bound = DecisionSpace(model), np.random.default_rng(1), model.bound(cost)
    policies = [space.candidate(random.integers(space.sizes).tolist()).policy for _ in range(12)]
    policies += [Policy(interval=wait, trigger=ci) for wait in (2, 10) for ci in (4, 6, 7, 8)]
    ratios = []
    for exact in map(model.expected_values, [Policy(), *policies]):
        assert exact["mean_ci"] <= bound.mean_ci[-1] + 1e-4
        ratios.append(np.interp(exact["mean_ci"] - 1e-5, bound.mean_ci, bound.cost) / exact[cost])
    assert 0.6 < max(ratios) <= 1 + 1e-6
    assert ("full knowledge" in bound.basis) == ("uncertainty" not in overrides)
