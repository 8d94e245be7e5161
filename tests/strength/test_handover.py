"""What is handed on at the horizon, and the interval of a cost with rare, dear failures."""

import numpy as np
import pytest
from scipy import optimize, special

from durafront import evaluate
from durafront.simulator.models.strength.keys.policy import Policy
from durafront.simulator.statistics.estimates import estimate, tally

HIDDEN = {"failure_noticed": "at-inspection"}


@pytest.mark.parametrize("horizon", [3, 9.99, 10, 10.01, 27])
def test_a_safe_cycle_and_an_inspection_are_charged_evenly(make_model, run, horizon):
    model = make_model(costs={"inspection": 0.2}, horizon=horizon)
    for policy, yearly in [
        ({"age": 10}, 0.1),
        ({"repair_every": 10}, 0.1),
        ({"interval": 10, "level": 0}, 0.12),
        ({"interval": {"9": 5, "other": 1}, "level": 0}, 0.24),
    ]:
        assert run(model, 50, **policy)["whole_life_cost"] == pytest.approx(yearly * horizon)


@pytest.mark.parametrize("horizon", [3, 27])
def test_with_discounting_the_charge_is_a_level_share_of_the_cost_for_ever(
    make_model, run, horizon
):
    model = make_model(costs={"inspection": 0.2}, horizon=horizon, discount_rate=0.05)
    for_ever = 1.2 / (1.05**10 - 1)
    ours = run(model, 50, interval=10, level=0)["whole_life_cost"]
    assert ours == pytest.approx(for_ever * (1 - 1.05**-horizon))


def test_a_failed_structure_owes_its_replacement(make_model, run):
    outputs = run(make_model(HIDDEN, discount_rate=0.02), 50)
    assert outputs["handover_cost"] == pytest.approx(1.02**-100)


@pytest.mark.parametrize("loss", [{}, HIDDEN])
def test_the_cost_rises_evenly_as_the_horizon_moves(make_model, run, loss):
    policy = {"interval": {"9": 7, "other": 3}, "level": 13}
    keys = {"costs": {"inspection": 0.1}, "inspection": {"error_sd": 1}}
    costs = [
        run(make_model(loss, horizon=float(horizon), **keys), 4000, **policy)["whole_life_cost"]
        for horizon in range(20, 40, 2)
    ]
    yearly = np.mean(costs, axis=1) / range(20, 40, 2)
    assert yearly == pytest.approx(yearly.mean(), rel=0.03)


@pytest.mark.parametrize("age", [15, 21, 26, None])
def test_whole_life_cost_is_the_exact_long_run_cost(make_model, run, age):
    model = make_model()
    exact = model.renewal()
    yearly = np.interp(age or np.inf, exact.ages, exact.costs)
    ours = run(model, 4000, age=age)["whole_life_cost"].mean()
    assert ours == pytest.approx(100 * yearly, rel=0.02)


BEAM_POLICIES = {
    "inspect": {"interval": {"9": 40, "8": 5, "7": 5, "6": 20, "5": 8, "4": 3}, "level": 15},
    "age": {"age": 31},
    "neglect": {},
}


def beam_costs(horizon, lives, **keys):
    keys |= {"horizon": horizon, "policies": BEAM_POLICIES, "current_practice": None, "space": {}}
    found = evaluate("corroded-beam", overrides={"discount_rate": 0} | keys, lives=lives)
    return np.array([item.metrics["whole_life_cost"].mean for item in found.values()])


def test_long_and_uneven_cycles_cost_what_they_do_in_the_long_run():
    ours, long_run = beam_costs(100, 8000), beam_costs(2000, 2000) / 20
    assert list(ours.argsort()) == list(long_run.argsort())
    assert ours == pytest.approx(long_run, rel=0.06)


def test_an_existing_beam_hands_on_what_the_long_run_would_pay():
    """The first 2,000 years cost the first 100 with their handover, and 1,900 more from new."""
    keys = {"initial_age": 35, "initial_ci": 9, "uncertainty": {}}
    later = beam_costs(1900, 8000, uncertainty={}, discount_rate=0.005) * 1.005**-100
    ours = beam_costs(100, 8000, discount_rate=0.005, **keys)
    assert ours + later == pytest.approx(
        beam_costs(2000, 8000, discount_rate=0.005, **keys), rel=0.03
    )


def test_a_life_that_never_ends_is_followed_only_so_far(make_model, run):
    loss = {"per_year": None, "table": {"years": [5, 9], "mean": [2, 2]}}
    model = make_model(loss, inspection={"error_sd": 0.1})
    assert not run(model, 20, interval={"9": 2, "other": 1}, level=14)["handover_cost"].any()


@pytest.mark.parametrize("chance", [1e-2, 1e-3, 2e-4, 1e-4, 1e-5])
def test_the_interval_of_cost_covers_rare_dear_failures(make_model, chance):
    """One cycle, which ends in a replacement either way."""
    age = optimize.brentq(lambda years: special.gammaincc(0.15 * years, 15) - chance, 1e-6, 99)
    model = make_model({"gamma_rate": 1, "per_year": 0.15}, {"failure": 1e6}, horizon=age)
    cost, covered = model.metrics()[0], []
    for seed in range(40):
        lives = model.simulate(model.draw(np.random.SeedSequence(seed), 2000), Policy(age=age))
        found = estimate(cost, [tally(lives, [cost], 1)])
        covered.append(found.low <= 1 + 1e6 * chance <= found.high)
    assert cost.name == "total_cost" and np.mean(covered) >= 0.9
