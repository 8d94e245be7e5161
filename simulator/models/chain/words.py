"""A policy for a structure of stages, in words."""

import itertools
from typing import Any

from durafront.simulator.keys.schedule import AFTER_INTERVAL
from durafront.simulator.policies.by_condition import span_in_words, waits_in_words

from .choices import Choices
from .keys.parameters import Policy


def named(model: Choices[Any], ci: int) -> str:
    return span_in_words([ci], model.ratings())


def steps(model: Choices[Any], policy: Policy) -> list[tuple[str, str]]:
    """Each action of a policy, with the ratings at which it is taken."""
    found = []
    pairs = zip(model.rule(policy), model.conditions(), strict=True)
    for name, group in itertools.groupby(pairs, key=lambda pair: pair[0]):
        levels = [ci for _, ci in group]
        if name is not None and len(levels) > 1 and levels[-1] == 0:
            found.append((name, f"{named(model, levels[0])} or worse"))
        elif name is not None:
            found.append((name, span_in_words(levels, model.ratings())))
    return found


def describe(model: Choices[Any], policy: Policy) -> str:
    if policy.repair_every is not None:
        action = model.calendar_action(policy)
        return f"No inspections; {action} {waits_in_words(policy.repair_every)}"
    if policy.interval is None:
        return "Never inspect or repair"
    work = ", ".join(f"{name} at {ratings}" for name, ratings in steps(model, policy))
    return f"Inspect {waits_in_words(policy.interval, model.ratings())}; {work or 'never repair'}"


def instructions(model: Choices[Any], policy: Policy) -> list[str]:
    if policy.repair_every is not None:
        return [
            f"Do not inspect. Carry out '{model.calendar_action(policy)}' "
            f"{waits_in_words(policy.repair_every)}, whatever the condition.",
            "If the damage turns out to be too bad for that, do the cheapest work that suits it.",
        ]
    if policy.interval is None:
        return ["Do not inspect, and do not repair."]
    waits = waits_in_words(policy.interval, model.ratings())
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
