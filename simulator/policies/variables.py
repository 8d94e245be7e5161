"""From `[space]` to decision variables, and between their values and the keys of a policy.

A gene is the value of one variable. The order of the variables and of their values is part of a
run's format.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from durafront.simulator.errors import KeyMistakeError, suggestion
from durafront.simulator.keys.schema import Value, Variable, expand, is_number

from .by_condition import LONGEST_WAIT, NOTHING, OTHER, SHORTEST_WAIT

# Each way of deciding when to work, and the keys by which a policy shows that it takes that way.
Strategies = Mapping[str, tuple[str, ...]]
INSPECTION, CALENDAR, DO_NOTHING = STRATEGIES = ("inspection", "calendar", "do-nothing")
USUAL_STRATEGIES: Strategies = {
    INSPECTION: ("interval",),
    CALENDAR: ("repair_every",),
    DO_NOTHING: (),
}
# The keys of `[space]` that stand for a variable at each CI, and the stem of those variables.
SHORTHANDS = {"interval_by_ci": "interval", "action_by_ci": "action"}
WAIT_AT = {ci: f"interval_{ci}" for ci in range(9, -1, -1)}
ACTION_AT = {ci: f"action_{ci}" for ci in range(9, -1, -1)}
_CI_OF_WAIT = {name: str(ci) for ci, name in WAIT_AT.items()}
_CI_OF_ACTION = {name: str(ci) for ci, name in ACTION_AT.items()}


def space_variables(
    space: Mapping[str, Any],
    conditions: Sequence[int],
    units: Mapping[str, str],
    strategies: Strategies = USUAL_STRATEGIES,
) -> list[Variable]:
    """A variable for each key of `[space]`.

    `interval_by_ci` and `action_by_ci` stand for one at each of `conditions`, and `interval_7` and
    the like bound one of those. Where the space allows both inspections and a fixed calendar, a
    variable `strategy` chooses between them.
    """
    if "interval" in space and "interval_by_ci" in space:
        raise KeyMistakeError("interval", "stands beside interval_by_ci. Keep only one.")
    found: dict[str, tuple[Value, ...]] = {}
    for key, choices in space.items():
        if key in SHORTHANDS:
            names = (f"{SHORTHANDS[key]}_{ci}" for ci in conditions)
            found |= {name: expand(space.get(name, choices)) for name in names}
        else:
            found[key] = expand(choices)
    missing = missing_keys(space, strategies)
    if not (missing[INSPECTION] or missing[CALENDAR]):
        found.setdefault("strategy", (INSPECTION, CALENDAR))
    for name in found.get("strategy", ()):
        if name not in strategies:
            raise KeyMistakeError("strategy", f"has {name!r}. {suggestion(str(name), strategies)}")
        if lacking := missing[str(name)]:
            raise KeyMistakeError("strategy", f"has {name!r}. Add {lacking[0]} to [space] for it.")
    if "strategy" in found:
        # A space is checked by changing one value at a time, and a strategy hides the others' keys.
        found["strategy"] = tuple(name for name in strategies if name in found["strategy"])
    for years in found.get("repair_every", ()):
        if not (is_number(years) and SHORTEST_WAIT <= float(years) <= LONGEST_WAIT):
            mend = f"Give years from {SHORTEST_WAIT} to {LONGEST_WAIT}."
            raise KeyMistakeError("repair_every", f"has {years!r}. {mend}")
    return [
        Variable(name, values, units.get(name, "years" * is_a_wait(name)))
        for name, values in found.items()
    ]


def is_a_wait(variable: str) -> bool:
    return variable.startswith(("interval", "repair_every"))


def missing_keys(space: Collection[str], strategies: Strategies) -> dict[str, list[str]]:
    """For each strategy, the keys that it needs and `[space]` lacks."""
    given = {"interval" if key.startswith("interval") else key for key in space}
    return {name: [key for key in keys if key not in given] for name, keys in strategies.items()}


def with_falling_waits(genes: Mapping[str, Value], conditions: Iterable[int]) -> dict[str, Value]:
    """Each wait cut to that of any better CI. `conditions` are from the best."""
    found, longest = dict(genes), math.inf
    for name in (WAIT_AT[ci] for ci in conditions):
        wait: Any = found.get(name)
        if is_number(wait) and wait <= longest:
            longest = wait
        elif longest < math.inf and (wait == NOTHING or is_number(wait)):
            found[name] = longest
    return found


def policy_keys(
    genes: Mapping[str, Value],
    calendar_keys: Collection[str],
    strategies: Strategies = USUAL_STRATEGIES,
) -> dict[str, Any]:
    """The keys of a policy, from a value for each of `space_variables`.

    A strategy that inspects takes all but the other strategies' own keys. Any other takes only its
    own, and a calendar also `calendar_keys`.
    """
    strategy = genes.get("strategy", CALENDAR if "repair_every" in genes else INSPECTION)
    own = strategies.get(str(strategy), strategies[INSPECTION])
    if "interval" not in own:
        taken = (*own, *calendar_keys) if strategy == CALENDAR else own
        return {key: genes[key] for key in taken if key in genes}
    foreign = {"strategy"}.union(*strategies.values()).difference(own)
    keys: dict[str, Any] = {}
    waits, actions = {}, {}
    for name, value in genes.items():
        if name in _CI_OF_WAIT:
            waits[_CI_OF_WAIT[name]] = value
        elif name in _CI_OF_ACTION:
            actions[_CI_OF_ACTION[name]] = value
        elif name not in foreign:
            keys[name] = value
    if waits:
        keys["interval"] = waits | ({OTHER: keys["interval"]} if "interval" in keys else {})
    if actions:
        keys["actions"] = actions
    return keys


def policy_genes(
    keys: Mapping[str, Any], left_at: Iterable[int], strategies: Strategies = USUAL_STRATEGIES
) -> dict[str, Value]:
    """The inverse of `policy_keys`, with every spelling that a space may use."""
    genes = {key: value for key, value in keys.items() if not isinstance(value, dict)}
    most = -1
    for name, own in strategies.items():
        if len(own) > most and None not in map(keys.get, own):
            genes["strategy"], most = name, len(own)
    if (interval := keys.get("interval")) is not None:
        table = interval if isinstance(interval, dict) else {OTHER: interval}
        for ci in left_at:
            if (wait := table.get(str(ci), table.get(OTHER))) is not None:
                genes[WAIT_AT[ci]] = wait
    return genes | {f"action_{ci}": name for ci, name in keys.get("actions", {}).items()}


def shared_wait(genes: Mapping[str, Value], variables: Collection[str]) -> dict[str, Value]:
    """Only the genes that are `variables`. A wait with no variable of its own is `interval`."""
    found = {name: value for name, value in genes.items() if name in variables}
    if "interval" in variables and "interval" not in genes:
        spare = [name for name in genes if name in _CI_OF_WAIT and name not in variables]
        found |= {"interval": genes[spare[0]]} if spare else {}
    return found


def calendar_years(horizon: float) -> list[float]:
    """Whole years between repairs by the calendar: each to 30, then in steps of about 5%."""
    years = {*range(1, 31), *(round(30 * 1.05**step) for step in range(90))}
    return [float(year) for year in sorted(years) if year <= max(horizon, 1)]
