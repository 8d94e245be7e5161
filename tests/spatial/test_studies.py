"""Spatial studies as a user meets them: mistakes, warnings, fronts and published figures."""

import csv
import json
import tomllib

import pytest

from durafront.problems.study.study import load_study
from durafront.results.published import spatial
from durafront.simulator.errors import InputError

POLICY = "policies.strategy-1"


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"surface.columns": 300, "surface.rows": 300}, "90,000 elements, and the limit is 40,000"),
        ({"surface.columns": 10**9}, "Give 1000 or less"),
        ({"surface.cover_mm.mean": 0.041}, "it is in mm"),
        ({"chloride.diffusion_m2_per_year": 3e-13}, "m² a year"),
        ({"cracking.s1_mm": 74.4}, "74.4 µm is 0.0744"),
        ({"surface.cover_mm": "41"}, "a number, without quotes"),
        ({"surface.cover_mm": {"mean": 41}}, "cover_mm.sd: is missing"),
        ({"surface.cover_mm.std": 3}, "Did you mean 'sd'"),
        ({"surface.cover_mm.rho0": 0.5}, "Add d_m"),
        ({"chloride.surface.independent": True}, "contradicts"),
        ({"corrosion.wetness": {"distribution": "beta", "mean": 0.5, "sd": 0.6}}, "too wide"),
        ({"corrosion.wetness": {"distribution": "uniform", "min": 1, "max": 0}}, "more than min"),
        ({"degrees.cracked.steel_loss": 0.01}, "needs one criterion"),
        ({"degrees.cracked.ci": 6}, "Give each degree its own"),
        ({"degrees.cracked.crack_width_mm": 2}, "higher limit"),
        ({"damage.degree": "spaled"}, "Did you mean 'spalled'"),
        ({f"{POLICY}.trigger": "corroding"}, "an inspection does not show 'corroding'"),
        ({"space.trigger": [1, 6]}, "an inspection does not show 'corroding'"),
        ({f"{POLICY}.trigger": 0}, "no degree is that bad"),
        ({f"{POLICY}.share": 5}, "5% is 0.05"),
        ({f"{POLICY}.first_year": 2003}, "Count years from construction"),
        ({f"{POLICY}.first_year": 30, f"{POLICY}.last_year": 20}, "before first_year"),
        ({"policies.new": {"trigger": "spalled"}}, "Add interval"),
        ({f"{POLICY}.coating_share": 0.1}, r"needs a \[coating\] table"),
        ({"space.test": ["none", "cover"]}, "Add cover_below_mm"),
        ({f"{POLICY}.interval": {"9": 5, "8": 1}}, "has no wait for CI 7"),
        ({f"{POLICY}.actions": {"7": "arround"}}, "Did you mean 'around'"),
        ({f"{POLICY}.actions": {"7": "coat"}}, r"needs a \[coating\] table"),
        ({f"{POLICY}.repair_every": 20}, "repairs without inspecting"),
        ({"inspection.detection": 80}, "5% is 0.05"),
        ({"initial_measured.damaged_share": 10}, "from 0 to 1"),
        ({"space.cover_mm": [40, "thick"]}, "space.cover_mm"),
    ],
)
def test_a_mistake_is_named_with_its_mend(overrides, message):
    with pytest.raises(InputError, match=message):
        load_study("eastern-scheldt", overrides)


def test_coarse_elements_get_a_warning_that_says_how_many_would_do():
    assert not load_study("li-deck", {"surface.columns": 18, "surface.rows": 1}).warnings()
    (warning,) = load_study("li-deck", {"surface.columns": 17}).warnings()
    assert "Set surface.columns to 18" in warning


def test_a_policy_with_a_part_switched_off_reads_back():
    study = load_study("li-deck", {f"{POLICY}.share": "none"})
    assert tomllib.loads(study.to_toml())["policies"]["strategy-1"] == {
        "interval": 1,
        "last_year": 75,
    }


def test_the_front_beats_the_three_published_strategies(run_cli, tmp_path):
    small = ["--lives", 300, "--set", "search.generations=8", "--set", "search.population=40"]
    small += ["--set", "search.final_lives=1000", "--set", "search.finalists=20"]
    assert run_cli("optimize", "eastern-scheldt", "--out", tmp_path / "run", *small).exit_code == 0
    with (tmp_path / "run" / "front.csv").open(encoding="utf-8-sig") as file:
        front = [
            (float(row["whole_life_cost"]), float(row["mean_ci"])) for row in csv.DictReader(file)
        ]
    for name in spatial.STRATEGIES:
        shown = run_cli("evaluate", "eastern-scheldt", "--policy", name, "--lives", 1000, "--json")
        metrics = json.loads(shown.stdout)["metrics"]
        cost, ci = metrics["whole_life_cost"]["mean"], metrics["mean_ci"]["mean"]
        assert any(ours < cost and condition > ci for ours, condition in front)


# From a separate simulation of the same reading of the thesis, in the order of the figures.
SEPARATE = {
    "Chance of any": [1, 0.74, 0.27],
    "quantile of initiated": [0, 0.12, 0.61],
    "Cost of strategy": [36400, 42200, 46600, 20000, 16500, 14800],
    "first initiation": [15.9, 34.3, 21.6],
    "5% spalled": [27.9, 59.6, 33.8],
    "20% cracked": [32.5, 51.0, 35.6],
    "30% initiated": [28.5, 35.1, 29.6],
    "beam heads": [13, 5, 3, 2, 2, 0],
}


def test_published_figures_agree_with_a_separate_simulation(published):
    every = published("spatial")
    figures = [figure for figure in every if "variant" not in figure.table]
    for words, expected in SEPARATE.items():
        found = [figure for figure in figures if words in figure.quantity][-len(expected) :]
        for figure, value in zip(found, expected, strict=True):
            # Three standard errors of a difference between two simulations of like size.
            assert abs(figure.ours - value) <= 3 * 2**0.5 * figure.se, figure
    assert all(bool(figure.cause) != figure.met for figure in every)
    by_medians = [item.ours for item in figures if "6-16" in item.table and "I of" in item.quantity]
    assert by_medians == pytest.approx([0.381, 0.464, 0.339, 0.250], abs=0.015)
    assert [figure.ours for figure in figures if "Example IV" in figure.table] == [43]
    assert sum(figure.ours for figure in figures if "slabs" in figure.quantity) == pytest.approx(
        100
    )
