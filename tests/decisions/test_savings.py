"""A saving is claimed only like for like, and only if it lasts."""

import json
import shutil
from dataclasses import replace

import pytest

from durafront import Estimate, evaluate, examples, find_front, load_run, load_study, pick
from durafront.problems.sampling.sample import Sample
from durafront.results.decisions.choosing.choice import choose
from durafront.results.decisions.comparing.as_good import failure_is_free
from durafront.results.decisions.comparing.cautions import run_warnings, search_warnings
from durafront.results.decisions.comparing.comparison import Comparison
from durafront.results.decisions.comparing.lasting import LongCheck, LongRun, has_fixed_horizon
from durafront.results.decisions.comparing.savings import improvements, savings, standing_savings
from durafront.results.report.page import report_html
from durafront.results.runs.run import Saving
from durafront.results.sentences.run import offers, savings_in_words

UNDISCOUNTED = [
    name
    for name in examples()
    for study in [load_study(name)]
    if has_fixed_horizon(study) and not study.model.discount_rate
]
FREE = {"costs.failure": 0, "costs.failure_per_year": 0, "constraints": {}}
PRICED = FREE | {"costs.failure": 1}


@pytest.fixture
def made_up(run):
    """A run with the named policy `preventive` and a front, each given as (cost, CI, figures)."""

    def item(source, name, cost, ci, figures=None):
        means = {"failure_probability": 0.01, "total_cost": cost, "whole_life_cost": cost}
        means |= {"mean_ci": ci} | (figures or {})
        known = {key: Estimate(x, 0.001, x - 0.002, x + 0.002) for key, x in means.items()}
        return replace(source, name=name, metrics=source.metrics | known)

    def made(named, *front, **keys):
        keys = PRICED | {"current_practice": "preventive"} | keys
        return replace(
            run,
            study=run.study.with_overrides(keys),
            front=[item(run.front[0], f"P{n}", *each) for n, each in enumerate(front, start=1)],
            named={"preventive": item(run.named["preventive"], "preventive", *named)},
            savings=[],
            warnings=[],
        )

    return made


def saver(run):
    """Who saves over the one named policy, by the search's rule and by that for a stored run."""
    measured = [saving.front_policy for saving in savings(Sample(run.study), run.front, run.named)]
    assert measured == [saving.front_policy for saving in standing_savings(run).values()]
    return measured[0] if measured else None


@pytest.mark.parametrize("shortfall", [1.0, 0.1, 0.001])
def test_nothing_is_saved_at_a_worse_condition(made_up, shortfall):
    assert saver(made_up((1000, 8), (500, 8 - shortfall), (900, 8), (950, 8.5))) == "P2"
    run = made_up((1000, 8), (500, 8 - shortfall))
    assert saver(run) is None
    words = "No saving over preventive: no policy of the front matches its mean CI."
    assert savings_in_words(run) == {"preventive": words}


@pytest.mark.parametrize(("errors", "is_claimed"), [(0.1, False), (1.98, False), (2.1, True)])
def test_a_saving_is_claimed_only_beyond_two_standard_errors(made_up, errors, is_claimed):
    amount = 100
    saving = Saving("preventive", "P1", amount, se=amount / errors, share=0.1)
    run = replace(made_up((1000, 8), (1000 - amount, 8)), savings=[saving])
    figure = Estimate(amount, saving.se, amount - 1.96 * saving.se, amount + 1.96 * saving.se)
    assert saving.is_claimed == Comparison(figure, 0.1, {}).is_claimed == is_claimed
    assert (improvements(run).cheaper is not None) == is_claimed
    assert savings_in_words(run)["preventive"].startswith("P1 saves") == is_claimed


def test_nor_at_a_worse_third_objective(made_up):
    front = (500, 8.2, {"inspections": 21}), (900, 8.2, {"inspections": 20})
    named, objectives = (1000, 8, {"inspections": 20}), ["total_cost", "mean_ci", "inspections"]
    assert saver(made_up(named, *front)) == "P1"
    assert saver(made_up(named, *front, objectives=objectives)) == "P2"


def test_condition_does_not_count_where_it_is_no_objective(made_up):
    objectives = ["total_cost", "failure_probability"]
    front = (400, 9, {"failure_probability": 0.011}), (500, 5, {"failure_probability": 0.009})
    assert saver(made_up((1000, 8), *front, objectives=objectives)) == "P2"


@pytest.mark.parametrize(
    ("keys", "name"),
    [
        (FREE, "P2"),
        (FREE | {"constraints": {"failure_probability": {"max": 1}}}, "P2"),
        (FREE | {"constraints": {"failure_probability": {"max": 0.5}}}, "P1"),
        (PRICED, "P1"),
    ],
)
def test_free_failure_must_be_no_more_likely_within_sampling_error(made_up, keys, name):
    front = (500, 8, {"failure_probability": 0.3}), (900, 8, {"failure_probability": 0.012})
    run = made_up((1000, 8), *front, **keys)
    assert saver(run) == name
    is_said = any("Failure is free" in warning for warning in run_warnings(run))
    assert failure_is_free(run.study) == is_said == (name == "P2")


def test_a_life_that_ends_at_failure_must_last_as_long(run_of):
    run = run_of("open")
    study = run.study.with_overrides({"objectives": ["total_cost", "mean_ci"]})
    front = {item.name: item for item in run.front}
    found = standing_savings(replace(run, study=study))
    assert found and not failure_is_free(study)
    for name, saving in found.items():
        ours, theirs = (
            x.metrics["lifetime"] for x in (front[saving.front_policy], run.named[name])
        )
        assert ours.mean >= theirs.mean


def test_the_two_choices_beside_todays_practice(made_up):
    front = (500, 7.5), (800, 8.1), (990, 8.6), (1010, 8.9)
    found = improvements(made_up((1000, 8), *front))
    assert (found.cheaper.name, found.better.name) == ("P2", "P3")
    cheaper, better = offers(made_up((1000, 8), *front))
    assert cheaper.words.startswith("P2 saves 200") and "(20%)" in cheaper.words
    assert "Failure probability" in cheaper.beside and "final CI" in cheaper.beside
    assert "from 8.00 to 8.60" in better.words
    cheaper, better = offers(made_up((1000, 8), (500, 7), (1200, 8.1)))
    assert (cheaper.policy, better.policy) == (None, None)
    assert "No saving over preventive" in cheaper.words and "costs 200" in cheaper.words
    assert offers(made_up((1000, 8), *front, current_practice=None)) == []


def test_a_headline_says_where_its_saving_comes_from_and_what_it_risks(made_up):
    parts = ("inspection_cost", "maintenance_cost", "failure_cost", "handover_cost")
    today = 1000, 8, dict(zip(parts, (300, 690, 10, 0), strict=True))
    ours = dict(zip(parts, (50, 691, 59, 0), strict=True)) | {"failure_probability": 0.06}
    run = made_up(today, (800, 8, ours))
    source = "It pays 250 less for inspections, but 49.0 more for failures."
    assert offers(run)[0].why == source
    card = report_html(run, b"").partition("<article>")[2].partition("<table")[0]
    assert source in card and "Failure probability 6.0% against 1.0%." in card


def test_no_policy_that_fails_in_most_lives_leads(made_up):
    failing = {"failure_probability": 0.88}
    front = (300, 8.0, failing), (310, 8.7, failing), (900, 8.8), (1100, 8.9), (3000, 9)
    run = made_up((1000, 8), *front)
    assert [offer.policy.name for offer in offers(run)] == ["P3", "P3"]
    assert offers(run)[0].why.endswith("P1 is cheaper, but fails in 88% of lives.")
    assert choose(run).evaluation.name == "P4"
    run = made_up((1000, 8), *front[:2])
    for offer in offers(run):
        assert offer.policy is None and "in most lives" in offer.words
    assert any("none is recommended" in warning for warning in run_warnings(run))
    page = report_html(run, b"")
    assert "No policy to recommend" in page and "A compromise to look at" not in page


def test_a_life_that_is_followed_until_it_fails_may_lead(run_of):
    leader = improvements(run_of("open")).cheaper
    assert leader.metrics["failure_probability"].mean > 0.5


@pytest.mark.parametrize(
    ("long_shares", "leader", "words"),
    [
        ((0.4, 0.2, 0.1), "P1", "over 1,000 years it saves 40%"),
        ((-0.1, 0.0, 0.1), "P3", "P1 is cheaper, but its saving does not last"),
        ((-0.1, 0.0, 0.0), None, "that saving is gone, and no other was found to last"),
    ],
)
def test_the_cheapest_saving_that_lasts_leads(made_up, monkeypatch, long_shares, leader, words):
    def long_run(self, item, baseline, claimed):
        return LongRun(1000, long_shares[int(item.name[1:]) - 1], 0.01, 0.0)

    monkeypatch.setattr(LongCheck, "long_run", long_run)
    run = made_up((1000, 8), (500, 8), (700, 8.1), (900, 8.2))
    offer = offers(run)[0]
    assert (offer.policy and offer.policy.name) == leader and words in f"{offer.words} {offer.why}"
    assert offers(replace(run, savings=list(standing_savings(run).values()))) == offers(run)


def test_a_noisy_check_says_so_and_gives_no_warning(made_up):
    saving = Saving("preventive", "P1", 100, 5, 0.1, 1000, long_share=-0.01, long_se=0.039)
    recorded = "Over 1,000 years a saving shrinks: P1 over preventive from 10% to nothing."
    run = replace(made_up((1000, 8), (900, 8)), savings=[saving], warnings=[recorded])
    assert "too noisy to tell" in offers(run)[0].words
    assert not any("shrinks" in warning for warning in run_warnings(run))


def test_a_noisy_check_gets_more_lives():
    # Discounted at 5%, nothing after year 100 counts, so the long run saves the same 9.6%.
    ours = {"interval": {"9": 20, "8": 10, "7": 8, "6": 5}, "level": 9}
    study = load_study("beam-paper", {"policies.ours": ours})
    found = evaluate(study, lives=100)
    long_run = LongCheck(study).long_run(found["ours"], found["fixed-age"], 0.096)
    assert long_run.se < 0.02 and long_run.share == pytest.approx(0.096, abs=3 * long_run.se)


def test_the_long_check_is_against_the_practice_carried_on():
    ours = {"interval": 1, "trigger": "corroding", "share": 0.2}
    study = load_study("li-deck", {"policies.ours": ours, "surface.columns": 10, "surface.rows": 3})
    found = evaluate(study, lives=20)
    assert found["strategy-1"].policy["last_year"] == 75
    long_run = LongCheck(study).long_run(found["ours"], found["strategy-1"], 0.01)
    assert (long_run.share, long_run.ci_change) == (0, 0)


def test_a_study_of_a_paper_says_so(run, run_of, run_cli):
    for each, is_said in ((run, True), (run_of("strength"), False)):
        for text in (run_cli("pick", each.folder).stdout, report_html(each, b"")):
            assert ("reproduces a published paper" in text) == is_said


def test_pick_does_not_call_a_worse_policy_a_saving(run, run_cli):
    choice = pick(run, policy="P1", against="preventive")
    comparison = choice.comparisons["preventive"]
    assert comparison.saving.low > 0 and "mean_ci" in comparison.worse_in
    text = run_cli("pick", run.folder, "--policy", "P1", "--against", "preventive").stdout
    assert "no like-for-like saving" in text and "preventive: saves" not in text


def saved_over_ten_horizons(run, saving):
    policy = next(item for item in run.front if item.name == saving.front_policy).policy
    policies = run.study.resolved()["policies"] | {"ours": policy}
    longer = run.study.with_overrides({"horizon": 10 * run.study.model.years, "policies": policies})
    ours, theirs = (
        evaluate(longer, name, lives=400, seed=99)[name].metrics["total_cost"].mean
        for name in ("ours", saving.named)
    )
    return 1 - ours / theirs


@pytest.mark.parametrize("name", UNDISCOUNTED)
def test_a_bundled_studys_savings_hold_over_ten_times_the_horizon(name, tmp_path):
    run = find_front(name, tmp_path, generations=25, population=60, lives=500)
    claimed = [saving for saving in run.savings if saving.is_claimed]
    assert claimed
    for saving in claimed:
        assert saving.share == pytest.approx(saved_over_ten_horizons(run, saving), abs=0.05), saving


def test_a_saving_that_comes_from_the_end_of_the_horizon_is_exposed(tmp_path):
    # It waits 33 years at CI 7, and so hands on a structure that is nearly failed.
    keys = PRICED | {"objectives": ["total_cost", "mean_ci"], "space.strategy": "inspection"}
    run = find_front("elhajj-2015", tmp_path, generations=25, lives=300, overrides=keys)
    saving = standing_savings(load_run(tmp_path))["corrective"]
    assert saving.long_share == pytest.approx(saved_over_ten_horizons(run, saving), abs=0.02)
    assert saving.share > saving.long_share + 0.05
    pair = f"{saving.front_policy} over corrective from {saving.share:.0%} to"
    for start in ("Once the handover counts", "Over 1,000 years a saving shrinks"):
        assert any(text.startswith(start) and pair in text for text in run.warnings)
    words = savings_in_words(run)["corrective"]
    assert f"over 1,000 years it saves {saving.long_share:.0%}" in words


def test_an_older_runs_claim_is_judged_by_todays_rule(repository, tmp_path):
    folder = shutil.copytree(repository / "tests" / "fixtures" / "run-version-1", tmp_path / "old")
    record = json.loads((folder / "run.json").read_text("utf-8"))
    honest = standing_savings(load_run(folder))
    assert [saving.amount for saving in honest.values()] == [s["amount"] for s in record["savings"]]
    record["savings"][0] |= {"front_policy": "P1", "amount": 1e6}
    (folder / "run.json").write_text(json.dumps(record), "utf-8")
    again = standing_savings(load_run(folder))
    assert [s.amount for s in again.values()] == pytest.approx([s.amount for s in honest.values()])


@pytest.mark.parametrize(("price", "is_warned"), [(1e6, True), (1, False)])
def test_a_ranking_that_hangs_on_a_handful_of_failures(price, is_warned):
    policies = {f"every-{years}": {"interval": years, "trigger": 6} for years in (4, 5)}
    keys = {"policies": policies, "current_practice": None, "search.lives": 200}
    study = load_study("elhajj-2015", PRICED | keys | {"costs.failure": price})
    warnings = search_warnings(study, list(evaluate(study).values()), {}, [])
    assert any("handful of failures" in warning for warning in warnings) == is_warned
