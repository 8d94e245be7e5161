"""The public names, and what the commands print."""

import csv
import json
import subprocess
import sys

import pytest

import durafront
from durafront.problems.sampling.chunks import PathCache
from durafront.problems.sampling.sample import Sample
from durafront.results.runs.files import csv_text, safe_name


def test_every_public_name_exists_and_is_documented(repository):
    manual = (repository / "docs" / "python.md").read_text(encoding="utf-8")
    for name in durafront.__all__:
        assert getattr(durafront, name).__name__ == name
        assert f"`{name}" in manual


def test_help_loads_no_heavy_library():
    script = (
        "import sys, durafront.cli; "
        "print({'numpy', 'numba', 'pymoo', 'dask', 'matplotlib', 'pydantic'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_examples_lists_the_bundled_studies(run_cli):
    listed = run_cli("examples").stdout
    assert all(name in listed for name in ("elhajj-2015", "elhajj-2023", "harbour"))


def test_evaluate_gives_python_and_json_the_same_figures(run_cli):
    printed = json.loads(
        run_cli("evaluate", "harbour", "--lives", 500, "--seed", 4, "--json").stdout
    )
    results = durafront.evaluate("harbour", lives=500, seed=4)
    assert (printed["lives"], printed["engine"]) == (500, "replay")
    assert printed["policies"] == {name: result.to_json() for name, result in results.items()}


def test_a_failure_never_seen_is_printed_as_a_bound(run_cli):
    lines = run_cli("evaluate", "elhajj-2015", "--policy", "preventive", "--lives", 500).stdout
    assert "< 0.089" in next(line for line in lines.splitlines() if "failure_probability" in line)


def test_yearly_spending_adds_up_to_the_total(run_cli, tmp_path):
    arguments = ("--policy", "corrective", "--lives", 500, "--json", "--yearly", tmp_path / "y.csv")
    metrics = json.loads(run_cli("evaluate", "elhajj-2015", *arguments).stdout)["metrics"]
    rows = list(csv.DictReader((tmp_path / "y.csv").read_text().splitlines()))
    assert [int(row["year"]) for row in rows] == list(range(101))
    spent = sum(float(row["maintenance_cost"]) for row in rows)
    assert spent == pytest.approx(metrics["maintenance_cost"]["mean"])
    assert float(rows[-1]["ci_se"]) == pytest.approx(metrics["final_ci"]["se"])


def test_users_text_stays_text(run_cli):
    name = "[bold]=1+1[/]\x1b[31m"
    policies = f"policies={{{json.dumps(name)} = {{interval = 5}}}}"
    printed = run_cli("evaluate", "elhajj-2015", "--lives", 10, "--set", policies).stdout
    assert "[bold]=1+1[/]" in printed
    assert "\x1b" not in printed
    assert csv_text(["=1+1"], [[-1.5]]) == "'=1+1\n-1.5\n"
    assert [safe_name(text) for text in ("../x", "..", "CON", "a/b")] == [
        "x",
        "unnamed",
        "_CON",
        "a-b",
    ]


def test_the_path_cache_stays_under_its_cap_and_changes_nothing():
    study, cache = durafront.load_study("elhajj-2015", {"search.memory_mb": 1}), PathCache()
    chunks = Sample(study, 10_000).chunks
    first = [cache.paths(chunk) for chunk in chunks]
    assert 0 < cache.nbytes <= 2**20 < sum(paths.nbytes for paths in first)
    assert cache.paths(chunks[0]) is first[0]
    assert (cache.paths(chunks[-1]).gaps == first[-1].gaps).all()
