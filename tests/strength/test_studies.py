"""Strength-loss studies as their users meet them."""

import csv

import numpy as np
import pytest

from durafront.problems.study.study import load_study
from durafront.simulator.errors import InputError
from durafront.simulator.models.strength.keys.policy import Policy

WEAR, BEAM = "gamma-inspection", "corroded-beam"


def exhibits(model):
    return {item.name: item for item in model.exhibits(None, Policy())}


@pytest.mark.parametrize(
    ("study", "key", "value", "message"),
    [
        (BEAM, "loss.per_year", 1, "per_year and .beam.. Give exactly one"),
        (BEAM, "loss.exponent", 2, "only with per_year"),
        (BEAM, "loss.limit", 0.25, "a quarter is 25"),
        (BEAM, "beam.bars", 20, "beam.width_mm: .* Widen"),
        (BEAM, "beam.effective_depth_mm", 56, "concrete would crush"),
        (BEAM, "beam.width_mm", 0.3, "beam.width_mm: is 0.3"),
        (WEAR, "loss.gamma_rate", 1e6, "loss.gamma_rate: .* For this limit"),
        (WEAR, "loss.per_year", 5000, "same unit"),
        (WEAR, "loss.table", {"years": [1, 2], "mean": [90, 80]}, "not what remains"),
        (WEAR, "loss.table", {"years": [2, 2], "mean": [1, 2]}, "rising order"),
        (WEAR, "loss.table", {"years": [0, 2], "mean": [1, 2]}, "from new"),
        (WEAR, "loss.table", {"years": [1, 2], "mean": [1]}, "one for each year"),
        (WEAR, "loss.table", {"years": [0], "mean": [0]}, "never rises"),
        (WEAR, "policies.threshold.level", 16, "threshold.level: is 16, beyond failure"),
        (WEAR, "policies.fixed-age.trigger", 3, "Add interval"),
        (WEAR, "policies.fixed-age.interval", 3, "Add level or trigger"),
        (WEAR, "policies.fixed-age.age", 0.001, "Give 0.02 or more"),
        (WEAR, "space.level", [16, 17], "space.level: is 16"),
        (WEAR, "space.age", [10, "never"], "space.age: has 'never'"),
        (WEAR, "space.intervall", [1], "Did you mean 'interval'"),
        (WEAR, "space.interval_by_ci", [0.001, 1], "space.interval_by_ci: is 0.001"),
        (WEAR, "space.interval_7", ["often"], "space.interval_7: has 'often'"),
        (WEAR, "space.action_by_ci", ["none"], "space.action_by_ci: unknown key"),
        (WEAR, "policies.threshold.interval", {"9": 5}, "no wait for CI 8, 7, 6, 5, 4, 3,"),
        (WEAR, "policies.threshold.interval", {"10": 5}, "a CI from 0 to 9"),
        (WEAR, "policies.threshold.interval", {"other": 0.001}, "Give 0.02 or more"),
        (WEAR, "policies.fixed-age.repair_every", 9, "by the calendar alone"),
        (WEAR, "inspection.error_sd", 20, "in the unit of the loss"),
        (WEAR, "initial_measured.loss", 900, "from 0 to 150 mm"),
        (BEAM, "uncertainty.fit", {"parameters": ["loss.per_year"], "log_sd": [1]}, "gamma_rate"),
        (WEAR, "space.strategy", ["inspect"], "Did you mean 'inspection'"),
    ],
)
def test_mistakes_name_the_key_and_the_mend(study, key, value, message):
    with pytest.raises(InputError, match=message):
        load_study(study, {key: value})


def test_the_beam_takes_each_of_the_papers_limits():
    for limit, highest_level in [(20, 20), (25, 24), (30, 24)]:
        variables = load_study(BEAM, {"loss.limit": limit}).model.variables()
        assert {item.name: item.values[-1] for item in variables}["level"] == highest_level


def test_instructions_give_each_wait_in_the_unit_of_the_loss():
    policy = Policy(interval={"9": 10, "8": 10, "other": 2}, level=11)
    assert load_study(WEAR).model.instructions(policy)[:4] == [
        "Measure the loss in year 10.",
        "After a loss below 3.333 mm (CI 9 to 8), or a replacement, measure again in 10 years.",
        "After a loss from 3.333 to below 11 mm (CI 7 to 3), measure again in 2 years.",
        "Replace it at a loss of 11 mm or more.",
    ]


def test_a_strategy_needs_its_keys(make_model):
    with pytest.raises(ValueError, match="Add interval"):
        make_model(space={"strategy": "inspection", "age": 5}).variables()


def test_the_exact_best_age_is_in_the_report_and_on_the_plot():
    model = load_study(WEAR).model
    assert "replace at 21.6 years" in " ".join(model.assumptions())
    curves = exhibits(model)["cost-against-age"]
    assert curves.title.endswith("replace at 21.6 years")
    assert curves.x[next(iter(curves.lines.values())).argmin()] == pytest.approx(21.6, abs=0.05)
    assert model.warnings() == []


def test_run_to_failure_is_said_at_the_terminal(run_cli):
    outcome = run_cli("evaluate", WEAR, "--lives", 50, "--set", "costs.failure=0")
    assert outcome.exit_code == 0
    assert "best policy is to run to failure" in " ".join(outcome.stderr.split())


@pytest.mark.parametrize(
    ("study", "changes", "warning"),
    [
        (WEAR, {"loss.failure_noticed": "at-inspection"}, "Set costs.failure_per_year"),
        (WEAR, {"costs.per_year_failed": 1}, "never paid"),
        (WEAR, {"initial_ci": 8, "initial_measured.loss": 9}, "is CI 4, but the CI found is 8"),
        (WEAR, {"initial_measured.loss": 9}, "taken as 18 years"),
        (WEAR, {"initial_ci": 0}, "looks like a saving"),
        (WEAR, {"initial_age": 60}, "lasted 60 years without failing"),
        (BEAM, {"beam.anchorage_length_mm": 200}, "pull out"),
    ],
)
def test_doubtful_studies_warn(study, changes, warning):
    assert warning in " ".join(load_study(study, changes).warnings())


@pytest.mark.parametrize(
    "changes",
    [
        {"costs": {"replacement": 0, "failure": 0}},
        {"costs": {"failure": 0}},
        {"loss": {"per_year": None, "table": {"years": [5, 9], "mean": [2, 2]}}},
        {"loss": {"per_year": 1e-9, "exponent": 0.05}, "discount_rate": 0.1},
        {"loss": {"exponent": 10, "gamma_rate": 1e-5}},
        {"horizon": 0.5},
    ],
)
def test_odd_studies_still_give_finite_figures_and_curves(make_model, run, changes):
    model = make_model(**changes)
    assert all(np.isfinite(values).all() for values in run(model, 50, interval=1, level=9).values())
    assert not {"nan", "inf"} & set(" ".join(model.assumptions()).split())
    for curves in exhibits(model).values():
        assert len(curves.x) > 1 and np.isfinite(list(curves.lines.values())).all(), curves.name


def test_a_front_of_cost_against_failure_probability(run_cli, tmp_path):
    objectives = 'objectives=["total_cost", "failure_probability"]'
    arguments = ["--set", objectives, "--set", "space.level=[4, 8, 12]", "--lives", 300]
    arguments += ["--generations", 2, "--set", "space.interval=[2, 20]"]
    arguments += ["--set", "costs.failure=0.05"]
    assert run_cli("optimize", "beam-paper", "--out", tmp_path / "run", *arguments).exit_code == 0
    with (tmp_path / "run" / "front.csv").open(encoding="utf-8-sig") as file:
        risks = [float(row["failure_probability"]) for row in csv.DictReader(file)]
    assert len(risks) > 3 and risks == sorted(risks, reverse=True)
    assert risks[0] > 0.2 and risks[-1] < 0.02
