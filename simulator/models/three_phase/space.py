"""The decision variables of the three-phase model, and policies to and from them."""

import itertools
from collections.abc import Mapping
from typing import Any

from durafront.simulator.errors import KeyMistakeError, suggestion
from durafront.simulator.keys.schema import Value, Variable, expand
from durafront.simulator.policies import by_condition
from durafront.simulator.policies.by_condition import NOTHING

from .engine.rules import Rulebook
from .keys.physics import NEW
from .keys.policy import MOST_STEPS, REPAIR, Policy, Step
from .keys.structure import Structure
from .records import NONE

_PLAIN = (
    "trigger", "forecast_ci", "forecast_chance", "action", "at_construction", "after_repair",
    "plan", "interval", "interval_after_repair", "repair_every", "strategy",
)  # fmt: skip
_WAITS = {ci: f"interval_{ci}" for ci in range(NEW, -1, -1)}
_ACTIONS = {ci: f"action_{ci}" for ci in range(NEW, -1, -1)}
_STEPS = [(f"step_{number}_ci", f"step_{number}_action") for number in range(1, MOST_STEPS + 1)]
_VARIABLES = (*_PLAIN, *itertools.chain(*_STEPS), *_ACTIONS.values(), *_WAITS.values())
_SHORTHANDS = ("interval_by_ci", "action_by_ci")
_UNITS = {name: "CI" for name in _VARIABLES if name.endswith(("trigger", "_ci"))}


def variables(book: Rulebook) -> list[Variable]:
    structure, space = book.structure, book.structure.space
    for name in space:
        if name not in _VARIABLES and name not in _SHORTHANDS:
            mend = suggestion(name, (*_PLAIN, *_SHORTHANDS, *_STEPS[0], "interval_9", "action_9"))
            raise KeyMistakeError(name, f"unknown key. {mend}")
    if not space.keys() & {"interval", "interval_by_ci"} and (
        "repair_every" not in space
        or space.keys() - {"repair_every", "strategy", *structure.calendar_keys}
    ):
        raise KeyMistakeError("interval", "is missing. Add it, or interval_by_ci.")
    for ci_key, action_key in _STEPS:
        if action_key in space and ci_key not in space:
            raise KeyMistakeError(ci_key, "is missing. Give the CI at which the step is taken.")

    found = []
    for variable in by_condition.space_variables(space, structure.conditions(), _UNITS):
        name, values = variable.name, variable.values
        if name in _ACTIONS.values():
            # Actions that fall back to the same thing at this CI are one choice.
            key = name if name in space else "action_by_ci"
            taken = (_checked_action(book, key, value)[int(name[-1])] for value in values)
            values = tuple(map(book.name, dict.fromkeys(taken)))
        elif name == "at_construction":
            dropped = dropped_at_construction(book)
            values = tuple(dict.fromkeys(NOTHING if it in dropped else it for it in values))
        found.append(Variable(name, values, variable.unit))
    return sorted(found, key=lambda variable: _VARIABLES.index(variable.name))


def dropped_at_construction(book: Rulebook) -> list[str]:
    """The treatments that the study names for its start, and that an existing structure is past."""
    structure = book.structure
    named = [policy.at_construction for policy in structure.policies.values()]
    named += expand(structure.space.get("at_construction", NOTHING))  # type: ignore[arg-type]
    return [
        name
        for name, action in structure.actions.items()
        if name in named
        and not (structure.starts_new or action.is_repair or name in book.first_treatments)
    ]


def _checked_action(book: Rulebook, key: str, name: Value) -> list[int]:
    if name not in book.taken:
        mend = suggestion(str(name), book.taken)
        raise KeyMistakeError(key, f"there is no action {name!r}. {mend}")
    return book.taken[str(name)]


def policy_from(genes: Mapping[str, Value]) -> Policy:
    keys = by_condition.policy_keys(genes, Structure.calendar_keys)
    steps = [
        {"ci": keys.pop(ci_key), "action": keys.pop(action_key, REPAIR)}
        for ci_key, action_key in _STEPS
        if ci_key in keys
    ]
    if steps := [step for step in steps if step["action"] != NOTHING]:
        keys["sequence"] = steps
    if "action" in keys and not keys.keys() & {"trigger", "forecast_ci"} and "strategy" in genes:
        # Beside `action_by_ci`, this variable serves the calendar alone.
        keys = {key: it for key, it in keys.items() if key != "action" or "repair_every" in keys}
    return Policy.model_validate(keys)


def genes(
    book: Rulebook, policy: Policy, names: Mapping[str, tuple[Value, ...]]
) -> dict[str, Value]:
    """The values of the named variables that shape what the policy does."""
    decisions = book.decisions(policy)
    found: dict[str, Any] = {
        "action": policy.action or (REPAIR if max(decisions.action[-1]) != NONE else NOTHING),
        "at_construction": book.at_construction(policy) or NOTHING,
        "after_repair": (policy.after_repair or NOTHING) if decisions.repairs else None,
    }
    if policy.interval is not None:
        found |= _genes_of_inspections(book, policy, names)
    elif policy.repair_every is not None:
        found |= {"strategy": by_condition.CALENDAR, "repair_every": policy.repair_every}
    else:
        found = {"strategy": by_condition.DO_NOTHING}
    if found.get("action") == REPAIR and REPAIR not in names.get("action", [REPAIR]):
        highest = NEW if policy.trigger is None else policy.trigger
        alike = (name for name in names["action"] if _is_standard(book, str(name), highest))
        found["action"] = next(alike, REPAIR)
    return {name: value for name, value in found.items() if value is not None and name in names}


def _genes_of_inspections(
    book: Rulebook, policy: Policy, names: Mapping[str, tuple[Value, ...]]
) -> dict[str, Any]:
    decisions, interval = book.decisions(policy), policy.interval
    found: dict[str, Any] = {
        "strategy": by_condition.INSPECTION,
        "interval_after_repair": policy.interval_after_repair or policy.wait(NEW),
        "trigger": policy.trigger,
        "forecast_ci": policy.forecast_ci,
        "forecast_chance": policy.forecast_chance,
        "plan": book.plan_names[book.plan_index(policy)],
    }
    table = interval if isinstance(interval, dict) else {by_condition.OTHER: interval}
    for ci in reversed(decisions.left_at):
        name = _WAITS[ci] if _WAITS[ci] in names else "interval"
        found[name] = table.get(str(ci), table.get(by_condition.OTHER))
    triggered = policy.trigger if "trigger" in names and policy.trigger is not None else -1
    for ci in decisions.readings:
        if ci > triggered:
            found[_ACTIONS[ci]] = book.name(decisions.action[-1][ci])
    steps = policy.sequence or []
    for number, (ci_key, action_key) in enumerate(_STEPS):
        if ci_key not in names:
            continue
        found[action_key] = steps[number].action if number < len(steps) else NOTHING
        found[ci_key] = steps[number].ci if number < len(steps) else None
        if found[action_key] == REPAIR and REPAIR not in names.get(action_key, [REPAIR]):
            alike = (n for n in names[action_key] if _is_standard(book, str(n), steps[number].ci))
            found[action_key] = next(alike, REPAIR)
    return found


def _is_standard(book: Rulebook, action: str, ci: int) -> bool:
    """Whether an action comes to the standard repair at this CI and at every lower one."""
    return book.taken[action][: ci + 1] == book.taken[REPAIR][: ci + 1]


def canonical(book: Rulebook, policy: Policy) -> Policy:
    """Drop waits at CIs where the structure is never left, and actions that are never taken."""
    decisions = book.decisions(policy)
    changes: dict[str, Any] = {"at_construction": book.at_construction(policy)}
    if decisions.left_at:
        changes["interval"] = by_condition.waits_used(policy.interval, decisions.left_at)
    elif policy.interval_after_repair is not None:
        # Every inspection repairs, so the wait after a repair is the only one.
        changes |= {"interval": policy.interval_after_repair, "interval_after_repair": None}
    standing = decisions.action[-1]
    acting = [ci for ci in decisions.readings if standing[ci] != NONE]
    if policy.actions is not None:
        above = [ci for ci in acting if policy.trigger is None or ci > policy.trigger]
        changes["actions"] = {str(ci): book.name(standing[ci]) for ci in above[::-1]} or None
        acting = acting[: len(acting) - len(above)]
    if not acting:
        changes |= dict.fromkeys(("trigger", "forecast_ci", "forecast_chance"))
    elif policy.trigger is not None:
        changes["trigger"] = max(ci for ci in decisions.readings if ci <= policy.trigger)
    is_standard = all(standing[ci] == book.taken[REPAIR][ci] for ci in acting)
    if policy.action and is_standard and (acting or policy.repair_every is None):
        changes["action"] = None
    if policy.sequence:
        changes["sequence"] = [
            Step(ci=step.ci) if _is_standard(book, step.action, step.ci) else step
            for step in policy.sequence
        ]
    if policy.after_repair == NOTHING or not decisions.repairs:
        changes["after_repair"] = None
    if policy.plan == book.plan_names[0]:
        changes["plan"] = None
    return policy.model_copy(update=changes)


def check_policy(book: Rulebook, policy: Policy) -> None:
    structure = book.structure
    if policy.plan is not None and policy.plan not in structure.plans:
        mend = suggestion(policy.plan, structure.plans)
        raise KeyMistakeError("plan", f"there is no plan '{policy.plan}'. {mend}")
    named = {"action": policy.action or REPAIR}
    named |= {f"actions.{ci}": name for ci, name in (policy.actions or {}).items()}
    named |= {f"sequence.{n}.action": step.action for n, step in enumerate(policy.sequence or ())}
    for key, name in named.items():
        _checked_action(book, key, name)
    treatments = {name: item for name, item in structure.actions.items() if not item.is_repair}
    for_new = [name for name, item in treatments.items() if 1 in item.phases]
    # A treatment that an existing structure is past is dropped, with a note.
    at_start = for_new if structure.starts_new else list(treatments)
    for key, fitting in (("at_construction", at_start), ("after_repair", for_new)):
        name = getattr(policy, key) or NOTHING
        if name != NOTHING and name not in fitting:
            mend = suggestion(name, [*fitting, NOTHING])
            raise KeyMistakeError(key, f"'{name}' is no treatment for phase 1. {mend}")
    by_condition.check_waits(policy.interval, book.decisions(policy).left_at)


def calendar_policies(book: Rulebook) -> list[Policy]:
    """The standard repair, alone and with the work that the space allows beside it."""
    structure = book.structure
    keys = [key for key in structure.calendar_keys if key in structure.space]
    choices = itertools.product(*(structure.variable_values[key] for key in keys))
    kinds = [Policy(repair_every=1)]
    for values in choices:
        kind = canonical(book, Policy(repair_every=1, **dict(zip(keys, values, strict=True))))  # type: ignore[arg-type]
        if kind not in kinds and book.decisions(kind).repairs:
            kinds.append(kind)
    return [
        kind.model_copy(update={"repair_every": years})
        for kind in kinds
        for years in by_condition.calendar_years(structure.years)
    ]
