"""A saving is claimed only like for like, and only if it lasts."""

import json
import shutil
from dataclasses import replace

import pytest

from durafront import Estimate, evaluate, examples, find_front, load_run, load_study, pick
from durafront.problems.sampling.sample import Sample
from durafront.results.decisions.comparing.as_good import failure_is_free
from durafront.results.decisions.comparing.cautions import run_warnings, search_warnings
from durafront.results.decisions.comparing.comparison import has_fixed_horizon
from durafront.results.decisions.comparing.savings import improvements, savings, standing_savings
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


@pytest.mark.parametrize(("errors", "is_claimed"), [(0.1, False), (1.9, False), (2.1, True)])
def test_a_saving_is_claimed_only_beyond_two_standard_errors(made_up, errors, is_claimed):
    amount = 100
    saving = Saving("preventive", "P1", amount, se=amount / errors, share=0.1)
    run = replace(made_up((1000, 8), (1000 - amount, 8)), savings=[saving])
    assert saving.is_claimed == is_claimed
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
