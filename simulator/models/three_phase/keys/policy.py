"""A policy for the three-phase model, as a study writes it."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from durafront.simulator.errors import KeyMistakeError
from durafront.simulator.keys.schema import ConditionIndex, Table
from durafront.simulator.policies.by_condition import Actions, Wait, Waits, wait_at

# Stands in for an action's name: the standard repair of the phase found.
REPAIR = "repair"
MOST_STEPS = 8
# The keys that mean nothing without inspections.
_ON_READINGS = (
    "interval_after_repair", "trigger", "forecast_ci", "forecast_chance", "actions", "sequence",
    "plan",
)  # fmt: skip


class Step(Table):
    ci: ConditionIndex
    action: str = REPAIR


class Policy(Table):
    """When to look, and what to do on each reading; or else a fixed calendar, `repair_every`.

    The steps of `sequence` are taken once each, in order. From then on a standing rule holds:
    `forecast_ci`, or else `trigger` at and below its CI and the table `actions` above it.

    A new structure counts as just repaired: an inspection in year 0 reads 9, calls for no repair,
    and is followed by `interval_after_repair` where that is given.
    """

    interval: Waits | None = None
    interval_after_repair: Wait | None = None
    repair_every: Wait | None = None
    trigger: ConditionIndex | None = None
    forecast_ci: Annotated[int, Field(ge=0, le=8)] | None = None
    forecast_chance: Annotated[float, Field(gt=0, lt=1)] | None = None
    action: str | None = None
    actions: Actions | None = None
    sequence: Annotated[list[Step], Field(max_length=MOST_STEPS)] | None = None
    at_construction: str | None = None
    after_repair: str | None = None
    plan: str | None = None

    @model_validator(mode="after")
    def _one_way_to_decide(self) -> Self:
        if self.repair_every is not None:
            for key in ("interval", *_ON_READINGS):
                if getattr(self, key) is not None:
                    message = "stands beside repair_every, which needs no inspections. Remove one."
                    raise KeyMistakeError(key, message)
            return self
        if self.interval is None and any(getattr(self, key) is not None for key in _ON_READINGS):
            raise KeyMistakeError("interval", "is missing. Give the years between inspections.")
        if self.forecast_ci is not None and (self.trigger is not None or self.actions):
            raise KeyMistakeError("forecast_ci", "stands beside trigger or actions. Keep only one.")
        if self.forecast_ci is None and self.forecast_chance is not None:
            raise KeyMistakeError("forecast_ci", "is missing. Give the CI to stay above.")
        if self.forecast_ci is not None and self.forecast_chance is None:
            raise KeyMistakeError("forecast_chance", "is missing. Give a chance such as 0.66.")
        if self.action is not None and self.trigger is None and self.forecast_ci is None:
            raise KeyMistakeError("action", "is never taken. Add a trigger, or remove it.")
        return self

    def wait(self, ci: int) -> float | None:
        """Years to the next visit to a structure left at this CI."""
        return self.repair_every or wait_at(self.interval, ci)
