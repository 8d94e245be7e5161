"""What a front saves over the study's named policies, like for like."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from durafront.problems.sampling.evaluation import Evaluation
from durafront.problems.sampling.sample import Sample
from durafront.results.decisions.choosing.choice import benefit_metric, best_in
from durafront.results.runs.run import Run, Saving

from .as_good import as_good_as, cheapest_as_good
from .comparison import compare_pairs


def savings(
    sample: Sample, front: Sequence[Evaluation], named: Mapping[str, Evaluation]
) -> list[Saving]:
    """For each named policy that some policy of the front does as well as, the cheapest such."""
    pairs = [
        (best, baseline)
        for baseline in named.values()
        if (best := cheapest_as_good(sample.study, front, baseline))
    ]
    found = compare_pairs(sample, pairs, are_its_own=True)
    return [each.as_saving(*pair) for each, pair in zip(found, pairs, strict=True)]


def standing_savings(run: Run) -> dict[str, Saving]:
    """The run's savings by named policy. An older run may have recorded one that is not like for
    like, so any other than today's rule gives is worked out again from the run's figures."""
    recorded = {(saving.named, saving.front_policy): saving for saving in run.savings}
    found = {}
    for name, baseline in run.named.items():
        if best := cheapest_as_good(run.study, run.front, baseline):
            ours, theirs = (item.metrics[run.study.cost] for item in (best, baseline))
            amount, se = theirs.mean - ours.mean, math.hypot(ours.se, theirs.se)
            share = amount / theirs.mean if theirs.mean else 0.0
            saving = recorded.get((name, best.name))
            stands = saving is not None and math.isclose(saving.amount, amount, rel_tol=1e-6)
            found[name] = (
                saving if saving and stands else Saving(name, best.name, amount, se, share)
            )
    return found


@dataclass(frozen=True)
class Improvements:
    """Two ways to improve on today's practice, each None where the front offers none: its
    condition for less money, and its money for a better condition."""

    today: Evaluation
    cheaper: Evaluation | None
    better: Evaluation | None


def improvements(run: Run) -> Improvements | None:
    """None unless the study says which of its policies is today's practice."""
    study, name = run.study, run.study.settings.current_practice
    if name is None or name not in run.named:
        return None
    today, saving = run.named[name], standing_savings(run).get(name)
    by_name = {item.name: item for item in run.front}
    cheaper = by_name[saving.front_policy] if saving and saving.is_claimed else None
    benefit, level = benefit_metric(study), today.metrics[benefit_metric(study).name]
    gaining = [
        item
        for item in as_good_as(study, run.front, today)
        if item.metrics[study.cost].mean <= today.metrics[study.cost].mean
        and not level.low <= item.metrics[benefit.name].mean <= level.high
    ]
    better = best_in(gaining, benefit, study.metrics[study.cost]) if gaining else None
    return Improvements(today, cheaper, better)
