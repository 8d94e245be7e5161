"""Simulated policies against plain stepping, closed forms and what cannot be gamed."""

import numpy as np
import pytest
from scipy import special, stats

from durafront.problems.study.space import DecisionSpace
from durafront.problems.study.study import load_study
from durafront.simulator.models.strength.keys.policy import Policy

HIDDEN = {"failure_noticed": "at-inspection"}
ALL_COSTS = {"inspection": 0.1, "failure_per_year": 0.7}


def stepped(model, policy, lives=3000, per_year=25):
    """The model as its equations read, with every event at the end of a small step."""
    random, loss, costs = np.random.default_rng(5), model.loss, model.costs
    lost, age, maintenance, damage, ci_years, failures, looks = np.zeros((7, lives))
    interval = policy.get("interval", np.inf)
    table = interval if isinstance(interval, dict) else {"other": interval}
    waits = per_year * np.array([table.get(str(ci), table["other"]) for ci in range(10)])
    due = np.full(lives, waits[9])

    def ci_of(amounts):
        return np.clip(9 - np.floor(9 * amounts / loss.limit), 0, 9).astype(int)

    for step in range(1, round(model.years * per_year) + 1):
        worth = (1 + model.discount_rate) ** (-step / per_year)
        ci_before, age = ci_of(lost), age + 1
        growth = (age / per_year) ** loss.exponent - ((age - 1) / per_year) ** loss.exponent
        lost = lost + random.gamma(loss.gamma_rate * loss.per_year * growth) / loss.gamma_rate
        ci = ci_of(lost)
        fails = (ci == 0) & (ci_before > 0)
        ci_years += (ci_before + ci) / 2 / per_year
        failures += fails
        damage += worth * costs.failure * fails
        renewed = age == policy.get("age", np.inf) * per_year
        renewed |= step % (policy.get("repair_every", np.inf) * per_year) == 0
        if model.failure_is_hidden:
            damage += worth * costs.failure_per_year * ((ci == 0) - fails / 2) / per_year
        else:
            renewed |= fails
        if (looking := due == step).any():
            reading = lost + random.normal(0, model.inspection.error_sd, lives)
            read = np.where(ci == 0, 0, np.maximum(ci_of(reading), 1))
            calls = (reading >= policy.get("level", np.inf)) | (read <= policy.get("trigger", 0))
            renewed |= looking & calls
            due = np.where(looking, due + waits[np.where(renewed, 9, read)], due)
            looks += worth * costs.inspection * looking
        maintenance += worth * costs.replacement * renewed
        lost, age = lost * ~renewed, age * ~renewed
    return {
        "inspection_cost": looks,
        "maintenance_cost": maintenance,
        "failure_cost": damage,
        "mean_ci": ci_years / model.years,
        "final_ci": ci_of(lost),
        "failures": failures,
    }


BY_CI = {"9": 6, "8": 5, "7": 3, "6": 2, "other": 1}


@pytest.mark.parametrize(
    ("loss", "error", "policy"),
    [
        ({"exponent": 1}, 0, {"interval": 4, "level": 11}),
        ({"exponent": 1.6, "per_year": 0.2}, 0, {"interval": 3, "trigger": 3, "age": 13}),
        ({"exponent": 0.7, "per_year": 2} | HIDDEN, 3, {"interval": 8}),
        ({"exponent": 1} | HIDDEN, 0, {"age": 18}),
        ({"exponent": 1}, 0, {"repair_every": 13}),
        ({"exponent": 1}, 0, {"interval": BY_CI, "level": 12, "age": 15}),
        ({"exponent": 1}, 2.5, {"interval": 2, "level": 11}),
        ({"exponent": 1} | HIDDEN, 2.5, {"interval": BY_CI, "trigger": 2}),
    ],
)
def test_the_kernel_agrees_with_plain_stepping(make_model, run, agrees, loss, error, policy):
    loss = {"gamma_rate": 0.4, "per_year": 0.9} | loss
    keys = {"horizon": 40, "discount_rate": 0.03, "inspection": {"error_sd": error}}
    model = make_model(loss, ALL_COSTS, **keys)
    ours = run(model, 10_000, **policy)
    for name, plain in stepped(model, policy, 2000).items():
        assert agrees(ours[name], plain), name


def test_simulation_meets_the_renewal_formula(make_model, run, agrees):
    model = make_model({"exponent": 1.3, "per_year": 0.2}, horizon=400, discount_rate=0.04)
    exact = model.renewal()
    assert agrees(run(model, 10_000, age=exact.best_age)["total_cost"], exact.best_cost)
    assert agrees(run(model, 10_000)["total_cost"], exact.run_to_failure_cost)


def test_simulation_meets_relife_with_a_table_that_gives_weibull_lives(make_model, run, agrees):
    years = np.linspace(0.1, 30, 300)
    shapes = special.gdtrib(1, stats.weibull_min.sf(years, 3, scale=40), 15)
    table = {"years": years.tolist(), "mean": shapes.tolist()}
    loss = {"per_year": None, "gamma_rate": 1, "table": table}
    model = make_model(loss, horizon=350, discount_rate=float(np.expm1(0.04)))
    assert agrees(run(model, 20_000, age=22.307742)["total_cost"], 1.3326657)


def test_mean_ci_is_the_time_average_of_the_true_condition(make_model, run, agrees):
    model = make_model(HIDDEN, horizon=40)
    years = (np.arange(4000) + 0.5) / 100
    exact = sum(stats.gamma.cdf(15 * k / 9, 1.5 * years, scale=1 / 3).mean() for k in range(1, 10))
    assert agrees(run(model, 20_000)["mean_ci"], exact)


def test_looking_without_acting_changes_only_the_cost(make_model, run):
    model = make_model(costs={"inspection": 2}, discount_rate=0.05)
    blind, looking = run(model), run(model, interval=25, trigger=0)
    assert np.array_equal(blind["mean_ci"], looking["mean_ci"])
    expected = sum(2 * 1.05**-year for year in (25, 50, 75, 100))
    assert looking["total_cost"] - blind["total_cost"] == pytest.approx(expected)


def test_an_unseen_failure_counts_and_costs(make_model, run):
    outputs = run(make_model(HIDDEN, {"failure_per_year": 2}))
    assert outputs["failure_probability"].all() and not outputs["replacements"].any()
    assert outputs["failure_cost"] == pytest.approx(4 + 2 * outputs["years_failed"])
    assert not outputs["final_ci"].any()


def test_a_level_acts_only_at_inspections(make_model):
    model = make_model(HIDDEN)
    paths = model.draw(np.random.SeedSequence(1), 50)
    spending = model.timeline(paths, Policy(interval=7, level=3)).spending["maintenance"]
    assert set(np.flatnonzero(spending.sum(axis=0))) == set(range(7, 100, 7))


@pytest.mark.parametrize(
    "policy",
    [{"age": 0.1}, {"interval": 0.1, "trigger": 9}, {"age": 0.1, "interval": 0.1, "level": 0}],
)
def test_work_due_exactly_at_the_horizon_is_done_once(make_model, run, policy):
    outputs = run(make_model(horizon=12.7), 20, **policy)
    assert set(outputs["replacements"]) == {127} and set(outputs["final_ci"]) == {9}


def test_a_trigger_is_the_level_of_its_condition(make_model, run):
    model = make_model()
    by_level, by_trigger = run(model, interval=2, level=10), run(model, interval=2, trigger=3)
    assert np.array_equal(by_level["total_cost"], by_trigger["total_cost"])
    assert model.canonical(Policy(interval=2, level=11, trigger=3)) == Policy(interval=2, trigger=3)


def test_twice_the_speed_is_half_the_time(make_model, run):
    loss = {"exponent": 1.5, "per_year": 0.1}
    slow = run(make_model(loss), interval=4, level=9)
    fast = run(make_model(loss, horizon=50, deterioration_speed=2), interval=2, level=9)
    for name in ("total_cost", "mean_ci"):
        assert fast[name] == pytest.approx(slow[name])


def test_random_policies_agree_across_every_route(make_model):
    """Totals, timelines and canonical forms, for cycles drawn ahead, late and never kept."""
    random = np.random.default_rng(11)

    def one_of(*choices):
        return choices[random.integers(len(choices))]

    for _ in range(40):
        loss = {"gamma_rate": 10 ** random.uniform(-2, 1), "per_year": random.uniform(0.2, 4)}
        model = make_model(
            loss | one_of(HIDDEN, {}),
            ALL_COSTS | {"inspection": one_of(0, 0.1)},
            horizon=one_of(40, 37.3),
            inspection={"error_sd": one_of(0, 0, 2)},
            first_inspection=one_of("after-interval", 0, 2.5),
            earliest_work=one_of(0, 0, 7),
            just_inspected=one_of(True, False),
            uncertainty=one_of({}, {"deterioration_speed": 1, "action_effect": 1}),
            **one_of({}, {"initial_ci": 0}, {"initial_ci": 3}, {"initial_measured": {"loss": 4}}),
        )
        paths = model.draw(np.random.SeedSequence(2), 30)
        drawn = paths.ci_years.copy()
        policies = [Policy(repair_every=one_of(0.5, 11))] + [
            Policy(
                age=one_of(None, 0.4, 9, 50),
                interval=one_of(0.3, 5, 60, BY_CI, {"9": 3, "8": "none", "other": 0.5}),
                level=one_of(0, 4, 15),
                trigger=one_of(None, 0, 7),
            )
            for _ in range(3)
        ]
        totals = model.totals(paths, model.pack(policies), ["total_cost", "mean_ci"])
        together = model.simulate_each(paths, policies)
        for policy, row, shared in zip(policies, totals, together, strict=True):
            outputs, timeline = model.simulate(paths, policy), model.timeline(paths, policy)
            assert row == pytest.approx([outputs["total_cost"].sum(), outputs["mean_ci"].sum()])
            assert np.array_equal(timeline.ci[:, -1], outputs["final_ci"])
            ci_of_loss = 9 - np.searchsorted(model.ci_levels, timeline.series["Loss"], "right")
            assert (ci_of_loss != timeline.ci).mean() < 0.002
            for kind, spending in timeline.spending.items():
                assert spending.sum(axis=1) == pytest.approx(outputs[f"{kind}_cost"], abs=1e-9)
            assert all(np.array_equal(shared[name], outputs[name]) for name in outputs)
            same = model.simulate(paths, model.canonical(policy))
            for name in ("total_cost", "handover_cost", "mean_ci"):
                assert same[name] == pytest.approx(outputs[name], abs=1e-6)
        assert np.array_equal(paths.ci_years, drawn)


def test_the_timeline_follows_the_chance_of_failure(make_model, agrees):
    model = make_model(HIDDEN, horizon=40)
    ci = model.timeline(model.draw(np.random.SeedSequence(1), 5000), Policy()).ci
    assert np.all(ci[:, 0] == 9)
    assert agrees(ci[:, 28] == 0, stats.gamma.sf(15, 1.5 * 28, scale=1 / 3))


def test_the_space_holds_every_strategy_that_its_keys_allow(make_model):
    def policies(**space):
        return [item.policy for item in DecisionSpace(make_model(space=space)).every_candidate()]

    assert policies(age=[10, 20]) == [Policy(), Policy(age=10), Policy(age=20)]
    assert len(policies(age=[10, 20], interval=[1, 2, 3], trigger=[2, 4])) == 1 + 2 + 6 + 12
    assert policies(strategy="age", age=10, interval=1, level=3) == [Policy(age=10)]
    assert policies(repair_every=8) == [Policy(), Policy(repair_every=8)]
    by_ci = policies(strategy="inspection", interval=1, interval_9=[1, 9], level=3)
    assert [policy.interval for policy in by_ci] == [1, {"9": 9, "8": 1}]


def test_gamma_inspection_meets_its_figures(run):
    for horizon, cost in [(100, 3.88), (99.999, 3.64)]:
        study = load_study("gamma-inspection", {"horizon": horizon})
        policy = study.policy("threshold").model_dump()
        assert run(study.model, 60_000, **policy)["total_cost"].mean() == pytest.approx(
            cost, abs=0.02
        )
