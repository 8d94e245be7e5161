"""The shape of a front: the part worth looking at, and its knee."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from durafront.problems.sampling.evaluation import Evaluation
from durafront.problems.sampling.goals import Goals
from durafront.problems.study.study import Study
from durafront.results.fronts import Indices, unit_box
from durafront.simulator.arrays import Floats
from durafront.simulator.contract.metrics import Metric
from durafront.simulator.keys.schema import COST

# The costly tail of a front gains less than this share of the range of every other objective.
TAIL_GAIN = 0.01
# A tail is set aside only where it takes up this share of the range of cost.
_TAIL_LENGTH = 1 / 3
# Outliers are at most one policy in _FEW, and cost _JUMP times as much as any other.
_FEW, _JUMP = 10, 2
_ROUNDING = 1e-9


def axes_of(study: Study) -> tuple[Metric, list[Metric]]:
    """The objective that runs across a plot, which is a cost if any is, and the others."""
    objectives = study.objectives
    across = min(
        objectives, key=lambda metric: (metric.name != study.cost, COST not in metric.unit)
    )
    return across, [metric for metric in objectives if metric is not across]


def means(evaluations: Sequence[Evaluation], metric: str) -> Floats:
    return np.array([item.metrics[metric].mean for item in evaluations], dtype=np.float64)


def points_of(study: Study, evaluations: Sequence[Evaluation]) -> Floats:
    """The objectives as [policy, objective], lower being better, in the order of `axes_of`."""
    goals, (across, others) = Goals(study), axes_of(study)
    order = [study.objectives.index(metric) for metric in (across, *others)]
    return goals.objectives(goals.values(evaluations))[:, order]


def _scaled(points: Floats) -> Floats:
    best, sides = unit_box(points)
    return (points - best) / sides


def before_the_tail(points: Floats) -> NDArray[np.bool_]:
    """All but the costly tail: policies that cost far more, in column 0, for next to nothing."""
    scaled = _scaled(points)
    cost, rest = scaled[:, 0], scaled[:, 1:]
    # For each policy, the least that must be paid for one that is nearly as good.
    limit = max(cost[(rest <= row + TAIL_GAIN).all(axis=1)].min() for row in rest)
    kept: NDArray[np.bool_] = cost <= (limit if limit < 1 - _TAIL_LENGTH else 1)
    return kept


def _without_outliers(points: Floats) -> Indices:
    """The policies before the tail, up to any jump in cost among the costliest few."""
    among = np.flatnonzero(before_the_tail(points))
    costs = np.sort(points[among, 0])[-(len(among) // _FEW) - 1 :]
    jumps = np.flatnonzero((costs[1:] > _JUMP * costs[:-1]) & (costs[:-1] > 0))
    return among[points[among, 0] <= costs[jumps[0]]] if len(jumps) else among


def knee(points: Floats) -> tuple[int, bool]:
    """The index of the best compromise, and whether the front really bends there.

    With every objective scaled from 0 (best) to 1, the knee has the least sum. For two objectives
    that is the point farthest beyond the line between the ends. Very costly policies would stretch
    the scale of cost, so they are left out unless the only bend is where they start.
    """
    for among in (_without_outliers(points), np.arange(len(points))):
        sums = _scaled(points[among]).sum(axis=1)
        ends = sums[[points[among, 0].argmin(), points[among, 0].argmax()]]
        if sums.min() < ends.min() - _ROUNDING:
            return int(among[sums.argmin()]), True
    distances = np.linalg.norm(_scaled(points), axis=1).round(9)
    return int(np.lexsort((points[:, 0], distances))[0]), False
