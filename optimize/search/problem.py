"""A study as a pymoo `Problem`, over integer codes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from durafront.problems.sampling.goals import Goals
from durafront.problems.sampling.sample import Sample
from durafront.problems.study.space import Candidate
from durafront.simulator.arrays import Floats
from durafront.simulator.errors import DurafrontError


class PolicyProblem(Problem):  # type: ignore[misc]
    """Any pymoo algorithm for integer variables can solve it, on the lives of `sample`."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self.space, self.goals = sample.study.space(), Goals(sample.study)
        super().__init__(
            n_var=len(self.space.sizes),
            n_obj=len(self.goals.signs),
            n_ieq_constr=len(self.goals.limits),
            xl=0,
            xu=self.space.sizes - 1,
            vtype=int,
        )

    def measure(self, candidates: Sequence[Candidate], sample: Sample | None = None) -> Floats:
        """The metrics of the goals. One that is not finite would corrupt pymoo's whole ranking."""
        policies = [item.policy for item in candidates]
        values = (sample or self.sample).values(policies, self.goals.metrics)
        for row, column in np.argwhere(~np.isfinite(values)):
            raise DurafrontError(
                f"{self.goals.metrics[column].name} is {values[row, column]} for the policy "
                f"'{self.space.model.describe(candidates[row].policy)}'. Look for an extreme "
                "value among the study's parameters."
            )
        return values

    def _evaluate(self, codes: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        values = self.measure([self.space.candidate(row) for row in codes.astype(int).tolist()])
        out["F"] = self.goals.objectives(values)
        if self.goals.limits:
            out["G"] = self.goals.excesses(values)
