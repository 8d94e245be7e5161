import itertools
import math

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import gamma, poisson

from durafront import InputError, load_study
from durafront.problems.sampling.sample import Sample
from durafront.problems.study.space import DecisionSpace
from durafront.simulator.models.chain.calibration.ratings import chances, log_chances
from durafront.simulator.models.chain.keys.policy import Policy

FAST = {
    "uncertainty": {},
    "quantities": {},
    "rates": {str(ci): 0.1 + 0.05 * (ci % 3) for ci in range(1, 10)},
}
RELEASED_SPACE = {
    "interval": [1, 2, 3, 4, 5, 6, 8, 10, 15, 20, "none"],
    "trigger": list(range(8)),
    "action": ["patch", "overlay", "replace"],
}
POLICIES = [
    Policy(),
    Policy(interval=2, trigger=0),
    Policy(interval=7.5, trigger=3, action="replace"),
    Policy(interval=0.3, trigger=6, action="overlay"),
    Policy(interval=5, trigger=7, action="patch"),
    Policy(interval=200, trigger=8),
    Policy(
        interval={"9": 12, "8": 7, "other": 2},
        actions={"6": "patch", "4": "overlay", "0": "replace"},
    ),
    Policy(interval={"9": 3, "8": "none", "other": 4}, trigger=5, action="overlay"),
    Policy(repair_every=11, action="patch"),
]


def model_with(**overrides):
    return load_study("bridge-deck", FAST | overrides).model


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"discount_rate": 0, "initial_ci": 5, "just_inspected": True},
        {"horizon": 40.5, "deterioration_speed": 3, "first_inspection": "after-interval"},
        {"inspection.error_sd": 0.8, "initial_ci": 0, "earliest_work": 3, "horizon": 30},
        {"uncertainty": {"deterioration_speed": 0.6, "action_cost": 0.4}, "horizon": 30},
    ],
)
def test_the_monte_carlo_meets_the_exact_values(overrides):
    study = load_study("bridge-deck", FAST | overrides)
    for policy, found in zip(POLICIES, Sample(study, 40_000).estimates(POLICIES), strict=True):
        for name, exact in study.model.expected_values(policy).items():
            # An event too rare to be sampled shows as 0 with no error.
            rare = 0.5 if "cost" in name else 2e-4
            slack = 4 * found[name].se if found[name].se > 1e-9 else rare
            assert found[name].mean == pytest.approx(exact, abs=slack), (policy, name)


def test_equal_rates_without_repair_are_a_poisson_process():
    model = model_with(rates={str(ci): 0.1 for ci in range(1, 10)}, discount_rate=0)
    exact, drops = model.expected_values(Policy()), np.arange(9)
    assert exact["failure_probability"] == pytest.approx(gamma.cdf(75, 9, scale=10))
    assert exact["final_ci"] == pytest.approx((9 - drops) @ poisson.pmf(drops, 7.5))
    years_at = 10 * gamma.cdf(75, drops + 1, scale=10)
    assert exact["mean_ci"] == pytest.approx((9 - drops) @ years_at / 75)
    failed_years = 75 - years_at.sum()
    assert exact["failure_cost"] == pytest.approx(2000 * poisson.sf(8, 7.5) + 200 * failed_years)


def test_two_states_meet_the_renewal_formula_with_work_at_the_horizon():
    actions = {"replace": {"cost": 10}}
    model = model_with(
        rates={"9": 0.2},
        actions=actions,
        policies={},
        current_practice=None,
        space={},
        horizon=20,
        costs={"inspection": 1},
    )
    exact, fails = model.expected_values(Policy(interval=5, trigger=0)), 1 - math.exp(-1)
    discounts = 1.02 ** -np.arange(0.0, 21, 5)
    assert exact["inspection_cost"] == pytest.approx(discounts.sum())
    assert exact["maintenance_cost"] == pytest.approx(10 * fails * discounts[1:].sum())
    assert exact["mean_ci"] == pytest.approx(9 * fails)
    assert exact["final_ci"] == pytest.approx(9)
    assert exact["failure_probability"] == pytest.approx(1 - math.exp(-4))


def test_not_looking_hides_neither_decay_nor_failure():
    model = model_with()
    paths = model.draw(np.random.SeedSequence(1), 2000)
    unseen, watched = (model.simulate(paths, p) for p in (Policy(), Policy(interval=1)))
    assert unseen["failure_probability"].mean() > 0.5
    for name in ("mean_ci", "failure_probability", "failure_cost"):
        assert np.array_equal(unseen[name], watched[name])


@pytest.mark.parametrize("policy", POLICIES[:-1])
def test_the_timeline_tells_the_same_lives(policy):
    model = model_with(discount_rate=0)
    paths = model.draw(np.random.SeedSequence(2), 200)
    outputs, timeline = model.simulate(paths, policy), model.timeline(paths, policy)
    assert np.array_equal(timeline.ci[:, -1], outputs["final_ci"])
    for kind, spending in timeline.spending.items():
        assert spending.sum(axis=1) == pytest.approx(outputs[f"{kind}_cost"])
    for events in timeline.events:
        inspected = {event.year for event in events if event.kind == "inspection"}
        assert {event.year for event in events if event.kind == "action"} <= inspected


def test_the_exhibit_follows_the_exact_curve():
    model = model_with()
    (curves,) = model.exhibits(model.draw(np.random.SeedSequence(3), 1500), POLICIES[2])
    exact, simulated = curves.lines.values()
    assert exact[-1] == pytest.approx(model.expected_values(POLICIES[2])["final_ci"])
    assert simulated == pytest.approx(exact, abs=0.25)


def test_a_canonical_policy_behaves_the_same_and_is_in_the_space():
    model = model_with(space=RELEASED_SPACE)
    for trigger, action in itertools.product(range(9), [*model.actions, None]):
        policy = Policy(interval=10, trigger=trigger, action=action)
        canonical = model.canonical(policy)
        assert model.rule(canonical) == model.rule(policy)
        assert model.canonical(canonical) == canonical
    reachable = [item.policy for item in DecisionSpace(model).every_candidate()]
    assert all(model.canonical(policy) in reachable for policy in model.policies.values())


def test_an_action_that_cannot_be_used_gives_way_to_the_cheapest_that_can():
    assert model_with().describe(Policy(interval=2, trigger=6, action="overlay")) == (
        "Inspect every 2 years; overlay at CI 6 to 4, replace at CI 3 or worse"
    )


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"rates.10": 0.1}, r"rates\.10: is not a condition index"),
        ({"rates": {"8": 0.1}}, r"rates\.9: is missing"),
        ({"rates": {"9": 0.1, "7": 0.1}}, "overlay.restores_to: 8 has no rate"),
        ({"actions.patch.lowest_ci": 7}, "could never improve"),
        ({"policies.reactive.action": "replce"}, "Did you mean 'replace'"),
        ({"policies.none.trigger": 4}, "interval: is missing"),
        ({"policies.reactive.actions": {"7": "patch"}}, "'patch' cannot improve CI 7"),
        ({"policies.reactive.interval": {"9": 5}}, "has no wait for CI 8, 7, 6, 5"),
        ({"space.action_by_ci": ["paint"]}, "space.action_by_ci: there is no action 'paint'"),
        ({"space.repair_every": [0, 5]}, "space.repair_every: has 0"),
        ({"space.action": ["patch", "paint"]}, "space.action: there is no action 'paint'"),
    ],
)
def test_mistakes_name_the_key(overrides, message):
    with pytest.raises(InputError, match=message):
        load_study("bridge-deck", overrides)


def test_the_chances_of_the_fit_equal_the_matrix_exponential():
    random = np.random.default_rng(4)
    for _ in range(50):
        rates, years = np.exp(random.uniform(-12, 6, 9)), math.exp(random.uniform(-3, 5))
        rates[random.integers(9)] = rates[0]
        matrix = np.diag(np.append(-rates, 0)) + np.diag(rates, 1)
        found = chances(rates, np.arange(10), np.full(10, years))
        assert found == pytest.approx(expm(matrix * years), abs=1e-9)


def test_tiny_chances_keep_their_digits_and_their_gradient():
    states, rates = np.arange(7), np.full(9, 3.0)
    logs, gradient = log_chances(rates, 0 * states, states, np.full(7, 100.0))
    assert logs == pytest.approx(poisson.logpmf(states, 300), abs=1e-4)
    assert gradient.sum(axis=1) == pytest.approx(states - 300)
