"""What a policy means in a study, and the space of such policies."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import ValidationError

from durafront.simulator.errors import KeyMistakeError
from durafront.simulator.keys.schedule import AFTER_INTERVAL
from durafront.simulator.keys.schema import Value, Variable, expand
from durafront.simulator.policies.by_condition import NOTHING, check_waits, wait_at, waits_used
from durafront.simulator.policies.space import PolicySpace, Work
from durafront.simulator.policies.variables import (
    CALENDAR,
    DO_NOTHING,
    INSPECTION,
    WAIT_AT,
    missing_keys,
)

from .engine.walk import Rules
from .keys.parameters import NEW_CI, Loss
from .keys.policy import Policy
from .keys.structure import MOST_EVENTS, Structure

_RUN_TO_FAILURE, _AGE_AND_INSPECTION = "run-to-failure", "age-and-inspection"
_STRATEGIES = {
    _RUN_TO_FAILURE: (),
    "age": ("age",),
    INSPECTION: ("interval",),
    _AGE_AND_INSPECTION: ("age", "interval"),
    CALENDAR: ("repair_every",),
    # The other models' name for the first.
    DO_NOTHING: (),
}
_INSPECTION_KEYS = ("interval", "level", "trigger")
# A failure that is found is always replaced, so no structure is left at CI 0.
_SOUND = range(NEW_CI, 0, -1)


def acting_level(policy: Policy, loss: Loss) -> float:
    """The least loss at which an inspection leads to replacement, or infinity if none can."""
    level = min(loss.at_ci(policy.trigger or 0), math.inf if policy.level is None else policy.level)
    finds_nothing = level >= loss.limit and loss.failure_noticed == "at-once"
    return math.inf if policy.interval is None or finds_nothing else level


def left_at(policy: Policy, loss: Loss) -> list[int]:
    """The CIs at which an inspection can leave the structure."""
    level = acting_level(policy, loss)
    return [ci for ci in _SOUND if ci == NEW_CI or loss.at_ci(ci) < level]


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


class Space(PolicySpace[Structure[Any], Policy]):
    strategies = _STRATEGIES
    known_keys = ("strategy", *Policy.model_fields, "interval_by_ci", *sorted(WAIT_AT.values()))
    order = ("strategy",)
    conditions = _SOUND

    @property
    def units(self) -> Mapping[str, str]:
        return {"age": "years", "level": self.model.loss_unit}

    def table(self) -> Mapping[str, Any]:
        """A range cannot say "never", so there is always a strategy. Left out, it is any that the
        other keys allow."""
        table = dict(sorted(super().table().items()))
        missing = missing_keys(table, self.strategies)
        possible = [name for name in self.strategies if not missing[name] and name != DO_NOTHING]
        return {"strategy": possible} | table

    def variables(self) -> list[Variable]:
        """The first strategy may hide keys that are at odds, so all are tried together."""
        if found := super().variables():
            first = {item.name: item.values[0] for item in found}
            self.check(self.policy_from(first | {"strategy": _AGE_AND_INSPECTION}))
        return found

    def usable(self, variable: Variable, key: str) -> Iterable[Value]:
        name, values = variable.name, variable.values
        if name == "strategy":
            # In the study's own order, on which its runs depend.
            return expand(self.table()[name])
        if name == "level":
            # Those beyond failure are left out, so that one space serves a sweep over the limit.
            limit = self.model.loss.limit
            values = tuple(it for it in values if isinstance(it, str) or it <= limit) or values
        for value in values:
            if name not in WAIT_AT.values():
                self._check_alone(key, name, value)
            elif value != NOTHING:
                self._check_alone(key, "interval", value)
        return values

    def _check_alone(self, key: str, name: str, value: Value) -> None:
        """A strategy hides the keys that it does not use, so each value is tried by itself."""
        wanted = {"trigger": "whole numbers from 0 to 9", "level": "numbers from 0 to the limit"}
        try:
            _check_values(self.model, Policy.model_validate({name: value}))
        except ValidationError:
            mend = wanted.get(name, "numbers of years above 0")
            raise KeyMistakeError(key, f"has {value!r}. Give {mend}.") from None
        except KeyMistakeError as error:
            raise KeyMistakeError(key, str(error)) from None

    def left_at(self, policy: Policy) -> list[int]:
        """With the start, where the first inspection waits for it."""
        model = self.model
        left, start = left_at(policy, model.loss), model.found_ci
        waits_first = model.first_inspection == AFTER_INTERVAL and not model.just_inspected
        if waits_first and start not in left and wait_at(policy.interval, start) is not None:
            return [*left, start]
        return left

    def work(self, policy: Policy) -> dict[int, Work]:
        """Every rule replaces from some loss on, and at failure, so none can be out of order."""
        return {}

    def all_genes(self, policy: Policy) -> dict[str, Value]:
        genes, searched = super().all_genes(policy), self.model.variable_values
        if genes["strategy"] == _RUN_TO_FAILURE and DO_NOTHING in searched.get("strategy", ()):
            genes["strategy"] = DO_NOTHING
        if policy.trigger is not None and "trigger" not in searched:
            genes["level"] = self.model.loss.at_ci(policy.trigger)
        return genes

    def calendars(self, years: Sequence[float]) -> list[Policy]:
        """Replacing at an age needs no inspection either, and is mostly the better of the two."""
        keys = ("repair_every", "age")
        return [Policy.model_validate({key: wait}) for wait in years for key in keys]

    def check(self, policy: Policy) -> None:
        model = self.model
        _check_values(model, policy)
        if policy.repair_every is not None and len(policy.model_dump(exclude_none=True)) > 1:
            raise KeyMistakeError(
                "repair_every",
                "replaces by the calendar alone. Remove it, or the policy's other keys.",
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
        check_waits(policy.interval, left_at(policy, model.loss))

    def canonical(self, policy: Policy) -> Policy:
        """An age or a wait beyond the horizon stays, since it changes what is handed on."""
        keys, model, loss = policy.model_dump(exclude_none=True), self.model, self.model.loss
        if policy.level is not None and policy.trigger is not None:
            del keys["trigger" if policy.level < loss.at_ci(policy.trigger) else "level"]
        if isinstance(policy.interval, dict):
            keys["interval"] = waits_used(policy.interval, self.left_at(policy))
        is_free = model.costs.inspection == 0 and not model.quantities
        if is_free and acting_level(policy, loss) == math.inf:
            keys = {key: value for key, value in keys.items() if key not in _INSPECTION_KEYS}
        return Policy(**keys)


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
