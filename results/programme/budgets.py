"""The rules to follow under a given yearly budget, and the budget that holds today's condition."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np

from durafront.problems.sampling.goals import Goals
from durafront.problems.sampling.sample import Runner, Sample, Stream
from durafront.problems.study.space import policy_key
from durafront.problems.study.study import Study
from durafront.simulator.contract.programme import Adjustable, Budgeted
from durafront.simulator.keys.schema import COST

# What a little more money buys is measured over this share of the budget.
_STEP = 0.25
# The search for a budget spans this many powers of ten.
_DECADES = 5
_ROUNDING = 1e-9


class Budgets:
    """`policies` has the rules to choose from, by name. They are chosen on the search's lives, so
    that no reported figure is measured on the lives that chose it."""

    def __init__(self, study: Study, policies: Mapping[str, Any], runner: Runner) -> None:
        self.study, self.model, self.goals = study, cast(Budgeted, study.model), Goals(study)
        distinct: dict[str, tuple[str, Any]] = {}
        for name, policy in policies.items():
            distinct.setdefault(policy_key(self.model.with_budget(policy, 1.0)), (name, policy))
        self.rules = dict(distinct.values())
        search = study.settings.search
        lives = min(search.lives, search.reported_lives, 4 * study.model.chunk_lives())
        self.trial = Sample(study, lives, Stream.SEARCH, runner)
        self.report = Sample(study, runner=runner)
        benefits = (metric for metric in study.objectives if COST not in metric.unit)
        self.benefit = next(benefits, study.metrics["mean_ci"])
        self._chosen: dict[float, str] = {}

    def policy(self, name: str, budget: float | None) -> Any:
        return self.model.with_budget(self.rules[name], budget)

    def best(self, budget: float | None) -> str:
        """The rules that give most within the study's limits. Inspections and failures lie outside
        the budget, so they are charged at what the same money would buy in work."""
        names = list(self.rules)
        if len(names) == 1 or budget is None:
            return names[0]
        if budget not in self._chosen:
            metrics = [self.benefit, self.study.metrics["yearly_outlay"], *self.goals.metrics]
            values = self.trial.values([self.policy(name, budget) for name in names], metrics)
            sign = 1 if self.benefit.better == "higher" else -1
            benefit, outlay = sign * values[:, 0], values[:, 1]
            leader, step = int(benefit.argmax()), max(_STEP * budget, _ROUNDING)
            more = self.trial.values([self.policy(names[leader], budget + step)], metrics[:1])
            added = self.model.mean_budget(step) if isinstance(self.model, Adjustable) else step
            worth = max(sign * more[0, 0] - benefit[leader], 0) / added
            order = (outlay, worth * outlay - benefit, self.goals.violation(values[:, 2:]))
            self._chosen[budget] = names[np.lexsort(order)[0]]
        return self._chosen[budget]

    def _holds(self, sample: Sample, names: Sequence[str], budget: float, today: float) -> bool:
        metrics = [self.study.metrics[name] for name in ("mean_ci", "final_ci")]
        values = sample.values([self.policy(name, budget) for name in names], metrics)
        return bool((values.min(axis=1) >= today - _ROUNDING).any())

    def holding(self, today: float) -> float | None:
        """The least budget, to two digits, at which the expected CI is no lower than `today`, both
        on average and at the horizon. None if money alone cannot do that."""
        unlimited = [self.policy(name, None) for name in self.rules]
        metrics = [self.study.metrics[name] for name in ("mean_ci", "final_ci", "yearly_budget")]
        values, least = self.trial.values(unlimited, metrics), self.model.committed_budget()
        able = values[:, :2].min(axis=1) >= today - _ROUNDING
        if not able.any():
            return None
        names = [name for name, can in zip(self.rules, able, strict=True) if can]
        top = math.ceil(math.log10(max(2 * values[able, 2].max(), 2 * least, _ROUNDING)))
        amounts = (
            float(f"{digits}e{power - 2}")
            for power in range(top - _DECADES, top + 1)
            for digits in range(10, 100)
        )
        grid = [least, *(amount for amount in amounts if amount > least)]
        # Rules that fail at a budget fail at any lower one, so the field narrows as the range does.
        low, high = 0, len(grid) - 1
        while low < high:
            middle = (low + high) // 2
            policies = [self.policy(name, grid[middle]) for name in names]
            levels = self.trial.values(policies, metrics[:2]).min(axis=1)
            if (levels >= today - _ROUNDING).any():
                best = np.argsort(-levels, kind="stable")[: (levels >= today - _ROUNDING).sum()]
                names, high = [names[place] for place in best], middle
            else:
                low = middle + 1
        return self._confirmed(names[0], grid, low, today)

    def _confirmed(self, name: str, grid: list[float], guess: int, today: float) -> float | None:
        """The answer on the reported lives, looked for in ever longer strides from the guess."""

        def holds(place: int) -> bool:
            return self._holds(self.report, [name], grid[place], today)

        low, high, stride = guess - 1, guess, 2
        while not holds(high):
            if high == len(grid) - 1:
                return None
            low, high, stride = high, min(high + stride, len(grid) - 1), 2 * stride
        while high <= guess and low >= 0 and holds(low):
            low, high, stride = max(low - stride, -1), low, 2 * stride
        return grid[bisect_left(range(high), True, low + 1, key=holds)]
