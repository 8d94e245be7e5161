"""The quality and honesty of fronts."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize

import durafront
from durafront.optimize.search.archive import Archive
from durafront.optimize.search.closing import Closing
from durafront.optimize.search.finals import final_front
from durafront.optimize.search.generations import Search
from durafront.optimize.search.problem import PolicyProblem
from durafront.problems.sampling.goals import Goals
from durafront.problems.sampling.sample import Sample, Stream
from durafront.results.fronts import distance_behind, hypervolume, non_dominated, thinned, unit_box
from durafront.results.runs.journal import Entry

AS_IN_THE_PAPER = {"objectives": ["total_cost", "mean_ci"], "constraints": {}}
# The study files of release 0.1.0, whose fronts are known. The bundled ones may change.
STUDIES = Path(__file__).parents[2] / "benchmarks" / "studies"
ELHAJJ, HARBOUR = STUDIES / "elhajj-2015.toml", STUDIES / "harbour.toml"
TINY = {"population": 10, "generations": 3, "lives": 200}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    space = {"trigger": {"min": 0, "max": 9}, "interval_by_ci": {"min": 1, "max": 40}}
    keys = AS_IN_THE_PAPER | {"space": space}
    return durafront.find_front(ELHAJJ, tmp_path_factory.mktemp("main"), overrides=keys)


def figures(item):
    return item.metrics["total_cost"].mean, item.metrics["mean_ci"].mean


@pytest.mark.parametrize(
    ("name", "ci_given_up", "saving"),
    [("preventive", 0, 0.06), ("preventive", 0.015, 0.165), ("corrective", 0, 0.395)],
)
def test_the_front_matches_a_coarse_independent_search(run, name, ci_given_up, saving):
    # That search found savings of 6% and 40% at a higher CI, and 17% at a CI 0.01 lower.
    cost, ci = figures(run.named[name])
    cheapest = min(c for c, level in map(figures, run.front) if level >= ci - ci_given_up)
    assert cheapest <= (1 - saving) * cost


def test_the_front_is_sorted_and_its_savings_are_its_own(run):
    assert (np.diff(list(map(figures, run.front)), axis=0) > 0).all()
    front = {item.name: item for item in run.front}
    assert [saving.named for saving in run.savings] == ["preventive", "corrective"]
    for saving in run.savings:
        ours, theirs = figures(front[saving.front_policy]), figures(run.named[saving.named])
        assert saving.amount == pytest.approx(theirs[0] - ours[0])


def test_reported_figures_come_from_lives_that_the_search_never_saw(run):
    item = run.front[len(run.front) // 2]
    again = durafront.evaluate(run.study, "it", overrides={"policies.it": item.policy})["it"]
    [searched] = Sample(run.study, run.final_lives, Stream.SEARCH).estimates([run.policy(item)])
    assert again.metrics == item.metrics
    assert searched["mean_ci"].mean != item.metrics["mean_ci"].mean


def test_the_files_hold_what_is_promised(run):
    rows = list(csv.DictReader((run.folder / "front.csv").read_text().splitlines()))
    for name in (
        "total_cost",
        "inspection_cost",
        "maintenance_cost",
        "mean_ci",
        "failure_probability",
    ):
        assert float(rows[3][name]) == pytest.approx(run.front[3].metrics[name].mean)
        assert float(rows[3][f"{name}_se"]) == pytest.approx(run.front[3].metrics[name].se)
    record = json.loads((run.folder / "run.json").read_text())
    assert (record["format_version"], record["lives"]) == (3, 4000)
    assert record["history"][-1]["evaluations"] == 10_000 < record["evaluations"] <= 13_000
    assert durafront.load_run(run.folder).front == run.front


def test_a_run_leaves_its_plot_and_its_report(with_pictures, tmp_path):
    run = durafront.find_front(ELHAJJ, tmp_path, **TINY)
    assert (tmp_path / "front.png").read_bytes().startswith(b"\x89PNG")
    assert run.study.title in (tmp_path / "report.html").read_text("utf-8")


def searched(study, lives=500):
    search = Search(Sample(study, lives, Stream.SEARCH))
    while search.step():
        pass
    return search


def test_a_short_search_comes_close_to_the_enumerated_front():
    space = {"trigger": {"min": 6, "max": 9}, "interval": 5}
    space |= {f"interval_{ci}": {"min": 1, "max": 16} for ci in (9, 8, 7)}
    keys = {"space": space, "search.generations": 200, "search.orderly": False}
    study = durafront.load_study(ELHAJJ, keys | AS_IN_THE_PAPER)
    full = searched(study)
    short = searched(study.with_overrides({"search.population": 40, "search.generations": 15}))
    assert full.enumerates
    assert len(full.archive) == 16**3 + 16**2 + 16 + 16
    best, found = (item.archive.objectives(item.archive.front) for item in (full, short))
    assert hypervolume(found, unit_box(best)) > 0.995 * hypervolume(best, unit_box(best))


def test_racing_saves_lives_and_drops_next_to_nothing_of_the_front():
    keys = {"search.generations": 15, "search.local_search": 0}
    search = searched(durafront.load_study(HARBOUR, keys), 1600)
    archive, goals = search.archive, search.goals
    assert search.race.lives_simulated < 0.65 * 1600 * len(archive)
    values = search.problem.measure([archive.candidate(n) for n in range(len(archive))])
    assert (values[archive.front] == archive.values[archive.front]).all()
    feasible = np.flatnonzero(goals.violation(values) == 0)
    true_front = feasible[non_dominated(goals.objectives(values[feasible]))]
    assert np.isin(true_front, archive.front).mean() > 0.95


@pytest.mark.parametrize("name", ["harbour", "wilpsedijk"])
def test_going_on_from_a_heat_saves_its_lives_and_changes_no_digit(name):
    study = durafront.load_study(name)
    space, metrics = study.space(), study.objectives
    policies = [space.candidate(space.listed(place)).policy for place in range(6)]
    heat, unlike, whole = (Sample(study, lives, Stream.SEARCH) for lives in (1000, 500, 3000))
    expected = whole.values(policies[2:], metrics)
    for start, measured, asked, lives in (
        (heat, policies, metrics, 2000),
        (heat, policies[:3], metrics, 3000),
        (heat, policies, metrics[::-1], 3000),
        (unlike, policies, metrics, 3000),
    ):
        sample = Sample(study, 3000, Stream.SEARCH)
        sample.go_on_from(start)
        start.values(measured, asked)
        assert (sample.values(policies[2:], metrics) == expected).all()
        assert sample.lives_simulated == 4 * lives


@pytest.mark.parametrize("objectives", [2, 3])
def test_the_distance_behind_a_front_is_that_to_its_farthest_rival(objectives):
    points = np.random.default_rng(1).normal(size=(600, objectives)).round(1)
    front = points[non_dominated(points)]
    expected = (points[:, None] - front).min(axis=2).max(axis=1)
    np.testing.assert_allclose(distance_behind(points, front), expected, atol=1e-12)


@pytest.mark.parametrize(("failures", "is_beaten"), [(7, False), (9, True)])
def test_racing_gives_a_rare_failure_two_standard_errors(failures, is_beaten, monkeypatch):
    """No finisher has failed, so none shows how far a heat's share of failures can mislead. Of 200
    lives, 7 failures are within two binomial standard errors of the limit of 1%, and 9 are not."""
    keys = {"constraints": {"failure_probability": {"max": 0.01}}}
    search = Search(Sample(durafront.load_study(HARBOUR, keys), 800, Stream.SEARCH))
    space, race = search.space, search.race
    *finishers, newcomer = (space.candidate(space.listed(place)) for place in range(31))
    values = np.array([[1000 + n, 7 + n / 100, 0] for n in range(30)])
    search.archive.add(finishers, values)
    race.learn(Entry([], values.tolist(), heats=values[:, None].tolist()))
    monkeypatch.setattr(search.problem, "measure", lambda *_: np.array([[500, 8, failures / 200]]))
    assert race.run([newcomer]).beaten == [0] * is_beaten


def test_the_closing_search_finds_a_kind_of_policy_that_breeding_missed():
    """The archive starts from the best policies with cores alone. A survey is 4% cheaper at a mean
    CI of 8.25, but only with another trigger and other waits."""
    waits = {"interval_after_repair": 19, "at_construction": "HI", "after_repair": "HI"}
    known = {
        "six": {"trigger": 6, "interval": {"9": 10, "8": 7, "7": 6}, **waits},
        "seven": {"trigger": 7, "interval": {"9": 10, "8": 9}, **waits},
    }
    keys = {"policies": known, "search.population": 2, "search.generations": 1}
    keys |= {"constraints.mean_ci.min": 8.1, "constraints.total_cost.max": 900}
    search = Search(Sample(durafront.load_study(HARBOUR, keys), 800, Stream.SEARCH))
    search.step()
    archive = search.archive
    for candidates in Closing(archive).rounds():
        archive.add(candidates, search.problem.measure(candidates))
        if len(archive) > 400:
            break
    best = next(number for number in archive.front if archive.values[number, 1] >= 8.25)
    assert archive.candidate(best).policy.plan == "survey"
    assert archive.values[best, 0] < 0.96 * archive.values[1, 0]


def test_the_closing_search_also_changes_the_cheapest_policy_of_a_beaten_kind():
    known = {
        "ahead": {"trigger": 6, "interval": 10, "plan": "cores"},
        "behind": {"trigger": 4, "interval": 3, "plan": "survey"},
    }
    keys = {"policies": known, "constraints": {}}
    study = durafront.load_study(HARBOUR, keys)
    space = study.space()
    archive = Archive(space, Goals(study))
    pair = [space.candidate(space.nearest(policy)) for policy in space.model.policies.values()]
    archive.add(pair, np.array([[700, 8.0], [710, 7.9]]))
    assert archive.front.tolist() == [0]
    tried = [item.policy for item in next(Closing(archive).rounds())]
    assert any((it.trigger, it.interval, it.plan) == (5, 3, "survey") for it in tried)


def test_thinning_keeps_the_cheap_end_of_a_wide_front():
    cost = np.geomspace(10, 10_000, 2000)
    kept = cost[thinned(np.column_stack([cost, -np.log(cost)]), 150)]
    assert (kept[1:] / kept[:-1]).max() < 1.1


def test_a_space_of_one_policy_gives_a_front_of_one(tmp_path):
    keys = {"space": {"trigger": 7, "interval": 5}}
    run = durafront.find_front(ELHAJJ, tmp_path / "run", overrides=keys, **TINY)
    assert [item.metrics for item in run.front] == [run.named["preventive"].metrics]
    assert (run.evaluations, run.stopped_by) == (1, "enumeration")


def test_a_space_that_is_used_up_ends_the_search(tmp_path):
    space = {"trigger": 9, "interval_by_ci": {"min": 1, "max": 7}}
    run = durafront.find_front(ELHAJJ, tmp_path / "run", overrides={"space": space}, **TINY)
    assert (run.evaluations, run.stopped_by) == (7, "no new policies")


def test_any_metrics_serve_as_objectives_and_constraints(tmp_path):
    keys = {
        "objectives": ["cost_tail", "annual_cost", "minimum_ci"],
        "constraints": {"total_cost": {"max": 1500}, "count_CP": {"max": 0}},
    }
    run = durafront.find_front(HARBOUR, tmp_path / "run", overrides=keys, **TINY)
    assert all(item.metrics["total_cost"].mean <= 1500 for item in run.front)
    assert all(item.metrics["count_CP"].mean == 0 for item in run.front)


def test_a_limit_on_the_final_condition_stops_the_run_down_before_the_horizon(run, tmp_path):
    keys = {"constraints.final_ci.min": 7}
    held = durafront.find_front(ELHAJJ, tmp_path / "run", overrides=keys, **TINY)
    assert min(item.metrics["final_ci"].mean for item in run.front) < 3
    assert min(item.metrics["final_ci"].mean for item in held.front) >= 7


def test_nothing_feasible_names_the_constraint_and_the_nearest_policy(run_cli, tmp_path):
    outcome = run_cli(
        *("optimize", ELHAJJ, "--out", tmp_path / "run", "--lives", 100),
        *("--set", "space={trigger=7, interval=[5, 10]}", "--set", "constraints.total_cost.max=9"),
    )
    assert outcome.exit_code == 1
    assert "total_cost at most 9" in outcome.stderr
    assert "Repair at CI 7 or below; inspect every 10 years" in outcome.stderr


def test_reserves_stand_in_for_finalists_that_fail_on_fresh_lives():
    keys = {"objectives": ["total_cost", "cost_p95"], "constraints.failure_probability.max": 0.0035}
    study = durafront.load_study(
        "gamma-inspection", keys | {"search.lives": 2000, "search.seed": 7}
    )
    search = searched(study, 2000)
    best = [search.archive.candidate(number).policy for number in search.archive.front]
    risk = [study.metrics["failure_probability"]]
    assert (Sample(study).values(best, risk) > 0.0035).all()
    front = final_front(search, Sample(study))
    policies = [study.model.policy_type.model_validate(item.policy) for item in front]
    assert (Sample(study, 100_000, Stream.CHECK).values(policies, risk) <= 0.0035).all()


def test_a_search_of_a_whole_space_is_fair_whenever_it_stops(tmp_path):
    space = {"trigger": {"min": 0, "max": 9}, "interval": {"min": 1, "max": 40, "step": 0.1}}
    study = durafront.load_study(ELHAJJ, {"space": space, "search.lives": 200, **AS_IN_THE_PAPER})
    keys = {"search.generations": 1000, "search.time_limit_seconds": 1e-6}
    stopped = durafront.find_front(study, tmp_path / "stopped", overrides=keys)
    assert (stopped.stopped_by, stopped.evaluations) == ("time limit", 100)
    assert figures(stopped.front[0])[0] < 700
    assert figures(stopped.front[-1])[1] > 8.9


def test_listing_a_space_obeys_the_time_limit(tmp_path):
    # A hundred million combinations, of which all but ten repeat another.
    space = {"trigger": 9, "interval": 1}
    space |= {f"interval_{ci}": {"min": 1, "max": 10} for ci in range(2, 10)}
    keys = {"space": space, "search.time_limit_seconds": 0.3}
    size = {"generations": 100_000, "population": 1000, "lives": 20}
    run = durafront.find_front(ELHAJJ, tmp_path, overrides=keys, **size)
    assert (run.stopped_by, run.evaluations) == ("time limit", 10)


def test_a_stopped_enumeration_resumes_to_the_same_journal(tmp_path):
    keys = {"space": {"trigger": {"min": 5, "max": 9}, "interval": {"min": 1, "max": 12}}}
    size = {"population": 10, "lives": 50}
    whole = durafront.find_front(ELHAJJ, tmp_path, overrides=keys, **size)
    journal = (tmp_path / "search.jsonl").read_bytes()
    (tmp_path / "search.jsonl").write_bytes(b"".join(journal.splitlines(keepends=True)[:4]))
    (tmp_path / "front.csv").unlink()
    assert durafront.resume(tmp_path).front == whole.front
    assert (tmp_path / "search.jsonl").read_bytes() == journal
    assert (whole.stopped_by, whole.evaluations) == ("enumeration", 60)


def test_a_figure_that_is_not_finite_stops_the_search(tmp_path, monkeypatch):
    monkeypatch.setattr(Sample, "values", lambda _, rows, __: np.full((len(rows), 2), np.nan))
    with pytest.raises(durafront.DurafrontError, match="total_cost is nan for the policy"):
        durafront.find_front(ELHAJJ, tmp_path / "run", **TINY)


def test_a_search_stops_when_it_stalls(small_study, tmp_path):
    keys = {"search.stall_generations": 3, "search.generations": 5000}
    run = durafront.find_front(small_study, tmp_path / "run", overrides=keys)
    assert run.stopped_by == "stall"
    assert run.history[-1].hypervolume <= run.history[-4].hypervolume * (1 + 1.1e-5)


def test_the_problem_suits_stock_pymoo():
    problem = PolicyProblem(Sample(durafront.load_study(HARBOUR), 100))
    result = minimize(problem, NSGA2(30, IntegerRandomSampling()), ("n_gen", 2), seed=1)
    assert (result.G <= 0).all()
    assert (result.F[:, 0] <= 2000).all()
