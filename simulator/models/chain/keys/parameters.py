"""The tables of a study whose structure passes through stages."""

from typing import Self

from pydantic import model_validator

from durafront.simulator.errors import KeyMistakeError
from durafront.simulator.keys.schema import COST, ConditionIndex, Cost, Table, key
from durafront.simulator.policies.by_condition import Actions, Wait, Waits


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


class Policy(Table):
    """Inspect after `interval` years. Take `action` at a CI of `trigger` or less, and `actions`
    above it. Or else take `action` every `repair_every` years, and never inspect."""

    interval: Waits | None = key(
        "Inspection interval",
        "years",
        "This is the wait to the next inspection, as one number or one for each CI at which the "
        "structure is left, and without it there are no inspections.",
        None,
    )
    trigger: int | None = key(
        "Trigger",
        "CI",
        "Work is done when an inspection finds this CI or a worse one.",
        None,
        ge=0,
        le=8,
    )
    action: str | None = key(
        "Preferred action",
        "",
        "This is taken at the trigger or by the calendar, and where it is left out or does not "
        "suit, the cheapest that does the job is taken.",
        None,
    )
    actions: Actions | None = key(
        "Action at each CI",
        "",
        "Each CI found above the trigger can have an action of its own.",
        None,
    )
    repair_every: Wait | None = key(
        "Repair calendar",
        "years",
        "The action is taken every so many years, with no inspections.",
        None,
    )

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
