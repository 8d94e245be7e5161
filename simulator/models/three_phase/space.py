"""Which policies a three-phase study allows, which act alike, and how a search spells them."""

import itertools
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from durafront.simulator.errors import KeyMistakeError, suggestion
from durafront.simulator.keys.schema import Value, Variable, expand, unknown_name
from durafront.simulator.policies.by_condition import NOTHING, check_waits, waits_used
from durafront.simulator.policies.space import PolicySpace, Work
from durafront.simulator.policies.variables import ACTION_AT, DO_NOTHING, SHORTHANDS, WAIT_AT

from .engine.packing import Decisions, Rulebook
from .keys.physics import FAILED, NEW
from .keys.policy import REPAIR, Policy, Step
from .keys.structure import Structure
from .layout import MOST_STEPS, NONE

_PLAIN = (
    "trigger", "forecast_ci", "forecast_chance", "action", "at_construction", "after_repair",
    "plan", "interval", "interval_after_repair", "repair_every", "strategy",
)  # fmt: skip
_STEPS = [(f"step_{number}_ci", f"step_{number}_action") for number in range(1, MOST_STEPS + 1)]
_VARIABLES = (*_PLAIN, *itertools.chain(*_STEPS), *ACTION_AT.values(), *WAIT_AT.values())
_UNITS = {name: "CI" for name in _VARIABLES if name.endswith(("trigger", "_ci"))}


class Space(PolicySpace[Structure, Policy]):
    known_keys = (*_VARIABLES, *SHORTHANDS)
    suggested_keys = (*_PLAIN, *SHORTHANDS, *_STEPS[0], WAIT_AT[NEW], ACTION_AT[NEW])
    order = _VARIABLES
    units = _UNITS
    calendar_keys = ("action", "at_construction", "after_repair")

    def __init__(self, book: Rulebook) -> None:
        super().__init__(book.structure)
        self.book = book

    def table(self) -> Mapping[str, Any]:
        table = super().table()
        of_a_calendar = {"repair_every", "strategy", *self.calendar_keys, *self.standing_keys}
        is_a_calendar = "repair_every" in table and of_a_calendar.issuperset(table)
        if not (is_a_calendar or "interval" in table or "interval_by_ci" in table):
            raise KeyMistakeError("interval", "is missing. Add it, or interval_by_ci.")
        for ci_key, action_key in _STEPS:
            if action_key in table and ci_key not in table:
                raise KeyMistakeError(ci_key, "is missing. Give the CI at which the step is taken.")
        return table

    def usable(self, variable: Variable, key: str) -> Iterable[Value]:
        if variable.name in ACTION_AT.values():
            # Actions that fall back to the same thing at this CI are one choice.
            ci = int(variable.name[-1])
            return (self.book.name(self._taken(key, name)[ci]) for name in variable.values)
        if variable.name == "at_construction":
            dropped = self.dropped_at_construction()
            return (NOTHING if name in dropped else name for name in variable.values)
        return variable.values

    def dropped_at_construction(self) -> list[str]:
        """Treatments that the study names for its start, and that an existing structure is past."""
        structure, possible = self.model, self.book.first_treatments
        named = {policy.at_construction for policy in structure.policies.values()}
        searched = expand(structure.space.get("at_construction", NOTHING))
        return [
            name
            for name, action in structure.actions.items()
            if (name in named or name in searched)
            and not (structure.starts_new or action.is_repair or name in possible)
        ]

    def _taken(self, key: str, name: Value) -> list[int]:
        """What an action comes to at each CI."""
        if name not in self.book.taken:
            raise unknown_name(key, "action", name, self.book.taken)
        return self.book.taken[str(name)]

    def respelled(self, keys: dict[str, Any], genes: Collection[str]) -> dict[str, Any]:
        steps = [
            {"ci": keys.pop(ci_key), "action": keys.pop(action_key, REPAIR)}
            for ci_key, action_key in _STEPS
            if ci_key in keys
        ]
        if steps := [step for step in steps if step["action"] != NOTHING]:
            keys["sequence"] = steps
        if "strategy" in genes and not keys.keys() & {"trigger", "forecast_ci", "repair_every"}:
            # Beside `action_by_ci`, this variable serves the calendar alone.
            keys.pop("action", None)
        return keys

    def left_at(self, policy: Policy) -> Sequence[int]:
        return self.book.decisions(policy).left_at

    def work(self, policy: Policy) -> dict[int, Work]:
        """That of the standing rule. A treatment is lighter than any repair."""
        decisions, actions = self.book.decisions(policy), self.model.actions.values()
        sizes = {
            number: (2, item.whole_cost, max(item.phases)) if item.is_repair else (1, 0, 0)
            for number, item in enumerate(actions)
            if item.is_repair or max(item.phases) > 1
        }
        standing, goes_on = decisions.action[-1], not self.model.ends_at_failure
        leaves_failure = standing[FAILED] == NONE and not policy.sequence
        return {
            ci: Work(sizes.get(standing[ci], (0, 0, 0)), ci == FAILED and leaves_failure)
            for ci in reversed(decisions.readings)
            if ci != FAILED or goes_on
        }

    def one_wait_from(self, policy: Policy) -> int | None:
        """The best CI at which a forecast can call for work, under the worst work in service."""
        if policy.forecast_ci is None or policy.forecast_chance is None:
            return None
        fastest = np.maximum([item.k for item in self.model.actions.values()], 1).prod(axis=0)
        leads = self.book.forecast.leads(policy.forecast_ci, policy.forecast_chance) / fastest
        due = (ci for ci in self.left_at(policy) if (policy.wait(ci) or 0) > leads[ci].sum())
        return next(due, None)

    def all_genes(self, policy: Policy) -> dict[str, Value]:
        """A key that is left out has the gene of what then happens."""
        book, decisions = self.book, self.book.decisions(policy)
        genes: dict[str, Any] = super().all_genes(policy)
        if genes["strategy"] == DO_NOTHING:
            return {key: genes[key] for key in ("strategy", *self.standing_keys) if key in genes}
        action = policy.action or (REPAIR if max(decisions.action[-1]) != NONE else NOTHING)
        highest = NEW if policy.trigger is None else policy.trigger
        genes["action"] = self._as_searched("action", action, highest)
        genes["at_construction"] = book.at_construction(policy) or NOTHING
        genes["after_repair"] = (policy.after_repair or NOTHING) if decisions.repairs else None
        if policy.interval is not None:
            genes |= self._genes_of_inspections(policy, decisions)
        return {name: value for name, value in genes.items() if value is not None}

    def _genes_of_inspections(
        self, policy: Policy, decisions: Decisions
    ) -> dict[str, Value | None]:
        """None is for a variable that changes nothing."""
        book, searched = self.book, self.model.variable_values
        genes: dict[str, Value | None] = {
            # The waits by CI stand for it, where any is used.
            "interval": None,
            "interval_after_repair": policy.interval_after_repair or policy.wait(NEW),
            "plan": book.plan_names[book.plan_index(policy)],
        }
        triggered = policy.trigger if "trigger" in searched and policy.trigger is not None else -1
        for ci, name in ACTION_AT.items():
            decides = ci in decisions.readings and ci > triggered
            genes[name] = book.name(decisions.action[-1][ci]) if decides else None
        for (ci_key, action_key), step in itertools.zip_longest(_STEPS, policy.sequence or ()):
            if ci_key not in searched:
                continue
            if step is None:
                genes[action_key] = NOTHING
            else:
                genes[ci_key] = step.ci
                genes[action_key] = self._as_searched(action_key, step.action, step.ci)
        return genes

    def _as_searched(self, variable: str, action: str, ci: int) -> Value:
        """Where a variable lacks the standard repair, one of its actions that comes to the same."""
        names = self.model.variable_values.get(variable, ())
        if action != REPAIR or REPAIR in names:
            return action
        return next((name for name in names if self._is_standard(str(name), ci)), REPAIR)

    def _is_standard(self, action: str, ci: int) -> bool:
        """Whether an action comes to the standard repair at this CI and at every lower one."""
        return self.book.taken[action][: ci + 1] == self.book.taken[REPAIR][: ci + 1]

    def calendars(self, years: Sequence[float]) -> list[Policy]:
        """The standard repair, alone and with the work that the space allows beside it."""
        if self.model.ends_at_failure:
            # Repairs without end would never let an open horizon close.
            return []
        keys = [key for key in self.calendar_keys if key in self.model.space]
        kinds = [Policy(repair_every=1)]
        for values in itertools.product(*(self.model.variable_values[key] for key in keys)):
            work: dict[str, Any] = dict(zip(keys, values, strict=True))
            kind = self.canonical(Policy(repair_every=1, **work))
            if kind not in kinds and self.book.decisions(kind).repairs:
                kinds.append(kind)
        return [kind.model_copy(update={"repair_every": wait}) for kind in kinds for wait in years]

    def check(self, policy: Policy) -> None:
        structure = self.model
        if policy.plan is not None and policy.plan not in structure.plans:
            raise unknown_name("plan", "plan", policy.plan, structure.plans)
        named = {"action": policy.action or REPAIR}
        named |= {f"actions.{ci}": name for ci, name in (policy.actions or {}).items()}
        named |= {
            f"sequence.{n}.action": step.action for n, step in enumerate(policy.sequence or ())
        }
        for key, name in named.items():
            self._taken(key, name)
        treatments = {name: item for name, item in structure.actions.items() if not item.is_repair}
        for_new = [name for name, item in treatments.items() if 1 in item.phases]
        # A treatment that an existing structure is past is dropped, with a note.
        at_start = for_new if structure.starts_new else list(treatments)
        for key, fitting in (("at_construction", at_start), ("after_repair", for_new)):
            name = getattr(policy, key) or NOTHING
            if name != NOTHING and name not in fitting:
                mend = suggestion(name, [*fitting, NOTHING])
                raise KeyMistakeError(key, f"'{name}' is no treatment for phase 1. {mend}")
        check_waits(policy.interval, self.left_at(policy))

    def canonical(self, policy: Policy) -> Policy:
        """Drop waits at CIs where the structure is never left, and actions that are never taken."""
        book, decisions = self.book, self.book.decisions(policy)
        changes: dict[str, Any] = {"at_construction": book.at_construction(policy)}
        if decisions.left_at:
            changes["interval"] = waits_used(policy.interval, decisions.left_at)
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
                Step(ci=step.ci) if self._is_standard(step.action, step.ci) else step
                for step in policy.sequence
            ]
        if policy.after_repair == NOTHING or not decisions.repairs:
            changes["after_repair"] = None
        if policy.plan == book.plan_names[0]:
            changes["plan"] = None
        return policy.model_copy(update=changes)
