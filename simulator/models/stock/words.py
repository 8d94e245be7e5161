"""A stock's policies and assumptions, in words."""

from collections.abc import Collection
from typing import Any

from durafront.simulator.contract.programme import named_year
from durafront.simulator.errors import some_names
from durafront.simulator.models.chain import words
from durafront.simulator.policies.phrases import listed

from .engine.packing import VALUE_YEARS
from .keys.policy import USUAL_PRIORITY, Policy
from .keys.structure import Structure

_MOST_GRANTS = 3
_VALUE = f"the condition that they add over {VALUE_YEARS} years for their cost"
_PRIORITIES = {
    "best-value": ("best value first", f"by {_VALUE}"),
    "weighted-value": ("best weighted value first", f"by {_VALUE}, times the structure's weight"),
    "worst-first": ("worst first", "from the worst rating to the best"),
    "best-first": ("best rating first", "from the best rating to the worst"),
}


def _money(amount: float) -> str:
    return f"{amount:,.15g}"


def terms(model: Structure[Any]) -> str:
    """What follows a yearly budget, where the years' money differs."""
    growth, grants = model.funding.growth, model.grants[: model.budget_years]
    changes = [
        f"{'a grant' if amount > 0 else 'a cut'} of {_money(abs(amount))} in "
        + named_year(year, model.start_year)
        for year, amount in enumerate(grants.tolist())
        if amount
    ]
    if len(changes) > _MOST_GRANTS:
        changes = [f"grants or cuts in {len(changes)} years"]
    trend = f", {'rising' if growth > 0 else 'falling'} by {abs(100 * growth):g}% a year"
    return trend * bool(growth) + (f", with {listed(changes)}" if changes else "")


def describe(model: Structure[Any], policy: Policy) -> str:
    rules = words.describe(model, policy)
    if policy.yearly_budget is None or not model.is_active(policy):
        return rules
    order = f", {_PRIORITIES[policy.priority or USUAL_PRIORITY][0]}" * any(model.rule(policy))
    return f"{_money(policy.yearly_budget)} a year{order}. {rules}"


def instructions(model: Structure[Any], policy: Policy) -> list[str]:
    steps = [
        step.replace("Rate the structure", "Rate each structure")
        for step in words.instructions(model, policy)
    ]
    if not model.is_active(policy):
        return steps
    if len(model.holdings.committed):
        steps.append("Carry out the committed jobs in their years, before any other work.")
    if policy.yearly_budget is None:
        return steps
    funding = model.funding
    order = _PRIORITIES[policy.priority or USUAL_PRIORITY][1]
    steps.append(f"Give the work {_money(policy.yearly_budget)} a year{terms(model)}.")
    if funding.urgent_ci is not None:
        urgent = words.named(model, funding.urgent_ci)
        steps.append(f"Fund the jobs at {urgent} or worse first, from the worst on.")
    steps.append(f"Fund the waiting jobs in order, {order}.")
    if funding.staging and funding.most_stages != 1:
        most = f" Cut no structure into more than {funding.most_stages} stages."
        steps.append(
            "Where the money runs out, do as much of the next job as it pays for, in a stage with "
            f"an area of at least {funding.smallest_stage:,g}." + most * bool(funding.most_stages)
        )
    return [
        *steps,
        "Keep what is left for the first job that waits, and carry it over to the next year."
        if funding.carry_over
        else "Spend what is left on any later job that it pays for. It lapses at the year's end.",
    ]


def assumptions(model: Structure[Any]) -> list[str]:
    error = model.inspection.error_sd
    return [
        f"The stock has {model.structures.count:,} structures with an area of {model.extent:,.0f}. "
        "Their ratings in the table are taken as true today. Condition and shares are by area.",
        f"Good is {words.named(model, model.good_ci)} or better, and poor is "
        f"{words.named(model, model.poor_ci)} or worse. The backlog is the cost of the cheapest "
        "work that would make all area good.",
        "The yearly budget pays for work. Inspections and failures are costs on top of it. Money "
        "arrives at the start of each year, and earns no interest.",
        f"An inspector's rating has an error of {error:g} steps (standard deviation)."
        if error
        else "Inspections show the true rating.",
        "A job is ordered on the latest rating. If it no longer suits the true condition when it "
        "is done, it is paid for and changes nothing.",
        "Structures deteriorate independently, except that any error of the fitted rates is the "
        "same for all of them.",
    ]


def warnings(model: Structure[Any]) -> list[str]:
    listed = {name.casefold(): name for name in model.structures.coded("group")[0] if name}
    defined = {name.casefold(): name for name in model.groups}
    found = []
    if defined and (plain := [name for key, name in listed.items() if key not in defined]):
        found.append(
            f"The table's group(s) {some_names(plain)} have no [groups.NAME] table, and take the "
            "study's own rates and costs."
        )
    if unused := [name for key, name in defined.items() if key not in listed]:
        found.append(f"No structure is in the group(s) {some_names(unused)}. Check the spelling.")
    if late := int((model.commitments[0] >= model.budget_years).sum()):
        found.append(
            f"{late:,} commitment(s) fall at or after the horizon. Those structures get no work."
        )
    if model.grants[model.budget_years :].any():
        found.append("A grant or cut falls at or after the horizon, and changes nothing.")
    beyond = [
        str(ci)
        for ci in model.conditions()
        if ci < model.good_ci
        and not any(
            item.improves(ci) and item.restores_to >= model.good_ci
            for item in model.actions.values()
        )
    ]
    if beyond:
        found.append(f"No action makes CI {', '.join(beyond)} good, so the backlog leaves it out.")
    return found


def goal_warnings(model: Structure[Any], goals: Collection[str]) -> list[str]:
    if "yearly_budget" in model.space and not {"yearly_budget", "yearly_outlay"} & set(goals):
        return [
            "No objective counts the yearly budget, so the front favours large budgets that are "
            "spent at once. To trade the budget against condition, set "
            'objectives = ["yearly_outlay", "mean_ci"].'
        ]
    return []
