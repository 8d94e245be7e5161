"""What a policy means in a study, and the decision space of such policies."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import ValidationError

from durafront.simulator.errors import KeyMistakeError, suggestion
from durafront.simulator.keys.schedule import AFTER_INTERVAL
from durafront.simulator.keys.schema import Value, Variable, expand
from durafront.simulator.policies import by_condition
from durafront.simulator.policies.by_condition import (
    CALENDAR,
    DO_NOTHING,
    INSPECTION,
    NOTHING,
    wait_at,
)

from .engine.walk import Rules
from .keys.parameters import NEW_CI, Loss, Policy
from .keys.structure import MOST_EVENTS, Structure

_INSPECTION_KEYS = ("interval", "level", "trigger")
# A range cannot say "never", so a further variable chooses which keys a policy has.
STRATEGIES = {
    "run-to-failure": (),
    "age": ("age",),
    INSPECTION: _INSPECTION_KEYS,
    "age-and-inspection": ("age", *_INSPECTION_KEYS),
    CALENDAR: ("repair_every",),
    # The other models' name for the first.
    DO_NOTHING: (),
}
# A failure that is found is always replaced, so no structure is left at CI 0.
_SOUND = range(NEW_CI, 0, -1)
_WAIT_NAMES = [f"interval_{ci}" for ci in range(NEW_CI + 1)]


def acting_level(policy: Policy, loss: Loss) -> float:
    """The least loss at which an inspection leads to replacement, or infinity if none can."""
    level = min(loss.at_ci(policy.trigger or 0), math.inf if policy.level is None else policy.level)
    finds_nothing = level >= loss.limit and loss.failure_noticed == "at-once"
    return math.inf if policy.interval is None or finds_nothing else level


def left_at(policy: Policy, loss: Loss) -> list[int]:
    """The CIs at which an inspection can leave the structure."""
    level = acting_level(policy, loss)
    return [ci for ci in _SOUND if ci == NEW_CI or loss.at_ci(ci) < level]


def _waited_at(model: Structure[Any], policy: Policy) -> list[int]:
    """The CIs whose waits a policy uses."""
    left, start = left_at(policy, model.loss), model.found_ci
    waits_first = model.first_inspection == AFTER_INTERVAL and not model.just_inspected
    if waits_first and start not in left and wait_at(policy.interval, start) is not None:
        return [*left, start]
    return left


def first_visit(model: Structure[Any], policy: Policy) -> float:
    """A start that is worse than any for which the policy has a wait gets its shortest one."""
    if policy.interval is None:
        return math.inf
    waits = (wait_at(policy.interval, ci) or math.inf for ci in left_at(policy, model.loss))
    return float(model.first_visit(wait_at(policy.interval, model.found_ci) or min(waits)))


def rules(model: Structure[Any], policy: Policy) -> Rules:
    waits = np.array([wait_at(policy.interval, ci) or math.inf for ci in range(NEW_CI + 1)], float)
    return Rules(
        age=float(policy.age or math.inf),
        repair_every=float(policy.repair_every or math.inf),
        level=float(acting_level(policy, model.loss)),
        first_visit=first_visit(model, policy),
        first_is_free=model.first_visit_is_free,
        has_one_wait=not isinstance(policy.interval, dict),
        waits=waits,
        discounts=(1.0 + model.discount_rate) ** -waits,
    )


def _check_values(model: Structure[Any], policy: Policy) -> None:
    table = policy.interval if isinstance(policy.interval, dict) else {}
    spans = {f"interval.{key}": wait for key, wait in table.items()}
    spans |= {key: getattr(policy, key) for key in ("age", "interval", "repair_every")}
    shortest, limit = model.years / MOST_EVENTS, model.loss.limit
    for key, years in spans.items():
        if isinstance(years, int | float) and years < shortest:
            raise KeyMistakeError(
                key,
                f"is {years:g} years, which comes round more than {MOST_EVENTS} times within the "
                f"horizon. Give {shortest:g} or more.",
            )
    if policy.level is not None and policy.level > limit:
        raise KeyMistakeError(
            "level",
            f"is {policy.level:g}, beyond failure at loss.limit = {limit:g}. "
            "Give a lower level, in the same unit.",
        )


def check(model: Structure[Any], policy: Policy) -> None:
    _check_values(model, policy)
    if policy.repair_every is not None and len(policy.model_dump(exclude_none=True)) > 1:
        raise KeyMistakeError(
            "repair_every", "replaces by the calendar alone. Remove it, or the policy's other keys."
        )
    has_rule = policy.level is not None or policy.trigger is not None
    if has_rule and policy.interval is None:
        raise KeyMistakeError(
            "trigger" if policy.level is None else "level",
            "can only be seen at an inspection. Add interval, the years between inspections.",
        )
    if policy.interval is not None and not has_rule and not model.failure_is_hidden:
        raise KeyMistakeError(
            "interval", "has no rule to act on. Add level or trigger, at which to replace."
        )
    by_condition.check_waits(policy.interval, left_at(policy, model.loss))


def canonical(model: Structure[Any], policy: Policy) -> Policy:
    """An age or a wait beyond the horizon stays, since it changes what is handed on."""
    keys, loss = policy.model_dump(exclude_none=True), model.loss
    if policy.level is not None and policy.trigger is not None:
        del keys["trigger" if policy.level < loss.at_ci(policy.trigger) else "level"]
    if isinstance(policy.interval, dict):
        keys["interval"] = by_condition.waits_used(policy.interval, _waited_at(model, policy))
    is_free = model.costs.inspection == 0 and not model.quantities
    if is_free and acting_level(policy, loss) == math.inf:
        keys = {key: value for key, value in keys.items() if key not in _INSPECTION_KEYS}
    return Policy(**keys)


def variables(model: Structure[Any]) -> list[Variable]:
    """The strategy, then the keys of `[space]`. Left out, the strategy is any that they allow."""
    if not model.space:
        return []
    space = {key: choices for key, choices in sorted(model.space.items()) if key != "strategy"}
    known = ["strategy", *Policy.model_fields, "interval_by_ci", *_WAIT_NAMES]
    for key in space:
        if key not in known:
            raise KeyMistakeError(key, f"unknown key. {suggestion(key, known)}")
    units = {"age": "years", "level": model.loss_unit}
    found = [
        Variable(item.name, _usable(item, model.loss), item.unit)
        for item in by_condition.space_variables(space, _SOUND, units)
        if item.name != "strategy"
    ]
    for variable in found:
        _check_variable(model, variable)
    check(model, from_genes({item.name: item.values[0] for item in found}))
    given = {"interval" if key.startswith("interval") else key for key in space}
    missing = {
        name: [key for key in keys if key not in (*given, "level", "trigger")]
        for name, keys in STRATEGIES.items()
    }
    possible = [name for name in STRATEGIES if not missing[name] and name != DO_NOTHING]
    chosen = expand(model.space.get("strategy", possible))
    for name in map(str, chosen):
        if name not in STRATEGIES:
            raise KeyMistakeError("strategy", f"has {name!r}. {suggestion(name, STRATEGIES)}")
        if missing[name]:
            mend = f"Add {missing[name][0]} to [space] for it."
            raise KeyMistakeError("strategy", f"has {name!r}. {mend}")
    return [Variable("strategy", chosen), *found]


def _usable(variable: Variable, loss: Loss) -> tuple[Value, ...]:
    """Levels beyond failure are left out, so that one space serves a sweep over the limit."""
    values = variable.values
    if variable.name != "level":
        return values
    usable = tuple(value for value in values if isinstance(value, str) or value <= loss.limit)
    return usable or values


def _check_variable(model: Structure[Any], variable: Variable) -> None:
    """A strategy hides the keys that it does not use, so each value is tried here by itself."""
    key = variable.name if variable.name in model.space else "interval_by_ci"
    wanted = {"trigger": "whole numbers from 0 to 9", "level": "numbers from 0 to the limit"}
    for value in variable.values:
        if value == NOTHING and variable.name in _WAIT_NAMES:
            continue
        name = "interval" if variable.name in _WAIT_NAMES else variable.name
        try:
            _check_values(model, Policy.model_validate({name: value}))
        except ValidationError:
            mend = wanted.get(name, "numbers of years above 0")
            raise KeyMistakeError(key, f"has {value!r}. Give {mend}.") from None
        except KeyMistakeError as error:
            raise KeyMistakeError(key, str(error)) from None


def from_genes(genes: Mapping[str, Value]) -> Policy:
    keys = by_condition.policy_keys({**genes, "strategy": INSPECTION}, ())
    keys |= {"repair_every": genes.get("repair_every")}
    used = STRATEGIES[str(genes.get("strategy", "age-and-inspection"))]
    return Policy.model_validate({key: keys[key] for key in used if key in keys})


def to_genes(model: Structure[Any], policy: Policy) -> dict[str, Value]:
    keys, known = policy.model_dump(exclude_none=True), model.variable_values
    genes = by_condition.policy_genes(keys, _waited_at(model, policy))
    if policy.age is not None:
        genes["strategy"] = "age" if policy.interval is None else "age-and-inspection"
    elif not keys and DO_NOTHING not in known.get("strategy", ()):
        genes["strategy"] = "run-to-failure"
    if policy.trigger is not None and "trigger" not in known:
        genes["level"] = model.loss.at_ci(policy.trigger)
    return by_condition.shared_wait(genes, known)
