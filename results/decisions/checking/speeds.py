"""A policy under an uncertain speed of deterioration, and what knowing the speed is worth.

The speed takes five values, with Gauss and Hermite's weights. A short search finds good policies
for each. A linear programme then gives each speed its own policy, at the least cost that keeps the
chosen policy's condition and the limits on average. The same programme with one policy for all
speeds is what can be had without knowing, and the difference is the worth of knowing.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from durafront.problems.notebook import evenly
from durafront.problems.sampling.evaluation import Evaluation
from durafront.problems.sampling.goals import Goals, Limit
from durafront.problems.sampling.sample import Sample, Stream
from durafront.problems.study.study import Study
from durafront.results.decisions.choosing.limits import keeps
from durafront.results.decisions.comparing.as_good import compared_metrics, no_worse_than
from durafront.results.fronts import non_dominated
from durafront.results.runs.run import Run
from durafront.simulator.arrays import Floats
from durafront.simulator.keys.uncertainty import SPEED
from durafront.simulator.statistics.estimates import Estimate

from .neighbours import Neighbours, Trial
from .sensitivity import watched

_SCORES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
# About one structure in ten is slower than the slow one, and one in ten faster than the fast one.
_CASES = {"slow": 1, "typical": 2, "fast": 3}
_TYPICAL = _CASES["typical"]
_SEARCH_LIVES, _FINAL_LIVES, _THOROUGH = 300, 1000, 4
_FRONT_POLICIES, _ROUNDS, _MOST_NEIGHBOURS = 12, 4, 40


@dataclass(frozen=True)
class SpeedCase:
    """A structure that deteriorates at `factor` times the study's speed."""

    name: str
    factor: float
    metrics: dict[str, Estimate] = field(repr=False)


@dataclass(frozen=True)
class KnownSpeedFront:
    """Of `policies` on the front that takes the typical speed as known, `breaking` break a limit
    once it varies. The one nearest the choice has the figures `promised`, and would give those
    `delivered`."""

    policies: int
    breaking: int
    description: str
    promised: dict[str, Estimate] = field(repr=False)
    delivered: dict[str, Estimate] = field(repr=False)


@dataclass(frozen=True)
class SpeedCheck:
    """`worth` would be saved if the speed were known, and is `share` of the choice's cost."""

    lives: int
    cases: list[SpeedCase]
    worth: float
    share: float
    known_front: KnownSpeedFront | None


class _Programme:
    """The cheapest mixture of policies that does as well as a given one. Figures come as
    [policy, metric], for the `metrics`, of which the first is the cost."""

    def __init__(self, study: Study) -> None:
        self.study = study
        # Only a mean over all structures is the weighted sum of the means for each speed.
        self.limits = [one for one in Goals(study).limits if study.metrics[one.metric].is_mean]
        self.compared = [name for name in compared_metrics(study) if study.metrics[name].is_mean]
        names = [study.cost, *self.compared, *(limit.metric for limit in self.limits)]
        self.metrics = list(dict.fromkeys(names))

    def _bounds(self, ours: Floats) -> list[Limit]:
        """A limit that the given policy misses on these lives is eased to what it reaches."""
        reached = dict(zip(self.metrics, ours.tolist(), strict=True))
        return [no_worse_than(self.study, name, reached[name]) for name in self.compared] + [
            one._replace(value=(max if one.side == "max" else min)(one.value, reached[one.metric]))
            for one in self.limits
        ]

    def solve(
        self, figures: Sequence[Floats], weights: Iterable[float], ours: Floats
    ) -> tuple[float, list[list[int]]]:
        """The least cost, and the policies used for each speed; none if `ours` is out of reach."""
        from scipy.optimize import linprog

        weighted = np.concatenate([w * rows for w, rows in zip(weights, figures, strict=True)])
        speeds = np.repeat(np.arange(len(figures)), [len(rows) for rows in figures])
        scales = np.abs(weighted).max(axis=0, initial=1e-300)
        bounds = self._bounds(ours)
        columns = [self.metrics.index(bound.metric) for bound in bounds]
        signs = np.array([1 if bound.side == "max" else -1 for bound in bounds]) / scales[columns]
        result = linprog(
            weighted[:, 0] / scales[0],
            A_ub=(weighted[:, columns] * signs).T,
            b_ub=signs * [bound.value for bound in bounds] + 1e-9,
            A_eq=(speeds == np.arange(len(figures))[:, None]).astype(float),
            b_eq=np.ones(len(figures)),
        )
        if result.x is None:
            return float(ours[0]), [[] for _ in figures]
        used = [np.flatnonzero(result.x[speeds == n] > 1e-9).tolist() for n in range(len(figures))]
        return float(weighted[:, 0] @ result.x), used


def _averaged(trials: Sequence[Trial], policies: Sequence[Any]) -> Floats:
    averaged: Floats = np.tensordot(_WEIGHTS, [trial.figures(policies) for trial in trials], 1)
    return averaged


def _front_of(study: Study, programme: _Programme, trial: Trial) -> list[Any]:
    """Some of the policies tried that keep the limits, and that no other beats."""
    rows, names = trial.figures(trial.policies), programme.metrics
    allowed = np.ones(len(rows), dtype=bool)
    for limit in programme.limits:
        column = rows[:, names.index(limit.metric)]
        allowed &= column <= limit.value if limit.side == "max" else column >= limit.value
    aims = [names[0], *(name for name in programme.compared if name in study.settings.objectives)]
    signs = [1 if study.metrics[name].better == "lower" else -1 for name in aims]
    points = rows[allowed][:, [names.index(name) for name in aims]] * signs
    front = np.flatnonzero(allowed)[non_dominated(points)]
    return [trial.policies[front[index]] for index in evenly(len(front), _FRONT_POLICIES)]


def _search(
    run: Run, policy: Any, at_speeds: Sequence[Study], programme: _Programme
) -> tuple[list[Any], list[Any]]:
    """Policies worth measuring again: for knowing the speed, and for taking it as typical."""
    study, neighbours = run.study, Neighbours(run.study)
    lives = min(_SEARCH_LIVES, run.lives, study.model.chunk_lives())
    trials = [Trial(each, programme.metrics, lives, Stream.SEARCH) for each in at_speeds]
    front = [run.policy(run.front[index]) for index in evenly(len(run.front), _FRONT_POLICIES)]
    blind = _averaged(trials, [policy, *front])
    (used,) = programme.solve([blind], [1.0], blind[0])[1]
    shortlist = [policy, *([policy, *front][index] for index in used)]
    for each, trial in zip(at_speeds, trials, strict=True):
        # Twice as fast calls for waits half as long, and without the doubt they can be longer.
        pace = at_speeds[_TYPICAL].model.deterioration_speed / each.model.deterioration_speed
        trial.figures([neighbours.stretched(p, pace * more) for p in front for more in (1, 1.3)])
    # A small run gets a small search.
    count = min(_MOST_NEIGHBOURS, run.evaluations // 100 + 2)
    typical, rivals = trials[_TYPICAL], list[Any]()
    for round_ in range(_ROUNDS + 1):
        rows = [trial.figures(trial.policies) for trial in trials]
        chosen = programme.solve(rows, _WEIGHTS, blind[0])[1]
        best = [[t.policies[i] for i in used] for t, used in zip(trials, chosen, strict=True)]
        (alone,) = programme.solve([rows[_TYPICAL]], [1.0], blind[0])[1]
        rivals = [typical.policies[index] for index in alone]
        if round_ >= _ROUNDS - 1:
            shortlist += [each for policies in best for each in policies]
        if round_ < _ROUNDS:
            for trial, parents in zip(trials, best, strict=True):
                trial.figures(neighbours.around(parents, count))
            parents = [*rivals * 3, *_front_of(study, programme, typical)]
            typical.figures(neighbours.around(parents, 2 * count))
    return shortlist, [*rivals, *_front_of(study, programme, typical)]


def _known_front(
    run: Run, item: Evaluation, typical: Study, policies: Sequence[Any], lives: int
) -> KnownSpeedFront | None:
    study, limits = run.study, Goals(run.study).limits
    names = [*watched(study), *study.settings.objectives, *(limit.metric for limit in limits)]
    metrics = [study.metrics[name] for name in dict.fromkeys(names)]
    distinct = list({policy.model_dump_json(): policy for policy in policies}.values())
    promised, delivered = (
        [Evaluation("", "", {}, row) for row in sample.estimates(distinct, metrics)]
        for sample in (Sample(each, lives, Stream.CHECK) for each in (typical, study))
    )
    goals = Goals(study)
    allowed = np.flatnonzero([keeps(each, limits) for each in promised])
    kept = allowed[non_dominated(goals.objectives(goals.values(promised))[allowed])].tolist()
    if not kept:
        return None
    level = item.metrics["mean_ci"].mean
    nearest = min(kept, key=lambda index: abs(promised[index].metrics["mean_ci"].mean - level))
    return KnownSpeedFront(
        policies=len(kept),
        breaking=sum(not keeps(delivered[index], limits) for index in kept),
        description=study.model.describe(distinct[nearest]),
        promised=promised[nearest].metrics,
        delivered=delivered[nearest].metrics,
    )


def speed_varies(study: Study) -> bool:
    """The error of other fitted parameters is no matter of speed alone, and does not count."""
    uncertainty, fit = study.model.uncertainty, study.model.uncertainty.fit
    fitted = dict(zip(fit.parameters, fit.log_sd, strict=True)) if fit else {}
    return bool(uncertainty.deterioration_speed or fitted.get(SPEED))


def check_speeds(run: Run, item: Evaluation, thorough: bool = False) -> SpeedCheck | None:
    """None if the study takes the speed as known, or has many structures with a speed each.
    If `thorough`, the figures that are shown rest on more lives."""
    study, model, policy = run.study, run.study.model, run.policy(item)
    if not (speed_varies(study) and model.is_one_structure):
        return None
    at_speeds = [
        # Checking the search space again would take longer than the simulation.
        study.with_overrides({**model.known_speed(score), "space": {}})
        for score in _SCORES.tolist()
    ]
    programme, lives = _Programme(study), min(_FINAL_LIVES, run.final_lives, model.chunk_lives())
    shortlist, known = _search(run, policy, at_speeds, programme)
    # Measured again on fresh lives, since those of the search flatter what it found.
    trials = [Trial(each, programme.metrics, lives, Stream.CHECK) for each in at_speeds]
    blind = _averaged(trials, shortlist)
    informed = programme.solve([trial.figures(shortlist) for trial in trials], _WEIGHTS, blind[0])
    worth = max(programme.solve([blind], [1.0], blind[0])[0] - informed[0], 0.0)
    lives = min(_THOROUGH * lives, run.final_lives) if thorough else lives
    metrics = [study.metrics[name] for name in watched(study)]
    cases = [
        SpeedCase(
            name,
            at_speeds[index].model.deterioration_speed / model.deterioration_speed,
            Sample(at_speeds[index], lives, Stream.CHECK).estimates([policy], metrics)[0],
        )
        for name, index in _CASES.items()
    ]
    return SpeedCheck(
        lives=lives,
        cases=cases,
        worth=worth,
        share=worth / float(blind[0, 0]) if blind[0, 0] else 0.0,
        known_front=_known_front(run, item, at_speeds[_TYPICAL], known, lives) if known else None,
    )
