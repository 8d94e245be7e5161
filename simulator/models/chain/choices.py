"""The keys of a study of stages, and what its policies do at each rating."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from durafront.simulator.contract.model import Model, PathsType
from durafront.simulator.errors import KeyMistakeError, suggestion
from durafront.simulator.keys.schedule import AFTER_INTERVAL
from durafront.simulator.keys.schema import ConditionIndex, Table, Value, Variable, key
from durafront.simulator.policies import by_condition
from durafront.simulator.policies.by_condition import NOTHING

from .keys.parameters import Action, Inspection, Policy

Rule = tuple[str | None, ...]


class Choices(Model[Policy, PathsType]):
    policy_type: ClassVar[type[Table]] = Policy

    rating_names: dict[str, Annotated[str, Field(max_length=40)]] = key(
        "Names of the ratings",
        "",
        "These are your own names for the CIs, which instructions then use.",
        default_factory=dict,
    )
    poor_ci: ConditionIndex = key(
        "Poor condition", "CI", "This CI and all worse ones count as poor.", 4
    )
    inspection: Inspection = key(
        "Inspection",
        "",
        "This says how well an inspection rates the structure.",
        default_factory=Inspection,
    )
    actions: dict[str, Action] = key(
        "Actions",
        "",
        "These are the kinds of work that a policy can call for, by name.",
        default_factory=dict,
    )

    def check_scale(self) -> None:
        """Raise `KeyMistakeError` unless `conditions` can be relied on."""

    @model_validator(mode="after")
    def _one_scale(self) -> Self:
        self.check_scale()
        named = {f"rating_names.{ci}": ci for ci in self.rating_names}
        for name, action in self.actions.items():
            named[f'actions."{name}".restores_to'] = str(action.restores_to)
        scale = [str(ci) for ci in self.conditions()]
        for place, ci in named.items():
            if ci not in scale:
                message = (
                    f"{ci} has no rate or stay of its own. Use one of: {', '.join(scale[:-1])}."
                )
                raise KeyMistakeError(place, message)
        return self

    def ratings(self) -> dict[int, str]:
        return {int(ci): name for ci, name in self.rating_names.items()}

    def action_names(self) -> Sequence[str]:
        return list(self.actions)

    def _action_at(self, ci: int, trigger: int | None, preferred: str | None) -> str | None:
        usable = {name: action for name, action in self.actions.items() if action.improves(ci)}
        if trigger is None or ci > trigger or not usable:
            return None
        if preferred in usable:
            return preferred
        # Clearing the trigger comes first, then the cost, then how far the action lifts.
        return min(
            usable,
            key=lambda name: (
                max(trigger + 1 - usable[name].restores_to, 0),
                usable[name].cost,
                -usable[name].restores_to,
            ),
        )

    @cached_property
    def _triggered(self) -> dict[tuple[int | None, str | None], Rule]:
        """For each trigger and preferred action, simplest first: the action in every state."""
        return {
            (trigger, preferred): tuple(
                self._action_at(ci, trigger, preferred) for ci in self.conditions()
            )
            for trigger in (None, *range(9))
            for preferred in (*self.actions, None)
        }

    @cached_property
    def _simplest(self) -> dict[Rule, tuple[int | None, str | None]]:
        return {
            rule: (trigger, action)
            for (trigger, action), rule in reversed(self._triggered.items())
            if action is None or action in rule
        }

    def calendar_action(self, policy: Policy) -> str:
        """Unless the policy names one, the cheapest of those that lift the condition highest."""
        return policy.action or min(
            self.actions,
            key=lambda name: (-self.actions[name].restores_to, self.actions[name].cost),
        )

    def rule(self, policy: Policy) -> Rule:
        """The action at each of `conditions`."""
        if policy.repair_every is not None:
            # The job is paid for even if it is not needed, and grows if the damage is worse.
            name = self.calendar_action(policy)
            needed = self._triggered[self.actions[name].restores_to - 1, name]
            return tuple(other or name for other in needed)
        rule = self._triggered[policy.trigger, policy.action]
        if not policy.actions:
            return rule
        above = -1 if policy.trigger is None else policy.trigger
        chosen = (policy.actions.get(str(ci)) if ci > above else None for ci in self.conditions())
        return tuple(
            own if own in self.actions else name for own, name in zip(chosen, rule, strict=True)
        )

    @property
    def believed_start(self) -> int:
        return 9 if self.initial_ci is None else self.initial_ci

    def left_at(self, rule: Rule) -> list[int]:
        """The CIs whose waits a rule uses."""
        pairs = zip(self.conditions(), rule, strict=True)
        left = {ci if name is None else self.actions[name].restores_to for ci, name in pairs}
        if self.first_inspection == AFTER_INTERVAL:
            left.add(self.believed_start)
        return sorted(left, reverse=True)

    def _check_action(self, key: str, name: Value) -> None:
        if name not in self.actions:
            mend = suggestion(str(name), self.actions)
            raise KeyMistakeError(key, f"there is no action '{name}'. {mend}")

    def check_policy(self, policy: Policy) -> None:
        if policy.action is not None:
            self._check_action("action", policy.action)
        for field in ("trigger", "repair_every"):
            if getattr(policy, field) is not None and not self.actions:
                raise KeyMistakeError(field, "has no action to call for. Add [actions.NAME].")
        for ci, name in (policy.actions or {}).items():
            if name != NOTHING:
                self._check_action(f"actions.{ci}", name)
                if not (self.actions[name].improves(int(ci)) and int(ci) in self.conditions()):
                    usable = [
                        other for other, item in self.actions.items() if item.improves(int(ci))
                    ]
                    mend = f"Use one of: {', '.join([*usable, NOTHING])}."
                    raise KeyMistakeError(
                        f"actions.{ci}", f"'{name}' cannot improve CI {ci}. {mend}"
                    )
        if policy.repair_every is None:
            by_condition.check_waits(policy.interval, self.left_at(self.rule(policy)))

    def canonical(self, policy: Policy) -> Policy:
        if policy.repair_every is not None:
            return Policy(repair_every=policy.repair_every, action=self.calendar_action(policy))
        rule, triggered = self.rule(policy), self._triggered[policy.trigger, policy.action]
        if policy.trigger is None and rule in self._simplest:
            triggered = rule
        trigger, action = self._simplest[triggered]
        pairs = zip(self.conditions(), rule, triggered, strict=True)
        actions = {str(ci): name for ci, name, covered in pairs if name and not covered}
        interval = by_condition.waits_used(policy.interval, self.left_at(rule))
        return policy.model_copy(
            update={
                "interval": interval,
                "trigger": trigger,
                "action": action,
                "actions": actions or None,
            }
        )

    def variables(self) -> list[Variable]:
        found = super().variables()
        for place, variable in enumerate(found):
            for name in variable.values if variable.name == "action" else ():
                self._check_action("action", name)
            if variable.name[:-1] == "action_" and variable.name[-1].isdigit():
                key = variable.name if variable.name in self.space else "action_by_ci"
                for name in variable.values:
                    if name != NOTHING:
                        self._check_action(key, name)
                usable = tuple(
                    name
                    for name in variable.values
                    if name == NOTHING or self.actions[str(name)].improves(int(variable.name[-1]))
                )
                found[place] = Variable(variable.name, usable or (NOTHING,))
        return found

    def policy_from(self, genes: Mapping[str, Value]) -> Policy:
        keys: dict[str, Any] = by_condition.policy_keys(genes, self.calendar_keys)
        if keys.get("interval") == NOTHING:
            return Policy()
        if "repair_every" in genes and "repair_every" not in keys and "trigger" not in keys:
            # Beside actions by CI, `action` is the calendar's alone.
            keys.pop("action", None)
        return Policy.model_validate(keys)

    def genes(self, policy: Policy) -> dict[str, Value]:
        rule, known = self.rule(policy), self.variable_values
        genes = by_condition.policy_genes(policy.model_dump(exclude_none=True), self.left_at(rule))
        if policy.interval is not None:
            above = policy.trigger if "trigger" in known and policy.trigger is not None else -1
            pairs = zip(self.conditions(), rule, strict=True)
            genes |= {f"action_{ci}": name or NOTHING for ci, name in pairs if ci > above}
            if "trigger" not in known:
                genes.pop("action", None)
        return by_condition.shared_wait(genes, known)

    def calendar_policies(self) -> list[Policy]:
        return [
            Policy(repair_every=years, action=name)
            for years in by_condition.calendar_years(self.years)
            for name in self.actions
        ]
