"""A policy for a structure that passes through stages."""

from typing import Self

from pydantic import model_validator

from durafront.simulator.errors import KeyMistakeError
from durafront.simulator.keys.schema import Table, key
from durafront.simulator.policies.by_condition import Actions, Wait, Waits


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

    @property
    def waits(self) -> list[float]:
        """Every span of years between its visits."""
        waits = self.interval.values() if isinstance(self.interval, dict) else [self.interval]
        return [wait for wait in (*waits, self.repair_every) if isinstance(wait, int | float)]
