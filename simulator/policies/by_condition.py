"""Waits and actions that depend on the condition found: in a policy, and in `[space]`."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from durafront.simulator.errors import KeyMistakeError, suggestion
from durafront.simulator.keys.schema import Value, Variable, expand, is_number

NOTHING = "none"
# In a table of waits, the wait at every CI that is not listed.
OTHER = "other"
INSPECTION, CALENDAR, DO_NOTHING = STRATEGIES = ("inspection", "calendar", "do-nothing")
_SHORTHANDS = {"interval_by_ci": "interval", "action_by_ci": "action"}


def keyed_by_ci(*others: str) -> BeforeValidator:
    """For a value that may be a table whose keys are condition indices."""
    allowed = {*map(str, range(10)), *others}

    def check(value: Any) -> Any:
        if isinstance(value, dict) and not allowed.issuperset(value):
            unknown = next(key for key in value if key not in allowed)
            keys = " or ".join(("a CI from 0 to 9", *others))
            raise ValueError(f"has the key {unknown!r}. Each key is {keys}.")
        return value

    return BeforeValidator(check)


SHORTEST_WAIT, LONGEST_WAIT = 0.05, 10_000
Wait = Annotated[float, Field(ge=SHORTEST_WAIT, le=LONGEST_WAIT)]
# One wait, or a wait for each CI at which the structure is left. "none" is never to look again.
Waits = Annotated[Wait | dict[str, Wait | Literal["none"]], keyed_by_ci(OTHER)]
Actions = Annotated[dict[str, str], keyed_by_ci()]
AnyWaits = float | Mapping[str, float | str] | None


def wait_at(interval: AnyWaits, ci: int) -> float | None:
    """Years to the next inspection of a structure left at this CI: infinity for never, and None
    where a table leaves the CI out."""
    wait = interval.get(str(ci), interval.get(OTHER)) if isinstance(interval, Mapping) else interval
    return math.inf if interval is None or wait == NOTHING else wait  # type: ignore[return-value]


def check_waits(interval: AnyWaits, left_at: Iterable[int]) -> None:
    if missing := [str(ci) for ci in left_at if wait_at(interval, ci) is None]:
        raise KeyMistakeError(
            "interval",
            f"has no wait for CI {', '.join(missing)}, where this policy can leave the structure. "
            "Add it, or add other = YEARS.",
        )


def waits_used(interval: AnyWaits, left_at: Iterable[int]) -> Any:
    """The canonical form: only the waits that can be used, and one number if they are all equal."""
    if not isinstance(interval, Mapping):
        return interval
    waits = {str(ci): interval.get(str(ci), interval.get(OTHER)) for ci in left_at}
    distinct = set(waits.values())
    return distinct.pop() if len(distinct) == 1 and NOTHING not in distinct else waits


def waits_in_words(interval: AnyWaits, names: Mapping[int, str] | None = None) -> str:
    """Follows "Inspect": "every 5 years", or "after 10 years at CI 9-8, 2 at CI 7"."""
    if not isinstance(interval, Mapping):
        return "every year" if interval == 1 else f"every {interval:g} years"
    runs: list[tuple[float | str, list[str]]] = []
    for key in sorted(interval, key=lambda key: -1 if key == OTHER else int(key), reverse=True):
        if runs and runs[-1][0] == interval[key] and key != OTHER:
            runs[-1][1].append(key)
        else:
            runs.append((interval[key], [key]))
    parts, unit_given = [], False
    for wait, keys in runs:
        where = "otherwise" if keys == [OTHER] else f"at {span_in_words([*map(int, keys)], names)}"
        if isinstance(wait, str):
            parts.append(f"never {where}")
        else:
            lead = f"after {wait:g} year{'s' * (wait != 1)}" if not unit_given else f"{wait:g}"
            parts.append(f"{lead} {where}")
            unit_given = True
    return ", ".join(parts)


def span_in_words(conditions: Sequence[int], names: Mapping[int, str] | None = None) -> str:
    """Neighbouring conditions, best first, by the user's own ratings where there are some."""
    ends = dict.fromkeys((conditions[0], conditions[-1]))
    if names and all(ci in names for ci in ends):
        return "rating " + " to ".join(names[ci] for ci in ends)
    return "CI " + " to ".join(map(str, ends))


def space_variables(
    space: Mapping[str, Any], conditions: Sequence[int], units: Mapping[str, str]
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
        if key in _SHORTHANDS:
            names = (f"{_SHORTHANDS[key]}_{ci}" for ci in conditions)
            found |= {name: expand(space.get(name, choices)) for name in names}
        else:
            found[key] = expand(choices)
    inspects = any(name.startswith("interval") for name in found)
    possible = [INSPECTION] * inspects + [CALENDAR] * ("repair_every" in found) + [DO_NOTHING]
    if len(possible) == len(STRATEGIES):
        found.setdefault("strategy", (INSPECTION, CALENDAR))
    for name in found.get("strategy", ()):
        if name not in STRATEGIES:
            raise KeyMistakeError("strategy", f"has {name!r}. {suggestion(str(name), STRATEGIES)}")
        if name not in possible:
            key = "interval" if name == INSPECTION else "repair_every"
            raise KeyMistakeError("strategy", f"has {name!r}. Add {key} to [space] for it.")
    if "strategy" in found:
        # A space is checked by changing one value at a time, and a strategy hides the others' keys.
        found["strategy"] = tuple(name for name in STRATEGIES if name in found["strategy"])
    for years in found.get("repair_every", ()):
        if not (is_number(years) and SHORTEST_WAIT <= float(years) <= LONGEST_WAIT):
            mend = f"Give years from {SHORTEST_WAIT} to {LONGEST_WAIT}."
            raise KeyMistakeError("repair_every", f"has {years!r}. {mend}")
    in_years = ("interval", "repair_every")
    return [
        Variable(name, values, units.get(name, "years" * name.startswith(in_years)))
        for name, values in found.items()
    ]


def policy_keys(genes: Mapping[str, Value], calendar_keys: Collection[str]) -> dict[str, Any]:
    """The keys of a policy, from a value for each of `space_variables`.

    `calendar_keys` are those that still matter to a policy that repairs by the calendar.
    """
    strategy = genes.get("strategy", CALENDAR if "repair_every" in genes else INSPECTION)
    if strategy == DO_NOTHING:
        return {}
    if strategy == CALENDAR:
        return {key: genes[key] for key in ("repair_every", *calendar_keys) if key in genes}
    keys: dict[str, Any] = {}
    tables: dict[str, dict[str, Value]] = {"interval": {}, "action": {}}
    for name, value in genes.items():
        if name[-1].isdigit() and name[:-2] in tables:
            tables[name[:-2]][name[-1]] = value
        elif name not in ("strategy", "repair_every"):
            keys[name] = value
    if waits := tables["interval"]:
        keys["interval"] = waits | ({OTHER: keys["interval"]} if "interval" in keys else {})
    if tables["action"]:
        keys["actions"] = tables["action"]
    return keys


def policy_genes(keys: Mapping[str, Any], left_at: Iterable[int]) -> dict[str, Value]:
    """The inverse of `policy_keys`, with every spelling that a space may use."""
    genes = {key: value for key, value in keys.items() if not isinstance(value, Mapping)}
    interval = keys.get("interval")
    blind = CALENDAR if "repair_every" in keys else DO_NOTHING
    genes["strategy"] = blind if interval is None else INSPECTION
    if interval is not None:
        table = interval if isinstance(interval, Mapping) else {OTHER: interval}
        waits = {f"interval_{ci}": table.get(str(ci), table.get(OTHER)) for ci in left_at}
        genes |= {name: wait for name, wait in waits.items() if wait is not None}
    return genes | {f"action_{ci}": name for ci, name in keys.get("actions", {}).items()}


def shared_wait(genes: Mapping[str, Value], variables: Collection[str]) -> dict[str, Value]:
    """Only the genes that are `variables`. A wait with no variable of its own is `interval`."""
    waits = [name for name in genes if name[:-1] == "interval_" and name not in variables]
    spare = {"interval": genes[waits[0]]} if waits else {}
    return {name: value for name, value in (spare | dict(genes)).items() if name in variables}


def calendar_years(horizon: float) -> list[float]:
    """Whole years between repairs by the calendar: each to 30, then in steps of about 5%."""
    years = {*range(1, 31), *(round(30 * 1.05**step) for step in range(90))}
    return [float(year) for year in sorted(years) if year <= max(horizon, 1)]
