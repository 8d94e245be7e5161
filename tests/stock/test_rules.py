"""A stock against the Markov chain's exact values, its own plain statement, and its bound."""

import runpy

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import durafront
from durafront.simulator.contract.programme import BACKLOG, POOR, UNFUNDED
from durafront.simulator.models.chain.markov import MarkovModel
from durafront.simulator.models.stock.bound import Kinds, solve_programme
from durafront.simulator.models.stock.engine import walk
from durafront.simulator.models.stock.engine.stepping import Life
from durafront.simulator.models.stock.keys.policy import Policy

SUMS = ("inspection_cost", "maintenance_cost", "failure_cost", "handover_cost", "whole_life_cost")
MEANS = ("mean_ci", "final_ci", "lifetime", "years_failed", "inspections", "repairs")
COMMITTED = ("committed_action", "committed_year", "committed_cost")


def draw(model, lives, seed=1):
    return model.draw(np.random.SeedSequence(seed), lives)


@pytest.mark.parametrize(
    ("policy", "keys"),
    [
        ({}, {}),
        ({"interval": 3, "trigger": 6, "action": "patch"}, {"just_inspected": True}),
        (
            {"interval": {"9": 7, "other": 1.5}, "trigger": 5, "actions": {"7": "overlay"}},
            {"inspection": {"error_sd": 0.6}, "first_inspection": "after-interval"},
        ),
        (
            {"repair_every": 8, "action": "overlay"},
            {"uncertainty": {"deterioration_speed": 0.6, "action_cost": 0.3}, "horizon": 21.5},
        ),
    ],
)
def test_with_no_budget_a_stock_is_the_sum_of_markov_studies(stock, policy, keys):
    rows = [("A", 300, 7, ""), ("B", 900, 5, "sea"), ("C", 500, 9, "Sea"), ("D", 100, 0, "")]
    sea = {"rates": {"7": 0.3}, "action_costs": {"patch": 120}, "costs": {"inspection": 5}}
    plain = stock().resolved()
    actions = {name: item | {"fixed_cost": 9000} for name, item in plain["actions"].items()}
    model = stock(rows, ["group"], groups={"sea": sea}, actions=actions, **keys).model
    lives = model.simulate(draw(model, 20_000), Policy(**policy))
    exact = []
    for _, area, rating, group in rows:
        one = {key: plain[key] for key in ("horizon", "discount_rate", "rates", "costs")} | keys
        one["actions"] = {
            name: {
                "cost": (120 if group and name == "patch" else item["cost"]) + 9000 / area,
                "restores_to": item["restores_to"],
                "lowest_ci": item["lowest_ci"],
            }
            for name, item in actions.items()
        }
        if group:
            one |= {part: one[part] | sea[part] for part in ("rates", "costs")}
        single = MarkovModel.model_validate(one | {"initial_ci": rating})
        exact.append(single.expected_values(single.policy_type(**policy)))
    areas = np.array([row[1] for row in rows])
    names = {name: name for name in SUMS + MEANS} | {"failed_share": "failure_probability"}
    for name, theirs in names.items():
        expected = areas @ [item[theirs] for item in exact] / (1 if name in SUMS else areas.sum())
        se = lives[name].std() / len(lives[name]) ** 0.5
        assert abs(lives[name].mean() - expected) <= 4 * se + 1e-9 * expected, name


@settings(max_examples=60, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    budget=st.sampled_from([None, 2e4, 6e4, 2e5, 1e6]),
    priority=st.sampled_from(["best-value", "weighted-value", "worst-first", "best-first"]),
    rules=st.sampled_from(
        [
            {"interval": 1, "trigger": 6, "action": "patch"},
            {"interval": {"7": 4, "9": "none", "other": 0.5}, "trigger": 7, "action": "overlay"},
            {"interval": 3, "trigger": 4, "actions": {"6": "patch"}},
            {"repair_every": 6, "action": "overlay"},
        ]
    ),
    funding=st.fixed_dictionaries(
        {"carry_over": st.booleans(), "staging": st.booleans()},
        optional={
            "growth": st.sampled_from([0.08, -0.02]),
            "grants": st.sampled_from([{"1": 3e5}, {"2": 2e4, "5": -5e4, "6": -1e9}]),
            "urgent_ci": st.just(4),
            "most_stages": st.integers(1, 3),
        },
    ),
    keys=st.sampled_from(
        [
            {"just_inspected": True},
            {"horizon": 12.3, "earliest_work": 2},
            {"inspection": {"error_sd": 0.7}, "first_inspection": "after-interval"},
        ]
    ),
)
def test_the_kernel_keeps_the_plain_rules_and_the_budget(
    stock, stock_keys, budget, priority, rules, funding, keys
):
    random = np.random.default_rng(5)
    rows = [
        [f"S{n}", round(random.lognormal(6.5, 1)), 9 - n % 6, n % 3 + 1, "", "", ""]
        for n in range(12)
    ]
    rows[2][4:] = ["overlay", 3, 55_000 if funding["carry_over"] else 18_000]
    actions = {name: item | {"fixed_cost": 3000} for name, item in stock_keys["actions"].items()}
    spread = dict.fromkeys(("deterioration_speed", "action_cost", "action_effect"), 0.4)
    spread["fit"] = {"parameters": ["rates.7"], "log_sd": [0.3]}
    model = stock(
        rows, ["weight", *COMMITTED], funding=funding, actions=actions, uncertainty=spread, **keys
    ).model
    policy, paths = Policy(**rules, yearly_budget=budget, priority=priority), draw(model, 3)
    model.check_policy(policy)
    table, course = model.walk(paths, model.rules(policy)).outcomes, model.timeline(paths, policy)
    for number in range(3):
        life = Life(paths, number, model.setting, model.rules(policy))
        for name, value in zip(walk.OUTCOMES, table[number], strict=False):
            if name != "failure_probability":
                assert value == pytest.approx(life.sums[name], rel=1e-9, abs=1e-6), name
        shares, ci = np.array(life.area_by_state) / model.extent, model.setting.ci
        assert_allclose(course.ci[number], shares @ ci, atol=1e-8)
        assert_allclose(course.series[POOR][number], shares @ (ci <= 4), atol=1e-8)
        assert_allclose(course.series[UNFUNDED][number], life.unfunded, atol=1e-2)
        assert_allclose(course.spending["maintenance"][number], life.spent, atol=1e-6)
    if budget is not None:
        spent = course.spending["maintenance"]
        # Work at the horizon is paid for from the last year's money.
        spent = np.add.reduceat(spent, range(model.budget_years), axis=1)
        given = np.zeros(model.budget_years)
        for year in range(model.budget_years):
            grown = budget * (1 + funding.get("growth", 0)) ** year
            given[year] = max(grown + funding.get("grants", {}).get(str(year), 0), 0)
        assert (spent.cumsum(axis=1) <= given.cumsum() * (1 + 1e-12)).all()
        assert funding["carry_over"] or (spent <= given * (1 + 1e-12)).all()


def frozen(stock, rows, *columns, **keys):
    """Nothing deteriorates, so every figure can be worked out by hand."""
    rates = dict.fromkeys("987654", 0)
    return stock(rows, *columns, rates=rates, horizon=4, just_inspected=True, **keys).model


def patching(budget, priority=None):
    return Policy(interval=1, trigger=6, action="patch", yearly_budget=budget, priority=priority)


@pytest.mark.parametrize(
    ("funding", "spent", "ci"),
    [
        ({}, [1e5, 1e5, 4e4 + 8e3, 0], 5 + 26 / 31),
        ({"staging": False}, [0, 0, 24e4 + 8e3, 0], 5 + 1 / 31),
        ({"staging": False, "carry_over": False}, [8e3, 0, 0, 0], 5 + 2 / 31),
        ({"growth": 0.1}, [1e5, 1e5, 4e4 + 8e3, 0], 5 + 26 / 31),
        ({"growth": 0.5}, [1e5, 14e4 + 8e3, 0, 0], 5 + 26 / 31),
        ({"grants": {"0": 2e4, "1": -3e5}}, [12e4, 0, 8e4, 4e4 + 8e3], 5 + 31 / 31),
        # Half of the deck is the least that two stages allow, and takes two years' money.
        ({"most_stages": 2}, [0, 2e5, 4e4 + 8e3, 0], 5 + 1 / 31),
        ({"most_stages": 1}, [0, 0, 24e4 + 8e3, 0], 5 + 1 / 31),
    ],
)
def test_a_large_job_is_staged_or_saved_for_or_passed_over(stock, funding, spent, ci):
    model = frozen(stock, [("large", 3000, 5), ("small", 100, 6)], funding=funding)
    course = model.timeline(draw(model, 2), patching(1e5))
    assert_allclose(course.spending["maintenance"][0, :4], spent)
    assert course.ci[0, 0] == pytest.approx(ci)
    assert course.series[BACKLOG][0, 0] == pytest.approx(248_000 - spent[0])


@pytest.mark.parametrize(
    ("priority", "order"),
    [
        ("worst-first", "DBCA"),
        ("best-first", "CABD"),
        # Patching adds 2 for 80 at CI 5 and 1 at CI 6, and an overlay 4 for 200 at CI 4.
        ("best-value", "BDCA"),
        ("weighted-value", "CBDA"),
    ],
)
def test_the_order_of_priority(stock, priority, order):
    rows = [("A", 100, 6, 1), ("B", 100, 5, 1), ("C", 100, 6, 5), ("D", 100, 4, 1)]
    model = frozen(stock, rows, ["weight"])
    jobs = model.schedule(patching(1e6, priority), 1, [draw(model, 2)]).jobs
    assert "".join(job.unit for job in jobs) == order


def test_commitments_go_first_and_are_saved_for(stock):
    rows = [("urgent", 100, 5, "", "", ""), ("promised", 100, 6, "overlay", 1, "")]
    model = frozen(stock, rows, COMMITTED)
    plan = model.schedule(patching(12_000), 4, [draw(model, 2)])
    found = [(job.unit, job.year, job.cost, job.status) for job in plan.jobs]
    assert found == [("promised", 1, 20_000, "committed"), ("urgent", 2, 8000, "forecast")]


def test_urgent_jobs_follow_the_commitments_and_are_saved_for(stock):
    rows = [("cheap", 100, 5, "", "", ""), ("failed", 100, 0, "", "", "")]
    rows.append(("promised", 100, 6, "overlay", 2028, ""))

    def jobs(**funding):
        model = frozen(stock, rows, COMMITTED, funding=funding, start_year=2027)
        plan = model.schedule(patching(35_000), 4, [draw(model, 2)])
        return [(job.unit, job.year) for job in plan.jobs]

    assert jobs() == [("cheap", 0), ("promised", 1), ("failed", 3)]
    assert jobs(urgent_ci=4) == [("promised", 1), ("failed", 2), ("cheap", 3)]


@pytest.mark.parametrize("carry_over", [True, False])
def test_the_budget_that_is_needed_is_just_enough(stock, carry_over):
    funding = {"growth": 0.04, "grants": {"0": -3e4, "2029": 5e4, "7": -2e5}}
    model = stock(funding=funding | {"carry_over": carry_over}, start_year=2027).model
    assert_allclose(model.income(1e4)[:4], [0, 10_400, 60_816, 11_248.64])
    random, pooled = np.random.default_rng(1), np.cumsum if carry_over else np.array
    spending = random.exponential(1e5, (50, 20)) * (random.random((50, 20)) < 0.3)
    for spent, budget in zip(spending, model.budget_needed(spending), strict=True):
        assert (pooled(spent) <= pooled(model.income(budget * 1.000001))).all()
        assert (pooled(spent) > pooled(model.income(budget * 0.999999))).any()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"funding": {"grants": {"2030": 1}}}, "set start_year"),
        ({"funding": {"grants": {"2020": 1}}, "start_year": 2027}, "from 2027 on"),
        ({"funding": {"grants": {"soon": 1}}}, "is no year"),
        ({"funding": {"growth": 3}}, "0.5 or less"),
    ],
)
def test_money_in_no_year_is_refused(stock, keys, message):
    with pytest.raises(durafront.InputError, match=message):
        stock(**keys)


def test_the_yearly_outlay_is_the_budget_with_inspections_and_failures(stock):
    model = frozen(stock, [("sound", 100, 7), ("failed", 50, 0)], funding={"staging": False})
    lives = model.simulate(draw(model, 2), patching(1000))
    # The budget never pays for a replacement. Each m² costs 2 to inspect, and 40 a year if failed.
    assert_allclose(lives["yearly_outlay"], 1000 + 2 * 150 + 40 * 50)


@pytest.mark.parametrize("budget", [5e4, None])
def test_the_yearly_outlay_counts_each_new_failure_undiscounted(stock, budget):
    discounted, plain = (
        stock(discount_rate=rate, deterioration_speed=5).model for rate in (0.03, 0)
    )
    lives, costs = (it.simulate(draw(it, 50), patching(budget)) for it in (discounted, plain))
    assert (costs["failure_cost"] > 40 * plain.extent * costs["years_failed"] + 1).any()
    besides_work = (costs["inspection_cost"] + costs["failure_cost"]) / 20
    assert_allclose(lives["yearly_outlay"], lives["yearly_budget"] + besides_work)


def test_the_error_of_the_rates_does_not_average_out(stock):
    rows = [(f"S{n}", 100, 7) for n in range(400)]
    fit = {"fit": {"parameters": ["deterioration_speed"], "log_sd": [0.4]}}
    own, common = (
        model.simulate(draw(model, 200), Policy())["mean_ci"]
        for spread in ({"deterioration_speed": 0.4}, fit)
        for model in [stock(rows, uncertainty=spread).model]
    )
    assert common.std() > 5 * own.std()
    assert abs(common.mean() - own.mean()) < 4 * common.std() / 200**0.5


def test_the_worst_year_is_that_of_the_timeline(stock):
    model = stock().model
    paths, policy = draw(model, 50), patching(1e5)
    lives, poor = model.simulate(paths, policy), model.timeline(paths, policy).series[POOR]
    assert_allclose(lives["worst_poor_share"], poor.max(axis=1))
    assert lives["worst_poor_share"].mean() > lives["poor_share"].mean() > 0


@pytest.mark.parametrize(
    "cost", ["yearly_budget", "yearly_outlay", "total_cost", "whole_life_cost"]
)
@pytest.mark.parametrize("funding", [{}, {"growth": 0.2, "grants": {"0": -6e4, "2": 4e5}}])
def test_no_policy_beats_the_bound(stock, cost, funding):
    model = stock(uncertainty={"deterioration_speed": 0.5}, horizon=10, funding=funding).model
    bound, paths = model.bound(cost), draw(model, 2000)
    assert (np.diff(bound.cost) > 0).all() and (np.diff(bound.mean_ci) > 0).all()
    for budget in (0, 5e4, 2e5, 1e6, None):
        lives = model.simulate(paths, patching(budget))
        most = np.interp(lives[cost].mean(), bound.cost, bound.mean_ci)
        assert lives["mean_ci"].mean() <= most + 4 * lives["mean_ci"].std() / 2000**0.5


def test_the_bound_follows_growth_grants_and_cuts(stock):
    """With one known speed, it meets the linear programme at the budgets of the search."""
    budgets, found = np.array([2e4, 5e4, 2e5]), []
    space = {"yearly_budget": budgets.tolist(), "interval": 1, "trigger": 6}
    for funding in (
        {"grants": {"0": -4e4, "1": -1e5}},
        {},
        {"growth": 0.1},
        {"grants": {"1": 1e6}},
    ):
        model = stock(horizon=10, funding=funding, space=space).model
        bound = model.bound("yearly_budget")
        found.append(np.interp(budgets, bound.cost, bound.mean_ci))
        best = solve_programme(model, Kinds.of(model), budgets / model.extent)[0]
        assert_allclose(found[-1], best, rtol=1e-6)
    assert (np.diff(found, axis=0)[:, 0] > 0.01).all()


def test_delaware_nears_the_linear_programme(shared_data, repository, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(repository / "benchmarks")
    case = runpy.run_path(repository / "benchmarks" / "stock.py")
    (tmp_path / "decks.csv").write_text(case["decks"](shared_data / "DE25.txt"))
    (tmp_path / "study.toml").write_text(case["study"]())
    model, budgets = durafront.load_study(tmp_path / "study.toml").model, np.array(case["BUDGETS"])
    assert (model.structures.count, round(model.extent)) == (608, 989_333)
    bound, paths = model.bound("yearly_budget"), draw(model, 400)
    most = np.interp(budgets, bound.cost, bound.mean_ci)
    assert_allclose(most, solve_programme(model, Kinds.of(model), budgets / model.extent)[0])
    idle = model.simulate(paths, Policy())["mean_ci"]
    for budget, top in zip(budgets, most, strict=True):
        policy = model.funded(patching(budget), actions={"7": "overlay"})
        gain = (model.simulate(paths, policy)["mean_ci"] - idle).mean()
        assert 0.85 < gain / (top - bound.mean_ci[0]) < 1
