"""Every first step, costed on the same lives with the policy followed after it."""

import math
from collections import ChainMap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from durafront.problems.sampling.chunks import Chunk
from durafront.problems.sampling.sample import Sample
from durafront.problems.study.study import Study
from durafront.simulator.arrays import Floats
from durafront.simulator.contract.metrics import Metric
from durafront.simulator.contract.model import AnyModel
from durafront.simulator.keys.shared import SHORTEST_HORIZON
from durafront.simulator.policies.by_condition import wait_at
from durafront.simulator.statistics.estimates import Estimate, Tally, estimate, tally

from .forecast import Forecaster, Range, Start, Step, has_failed

# A failure is near if it comes before the policy's next visit, taken as between these many years.
_NEAR_YEARS = (5.0, 10.0)
_PRICED_LIVES = 1000
BEFORE_NEXT, NEAR = "failure_before_next", "failure_soon"


@dataclass(frozen=True)
class Work:
    """What a policy or a first step does today. `actions` has `action`, and any work that goes
    with it. `area` is in square metres, where work may cover only a part of the structure."""

    action: str | None
    actions: list[str]
    cost_now: float
    cost_now_range: Range
    area: float | None
    next_inspection: float | None
    next_work: float | None

    @property
    def next_visit(self) -> float | None:
        return self.next_work if self.next_inspection is None else self.next_inspection


@dataclass(frozen=True)
class Option(Work):
    """A first step, with the figures over the study's horizon from today. `cost` is the study's
    cost. A structure that has failed counts as failing only if it stays so or fails again."""

    cost: Estimate
    mean_ci: Estimate
    failure_before_next: Estimate
    failure_probability: Estimate
    is_policy: bool
    is_recommended: bool = False


@dataclass(frozen=True)
class Candidate:
    """An option with all that a recommendation weighs. `changes` are its figures less those of the
    policy's own step, life by life. `left_failed` is a share of lives."""

    start: Start
    option: Option
    figures: dict[str, Estimate]
    changes: dict[str, Estimate]
    left_failed: float


class _Today(NamedTuple):
    start: Start
    step: Step
    work: Work
    left_failed: float
    starts_failed: bool


class _Case(NamedTuple):
    """One start in a task. Each span of years has a model that ends with it, where lives that
    start failed need one."""

    model: AnyModel
    policy: Any
    spans: dict[str, tuple[float, AnyModel | None]]


class Weigher:
    """`study` starts from today, and `years` is the span of risk where no visit is planned."""

    def __init__(self, study: Study, forecaster: Forecaster, years: int) -> None:
        self.study, self.years = study, years
        self._price_scatter = study.model.uncertainty.action_cost
        if self._price_scatter:
            # The factor on prices averages 1 and sways no decision, so it would only add noise.
            known = study.with_overrides({"uncertainty.action_cost": 0.0})
            forecaster = Forecaster(known, forecaster.start.policy, forecaster.runner)
        self._forecaster = forecaster
        lives = min(_PRICED_LIVES, forecaster.lives, study.model.chunk_lives())
        self._paths_now = Sample(forecaster.variant(SHORTEST_HORIZON), lives).chunks[0].draw()
        self._own = self._today(forecaster.start)
        self.near_years = float(np.clip(self._own.work.next_visit or years, *_NEAR_YEARS))

    @property
    def own_step(self) -> Step:
        return self._own.step

    def work_of(self, policy: Any) -> Work:
        """What another policy would do today."""
        return self._today(Start(policy)).work

    def _today(self, start: Start) -> _Today:
        forecaster = self._forecaster.starting(start)
        step, model = forecaster.next_step(), forecaster.variant(SHORTEST_HORIZON).model
        lives = model.simulate(self._paths_now, start.policy)
        paid = lives["maintenance_cost"]
        costs = paid[paid > 0] if step.actions and paid.any() else np.zeros(1)
        action = next(iter(step.actions), None)
        work = Work(
            action,
            list(step.actions),
            # Less the running cost of the moment that was simulated.
            float(f"{costs.mean():.7g}"),
            Range.of(np.outer(costs, self._price_factors())),
            None if action is None else model.area_worked(action, lives),
            step.next_inspection,
            step.next_work,
        )
        left_failed = float((lives["years_failed"] > 0).mean())
        return _Today(start, step, work, left_failed, bool((lives["lifetime"] == 0).any()))

    def _price_factors(self) -> Floats:
        from scipy.special import ndtri

        scatter = self._price_scatter
        scores = ndtri((np.arange(200) + 0.5) / 200) if scatter else np.zeros(1)
        return np.asarray(np.exp(scatter * scores - scatter**2 / 2))

    def _other_starts(self) -> list[Start]:
        model, (start, _, own, *_) = self.study.model, self._own
        interval = getattr(start.policy, "interval", None)
        # Without a finding the first step is to get one, and `earliest_work` allows none yet.
        if model.earliest_work or (interval is not None and not model.just_inspected):
            return []
        ci = self._forecaster.condition_today()
        starts = [replace(start, action=name) for name in model.opening_actions(ci)]
        if interval is None:
            return [replace(start, delay=1.0), *starts] if own.actions else starts
        wait = own.next_inspection or math.inf
        if own.actions:
            wait = min(wait, wait_at(interval, ci) or _shortest(interval), _NEAR_YEARS[1])
            starts.insert(0, replace(start, delay=wait))
        half = min(wait / 2, _NEAR_YEARS[1])
        return [replace(start, delay=float(math.floor(half)) or half), *starts]

    def candidates(self) -> list[Candidate]:
        """The policy's own step first."""
        steps = [self._own]
        for today in map(self._today, self._other_starts()):
            is_done = today.start.action is None or today.start.action in today.work.actions
            is_own = today.start.action is not None and today.work.actions == steps[0].work.actions
            if is_done and not is_own:
                steps.append(today)
        figures, changes = self._simulated(list(map(self._case, steps)))
        return [
            Candidate(today.start, self._option(today, own), own, change, today.left_failed)
            for today, own, change in zip(steps, figures, changes, strict=True)
        ]

    def _option(self, today: _Today, figures: Mapping[str, Estimate]) -> Option:
        return Option(
            **vars(today.work),
            cost=figures[self.study.cost],
            mean_ci=figures["mean_ci"],
            failure_before_next=figures[BEFORE_NEXT],
            failure_probability=figures["failure_probability"],
            is_policy=today is self._own,
        )

    def _case(self, today: _Today) -> _Case:
        forecaster, model = self._forecaster.starting(today.start), self.study.model
        spans = {BEFORE_NEXT: today.work.next_visit or self.years, NEAR: self.near_years}
        return _Case(
            forecaster.variant(model.horizon).model,
            today.start.policy,
            {
                name: (span, forecaster.variant(span).model)
                if today.starts_failed or span > model.years
                else (span, None)
                for name, span in spans.items()
            },
        )

    def _simulated(self, cases: Sequence[_Case]) -> list[list[dict[str, Estimate]]]:
        """The figures of each case, and then its changes from the first."""
        study, forecaster = self.study, self._forecaster
        names = [study.cost, "mean_ci", "failure_probability", study.model.risk_metric]
        names += [*study.settings.objectives, *study.settings.constraints]
        names += study.model.comparable_in()
        metrics = [study.metrics[name] for name in dict.fromkeys(names)]
        metrics += [Metric(name, "", statistic="probability") for name in (BEFORE_NEXT, NEAR)]
        means = [replace(metric, statistic="mean") for metric in metrics if metric.is_mean]
        chunks = Sample(forecaster.variant(study.model.horizon), forecaster.fewer_lives).chunks
        by_chunk = forecaster.runner(_options_task, chunks, (cases, metrics, means))
        return [
            [
                {metric.name: estimate(metric, tallies) for metric in measured}
                for tallies in zip(*(chunk[part] for chunk in by_chunk), strict=True)
            ]
            for part, measured in enumerate((metrics, means))
        ]


def _shortest(interval: Any) -> float:
    return min(wait_at(interval, ci) or math.inf for ci in range(10))


def _options_task(
    chunk: Chunk, cases: Sequence[_Case], metrics: Sequence[Metric], means: Sequence[Metric]
) -> tuple[list[Tally], list[Tally]]:
    drawn = {chunk.model.horizon: chunk.draw()}

    def simulate(model: AnyModel, policy: Any) -> Mapping[str, Floats]:
        if model.horizon not in drawn:
            drawn[model.horizon] = replace(chunk, model=model).draw()
        return model.simulate(drawn[model.horizon], policy)

    found = []
    for model, policy, spans in cases:
        lives = simulate(model, policy)
        failed = has_failed(lives)
        failures = {"failure_probability": failed}
        for name, (span, shorter) in spans.items():
            within = failed * (lives["lifetime"] <= span)
            failures[name] = within if shorter is None else has_failed(simulate(shorter, policy))
        found.append(ChainMap(failures, lives))  # type: ignore[arg-type]
    names, group = [metric.outputs[0] for metric in means], chunk.model.group_size(chunk.lives)
    changes = (
        {name: np.subtract(lives[name], found[0][name], dtype=float) for name in names}
        for lives in found
    )
    return (
        [tally(lives, metrics, group) for lives in found],
        [tally(change, means, group) for change in changes],
    )
