"""How good the search's fronts are, for the policies that it simulates."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.mixed import (
    MixedVariableDuplicateElimination,
    MixedVariableMating,
    MixedVariableSampling,
)
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.core.variable import Choice, Integer

import durafront
from durafront.optimize.compute.runners import run_on_threads
from durafront.optimize.search.archive import Archive
from durafront.optimize.search.finals import final_front
from durafront.optimize.search.generations import Search
from durafront.optimize.search.problem import PolicyProblem
from durafront.problems.sampling.sample import Sample, Stream
from durafront.results.fronts import hypervolume, non_dominated, unit_box

BUDGET, SEEDS = 4000, range(1, 10)
STUDIES = Path(__file__).parent / "studies"
# The least known cost at each mean CI, for the harbour of format version 1.
BEST_KNOWN = {7.5: 700, 8.0: 737, 8.25: 746, 8.5: 831, 8.7: 922, 8.85: 1036}


def _sample(study: durafront.Study) -> Sample:
    return Sample(study, 500, Stream.SEARCH, run_on_threads)


def _ours(sample: Sample, seed: int) -> Iterator[Archive]:
    """The seed moves the search alone: every method meets the same lives."""
    search = Search(sample)
    search.settings = search.settings.model_copy(update={"seed": seed})
    while search.step():
        yield search.archive


def _front(archive: Archive) -> Any:
    return archive.objectives(archive.front)


def seeds() -> tuple[dict[float, float], float]:
    """At each mean CI, how much dearer than the best known the worst of ten seeds' reported fronts
    is. And the lives that the race took, as a share of all lives for every policy."""
    worst, shares = dict.fromkeys(BEST_KNOWN, -np.inf), []
    for seed in range(1, 11):
        study = durafront.load_study(STUDIES / "harbour.toml", {"search.seed": seed})
        lives = study.settings.search.lives
        search = Search(Sample(study, lives, Stream.SEARCH, run_on_threads))
        while search.step():
            pass
        shares.append(search.race.lives_simulated / lives / len(search.archive))
        values = search.goals.values(final_front(search, Sample(study, runner=run_on_threads)))
        for level, best in BEST_KNOWN.items():
            worst[level] = max(worst[level], values[values[:, 1] >= level, 0].min() / best - 1)
    return worst, float(np.mean(shares))


def against_enumeration() -> dict[str, float]:
    waits = {f"interval_{ci}": [2, 4, 7, 11, 16, 24, 34] for ci in range(4, 10)}
    space = {"trigger": {"min": 3, "max": 9}, "interval": 2, **waits}
    # The budget keeps a few absurdly dear policies from making every front look complete.
    keys = {"space": space, "constraints.total_cost.max": 3000, "policies": {}}
    # So few of these policies are orderly that a search would hardly begin.
    keys["search.orderly"] = False
    sample = _sample(durafront.load_study(STUDIES / "elhajj-2015.toml", keys))
    problem = PolicyProblem(sample)
    every, candidates = Archive(problem.space, problem.goals), problem.space.every_candidate()
    for start in range(0, len(candidates), 5000):
        part = candidates[start : start + 5000]
        every.add(part, problem.measure(part))
    box, shares = unit_box(_front(every)), []
    for seed in range(1, 11):
        archive = next(a for a in _ours(sample, seed) if len(a) + 100 > 0.05 * len(every))
        shares.append(hypervolume(_front(archive), box) / hypervolume(_front(every), box))
    return {"policies": len(every), "simulated": len(archive), "worst": min(shares)}


def _measured(problem: PolicyProblem, archive: Archive, rows: list[list[int]]) -> Any:
    """Rivals get Durafront's cache and archive too, so only distinct policies count."""
    candidates = [problem.space.candidate(row) for row in rows]
    fresh = {item.key: item for item in candidates if item.key not in archive.number_of}
    if fresh:
        archive.add(list(fresh.values()), problem.measure(list(fresh.values())))
    return archive.values[[archive.number_of[item.key] for item in candidates]]


def _stock(sample: Sample, seed: int) -> Iterator[Archive]:
    problem = PolicyProblem(sample)
    archive, goals = Archive(problem.space, problem.goals), problem.goals
    variables = {
        item.name: Integer(bounds=(0, len(item.values) - 1))
        if item.ordered
        else Choice(options=list(range(len(item.values))))
        for item in problem.space.variables
    }

    class Mixed(Problem):
        def _evaluate(self, rows: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            codes = [[int(row[name]) for name in variables] for row in rows]
            values = _measured(problem, archive, codes)
            out["F"], out["G"] = goals.objectives(values), goals.excesses(values)

    duplicates = MixedVariableDuplicateElimination()
    algorithm = NSGA2(
        pop_size=100,
        sampling=MixedVariableSampling(),
        mating=MixedVariableMating(eliminate_duplicates=duplicates),
        eliminate_duplicates=duplicates,
    )
    mixed = Mixed(vars=variables, n_obj=2, n_ieq_constr=len(goals.limits))
    algorithm.setup(mixed, seed=seed, termination=NoTermination())
    for _ in range(400):
        algorithm.next()
        yield archive


def _random(sample: Sample, seed: int) -> Iterator[Archive]:
    problem, random = PolicyProblem(sample), np.random.default_rng(seed)
    archive, sizes = Archive(problem.space, problem.goals), problem.space.sizes
    while True:
        _measured(problem, archive, random.integers(sizes, size=(100, len(sizes))).tolist())
        yield archive


def _course(archives: Iterator[Archive]) -> list[tuple[int, Any]]:
    course = []
    for archive in archives:
        course.append((len(archive), _front(archive)))
        if len(archive) >= BUDGET:
            break
    return course


def against_stock() -> dict[str, dict[str, float]]:
    """By method: the median hypervolume after BUDGET policies, as a share of the best known, and
    the policies needed to reach stock NSGA-II's. Named policies seed none."""
    sample = _sample(durafront.load_study(STUDIES / "harbour.toml", {"policies": {}}))
    methods = {"ours": _ours, "stock": _stock, "random": _random}
    courses = {name: [_course(run(sample, s)) for s in SEEDS] for name, run in methods.items()}
    pooled = np.concatenate([course[-1][1] for runs in courses.values() for course in runs])
    pooled = pooled[non_dominated(pooled)]
    box = unit_box(pooled)
    best, grid = hypervolume(pooled, box), np.arange(100, BUDGET + 1, 10)
    curves = {
        name: np.median(
            [
                np.interp(grid, [n for n, _ in run], [hypervolume(f, box) / best for _, f in run])
                for run in runs
            ],
            axis=0,
        )
        for name, runs in courses.items()
    }
    target = curves["stock"][-1]
    return {
        name: {"last": curve[-1], "needed": min(grid[curve >= target], default=np.inf)}
        for name, curve in curves.items()
    }
