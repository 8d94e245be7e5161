"""The tables of a study whose structure passes through stages."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from durafront.simulator.errors import KeyMistakeError
from durafront.simulator.keys.schema import ConditionIndex, Cost, Table
from durafront.simulator.policies.by_condition import Actions, Wait, Waits


class Action(Table):
    """Work that lifts the condition to `restores_to`, from any index down to `lowest_ci`."""

    cost: Cost
    restores_to: Annotated[int, Field(ge=1, le=9)] = 9
    lowest_ci: ConditionIndex = 0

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
    """`error_sd` is the standard deviation of an inspector's error, in steps of the scale."""

    error_sd: Annotated[float, Field(ge=0, le=9)] = 0.0


class Policy(Table):
    """Inspect after `interval` years. Take `action` at a CI of `trigger` or less, and `actions`
    above it. Or else take `action` every `repair_every` years, and never inspect."""

    interval: Waits | None = None
    trigger: Annotated[int, Field(ge=0, le=8)] | None = None
    action: str | None = None
    actions: Actions | None = None
    repair_every: Wait | None = None

    @model_validator(mode="after")
    def _can_act(self) -> Self:
        reacts = self.trigger is not None or bool(self.actions)
        if self.repair_every is not None:
            if reacts or self.interval is not None:
                message = "repairs without inspecting. Remove it, or interval and the rules by CI."
                raise KeyMistakeError("repair_every", message)
        elif reacts and self.interval is None:
            raise KeyMistakeError(
                "interval", "is missing, and a trigger acts only on an inspection. Add it."
            )
        elif self.action is not None and self.trigger is None:
            raise KeyMistakeError("trigger", "is missing, so the action is never taken. Add it.")
        return self
