"""Advice for one structure, against closed forms and simulated structures."""

import json

import numpy as np
import openpyxl
import pytest
from scipy import integrate, stats
from scipy.linalg import expm

import durafront

RATE = 0.1
CHAIN = {"rates": {str(ci): RATE for ci in range(1, 10)}, "uncertainty": {}, "space": {}}
RULE = {"interval": {"other": 4, "8": 6}, "trigger": 1, "actions": {"5": "overlay"}}


def near(figure, value):
    return figure.mean == pytest.approx(value, abs=4 * figure.se + 1e-9)


def test_the_advice_for_a_chain_meets_its_closed_forms():
    advice = durafront.advise("bridge-deck", RULE, ci=2, years=5, overrides=CHAIN, lives=100_000)
    assert (advice.action, advice.next_inspection, advice.cost_now) == (None, 4, 0)
    assert near(advice.failure_before_next, stats.gamma.cdf(4, 2, scale=1 / RATE))
    life = advice.remaining_life
    expected = stats.gamma.ppf([0.05, 0.5, 0.95], 2, scale=1 / RATE)
    assert [life.low, life.median, life.high] == pytest.approx(expected, rel=0.06)
    # One inspection in year 4, a replacement unless it is still CI 2, and failure before or after.
    failed = stats.gamma(2, scale=1 / RATE).cdf
    stayed = np.exp(-4 * RATE)
    failures = failed(4) + stayed * failed(1)
    years_failed = integrate.quad(failed, 0, 4)[0] + stayed * integrate.quad(failed, 0, 1)[0]
    assert near(advice.spending, 2 + 800 * (1 - stayed) + 2000 * failures + 200 * years_failed)
    assert sum(advice.yearly["all"]) == pytest.approx(advice.spending.mean)
    assert advice.yearly["inspection"] == [0, 0, 0, 0, 2]
    late = advice.waiting[-1]
    assert near(
        late.added_risk, failed(9) - failed(4) - stayed * (failed(4) + np.exp(-0.4) * failed(1))
    )


def test_work_now_is_paid_in_year_0_and_the_inspection_is_not():
    advice = durafront.advise("bridge-deck", RULE, ci=5, years=6, overrides=CHAIN, lives=1000)
    assert (advice.action, advice.cost_now, advice.next_inspection) == ("overlay", 200, 6)
    assert advice.spending.mean == advice.spending_p95.mean == 200


def test_a_failed_structure_that_is_replaced_now_does_not_fail_again():
    advice = durafront.advise("bridge-deck", RULE, ci=0, years=3, overrides=CHAIN, lives=1000)
    assert (advice.action, advice.spending.mean) == ("replace", 800)
    assert advice.failure_before_next.mean == advice.remaining_life.high == 0


def test_a_calendar_has_no_next_inspection():
    advice = durafront.advise("bridge-deck", {"repair_every": 7}, ci=6, lives=200)
    assert (advice.action, advice.next_inspection, advice.next_work) == (None, None, 7)


def test_the_record_updates_the_speed_by_bayes_rule(tmp_path):
    (tmp_path / "past.csv").write_text("age,ci,work\n10,7,\n20,5,overlay\n30,6,\n")
    keys = CHAIN | {"uncertainty": {"deterioration_speed": 0.6}}
    advice = durafront.advise(
        "bridge-deck", RULE, history=tmp_path / "past.csv", overrides=keys, lives=200
    )
    scores = np.linspace(-5, 5, 2001)
    speeds = np.exp(0.6 * scores)
    posterior = (stats.norm.pdf(scores) * stats.poisson.pmf(2, speeds) ** 3).cumsum()
    expected = np.interp([0.05, 0.5, 0.95], posterior / posterior[-1], speeds)
    speed = advice.speed
    assert [speed.low, speed.median, speed.high] == pytest.approx(expected, rel=0.04)
    assert advice.is_reliable


@pytest.mark.parametrize("case", ["markov", "own-model"])
def test_the_range_of_remaining_life_covers_nine_in_ten_and_narrows(case, own_study):
    keys = {"uncertainty": {"deterioration_speed": 0.6}, "horizon": 400, "space": {}}
    study = durafront.load_study(
        *(("bridge-deck", CHAIN | keys) if case == "markov" else (own_study, keys))
    )
    random, idle = np.random.default_rng(5), study.model.policy_type()
    stays = (
        random.exponential(1 / RATE, (150, 9))
        if case == "markov"
        else study.model.stays(random, 150)
    )
    drops = stays.cumsum(axis=1) / np.exp(0.6 * random.standard_normal((150, 1)))
    ranges = {}

    def life_range(keys):
        if (name := json.dumps(keys)) not in ranges:
            model = study.with_overrides(keys).model
            lives = model.simulate(model.draw(np.random.SeedSequence(1), 500), idle)
            ranges[name] = np.quantile(lives["lifetime"], [0.05, 0.95])
        return ranges[name]

    covered, widths = [], []
    for times in drops[drops[:, -1] > 20]:
        earlier, today = (9 - int((times < age).sum()) for age in (10, 20))
        alone = life_range({"initial_ci": today})
        past = {"initial_age": 20, "record": [{"age": 10, "ci": earlier}]}
        low, high = life_range({"initial_ci": today, **past})
        covered.append(low <= times[-1] - 20 <= high)
        widths.append(np.log(high / low) / np.log(alone[1] / alone[0]))
    assert 0.85 <= np.mean(covered) <= 0.95
    assert np.mean(widths) < 0.95


def test_an_age_alone_gives_the_chains_own_forecast():
    model = durafront.load_study("bridge-deck", CHAIN | {"initial_age": 30}).model
    start = model.draw(np.random.SeedSequence(1), 20_000).start
    rates = np.append(np.full(9, RATE), 0)
    expected = expm(30 * (np.diag(-rates) + np.diag(rates[:-1], 1)))[0]
    assert np.bincount(start, minlength=10) / len(start) == pytest.approx(expected, abs=0.015)


@pytest.mark.parametrize("table", ["age,ci\n1,2\n", "age,ci,work\n10,6,patch\n20,9,\n"])
def test_an_unlikely_record_gets_a_warning_and_no_confident_answer(run_cli, tmp_path, table):
    (tmp_path / "past.csv").write_text(table)
    outcome = run_cli("advise", "bridge-deck", "--history", tmp_path / "past.csv", "--lives", 100)
    assert outcome.exit_code == 0
    assert "very unlikely" in outcome.stderr
    assert "Do not rely on the figures" in outcome.stdout


@pytest.mark.parametrize(
    ("table", "flags"),
    [
        ("Age (years);Condition;Work done\n30;6;\n10;7;-\n20;6;PATCH\n", []),
        ("Year,Year built,CI,Repair\n2000,1990,7,none\n2010,1990,6,patch\n2020,1990,6.0,\n", []),
        ("Quay 3\n\nyear,rating,action\n2000,7,\n2010,6,patch\n2020,6,\n", ["--built", 1990]),
        (
            "Bridge,age,ci,work\nA,10,7,\nB,5,8,\nA,20,6,patch\nA,25,gone,\nA,30,6,\n",
            ["--only", "Bridge=A", "--missing", "gone"],
        ),
        ("t,x,action\n10,7,\n20,6,patch\n", ["--column", "rating=x", "--ci", 6, "--age", 30]),
    ],
)
def test_a_history_is_read_however_it_is_laid_out(run_cli, tmp_path, table, flags):
    (tmp_path / "past.csv").write_text(table)
    arguments = ("--history", tmp_path / "past.csv", "--export", tmp_path / "now.toml", *flags)
    assert run_cli("advise", "bridge-deck", "--lives", 50, *arguments).exit_code == 0
    model = durafront.load_study(tmp_path / "now.toml").model
    assert (model.initial_ci, model.initial_age, model.just_inspected) == (6, 30, True)
    assert [(item.age, item.ci, item.action) for item in model.record] == [
        (10, 7, None),
        (20, 6, "patch"),
    ]


@pytest.mark.parametrize(
    ("table", "flags", "message"),
    [
        ("age,ci\n10,7\n20,12\n", [], "line 3, column 'ci': '12' is not on the study's scale"),
        ("age,ci,work\n10,7,pach\n", [], "Did you mean 'patch'?"),
        ("year,ci\n2010,7\n", [], "Add --built YEAR"),
        ("year,ci\n2010,7\n", ["--built", 2015], "before the structure was built"),
        ("bridge,age,ci\nA,10,7\nB,12,7\n", [], "is a second structure"),
        ("age,ci\n10,7\n,6\n", [], "gives no time"),
        ("age,ci\n10,7\n", ["--ci", 6], "Add --age"),
        ("age,ci\n10,7\n", ["--age", 5], "The history runs to age 10"),
        ("age,ci\n10,7\n", ["--years", 0], "from 1 to 200"),
        ("age,ci\n10,7\n", ["--out", "advice.pdf"], "end it with .html"),
        ("age,ci\n10,7\n", ["--budget", 100], "Name a run folder"),
        ("age,ci\n10,7\n", ["--age", 12, "--measured", "loss=1"], "no measured value 'loss'"),
    ],
)
def test_a_mistake_exits_2_and_names_the_cause(run_cli, tmp_path, table, flags, message):
    (tmp_path / "past.csv").write_text(table)
    outcome = run_cli("advise", "bridge-deck", "--history", tmp_path / "past.csv", *flags)
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert message in outcome.stderr


def test_users_text_stays_text_on_the_page_and_in_the_workbook(run_cli, tmp_path):
    arguments = ("advise", "bridge-deck", "--ci", 4, "--age", 50, "--lives", 100)
    for name in ("advice.html", "advice.xlsx"):
        assert run_cli(*arguments, "--set", "title==1+<b>", "--out", tmp_path / name).exit_code == 0
        assert "already exists" in run_cli(*arguments, "--out", tmp_path / name).stderr
    page = (tmp_path / "advice.html").read_text(encoding="utf-8")
    assert "=1+&lt;b&gt;" in page
    book = openpyxl.load_workbook(tmp_path / "advice.xlsx")
    assert (book["Advice"]["A1"].value, book["Advice"]["A1"].data_type) == ("=1+<b>", "s")
    printed = json.loads(run_cli(*arguments, "--json").stdout)
    assert [*book["Spending"].values][-1][-1] == pytest.approx(printed["spending"]["mean"])
    assert (printed["action"], printed["next_inspection"]) == ("replace", 2)
