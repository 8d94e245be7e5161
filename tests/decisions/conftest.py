import shutil
from dataclasses import replace
from functools import cache

import pytest

from durafront import Estimate, find_front
from durafront.results.report.publish import write_pictures

AWKWARD = ["<b>Quai & Pont</b>", "=1+1", "$5_a$", "../x", "_first", "</script><!--"]
CASES = {
    "three-phase": (
        "elhajj-2015",
        {"discount_rate": 0.02, "objectives": ["total_cost", "mean_ci"]},
    ),
    "spatial": ("li-deck", {"surface.columns": 10, "surface.rows": 3}),
    "strength": ("gamma-inspection", {}),
    "markov": ("bridge-deck", {}),
    "open": ("elhajj-2023", {}),
    "constrained": ("harbour", {}),
    "risk": ("corroded-beam", {"objectives": ["failure_probability", "total_cost"]}),
    "free": (
        "gamma-inspection",
        {
            "costs": {"inspection": 0, "replacement": 0, "failure": 0},
            "policies": {},
            "current_practice": None,
        },
    ),
    "awkward": (
        "elhajj-2015",
        {
            "title": " ".join(AWKWARD),
            "cost_unit": "$5_a$",
            "source": AWKWARD[0],
            "current_practice": AWKWARD[0],
            "actions.CR1.label": AWKWARD[0],
            "policies": {name: {"interval": 5, "trigger": n} for n, name in enumerate(AWKWARD)},
        },
    ),
}


@pytest.fixture(scope="session")
def awkward_names():
    return AWKWARD


@pytest.fixture(scope="session")
def run_of(tmp_path_factory):
    """A small finished run for each of CASES, made once."""

    @cache
    def made(case, seed=1):
        study, overrides = CASES[case]
        folder = tmp_path_factory.mktemp(case) / f"seed-{seed}"
        sizes = {"generations": 3, "population": 24, "lives": 100}
        return find_front(study, folder, seed=seed, overrides=overrides, **sizes)

    return made


@pytest.fixture(scope="session")
def drawn(run_of):
    """As `run_of`, with front.png and report.html in the run's folder."""

    @cache
    def made(case):
        write_pictures(run_of(case))
        return run_of(case)

    return made


@pytest.fixture
def run(run_of):
    return run_of("three-phase")


@pytest.fixture
def folder(run, tmp_path, monkeypatch):
    """A copy of a run, moved away from where it was made, in a scratch working folder."""
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(run.folder, tmp_path / "moved")


@pytest.fixture
def with_front(run):
    """The run with a made-up front of (cost, CI) pairs, and no named policies."""
    sound = {"failure_probability": Estimate(0.01, 0.0, 0.01, 0.01)}

    def made(*pairs, se=0.0):
        def figure(mean):
            return Estimate(mean, se, mean - 2 * se, mean + 2 * se)

        first = replace(run.front[0], metrics=run.front[0].metrics | sound)
        front = [
            replace(
                first,
                name=f"P{number}",
                metrics=first.metrics | {run.study.cost: figure(cost), "mean_ci": figure(ci)},
            )
            for number, (cost, ci) in enumerate(pairs, start=1)
        ]
        return replace(run, front=front, named={}, savings=[])

    return made
