"""The part of `advise` that draws up a programme, for a model of many structures."""

from dataclasses import replace
from typing import Any, cast

from durafront.optimize.compute.runners import Compute
from durafront.problems.study.study import Study
from durafront.results.programme.answer import Programme, programme_for
from durafront.results.runs.run import Run
from durafront.simulator.contract.programme import Budgeted
from durafront.simulator.errors import InputError, KeyMistakeError
from durafront.simulator.keys.schema import is_number

from .evaluating import PolicySource, given_policy

_MOST_BUDGET = 1e14


def draw_up(
    study: Study,
    run: Run | None,
    policy: PolicySource | None,
    is_policy_fixed: bool,
    yearly_budget: float | None,
    years: int,
) -> Programme:
    """Without `yearly_budget`, the budget is that of `policy`. Unless `is_policy_fixed`, the rules
    are the best at that budget, of those of the run's front and the study's named policies."""
    study = study.with_overrides({"just_inspected": True, "first_inspection": 0})
    model = cast(Budgeted, study.model)
    policies: dict[str, Any] = {} if policy is None else dict([given_policy(study, policy)])
    if yearly_budget is None:
        yearly_budget = model.budget_of(next(iter(policies.values())))
    elif not (is_number(yearly_budget) and 0 <= yearly_budget <= _MOST_BUDGET):
        raise InputError(
            f"--yearly-budget is {yearly_budget}. Give a sum from 0 to {_MOST_BUDGET:g}, in the "
            "unit of the study's costs."
        )
    if not is_policy_fixed:
        front = (given_policy(study, item) for item in (run.front if run else ()))
        policies |= dict(front) | study.model.policies
        # A policy that can take no budget would only stand in for doing nothing.
        policies = {
            name: rules
            for name, rules in policies.items()
            if model.budget_of(model.with_budget(rules, 1.0)) is not None
        } or policies
    if not policies:
        raise InputError(
            f"{study.document.origin} names no policy. Add a [policies.NAME] table, or run "
            "durafront optimize and name its folder."
        )
    try:
        for rules in policies.values():
            study.model.check_policy(model.with_budget(rules, yearly_budget))
    except KeyMistakeError as error:
        raise InputError(f"--yearly-budget: {error}") from None
    with Compute().runner() as runner:
        plan = programme_for(study, policies, yearly_budget, years, runner)
    if is_policy_fixed:
        return plan
    pool = "the run's front and named policies" if run else "the study's named policies"
    note = f"The rules are those of {plan.policy}, the best at this budget of {pool}."
    return replace(plan, notes=[note + " Run durafront optimize to search for better." * (not run)])
