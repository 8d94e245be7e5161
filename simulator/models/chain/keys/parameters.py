"""The tables of a study whose structure passes through stages."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from durafront.simulator.errors import KeyMistakeError
from durafront.simulator.keys.schema import COST, ConditionIndex, Cost, Table, key

Rate = Annotated[float, Field(ge=0, le=1000)]


class Action(Table):
    """Work that lifts the condition to `restores_to`, from any index down to `lowest_ci`."""

    cost: Cost = key("Cost", COST, "This is paid each time that the action is carried out.")
    restores_to: int = key(
        "Condition afterwards", "CI", "The action lifts the structure to this CI.", 9, ge=1, le=9
    )
    lowest_ci: ConditionIndex = key(
        "Worst condition that it suits",
        "CI",
        "The action works at this CI or a better one, and changes nothing below it.",
        0,
    )

    @model_validator(mode="after")
    def _can_improve(self) -> Self:
        if self.lowest_ci >= self.restores_to:
            raise KeyMistakeError(
                "lowest_ci",
                f"is {self.lowest_ci}, so the action could never improve anything. "
                f"Give less than restores_to, which is {self.restores_to}.",
            )
        return self

    def improves(self, ci: int) -> bool:
        return self.lowest_ci <= ci < self.restores_to


class Inspection(Table):
    error_sd: float = key(
        "Error of a rating",
        "steps of the scale",
        "This is the standard deviation of an inspector's error, which never hides or invents a "
        "failure.",
        0.0,
        ge=0,
        le=9,
    )
