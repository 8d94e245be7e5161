"""What every model reports for each life, and the shared outputs that follow from it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Protocol

import numpy as np

from durafront.simulator.arrays import Floats
from durafront.simulator.keys.money import Quantity, present_value

from .metrics import Metric

OUTCOMES = {
    "inspection_cost": "discounted, as are the next three",
    "maintenance_cost": "with each life's factor on the cost of actions",
    "failure_cost": "for each failure, and for each year failed",
    "handover_cost": "the worth of the life used up at the horizon",
    "undiscounted_cost": "all that is spent up to the horizon",
    "mean_ci": "the time average of the true condition",
    "final_ci": "at the horizon, after any work due then",
    "failure_probability": "1 for a life that fails at least once, or else 0",
    "lifetime": "years to the first failure, or to the horizon",
    "years_failed": "the time spent failed",
    "inspections": "how many",
    "repairs": "how many",
}


class _Model(Protocol):
    @property
    def combinations(self) -> dict[str, dict[str, float]]: ...
    @property
    def years(self) -> float: ...
    @property
    def force(self) -> float: ...


def combinations(
    metrics: Sequence[Metric], quantities: Mapping[str, Quantity], extent: float = 1.0
) -> dict[str, dict[str, float]]:
    """The outputs that are weighted sums of outcomes, with their weights."""
    total = {metric.name: 1.0 for metric in metrics if metric.part_of_total}
    found = {"total_cost": total, "whole_life_cost": total | {"handover_cost": 1.0}}
    for name, quantity in quantities.items():
        counts = {f"count_{action}": amount for action, amount in quantity.actions.items()}
        amounts = {"inspections": quantity.inspection, **counts}
        found[name] = {part: extent * amount for part, amount in amounts.items()}
    return found


class Outputs(Mapping[str, Floats]):
    """A model's outcomes, and what follows from them, worked out only when asked for.

    `years` is how long a life is followed: to the horizon, unless the outcomes say otherwise.
    `annuity` is the present value of one unit at the end of each of those years.
    """

    def __init__(self, model: _Model, outcomes: Mapping[str, Floats]) -> None:
        self._model, self._outcomes = model, outcomes

    def __getitem__(self, name: str) -> Floats:
        model, outcomes = self._model, self._outcomes
        if weights := model.combinations.get(name):
            return sum(weight * outcomes[part] for part, weight in weights.items())  # type: ignore[return-value]
        if name == "years" and name not in outcomes:
            return np.full_like(outcomes["mean_ci"], model.years, dtype=np.float64)
        if name == "annuity":
            in_arrears = model.force / np.expm1(model.force) if model.force else 1.0
            return np.asarray(present_value(model.force, 0.0, self["years"]) * in_arrears)
        return outcomes[name]

    def __iter__(self) -> Iterator[str]:
        return iter(
            {**self._model.combinations, "years": 0, "annuity": 0, **dict.fromkeys(self._outcomes)}
        )

    def __len__(self) -> int:
        return sum(1 for _ in self)


def combined_sums(
    model: _Model, outputs: Sequence[str], sums: Callable[[Sequence[str]], Floats]
) -> Floats:
    """Sums of outputs as [policy, output], from the sums of the outcomes that they need."""
    weights = [model.combinations.get(name, {name: 1.0}) for name in outputs]
    names = list(dict.fromkeys(part for parts in weights for part in parts))
    columns = dict(zip(names, sums(names).T, strict=True))
    # Column by column, so that a policy's figure does not depend on which others come with it.
    return np.column_stack(
        [sum(weight * columns[part] for part, weight in parts.items()) for parts in weights]
    )
