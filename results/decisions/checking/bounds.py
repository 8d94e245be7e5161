"""The curve that no policy can beat, and how far a front lies from it."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from durafront.problems.study.study import Study
from durafront.results.decisions.choosing.shape import axes_of, means
from durafront.results.runs.run import Run
from durafront.simulator.arrays import Floats
from durafront.simulator.contract.model import AnyModel
from durafront.simulator.contract.timeline import Bound


@dataclass(frozen=True)
class _KeyedModel:
    """A model is not hashable, but its keys are."""

    kind: type
    keys: str
    model: AnyModel = field(compare=False)


# A bound can take seconds, and a run's plot, report and summary all show it, as do other seeds'.
@lru_cache(maxsize=2)
def _bound(keyed: _KeyedModel, cost: str) -> Bound | None:
    return keyed.model.bound(cost)


def bound_of(study: Study) -> Bound | None:
    """None unless the model has one for the axes of this study's front."""
    model, (across, others) = study.model, axes_of(study)
    if all(metric.name != "mean_ci" for metric in others):
        return None
    return _bound(_KeyedModel(type(model), model.model_dump_json(), model), across.name)


def gaps(run: Run, bound: Bound) -> Floats:
    """For each policy of the front that costs anything, the share of its cost above the bound."""
    costs = means(run.front, axes_of(run.study)[0].name)
    least = np.interp(means(run.front, "mean_ci"), bound.mean_ci, bound.cost)
    # Sampling error can put a policy a little beyond the bound.
    shares: Floats = np.maximum(1 - least[costs > 0] / costs[costs > 0], 0)
    return shares
