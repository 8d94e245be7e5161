"""Objectives and constraints, in the form that an optimiser takes: less is better."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from durafront.problems.study.study import Study
from durafront.simulator.arrays import Floats

from .evaluation import Evaluation

# A sum of discounted costs can miss a limit that it meets exactly by this share.
_ROUNDING = 1e-12


class Limit(NamedTuple):
    metric: str
    side: Literal["min", "max"]
    value: float

    def __str__(self) -> str:
        return f"{self.metric} {'at least' if self.side == 'min' else 'at most'} {self.value:g}"


class Goals:
    """Methods take `values` as [policy, metric], with the columns of `metrics`."""

    def __init__(self, study: Study) -> None:
        settings = study.settings
        names = list(dict.fromkeys([*settings.objectives, *settings.constraints]))
        self.metrics = [study.metrics[name] for name in names]
        self.signs = np.array([1 if item.better == "lower" else -1 for item in study.objectives])
        self.limits = [
            Limit(name, side, value)  # type: ignore[arg-type]
            for name, bounds in settings.constraints.items()
            for side, value in bounds.model_dump(exclude_none=True).items()
        ]
        self._columns = [names.index(limit.metric) for limit in self.limits]
        self._bounds = np.array([limit.value for limit in self.limits])
        sides = np.array([1 if limit.side == "max" else -1 for limit in self.limits])
        self._scales = sides / np.where(self._bounds == 0, 1, np.abs(self._bounds))

    def values(self, evaluations: Sequence[Evaluation]) -> Floats:
        rows = [[item.metrics[metric.name].mean for metric in self.metrics] for item in evaluations]
        return np.array(rows).reshape(len(evaluations), len(self.metrics))

    def objectives(self, values: Floats) -> Floats:
        objectives: Floats = values[:, : len(self.signs)] * self.signs
        return objectives

    def excesses(self, values: Floats) -> Floats:
        """As [policy, limit], how far each limit is passed, as a share of it. Kept at 0 or less."""
        excesses: Floats = (values[:, self._columns] - self._bounds) * self._scales - _ROUNDING
        return excesses

    def violation(self, values: Floats) -> Floats:
        violation: Floats = np.maximum(self.excesses(values), 0).sum(axis=1)
        return violation
