"""Which policies a study allows, and how a search spells them."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar

from durafront.simulator.contract.core import Core, PathsType, PolicyType
from durafront.simulator.keys.schema import Value, Variable
from durafront.simulator.policies.space import PolicySpace


class ChoicesRole(Core[PolicyType, PathsType]):
    """Each key of `[space]` is a key of the policy, unless `policy_space` declares more."""

    # Units of the decision variables, by name, for the axes of plots.
    variable_units: ClassVar[Mapping[str, str]] = {}
    # The keys that still matter to a policy with `repair_every`.
    calendar_keys: ClassVar[tuple[str, ...]] = ("action",)

    @property
    def policy_space(self) -> PolicySpace[Any, PolicyType]:
        """Answers for the methods below. Other code calls those, since a model may replace them."""
        return PolicySpace(self)

    def check_policy(self, policy: PolicyType) -> None:
        """Raise `KeyMistakeError`, with a key of the policy, if it does not fit this study."""
        self.policy_space.check(policy)

    def canonical(self, policy: PolicyType) -> PolicyType:
        """The same behaviour, with whatever can never act dropped."""
        return self.policy_space.canonical(policy)

    def variables(self) -> list[Variable]:
        """The decision variables of `[space]`."""
        return self.policy_space.variables()

    @cached_property
    def variable_values(self) -> dict[str, tuple[Value, ...]]:
        return {variable.name: variable.values for variable in self.variables()}

    def policy_from(self, genes: Mapping[str, Value]) -> PolicyType:
        """The policy for one value of every variable. Every combination must be valid."""
        return self.policy_space.policy_from(genes)

    def genes(self, policy: PolicyType) -> dict[str, Value]:
        """The inverse of `policy_from`, less the variables that a canonical policy dropped."""
        return self.policy_space.genes(policy)

    def calendar_policies(self) -> list[PolicyType]:
        """Policies that repair by a fixed calendar and never inspect, from often to seldom."""
        return self.policy_space.calendar_policies()
