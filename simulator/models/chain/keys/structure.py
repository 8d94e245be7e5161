"""The ratings and actions of a study of stages, with their checks. A stock has them too."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from durafront.simulator.contract.core import PathsType
from durafront.simulator.contract.model import Model
from durafront.simulator.errors import KeyMistakeError
from durafront.simulator.keys.schema import ConditionIndex, Table, key

from .parameters import Action, Inspection, Rate
from .policy import Policy


class Structure(Model[Policy, PathsType]):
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

    @property
    def believed_start(self) -> int:
        return 9 if self.initial_ci is None else self.initial_ci


class Rates(Structure[PathsType]):
    """A Markov chain, whose `rates` set the scale."""

    renamed_keys: ClassVar[Mapping[str, str]] = {"costs.failed_year": "costs.failure_per_year"}

    rates: dict[str, Rate] = key(
        "Rates of deterioration",
        "per year",
        "Each CI, from 9 down, has a rate of dropping to the next one listed or to 0, and its "
        "mean stay is 1 / rate.",
    )

    def check_scale(self) -> None:
        for ci in self.rates:
            if ci not in list("123456789"):
                raise KeyMistakeError(
                    f"rates.{ci}", "is not a condition index that can be left. Use 9 to 1."
                )
        if "9" not in self.rates:
            raise KeyMistakeError("rates.9", "is missing. Add the rate of leaving the new state.")

    @cached_property
    def _levels(self) -> list[int]:
        return [*sorted(map(int, self.rates), reverse=True), 0]

    def conditions(self) -> Sequence[int]:
        return self._levels

    def uncertain_parameters(self) -> Sequence[str]:
        return [f"rates.{ci}" for ci in self._levels[:-1]]
