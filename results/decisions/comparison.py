"""One policy against another, life by life, over the study's horizon and a far longer one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from durafront.problems.sampling.evaluation import Evaluation
from durafront.problems.sampling.sample import Runner, Sample, Stream
from durafront.problems.study.study import Study
from durafront.results.runs.run import Run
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


def scaled(figure: Estimate, factor: float) -> Estimate:
    # Adding 0.0 turns a negative zero into a plain one.
    low, high = sorted((figure.low * factor + 0.0, figure.high * factor + 0.0))
    return Estimate(figure.mean * factor + 0.0, figure.se * abs(factor), low, high)


def measure(
    sample: Sample, policy: Any, baseline: Any, baseline_cost: float | None = None
) -> Comparison:
    """What `policy` saves over `baseline`. `baseline_cost` spares simulating that once more."""
    study, changes = sample.study, sample.difference(policy, baseline)
    saving = scaled(changes[study.cost], -1)
    if baseline_cost is None:
        baseline_cost = float(sample.values([baseline], [study.metrics[study.cost]])[0, 0])
    return Comparison(saving, saving.mean / baseline_cost if baseline_cost else None, changes)


def allowing_for_failures(saving: Estimate, item: Evaluation, lives: int) -> Estimate:
    """A policy that failed in few lives may have been lucky, which no difference life by life
    shows. So its saving also gets the doubt of its failure cost."""
    failed, cost = item.metrics["failure_probability"].mean * lives, item.metrics["failure_cost"]
    if failed >= FEW_FAILURES or not (saving.mean or saving.se):
        return saving
    below = math.hypot(saving.mean - saving.low, cost.high - cost.mean)
    return replace(saving, se=math.hypot(saving.se, cost.se), low=saving.mean - below)


def has_fixed_horizon(study: Study) -> bool:
    return is_number(study.model.horizon)


def _lengthened(study: Study) -> Study | None:
    for stretch in _STRETCHES if has_fixed_horizon(study) else ():
        try:
            # Checking the search space again would take longer than the simulation.
            return study.with_overrides({"horizon": stretch * study.model.years, "space": {}})
        except InputError:
            continue
    return None


def long_runs(
    study: Study, pairs: Sequence[tuple[Any, Any]], runner: Runner
) -> list[LongRun | None]:
    """For each policy and its baseline, what is saved over a far longer horizon, if any."""
    longer = _lengthened(study) if pairs else None
    if longer is None:
        return [None] * len(pairs)
    lives = min(_LONG_LIVES, study.settings.search.reported_lives, longer.model.chunk_lives())
    sample = Sample(longer, lives, Stream.CHECK, runner)
    costs = sample.values([baseline for _, baseline in pairs], [study.metrics[study.cost]])
    found: list[LongRun | None] = []
    for pair, cost in zip(pairs, costs[:, 0].tolist(), strict=True):
        result = measure(sample, *pair, cost)
        change, years = result.changes["mean_ci"].mean, longer.model.years
        share = result.share
        found.append(
            None if share is None else LongRun(years, share, result.saving.se / cost, change)
        )
    return found


def compare(
    run: Run, item: Evaluation, names: Sequence[str], runner: Runner
) -> dict[str, Comparison]:
    """On lives of their own: those that made a policy look best would also flatter its saving."""
    study, policy = run.study, run.policy(item)
    sample = Sample(study, run.final_lives, Stream.CHECK, runner)
    baselines = {name: study.policy(name) for name in names}
    found = {}
    for name, baseline in baselines.items():
        result = measure(sample, policy, baseline)
        saving = allowing_for_failures(result.saving, item, sample.lives)
        found[name] = replace(
            result, saving=saving, worse_in=worse_in(study, item, run.named[name])
        )
    claimed = [name for name, each in found.items() if each.saving.low > 0 and not each.worse_in]
    pairs = [(policy, baselines[name]) for name in claimed]
    for name, long_run in zip(claimed, long_runs(study, pairs, runner), strict=True):
        found[name] = replace(found[name], long_run=long_run)
    return found
