import csv
import json
import math
import tomllib
from dataclasses import replace

import pytest

from durafront import evaluate, load_study
from durafront.api.choosing import pick
from durafront.problems.sampling.sample import Sample, Stream

MODELS = ("three-phase", "spatial", "strength", "markov")


@pytest.mark.parametrize("case", [*MODELS, "open", "free"])
def test_an_exported_policy_evaluates_to_the_same_figures(run_of, run_cli, tmp_path, case):
    file = tmp_path / "new" / "chosen.toml"
    picked = json.loads(run_cli("pick", run_of(case).folder, "--export", file, "--json").stdout)
    again = json.loads(run_cli("evaluate", file, "--policy", "chosen", "--json").stdout)
    assert again["metrics"] == picked["metrics"]
    assert picked["instructions"]


def test_the_choice_is_the_best_row_of_the_csv(folder, run_cli):
    with (folder / "front.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    for row in rows[:: len(rows) // 4]:
        for flag, column in (("--budget", "total_cost"), ("--min-ci", "mean_ci")):
            picked = json.loads(run_cli("pick", folder, flag, row[column], "--json").stdout)
            assert picked["name"] == row["policy"]
            assert picked["metrics"][column]["se"] == pytest.approx(float(row[f"{column}_se"]))


def test_the_printed_policy_can_be_pasted_into_the_study(run, folder, run_cli):
    text, choice = run_cli("pick", folder).stdout, pick(run)
    assert all(sentence in text for sentence in choice.instructions)
    study = folder / "study.toml"
    study.write_text(study.read_text("utf-8") + text[text.index("\n[policies.") :], "utf-8")
    assert evaluate(study, "chosen")["chosen"].metrics == choice.metrics


@pytest.mark.parametrize(
    "spelling",
    [["9,1"], ["0.9", "0.1"], ["mean_ci=0.1,total_cost=0.9"], ["0.9", "--weights", "0.1"]],
)
def test_spellings_of_the_weights(run, run_cli, spelling):
    picked = json.loads(run_cli("pick", run.folder, "--weights", *spelling, "--json").stdout)
    assert picked["name"] == pick(run, weights=[0.9, 0.1]).name
    assert "0.9 on total cost" in picked["reason"]


def test_the_saving_is_paired_and_measured_on_further_lives(run):
    choice = pick(run, min_ci=8, against="preventive")
    ((name, comparison),) = choice.comparisons.items()
    policies = [run.policy(choice), run.study.policy(name)]
    ours, theirs = (
        row["total_cost"]
        for row in Sample(run.study, run.final_lives, Stream.CHECK).estimates(policies)
    )
    saving = comparison.saving
    assert saving.mean == pytest.approx(theirs.mean - ours.mean)
    assert comparison.share == pytest.approx(1 - ours.mean / theirs.mean)
    assert saving.low < saving.mean < saving.high
    assert saving.se < math.hypot(ours.se, theirs.se)
    assert ours.mean != choice.metrics["total_cost"].mean


def test_no_share_is_saved_on_a_policy_that_costs_nothing(run_of):
    run, free = run_of("spatial"), {"costs.failure": 0, "costs.failure_per_year": 0}
    study = run.study.with_overrides(free | {"objectives": ["total_cost", "mean_ci"]})
    comparison = pick(replace(run, study=study), min_ci=8.8, against="none").comparisons["none"]
    assert comparison.share is None
    assert comparison.saving.high < 0


@pytest.mark.parametrize("case", MODELS)
def test_each_shift_is_what_evaluate_gives(run_of, case):
    run = run_of(case)
    name, rate = list(run.named)[1], run.study.model.discount_rate
    choice = pick(run, policy=name, against=[], vary={"deterioration_speed": 0.5})
    rows = choice.sensitivity.by_assumption()
    for shift, keys in (
        (rows["Deterioration speed"][0], {"deterioration_speed": 0.5}),
        (rows["Deterioration speed"][1], {"deterioration_speed": 1.5}),
        (rows["Discount rate"][-1], {"discount_rate": rate + 0.01}),
    ):
        expected = evaluate(run.study, name, overrides=keys)[name].metrics
        for metric, change in shift.changes.items():
            moved = choice.metrics[metric].mean + change.mean
            assert moved == pytest.approx(expected[metric].mean, abs=1e-9)
    slower, faster = (shift.changes["mean_ci"].mean for shift in rows["Deterioration speed"])
    assert slower > 0 > faster
    assert len(rows["Discount rate"]) == (2 if rate else 1)


def test_a_shift_in_cost_is_what_dearer_repairs_give(run_of):
    run = run_of("strength")
    choice = pick(run, policy="threshold", vary={"costs": 0.5})
    dearer = {"costs.replacement": 1.5 * run.study.model.costs.replacement}
    expected = evaluate(run.study, "threshold", overrides=dearer)["threshold"].metrics["total_cost"]
    rows = choice.sensitivity.by_assumption()
    change = rows["Maintenance cost"][1].changes["total_cost"].mean
    assert choice.metrics["total_cost"].mean + change == pytest.approx(expected.mean)
    assert "Inspection cost" not in rows, "inspections are free in this study"


def test_a_shift_that_the_model_refuses_is_left_out(run_of):
    check = pick(run_of("strength"), vary={"deterioration_speed": 0.999}).sensitivity
    assert [shift.setting for shift in check.by_assumption()["Deterioration speed"]] == ["+99.9%"]
    assert "−99.9% is left out" in check.left_out[0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--budget", "1"], "Within reach"),
        (["--budget", "nan"], "amount of money"),
        (["--min-ci", "-2"], "0 (failed) to 9"),
        (["--weights", "0,9,0,1"], "decimals with a point"),
        (["--weights", "a,b"], "a number for each objective"),
        (["--weights", "total_cost=1,2"], "name each once"),
        (["--weights", "cost=1"], "total_cost"),
        (["--weights", "0,0"], "all 0"),
        (["--weights", "1,-1"], "from 0 up"),
        (["--weights", "nan,1"], "from 0 up"),
        (["--policy", "P999"], "The front has P1 to"),
        (["--policy", "P1", "--budget", "900"], "Drop --budget"),
        (["--against", "preventiv"], "Did you mean 'preventive'"),
        (["--vary", "costs=20"], "20% is 0.2"),
        (["--vary", "costs=20%"], "costs=0.2"),
        (["--vary", "speed=0.1"], "deterioration_speed"),
        (["--export", "moved/study.toml", "--overwrite"], "part of a run"),
        (["--export", "moved"], "is a folder"),
        (["--export", "moved/front.csv/a.toml"], "cannot be used as a folder"),
        (["--export", "a.toml", "--name", "preventive"], "Give another"),
        (["--report", "moved/report.html", "--overwrite"], "part of a run"),
        (["--report", "choice.pdf"], "End it with .html"),
        (["--report", "a.html", "--export", "a.html"], "its own file"),
        (["moved"], "one run folder"),
    ],
)
def test_bad_requests(folder, run_cli, arguments, words):
    outcome = run_cli("pick", folder, *arguments)
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert words in outcome.stderr


def test_an_export_replaces_a_file_only_on_request(folder, run_cli, tmp_path):
    file = tmp_path / "mine.toml"
    file.write_text("# mine")
    assert run_cli("pick", folder, "--export", file).exit_code == 2
    assert file.read_text() == "# mine"
    assert run_cli("pick", folder, "--export", file, "--overwrite").exit_code == 0
    assert "chosen" in tomllib.loads(file.read_text("utf-8"))["policies"]


def test_names_stay_text_in_the_terminal_and_the_export(run_of, run_cli, awkward_names, tmp_path):
    file, name = tmp_path / "out.toml", '[red]a."b"[/red]'
    arguments = ("--sensitivity", "--export", file, "--name", name)
    text = run_cli("pick", run_of("awkward").folder, *arguments).stdout
    assert all(f"Against {each}:" in text for each in awkward_names)
    assert list(load_study(file).model.policies) == [*awkward_names, name]
