import json
from itertools import combinations_with_replacement
from pathlib import Path

import pytest

from durafront import evaluate, load_run, load_study

PAIRS = "before,after,interval,count\n8,8,2,50\n8,7,2,20\n7,7,2,30\n7,6,2,5\n"
QUICK = ("--lives", 100, "--generations", 1, "--population", 6, "--set", "search.finalists=3")


@pytest.fixture(autouse=True)
def _working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_from_an_inventory_file_to_a_front_in_two_commands(run_cli, shared_data):
    fitted = run_cli("fit", "ratings", shared_data / "DE25.txt")
    assert "Fitted to 608 single ratings" in fitted.stdout
    assert "cannot see past repairs" in fitted.stderr
    assert "Next: durafront optimize DE25-fit.toml" in fitted.stdout
    searched = run_cli(
        "optimize", "DE25-fit.toml", "--out", "run", "--lives", 300, "--generations", 5
    )
    assert searched.exit_code == 0 and "placeholders" in searched.stderr

    study = load_study("DE25-fit.toml")

    def cost_and_ci(policy):
        (found,) = evaluate(study, policy, lives=1500).values()
        return found.metrics["whole_life_cost"], found.metrics["mean_ci"]

    # With inspections held at two years, the orderly policies are few enough to try them all.
    front = [cost_and_ci(policy) for policy in load_run("run").front]
    for work in combinations_with_replacement(["none", "patch", "overlay", "replace"], 5):
        if "patch" in work[:2] or work[0] == "overlay":
            continue  # These would not raise the CI.
        by_ci = zip("876543210", work + ("replace",) * 4, strict=True)
        actions = {ci: action for ci, action in by_ci if action != "none"}
        cost, ci = cost_and_ci({"interval": 2, "actions": actions})
        assert any(
            front_cost.mean <= cost.mean + cost.se and front_ci.mean >= ci.mean - ci.se
            for front_cost, front_ci in front
        ), f"Nothing on the front does as well as {actions}"


@pytest.mark.parametrize("kind", ["gamma", "phases", "profiles"])
def test_each_kind_writes_a_plot_and_a_study_that_runs(run_cli, simulated, kind):
    ingress = load_study("harbour").resolved()["phases"]["ingress"]
    rows = {
        "gamma": simulated["gamma"](1, 1.5, 0.3),
        "phases": simulated["phases"](1, 1, ingress | {"years_per_unit": 0.2}, 4),
        "profiles": simulated["cores"](1, [3, 4, 5], [2e-5, 3e-5, 1e-5]),
    }[kind]
    name = "pier $x$ 'one' #1 é.csv"
    Path(name).write_text("\n".join(",".join(map(str, row)) for row in rows))
    found = json.loads(run_cli("fit", kind, name, "--json").stdout)
    assert Path(found["plot_file"]).read_bytes().startswith(b"\x89PNG")
    settings = load_study(found["study_file"]).settings
    assert (settings.parameters_from, settings.placeholder_costs) == ("data", True)
    assert name in settings.source
    model = load_study(found["study_file"]).model
    assert (settings.format_version, settings.objectives[0]) == (2, "whole_life_cost")
    assert model.failure_is_priced and model.uncertainty.fit
    assert any(key.startswith("interval_by_ci") for key in model.space)
    assert "# PLACEHOLDER" in Path(found["study_file"]).read_text(encoding="utf-8")
    assert run_cli("optimize", found["study_file"], "--out", "run", *QUICK).exit_code == 0


def test_nothing_is_overwritten_unasked(run_cli):
    Path("pairs.csv").write_text(PAIRS)
    Path("pairs-fit.toml").write_text("mine")
    assert (
        "Wrote pairs-fit-2.toml and pairs-fit-2.png"
        in run_cli("fit", "ratings", "pairs.csv").stdout
    )
    refused = run_cli("fit", "ratings", "pairs.csv", "--out", "pairs-fit.toml")
    assert refused.exit_code == 2 and "--overwrite" in refused.stderr
    assert Path("pairs-fit.toml").read_text() == "mine"
    assert run_cli("fit", "ratings", "pairs.csv", "--overwrite").exit_code == 0
    assert load_study("pairs-fit.toml").settings.model == "markov"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("rating", "pairs.csv"), "Did you mean 'ratings'"),
        (("ratings", "absent.csv"), "does not exist"),
        (("ratings", "."), "is a folder"),
        (("ratings", "pairs.csv", "./pairs.csv"), "named twice"),
        (("ratings", "pairs.csv", "--out", "pairs.csv", "--overwrite"), "ends in .toml"),
        (("ratings", "pairs.csv", "--column", "count"), "ROLE=HEADING"),
        (("ratings", "pairs.csv", "--column", "cout=count"), "Did you mean 'count'"),
        (("ratings", "pairs.csv", "--column", "count=total"), "names no column"),
        (("ratings", "pairs.csv", "--sheet", "2020"), "--sheet is for workbooks"),
        (("ratings", "pairs.csv", "--encoding", "zip"), "no text encoding"),
        (("ratings", "pairs.csv", "--time-unit", "month"), "Did you mean 'months'"),
        (("ratings", "pairs.csv", "--scale", "1,1"), "different"),
        (("profiles", "pairs.csv"), "Cores need the columns"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(run_cli, arguments, message):
    Path("pairs.csv").write_text(PAIRS)
    outcome = run_cli("fit", *arguments)
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert message in outcome.stderr
    assert [path.name for path in Path().iterdir()] == ["pairs.csv"]
