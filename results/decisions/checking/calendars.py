"""What inspecting is worth: a policy against the best that repairs by a fixed calendar."""

from dataclasses import dataclass, replace

from durafront.problems.notebook import evenly
from durafront.problems.sampling.evaluation import Evaluation, evaluate_policies
from durafront.problems.sampling.goals import Goals
from durafront.problems.sampling.sample import Runner, Sample, Stream, run_in_turn
from durafront.results.decisions.choosing.limits import keeps
from durafront.results.decisions.comparing.as_good import cheapest_as_good, compared_metrics
from durafront.results.decisions.comparing.comparison import measure
from durafront.results.runs.run import Run
from durafront.simulator.statistics.estimates import Estimate

# Every report tries the calendars, so they are few, on few lives.
_MOST_CALENDARS, _MOST_LIVES = 150, 1000


@dataclass(frozen=True)
class InspectionWorth:
    """`calendar` is the cheapest of the `tried` calendars that does as well as a policy and keeps
    the study's limits. `worth` is its cost less the policy's, and `share` is that over its cost.
    All three are None if no calendar does as well."""

    tried: int
    lives: int
    calendar: Evaluation | None = None
    worth: Estimate | None = None
    share: float | None = None


def inspection_worth(
    run: Run, item: Evaluation, runner: Runner = run_in_turn
) -> InspectionWorth | None:
    """None if the model has no calendars, or the policy never inspects."""
    study, model, policy = run.study, run.study.model, run.policy(item)
    calendars = list(model.calendar_policies())
    inspections = item.metrics.get("inspections", item.metrics["inspection_cost"])
    if not calendars or not inspections.mean:
        return None
    calendars = [calendars[index] for index in evenly(len(calendars), _MOST_CALENDARS)]
    # A cap on cost says which policies are of interest, and must not hide what a calendar costs.
    limits = [
        limit
        for limit in Goals(study).limits
        if limit.metric != study.cost and keeps(item, [limit])
    ]
    names = dict.fromkeys([study.cost, *compared_metrics(study), *(one.metric for one in limits)])
    lives = min(_MOST_LIVES, run.final_lives, model.chunk_lives())
    sample = Sample(study, lives, Stream.CHECK, runner)
    rows = sample.estimates([*calendars, policy], [study.metrics[name] for name in names])
    *rivals, ours = (Evaluation(str(index), "", {}, row) for index, row in enumerate(rows))
    best = cheapest_as_good(study, (rival for rival in rivals if keeps(rival, limits)), ours)
    found = InspectionWorth(len(calendars), lives)
    if best is None:
        return found
    calendar = calendars[int(best.name)]
    result = measure(sample, policy, calendar, best.metrics[study.cost].mean)
    (described,) = evaluate_policies(sample, ["calendar"], [calendar])
    return replace(found, calendar=described, worth=result.saving, share=result.share)
