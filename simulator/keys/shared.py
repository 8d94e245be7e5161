"""The keys that every model takes: the horizon, money, the calendar and where a life starts."""

import math
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from .money import Costs, Quantity
from .record import Age, Reading
from .schedule import AFTER_INTERVAL
from .schema import ConditionIndex, Positive, Table, is_number
from .uncertainty import Uncertainty

SHORTEST_HORIZON, LONGEST_HORIZON = 1e-6, 2000
MOST_READINGS = 500


def checked_horizon(value: Any) -> Any:
    if value == "open":
        raise ValueError("this model has no open horizon. Give a number of years.")
    if not (is_number(value) and SHORTEST_HORIZON <= value <= LONGEST_HORIZON):
        raise ValueError(
            f"is {value!r}. Give a number of years above 0 and at most {LONGEST_HORIZON}, "
            "without quotes."
            if not (is_number(value) and 0 < value < 1)
            else f"is {value!r} years, which is too short to simulate. Give a longer horizon."
        )
    return value


def _checked_rate(value: Any) -> Any:
    if is_number(value) and not 0 <= value < 1:
        raise ValueError(f"is {value}. Give a fraction from 0 to below 1: 3% is 0.03.")
    return value


Year = Annotated[float, Field(ge=0, le=LONGEST_HORIZON)]
FirstInspection = Year | Literal["after-interval"]


class Premises(Table):
    """docs/studies.md explains each key."""

    horizon: Annotated[float, BeforeValidator(checked_horizon)]
    discount_rate: Annotated[float, BeforeValidator(_checked_rate)] = 0.0
    # At 2, all deterioration takes half the time.
    deterioration_speed: Annotated[float, Field(ge=0.01, le=100)] = 1.0
    uncertainty: Uncertainty = Field(default_factory=Uncertainty)
    costs: Costs = Field(default_factory=Costs)
    quantities: Annotated[dict[str, Quantity], Field(max_length=20)] = Field(default_factory=dict)

    first_inspection: FirstInspection = 0.0
    # Whatever falls due before this year, inspections included, is done in it.
    earliest_work: Year = 0.0
    # An inspection in year 0 has been made and paid for, and it showed the true start.
    just_inspected: bool = False

    initial_ci: ConditionIndex | None = None
    initial_age: Age | None = None
    initial_measured: dict[str, float] = Field(default_factory=dict)
    record: Annotated[list[Reading], Field(max_length=MOST_READINGS)] = Field(default_factory=list)
    measurement_sd: dict[str, Positive] = Field(default_factory=dict)

    @property
    def years(self) -> float:
        """The last year that is simulated."""
        return float(self.horizon)

    @property
    def force(self) -> float:
        """A cost in year t counts for exp(-force × t) of itself."""
        return math.log1p(self.discount_rate)

    @property
    def failure_is_priced(self) -> bool:
        return self.costs.failure > 0 or self.costs.failure_per_year > 0

    def first_visit(self, wait: float) -> float:
        """The year of the first inspection, for a policy that would wait so long at the start."""
        first = wait if self.first_inspection == AFTER_INTERVAL else float(self.first_inspection)
        return max(0.0 if self.just_inspected else first, self.earliest_work)

    @property
    def first_visit_is_free(self) -> bool:
        """Then it reads the truth, and is neither paid for, counted nor listed as an event."""
        return self.just_inspected and self.earliest_work == 0

    @property
    def starts_new(self) -> bool:
        return self.initial_ci in (None, 9) and not (
            self.initial_age or self.initial_measured or self.record
        )
