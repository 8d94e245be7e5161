"""Li's weighted rule, and the weights that users give it."""

import math
import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from durafront.problems.study.study import Study
from durafront.results.fronts import unit_box
from durafront.simulator.arrays import Floats
from durafront.simulator.errors import InputError, suggestion

Weights = Sequence[float] | Mapping[str, float]


def total_weights(points: Floats, weights: Sequence[float]) -> Floats:
    """Equation 5.7 of Li (2004), for points as [policy, criterion] where lower is better:

        W_i = sum over k of  w_k * (x_ik - min_k) / (max_k - min_k)

    The policy with the least W is the best. A criterion in which all are equal adds nothing.
    """
    best, sides = unit_box(points)
    return (points - best) / sides @ np.asarray(weights, dtype=np.float64)


def parse_weights(text: str) -> Weights:
    """`0.9,0.1` or `total_cost=0.9,mean_ci=0.1`, with commas, colons or spaces between."""
    items = re.findall(r"[^,;:\s]+", re.sub(r"\s*=\s*", "=", text))
    pairs = [item.rpartition("=") for item in items]
    names = [name for name, _, _ in pairs if name]
    try:
        values = [float(value) for _, _, value in pairs]
    except ValueError:
        values = []
    if not values or (names and len(set(names)) != len(values)):
        raise InputError(
            f"--weights {text}: give a number for each objective, as in 0.9,0.1, or name each "
            "once, as in total_cost=0.9,mean_ci=0.1."
        )
    return dict(zip(names, values, strict=True)) if names else values


def checked_weights(study: Study, weights: Weights, measured: Collection[str]) -> dict[str, float]:
    """Weights by metric name, scaled to add up to 1. `measured` names the run's metrics."""
    objectives = study.settings.objectives
    if not isinstance(weights, Mapping):
        if len(weights) != len(objectives):
            raise InputError(
                f"--weights needs {len(objectives)} numbers, for {', '.join(objectives)} in that "
                f"order, and has {len(weights)}. Write decimals with a point, as in 0.9."
            )
        weights = dict(zip(objectives, weights, strict=True))
    for name, weight in weights.items():
        if name not in measured:
            raise InputError(
                f"--weights: this run has no metric '{name}'. The objectives are "
                f"{', '.join(objectives)}. {suggestion(name, measured)}"
            )
        if not 0 <= weight < math.inf:
            raise InputError(f"--weights: {name} has {weight:g}. Give a number from 0 up.")
    largest = max(weights.values(), default=0)
    if largest == 0:
        raise InputError("--weights are all 0. Give at least one objective a weight above 0.")
    total = sum(weight / largest for weight in weights.values())
    return {name: float(weight / largest / total) for name, weight in weights.items()}
