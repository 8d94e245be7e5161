"""A policy for the three-phase model, as a study writes it."""

from typing import Self

from pydantic import model_validator

from durafront.simulator.errors import KeyMistakeError
from durafront.simulator.keys.schema import ConditionIndex, Table, key
from durafront.simulator.models.three_phase.layout import MOST_STEPS
from durafront.simulator.policies.by_condition import Actions, Wait, Waits, wait_at

# Stands in for an action's name: the standard repair of the phase found.
REPAIR = "repair"
# The keys that mean nothing without inspections.
_ON_READINGS = (
    "interval_after_repair", "trigger", "forecast_ci", "forecast_chance", "actions", "sequence",
    "plan",
)  # fmt: skip


class Step(Table):
    ci: ConditionIndex = key(
        "Trigger", "CI", "The step is taken when an inspection reads this CI or a worse one."
    )
    action: str = key(
        "Action",
        "",
        'The step takes this action, where "repair" is the standard repair of the phase found.',
        REPAIR,
    )


class Policy(Table):
    """When to look, and what to do on each reading; or else a fixed calendar, `repair_every`.

    The steps of `sequence` are taken once each, in order. From then on a standing rule holds:
    `forecast_ci`, or else `trigger` at and below its CI and the table `actions` above it.

    A new structure counts as just repaired: an inspection in year 0 reads 9, calls for no repair,
    and is followed by `interval_after_repair` where that is given.
    """

    interval: Waits | None = key(
        "Inspection interval",
        "years",
        "This is the wait to the next inspection, as one number or one for each CI at which the "
        "structure is left, and without it there are no inspections.",
        None,
    )
    interval_after_repair: Wait | None = key(
        "Interval after a repair",
        "years",
        "This takes the place of the interval after a repair, and for a new structure.",
        None,
    )
    repair_every: Wait | None = key(
        "Repair calendar",
        "years",
        "The action is taken every so many years, with no inspections.",
        None,
    )
    trigger: ConditionIndex | None = key(
        "Trigger",
        "CI",
        "The action is taken when an inspection reads this CI or a worse one.",
        None,
    )
    forecast_ci: int | None = key(
        "Condition to stay above",
        "CI",
        "In place of a trigger, the action is taken when a fall to this CI by the next inspection "
        "is too likely.",
        None,
        ge=0,
        le=8,
    )
    forecast_chance: float | None = key(
        "Chance that calls for action",
        "probability",
        "The action is taken when the chance of falling to forecast_ci by the next inspection "
        "exceeds this.",
        None,
        gt=0,
        lt=1,
    )
    action: str | None = key(
        "Action",
        "",
        "The trigger, forecast or calendar calls for this, or for the standard repair of the "
        "phase found if it is left out.",
        None,
    )
    actions: Actions | None = key(
        "Action at each CI",
        "",
        "Each CI read above the trigger can have an action of its own.",
        None,
    )
    sequence: list[Step] | None = key(
        "Sequence",
        "",
        "These steps are taken once each, in order, and the other rules hold only after the last.",
        None,
        max_length=MOST_STEPS,
    )
    at_construction: str | None = key(
        "Treatment at construction",
        "",
        "This treatment is applied in year 0, and is left out for an existing structure.",
        None,
    )
    after_repair: str | None = key(
        "Treatment after a repair",
        "",
        "This treatment is applied straight after each repair.",
        None,
    )
    plan: str | None = key(
        "Inspection plan",
        "",
        "Inspections follow the plan of this name, or the study's first plan if it is left out.",
        None,
    )

    @model_validator(mode="after")
    def _one_way_to_decide(self) -> Self:
        if self.repair_every is not None:
            for name in ("interval", *_ON_READINGS):
                if getattr(self, name) is not None:
                    message = "stands beside repair_every, which needs no inspections. Remove one."
                    raise KeyMistakeError(name, message)
            return self
        if self.interval is None and any(getattr(self, name) is not None for name in _ON_READINGS):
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
