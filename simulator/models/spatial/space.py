"""Which policies a surface allows, which of them act alike, and how a search spells them."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

from pydantic import field_validator

from durafront.simulator.contract.model import PathsType
from durafront.simulator.errors import KeyMistakeError
from durafront.simulator.keys.schema import Value, Variable, is_number
from durafront.simulator.policies import by_condition
from durafront.simulator.policies.by_condition import (
    CALENDAR,
    DO_NOTHING,
    INSPECTION,
    NOTHING,
    OTHER,
)

from .engine.orders import calendar, coating_calendar, working
from .keys.inputs import average
from .keys.policy import Policy
from .keys.structure import Structure

_CALENDAR_YEARS = 1800


class Choices(Structure[PathsType]):
    policy_type = Policy
    variable_units: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(("interval", "coating_interval", "first_year", "last_year"), "years"),
        **dict.fromkeys(("share", "coating_share"), "share of area"),
        "cover_mm": "mm",
    }
    calendar_keys: ClassVar[tuple[str, ...]] = (
        "coating_interval",
        "first_year",
        "last_year",
        "cover_mm",
    )

    @field_validator("policies")
    @classmethod
    def _tidy(cls, policies: dict[str, Policy]) -> dict[str, Policy]:
        for name, policy in policies.items():
            first, last = policy.first_year or 0, policy.last_year
            if last is not None and last < first:
                mend = f"is before first_year, which is {first:g}. Give a later year."
                raise KeyMistakeError(f'"{name}".last_year', mend)
        # A saved study leaves out what is switched off, and must still read back.
        return {name: policy.without_idle_keys() for name, policy in policies.items()}

    def check_policy(self, policy: Policy) -> None:
        if policy.trigger is not None:
            name = self.degree_named(policy.trigger, "trigger")
            if not self.degrees[name].is_visible:
                raise KeyMistakeError(
                    "trigger",
                    f"an inspection does not show '{name}'. Choose a degree that it shows, or set "
                    f"degrees.{name}.visible = true and include that survey in costs.inspection.",
                )
        for key in ("first_year", "last_year"):
            if (getattr(policy, key) or 0) >= max(_CALENDAR_YEARS, self.years + 1):
                mend = "Count years from construction, or for an existing structure from today."
                raise KeyMistakeError(key, f"looks like a calendar year. {mend}")
        if policy.coats and self.coating is None:
            keys = ("coating_share", "coating_interval", "actions")
            key = next(key for key in keys if getattr(policy, key) is not None)
            raise KeyMistakeError(key, "needs a [coating] table. Add it, with ingress_speed.")
        if policy.tests_cover and self.tests.cover_below_mm is None:
            raise KeyMistakeError("test", "needs a limit. Add cover_below_mm under [tests].")
        if policy.tests_chloride and self.tests.chloride_above is None:
            raise KeyMistakeError("test", "needs a limit. Add chloride_above under [tests].")
        if policy.actions and not self.visible:
            raise KeyMistakeError(
                "actions", "needs a degree that an inspection shows. Give one visible = true."
            )
        if isinstance(policy.interval, dict):
            by_condition.check_waits(policy.interval, self._left_at(policy))

    def _findable(self) -> range:
        """The CIs that an inspection can find, best first."""
        return range(9, 8 - sum(self.shown_drops), -1)

    def _left_at(self, policy: Policy) -> range:
        """The CIs at which an inspection that misses nothing can leave the surface."""
        is_limited = policy.most_repairs or policy.first_year or policy.last_year is not None
        if policy.share is None or policy.trigger is None or is_limited:
            return self._findable()
        row, elements = (
            self.rows[self.degree_named(policy.trigger, "trigger")],
            self.surface.elements,
        )
        standing = max(self.elements_in(policy.share) - 1, 0)
        lost = elements * sum(self.shown_drops[:row]) + standing * sum(self.shown_drops[row:])
        return range(9, 8 + -lost // elements, -1)

    def _waits(self, policy: Policy) -> Any:
        """Only those that can be used. The CI given for an existing structure may be any, and takes
        the wait of the nearest one that the policy has."""
        if not isinstance(table := policy.interval, dict):
            return table
        conditions = {*self._left_at(policy)}
        if (start := self.initial_ci) is not None:
            listed = [int(key) for key in table if key != OTHER]
            if OTHER not in table and start not in listed:
                table = table | {
                    str(start): table[str(min(listed, key=lambda ci: abs(ci - start)))]
                }
            conditions.add(start)
        return by_condition.waits_used(table, sorted(conditions, reverse=True))

    def _actions(self, policy: Policy) -> dict[str, str] | None:
        """Only those that can act. At CI 9 nothing was found, so there is nothing to patch."""
        table, found = policy.actions or {}, {}
        for ci in self.conditions():
            name = table.get(str(ci), NOTHING)
            acts = name == "coat" or (name == "all" and not policy.test) or ci < 9
            if name != NOTHING and acts and (ci in self._findable() or ci == self.initial_ci):
                found[str(ci)] = self._extent(name)
        return found or None

    def _extent(self, name: str) -> str:
        return "along-bar" if name == "around" and self.surface.rows == 1 else name

    def canonical(self, policy: Policy) -> Policy:
        """Work that falls past the horizon is kept, since the handover counts the wait for it."""
        stops = policy.last_year is not None and policy.last_year < self.years
        changes: dict[str, Any] = {
            "actions": self._actions(policy),
            "extent": self._extent(policy.extent or "damaged"),
            "first_year": policy.first_year or None,
            "last_year": policy.last_year if stops else None,
        }
        if policy.cover_mm == average(self.surface.cover_mm) or not self.starts_new:
            changes["cover_mm"] = None
        if policy.trigger is not None:
            changes["trigger"] = self.degree_named(policy.trigger, "trigger")
        elif changes["actions"]:
            changes["trigger"] = next(iter(self.visible))
        if stops and not len(working(coating_calendar(self, policy), policy)):
            changes["coating_interval"] = None
        if isinstance(wait := policy.interval, int | float) and (stops or policy.most_repairs):
            chances = len(working(calendar(self.first_visit(wait), wait, self.years), policy))
            if stops and not chances:
                changes |= {"trigger": None, "actions": None}
            if (policy.most_repairs or 0) >= chances:
                changes["most_repairs"] = None
        acting, changes = policy.model_copy(update=changes).without_idle_keys(), {}
        if acting.extents <= {"damaged"}:
            changes["test"] = None
        if not acting.extents:
            changes["most_repairs"] = None
            if acting.actions and acting.coating_share is None:
                changes["trigger"] = next(iter(self.visible))
        if not (acting.trigger or acting.coating_interval or acting.repair_every):
            changes |= {"first_year": None, "last_year": None}
        acting = acting.model_copy(update=changes)
        return acting.model_copy(update={"interval": self._waits(acting)})

    def calendar_policies(self) -> list[Policy]:
        return [Policy(repair_every=years) for years in by_condition.calendar_years(self.years)]

    def variables(self) -> list[Variable]:
        found = by_condition.space_variables(self.space, self._findable(), self.variable_units)
        for place, item in enumerate(found):
            if item.name == "trigger":
                names = tuple(dict.fromkeys(map(self._trigger_name, item.values)))
                found[place] = replace(item, values=names)
        applying = [item for item in found if self.starts_new or item.name != "cover_mm"]
        return applying or [replace(item, values=(NOTHING,)) for item in found]

    def policy_from(self, genes: Mapping[str, Value]) -> Policy:
        """With `interval_by_ci`, a worse CI never gets a longer wait. Few lives meet the low CIs,
        so a search could not tell their waits apart, and would leave them to chance."""
        if "interval_by_ci" in self.space:
            genes, longest = dict(genes), math.inf
            for name in (f"interval_{ci}" for ci in self._findable()):
                if is_number(wait := genes.get(name)) and float(wait) <= longest:  # type: ignore[arg-type]
                    longest = wait  # type: ignore[assignment]
                elif longest < math.inf and (wait == NOTHING or is_number(wait)):
                    genes[name] = longest
        return super().policy_from(genes)

    def _trigger_name(self, value: Value) -> Value:
        is_ci = type(value) is int and 0 <= value <= 9
        return self.degree_named(int(value), "trigger") if is_ci else value

    def genes(self, policy: Policy) -> dict[str, Value]:
        """A switch that is off is "none", since turning it on would change the policy."""
        keys, values = policy.model_dump(exclude_none=True), self.variable_values
        genes = by_condition.policy_genes(keys, self._left_at(policy))
        if genes["strategy"] == DO_NOTHING and (
            keys or DO_NOTHING not in values.get("strategy", ())
        ):
            genes["strategy"] = INSPECTION
        live = {*self.calendar_keys} if genes["strategy"] != DO_NOTHING else set()
        if genes["strategy"] not in (DO_NOTHING, CALENDAR):
            live |= {"trigger", "share", "coating_share"}
            live |= {f"action_{ci}" for ci in self._findable()}
            live |= {"interval"} if policy.interval is None else set()
            live |= {"most_repairs"} if policy.extents else set()
            live |= {"test"} if policy.extents - {"damaged"} else set()
        defaults: dict[str, Value] = {"cover_mm": average(self.surface.cover_mm)}
        defaults |= {"first_year": 0, "last_year": self.years}
        for name in sorted(live & values.keys() - genes.keys()):
            if NOTHING in values[name]:
                genes[name] = NOTHING
            elif name in defaults:
                genes[name] = defaults[name]
        return by_condition.shared_wait(genes, values)
