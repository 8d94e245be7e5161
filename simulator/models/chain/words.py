"""A policy for a structure of stages, in words."""

from typing import Any

from durafront.simulator.keys.schedule import AFTER_INTERVAL
from durafront.simulator.policies import phrases

from .keys.policy import Policy
from .space import Choices


def named(model: Choices[Any], ci: int) -> str:
    return phrases.ci_range([ci], model.ratings())


def steps(model: Choices[Any], policy: Policy) -> list[tuple[str, str]]:
    """Each action of a policy, with the ratings at which it is taken."""
    rule, found = dict(zip(model.conditions(), model.rule(policy), strict=True)), []
    for run, name in phrases.runs(rule, rule.get):
        if len(run) > 1 and run[-1] == 0:
            found.append((name, f"{named(model, run[0])} or worse"))
        else:
            found.append((name, phrases.ci_range(run, model.ratings())))
    return found


def describe(model: Choices[Any], policy: Policy) -> str:
    if policy.repair_every is not None:
        return phrases.calendar(model.calendar_action(policy), policy.repair_every)
    if policy.interval is None:
        return "Never inspect or repair"
    work = ", ".join(f"{name} at {ratings}" for name, ratings in steps(model, policy))
    return f"Inspect {phrases.waits(policy.interval, model.ratings())}; {work or 'never repair'}"


def instructions(model: Choices[Any], policy: Policy) -> list[str]:
    if policy.repair_every is not None:
        return [
            f"Do not inspect. Carry out '{model.calendar_action(policy)}' "
            f"{phrases.every(policy.repair_every)}, whatever the condition.",
            "If the damage turns out to be too bad for that, do the cheapest work that suits it.",
        ]
    if policy.interval is None:
        return ["Do not inspect, and do not repair."]
    waits = phrases.waits(policy.interval, model.ratings())
    if isinstance(policy.interval, dict):
        waits = f"by the rating at which it is left, after any work: {waits}"
    first = model.first_visit(0.0)
    opening = f"in year {first:g}" if first else "now"
    waits_first = model.first_inspection == AFTER_INTERVAL and not model.just_inspected
    return [
        f"Rate the structure {waits}."
        if waits_first
        else f"Rate the structure {opening}, and then {waits}.",
        *(
            f"On finding {ratings}, carry out '{name}', which restores "
            f"{named(model, model.actions[name].restores_to)}."
            for name, ratings in steps(model, policy)
        ),
        "On any other finding, do nothing until the next inspection.",
    ]


def assumptions(model: Choices[Any]) -> list[str]:
    error = model.inspection.error_sd
    return [
        f"The structure has failed at {named(model, 0)}, and stays so until work is done on it.",
        f"An inspector's rating has an error of {error:g} steps (standard deviation). Work that "
        "does not suit the true condition is paid for, and changes nothing."
        if error
        else "Inspections show the true rating. Actions follow at once.",
    ]
