"""The policies of a study: a model declares what they have, and the rest is written once here."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from operator import le
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from durafront.simulator.errors import KeyMistakeError, suggestion
from durafront.simulator.keys.schema import Table, Value, Variable

from .by_condition import NOTHING
from .variables import (
    USUAL_STRATEGIES,
    Strategies,
    calendar_years,
    policy_genes,
    policy_keys,
    shared_wait,
    space_variables,
    with_falling_waits,
)


class _Model(Protocol):
    @property
    def space(self) -> Mapping[str, Any]: ...
    @property
    def years(self) -> float: ...
    @property
    def policy_type(self) -> Any: ...
    @property
    def variable_units(self) -> Mapping[str, str]: ...
    @property
    def calendar_keys(self) -> tuple[str, ...]: ...
    @property
    def variable_values(self) -> Mapping[str, tuple[Value, ...]]: ...
    def conditions(self) -> Sequence[int]: ...


class Work(NamedTuple):
    """What a finding sets off. `size` has one or more measures of the repair, such as its cost.
    Each is 0 for no work, and for a treatment that suits only sound concrete."""

    size: tuple[float, ...]
    leaves_failure: bool = False


ModelType = TypeVar("ModelType", bound=_Model)
PolicyType = TypeVar("PolicyType", bound=Table)


class PolicySpace(Generic[ModelType, PolicyType]):
    """As it stands, each key of `[space]` is a key of the policy, and no two policies act alike.

    A model's space.py subclasses this. Every variable of every model comes from `variables`, and
    every searched policy from `policy_from`. `order.py` keeps those policies orderly.
    """

    def __init__(self, model: ModelType) -> None:
        self.model = model

    # What a model declares

    strategies: Strategies = USUAL_STRATEGIES
    # Keys that hold under every strategy, and that "none" leaves out.
    standing_keys: tuple[str, ...] = ()
    # If given, `[space]` may have no other keys, and a mistake is pointed to those suggested.
    known_keys: tuple[str, ...] = ()
    suggested_keys: tuple[str, ...] = ()
    # These variables come first, in this order. The others follow as `table` has them.
    order: tuple[str, ...] = ()
    # The variables that decide the work at several CIs, and may be changed to make it orderly.
    rule_keys: tuple[str, ...] = ("trigger", "action")
    # With `interval_by_ci`, a worse CI then never gets a longer wait, orderly search or not.
    waits_never_grow = False

    @property
    def policy_type(self) -> type[PolicyType]:
        return self.model.policy_type  # type: ignore[no-any-return]

    @property
    def units(self) -> Mapping[str, str]:
        """By variable. Waits are in years already."""
        return self.model.variable_units

    @property
    def calendar_keys(self) -> tuple[str, ...]:
        """The keys that still matter to a policy with `repair_every`."""
        return self.model.calendar_keys

    @property
    def conditions(self) -> Sequence[int]:
        """The CIs that can have a wait and an action of their own, best first."""
        return self.model.conditions()

    # What a model may add

    def table(self) -> Mapping[str, Any]:
        """`[space]`, once its keys are checked."""
        for key in self.model.space if self.known_keys else ():
            if key not in (*self.known_keys, *self.standing_keys):
                mend = suggestion(key, self.suggested_keys or self.known_keys)
                raise KeyMistakeError(key, f"unknown key. {mend}")
        return self.model.space

    def usable(self, variable: Variable, key: str) -> Iterable[Value]:
        """The values that this study can use, in their plainest spelling. A mistake is blamed on
        `key`, the key of `[space]` that gave them."""
        return variable.values

    def respelled(self, keys: dict[str, Any], genes: Collection[str]) -> dict[str, Any]:
        """The keys of a policy, where they differ from the variables of the same names."""
        return keys

    def left_at(self, policy: PolicyType) -> Sequence[int]:
        """The CIs whose waits a policy uses, best first."""
        return self.conditions

    def work(self, policy: PolicyType) -> dict[int, Work]:
        """For a policy that inspects: the work at each CI that can be found, best first. As it
        stands, all repairs count alike, and a policy with no trigger or actions is not judged."""
        trigger, actions = getattr(policy, "trigger", None), getattr(policy, "actions", None)
        table = actions if isinstance(actions, dict) else {}
        if not (isinstance(trigger, int) or any(str(ci) in table for ci in self.conditions)):
            return {}
        highest = trigger if isinstance(trigger, int) else -1
        acts = {
            ci: ci <= highest or table.get(str(ci), NOTHING) != NOTHING for ci in self.conditions
        }
        return {ci: Work((does,), ci == 0 and not does) for ci, does in acts.items()}

    def one_wait_from(self, policy: PolicyType) -> int | None:
        """A CI below which a shorter wait would put off work, if waits decide on work at all."""
        return None

    def is_lighter(self, work: Work, other: Work) -> bool:
        """Work that is less by one measure and more by another is neither lighter nor heavier."""
        return work.size != other.size and all(map(le, work.size, other.size))

    def all_genes(self, policy: PolicyType) -> dict[str, Value]:
        """The genes that shape what a policy does, whether or not this space searches them."""
        keys = policy.model_dump(exclude_none=True)
        return policy_genes(keys, self.left_at(policy), self.strategies)

    def calendars(self, years: Sequence[float]) -> list[PolicyType]:
        """Each kind of policy that repairs without inspecting, at each of these spacings."""
        return []

    def check(self, policy: PolicyType) -> None:
        """Raise `KeyMistakeError`, with a key of the policy, if it does not fit this study."""

    def canonical(self, policy: PolicyType) -> PolicyType:
        """The same behaviour, with whatever can never act dropped."""
        return policy

    # Written once for all models

    def variables(self) -> list[Variable]:
        if not self.model.space:
            return []
        table, found = self.table(), {}
        for variable in space_variables(table, self.conditions, self.units, self.strategies):
            name = variable.name
            key = name if name in table else f"{name[:-2]}_by_ci"
            found[name] = replace(variable, values=tuple(dict.fromkeys(self.usable(variable, key))))
        leading = [found.pop(name) for name in self.order if name in found]
        return [*leading, *found.values()]

    def policy_from(self, genes: Mapping[str, Value]) -> PolicyType:
        if self.waits_never_grow and "interval_by_ci" in self.model.space:
            genes = with_falling_waits(genes, self.conditions)
        keys = self.respelled(policy_keys(genes, self.calendar_keys, self.strategies), genes)
        for key in self.standing_keys:
            keys.pop(key, None)
            if genes.get(key, NOTHING) != NOTHING:
                keys[key] = genes[key]
        return self.policy_type.model_validate(keys)

    def genes(self, policy: PolicyType) -> dict[str, Value]:
        return shared_wait(self.all_genes(policy), self.model.variable_values)

    def calendar_policies(self) -> list[PolicyType]:
        return self.calendars(calendar_years(self.model.years))
