"""One policy against another, life by life, over the study's horizon and a far longer one."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass, field, replace
from functools import cache
from typing import Any

from durafront.problems.sampling.evaluation import Evaluation
from durafront.problems.sampling.sample import Runner, Sample, Stream
from durafront.problems.study.study import Study
from durafront.results.runs.run import Run, Saving
from durafront.simulator.errors import InputError
from durafront.simulator.keys.schema import is_number
from durafront.simulator.statistics.estimates import FEW_FAILURES, Estimate

from .as_good import worse_in

# The far longer horizon, as a multiple of the study's: the first that the model allows.
_STRETCHES = (10, 5, 2)
# Long lives are slow to simulate, and each holds many cycles of repair, so few are needed.
_LONG_LIVES = 400


@dataclass(frozen=True)
class LongRun:
    """Over `years`, the share that is saved with its standard error, and the change in mean CI."""

    years: float
    share: float
    se: float
    ci_change: float


@dataclass(frozen=True)
class Comparison:
    """`saving` is the named policy's cost less the choice's, and `share` is that over the named
    policy's cost, or None if it costs nothing. `changes` is the choice less the named.

    It is like for like only if `worse_in` is empty. Only then is a saving tried in the `long_run`.
    """

    saving: Estimate
    share: float | None
    changes: dict[str, Estimate] = field(repr=False)
    worse_in: list[str] = field(default_factory=list)
    long_run: LongRun | None = None

    @property
    def is_claimed(self) -> bool:
        return self.saving.low > 0 and not self.worse_in

    def as_saving(self, item: Evaluation, baseline: Evaluation) -> Saving:
        """In the short form that a run records."""
        long_run = astuple(self.long_run) if self.long_run else ()
        figures = (self.saving.mean, self.saving.se, self.share or 0.0, *long_run)
        return Saving(baseline.name, item.name, *figures)


def scaled(figure: Estimate, factor: float) -> Estimate:
    # Adding 0.0 turns a negative zero into a plain one.
    low, high = sorted((figure.low * factor + 0.0, figure.high * factor + 0.0))
    return Estimate(figure.mean * factor + 0.0, figure.se * abs(factor), low, high)


def _cost_of(sample: Sample, policy: Any) -> float:
    return float(sample.values([policy], [sample.study.metrics[sample.study.cost]])[0, 0])


def measure(sample: Sample, policy: Any, baseline: Any, baseline_cost: float) -> Comparison:
    """What `policy` saves over `baseline`."""
    changes = sample.difference(policy, baseline)
    saving = scaled(changes[sample.study.cost], -1)
    return Comparison(saving, saving.mean / baseline_cost if baseline_cost else None, changes)


def _allowing_for_failures(saving: Estimate, item: Evaluation, lives: int) -> Estimate:
    """A policy that failed in few lives may have been lucky, which no difference life by life
    shows. So its saving also gets the doubt of its failure cost."""
    failed, cost = item.metrics["failure_probability"].mean * lives, item.metrics["failure_cost"]
    if failed >= FEW_FAILURES or not (saving.mean or saving.se):
        return saving
    below = math.hypot(saving.mean - saving.low, cost.high - cost.mean)
    return replace(saving, se=math.hypot(saving.se, cost.se), low=saving.mean - below)


def has_fixed_horizon(study: Study) -> bool:
    return is_number(study.model.horizon)


def _longer_lives(study: Study, runner: Runner) -> Sample | None:
    for stretch in _STRETCHES if has_fixed_horizon(study) else ():
        with suppress(InputError):
            # Checking the search space again would take longer than the simulation.
            longer = study.with_overrides({"horizon": stretch * study.model.years, "space": {}})
            most = min(_LONG_LIVES, study.settings.search.reported_lives)
            return Sample(longer, min(most, longer.model.chunk_lives()), Stream.CHECK, runner)
    return None


def _long_run(longer: Sample, policy: Any, baseline: Any) -> LongRun | None:
    cost = _cost_of(longer, baseline)
    result = measure(longer, policy, baseline, cost)
    if result.share is None:
        return None
    change = result.changes["mean_ci"].mean
    return LongRun(longer.study.model.years, result.share, result.saving.se / cost, change)


def compare_pairs(
    sample: Sample, pairs: Sequence[tuple[Evaluation, Evaluation]], are_its_own: bool = False
) -> list[Comparison]:
    """Each policy against its baseline. A saving that a run or `pick` would claim is also tried
    in the long run. If the figures of the pairs are the sample's own, no cost is simulated again.
    """
    study, found = sample.study, []
    longer_lives = cache(lambda: _longer_lives(study, sample.runner))
    for item, baseline in pairs:
        policy, rival = (study.model.policy_type.model_validate(x.policy) for x in (item, baseline))
        cost = baseline.metrics[study.cost].mean if are_its_own else _cost_of(sample, rival)
        result = measure(sample, policy, rival, cost)
        saving = _allowing_for_failures(result.saving, item, sample.lives)
        result = replace(result, saving=saving, worse_in=worse_in(study, item, baseline))
        claim = result.as_saving(item, baseline) if are_its_own else result
        if claim.is_claimed and (longer := longer_lives()):
            result = replace(result, long_run=_long_run(longer, policy, rival))
        found.append(result)
    return found


def compare(
    run: Run, item: Evaluation, names: Sequence[str], runner: Runner
) -> dict[str, Comparison]:
    """On lives of their own: those that made a policy look best would also flatter its saving."""
    for name in names:
        run.study.policy(name)  # explains a name that the study lacks
    sample = Sample(run.study, run.final_lives, Stream.CHECK, runner)
    found = compare_pairs(sample, [(item, run.named[name]) for name in names])
    return dict(zip(names, found, strict=True))
