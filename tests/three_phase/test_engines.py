"""The engines against each other, on the real random physics."""

import numpy as np
import pytest

import durafront
from durafront.problems.sampling.sample import Sample
from durafront.problems.study.space import DecisionSpace
from durafront.simulator.models.three_phase.engine.vector import sums
from durafront.simulator.statistics.estimates import estimate, tally

# For a test of one rule. The engines must agree at any step, and a longer one is quicker.
LONG_STEP = {"step": 0.3}


def random_policies(study, count, seed):
    space, random = DecisionSpace(study.model), np.random.default_rng(seed)
    return [space.candidate(random.integers(space.sizes).tolist()).policy for _ in range(count)]


def assert_engines_agree(study, policy):
    stepping = study.with_overrides({"engine": "stepping"})
    [fast], [plain] = (
        Sample(study, 4000).estimates([policy]),
        Sample(stepping, 1000).estimates([policy]),
    )
    for name, metric in study.metrics.items():
        if metric.is_mean:
            error = np.hypot(fast[name].se, plain[name].se)
            # An event that one engine never saw has no standard error there to speak for it.
            unseen = plain[name].se == 0 or fast[name].se == 0
            allowed = (8 if unseen else 4.5) * error + 1e-9 * abs(fast[name].mean)
            assert abs(fast[name].mean - plain[name].mean) <= allowed, name


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("name", ["elhajj-2015", "harbour"])
def test_engines_agree_on_random_policies(name, seed):
    study = durafront.load_study(name, {"horizon": 60})
    assert_engines_agree(study, random_policies(study, 1, seed)[0])


@pytest.mark.parametrize(
    ("action", "policy"),
    [
        ("CR1", {"trigger": 8, "interval": 3, "plan": "survey"}),
        ("CR2", {"trigger": 5, "interval": 4, "plan": "survey"}),
        ("CR3", {"trigger": 1, "interval": 3, "plan": "visual"}),
        ("CE", {"trigger": 7, "action": "CE", "interval": 2}),
        ("HI", {"trigger": 5, "actions": {"9": "HI"}, "after_repair": "HI", "interval": 6}),
        ("CP", {"sequence": [{"ci": 6, "action": "CP"}, {"ci": 5}], "interval": 4}),
        ("CR1", {"forecast_ci": 6, "forecast_chance": 0.4, "at_construction": "HI", "interval": 4}),
    ],
)
def test_engines_agree_for_every_action_and_with_measurement_error(action, policy):
    study = durafront.load_study("harbour", {"horizon": 50, "policies.only": policy, **LONG_STEP})
    assert study.model.engine_name == "replay"
    assert (
        durafront.evaluate(study, "only", lives=500)["only"].metrics[f"count_{action}"].mean > 0.5
    )
    assert_engines_agree(study, study.policy("only"))


def test_engines_agree_on_an_open_horizon_from_a_measured_state():
    start = {"phase": 2, "rho": [0.5, 2.9], "theta": 4.0}
    study = durafront.load_study("elhajj-2023", {"start": start, "space": {}, **LONG_STEP})
    assert_engines_agree(study, study.model.policy_type(interval=2, sequence=[{"ci": 3}]))


TRAITS = {
    "deterioration_speed": 0.5,
    "action_cost": 0.3,
    "action_effect": 0.4,
    "fit": {"parameters": ["phases.corrosion.years_per_unit"], "log_sd": [0.5]},
}
RECORD = [{"age": 10, "ci": 8, "action": "CP"}, {"age": 20, "action": "HI"}]


@pytest.mark.parametrize(
    "keys",
    [
        {"uncertainty": TRAITS, "steel_loss": {"per_year": 1, "limit": 6}},
        {"uncertainty": TRAITS, "record": RECORD, "initial_age": 30, "initial_ci": 6},
    ],
)
def test_engines_agree_on_traits_steel_loss_and_a_record(keys):
    study = durafront.load_study("harbour", {"horizon": 50, **keys, **LONG_STEP})
    assert_engines_agree(study, study.model.policy_type(trigger=5, interval=4, after_repair="HI"))


def test_an_uncertain_clock_is_a_mixture_of_known_ones():
    clock = "phases.corrosion.years_per_unit"

    def lifetime(keys, lives):
        keys |= {"horizon": "open"}
        found = durafront.evaluate("elhajj-2015", {}, lives=lives, overrides=keys)
        return next(iter(found.values())).metrics["lifetime"]

    mixed = lifetime({"uncertainty.fit": {"parameters": [clock], "log_sd": [0.6]}}, 4000)
    scores, weights = np.polynomial.hermite_e.hermegauss(5)
    known = [lifetime({clock: 0.67 * np.exp(0.6 * score)}, 1000).mean for score in scores]
    assert mixed.mean == pytest.approx(np.average(known, weights=weights), abs=4 * mixed.se)
    assert mixed.mean > known[2] + 8 * mixed.se


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("harbour", {}),
        ("harbour", {"uncertainty": TRAITS, "first_inspection": 0, "discount_rate": 1e-5}),
        ("harbour", {"uncertainty.deterioration_speed": 3, "first_inspection": 3}),
        ("harbour", {"record": RECORD, "initial_age": 30, "initial_ci": 6, "just_inspected": True}),
        ("harbour", {"initial_ci": 0, "earliest_work": 2, "actions.CR2.service_life": 9}),
        ("harbour", {"actions.CR2.after": {"phase": 2, "rho": [0.0, 2.0]}}),
        (
            "elhajj-2015",
            {"horizon": 33, "space.interval_by_ci": {"min": 0.1, "max": 4, "step": 0.1}},
        ),
    ],
)
def test_the_vector_kernel_gives_the_sums_of_replay(name, keys):
    study = durafront.load_study(name, keys)
    model, policies = study.model, [*random_policies(study, 40, seed=1), study.model.policy_type()]
    paths, packed = model.draw(np.random.SeedSequence(2), 333), model.pack(policies)
    names = sums.outcome_names(model.action_names())
    assert packed.suited.all()
    exact = [[row[name].sum() for name in names] for row in model.outcomes_each(paths, policies)]
    np.testing.assert_allclose(model.sums(paths, packed, names), exact, rtol=1e-4, atol=1e-2)


@pytest.mark.parametrize("policy", ["preventive", "corrective"])
def test_halving_the_step_moves_cost_by_under_one_percent(policy):
    whole, half = (
        durafront.evaluate("elhajj-2015", policy, lives=6000, overrides={"step": step})[policy]
        for step in (0.1, 0.05)
    )
    assert half.metrics["total_cost"].mean == pytest.approx(whole.metrics["total_cost"].mean, 0.01)


def test_replays_books_match_the_ledger_of_its_own_log():
    study = durafront.load_study("harbour", {"uncertainty": TRAITS})
    model = study.model
    paths, rules = (
        model.draw(np.random.SeedSequence(3), 200),
        model.rules(random_policies(study, 40, 4)),
    )
    for rule in rules:
        books, counts, _ = model._replay(paths, rule, True, np.empty((0, 5)))
        from_log, counts_from_log = model.ledger(paths, rule, True).books(True)
        assert np.array_equal(counts, counts_from_log)
        for name in books.dtype.names:
            np.testing.assert_allclose(books[name], from_log[name], 1e-9, 1e-6, err_msg=name)


def test_readings_follow_the_normal_error_and_the_chance_of_detection():
    model = durafront.load_study("harbour").model
    readings = model.plans["survey"].readings(model.indicators)
    within_half_a_class = 0.59534  # 2·Φ(0.5 / 0.6) − 1
    assert readings.sum(axis=1) == pytest.approx(np.ones(10))
    assert readings[4, 4] == pytest.approx(within_half_a_class, abs=1e-5)
    assert readings[5, 5] == pytest.approx(0.9 * within_half_a_class, abs=1e-3)
    assert readings[0, 0] == 1
    assert not readings[1:, 0].any()


@pytest.mark.parametrize(
    ("policy", "names"),
    [
        ({"trigger": 7, "interval": 5}, ("total_cost", "mean_ci")),
        # Over 30 years a life owns 4 paths, so this policy borrows 7 of its 11.
        ({"trigger": 9, "interval": 3}, ("mean_ci",)),
    ],
)
def test_intervals_cover_the_truth_95_times_in_100_though_lives_share_paths(policy, names):
    keys = {
        "horizon": 30,
        "deterioration_speed": 2,
        "step": 0.5,
        "policies.only": policy,
        "space": {},
    }
    study = durafront.load_study("elhajj-2015", keys)
    model, metrics = study.model, [study.metrics[name] for name in names]
    rows = []
    for seed in range(300):
        lives = model.simulate(model.draw(np.random.SeedSequence(seed), 480), study.policy("only"))
        tallied = tally(lives, metrics, model.group_size(480))
        rows.append({metric.name: estimate(metric, [tallied]) for metric in metrics})
    for name in names:
        truth = np.mean([row[name].mean for row in rows])
        covered = np.mean([row[name].low <= truth <= row[name].high for row in rows])
        assert 0.91 <= covered <= 0.985, name
