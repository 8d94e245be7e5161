"""The tables of a strength-loss study, other than the beam."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from durafront.simulator.errors import KeyMistakeError
from durafront.simulator.keys import money
from durafront.simulator.keys.schema import (
    COST,
    Cost,
    Table,
    key,
    same_key,
)

NEW_CI = 9
EXPONENTS = (0.05, 10)

Amount = Annotated[float, Field(ge=1e-12, le=1e12)]
Column = Annotated[
    list[Annotated[float, Field(ge=0, le=1e12)]], Field(min_length=1, max_length=10_000)
]


class LossTable(Table):
    years: Column = key(
        "Ages", "years", "These are the ages at which the mean loss is given, in rising order."
    )
    mean: Column = key(
        "Mean losses", "unit of the loss", "Each is the mean of the total lost by one of the ages."
    )

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if len(self.years) != len(self.mean):
            raise KeyMistakeError(
                "mean",
                f"has {len(self.mean)} values for {len(self.years)} years. Give one for each year.",
            )
        for earlier, later in pairwise(self.years):
            if later <= earlier:
                raise KeyMistakeError(
                    "years",
                    f"has {later:g} after {earlier:g}. List each age once, in rising order.",
                )
        for earlier, later in pairwise(self.mean):
            if later < earlier:
                raise KeyMistakeError(
                    "mean",
                    f"falls from {earlier:g} to {later:g}. Give the total lost so far, which can "
                    "only grow, and not what remains.",
                )
        if self.years[0] == 0 and self.mean[0] > 0:
            raise KeyMistakeError(
                "mean", f"is {self.mean[0]:g} at age 0. Count the loss from new, starting at 0."
            )
        if self.mean[-1] == 0:
            raise KeyMistakeError("mean", "never rises above 0. Add an age with some loss.")
        return self


class Loss(Table):
    """One measured loss. Its mean is `per_year` × age^`exponent`, a `table`, or the beam's."""

    unit: str = key(
        "Unit of the loss",
        "",
        "Results give the loss in this unit, which for a beam is % if left out.",
        "",
        max_length=40,
    )
    limit: Amount = key(
        "Loss at failure",
        "unit of the loss",
        "The structure fails at this loss, and its CI falls by one for each ninth of it.",
    )
    gamma_rate: Amount = key(
        "Rate of the gamma process",
        "per unit of the loss",
        "This is the mean loss divided by its variance, so a higher rate is less scatter.",
    )
    per_year: Amount | None = key(
        "Mean loss in the first year",
        "unit of the loss",
        "The mean loss at age t is this times t^exponent, unless a table or a beam gives it.",
        None,
    )
    exponent: float | None = key(
        "Exponent of age",
        "",
        "The loss slows with age below 1 and speeds up above 1, and is steady if this is left out.",
        None,
        ge=EXPONENTS[0],
        le=EXPONENTS[1],
    )
    table: LossTable | None = key(
        "Table of the mean loss",
        "",
        "The mean runs in straight lines from no loss at age 0 through these points, and the last "
        "slope continues.",
        None,
    )
    failure_noticed: Literal["at-once", "at-inspection"] = key(
        "When failure is noticed",
        "",
        'A failed structure is replaced "at-once", or with "at-inspection" stays failed until an '
        "inspection or a planned replacement.",
        "at-once",
    )

    def at_ci(self, ci: int) -> float:
        """The loss at which the condition falls to `ci`: a step for each ninth of the limit."""
        return self.limit * ((NEW_CI - ci) / NEW_CI)

    def ci_of(self, loss: float) -> int:
        return sum(loss < self.at_ci(ci) for ci in range(NEW_CI))


class Inspection(Table):
    error_sd: float = key(
        "Error of a measurement",
        "unit of the loss",
        "This is the standard deviation of the normal error of a measured loss.",
        0.0,
        ge=0,
        le=1e12,
    )


class Costs(money.Costs):
    replacement: Cost = key(
        "Cost of a replacement",
        COST,
        "This is paid for each replacement, whether planned or after a failure.",
    )
    failure: Cost = same_key(money.Costs, "failure")

    @property
    def per_year_failed(self) -> float:
        """The name that `failure_per_year` had in format version 1."""
        return self.failure_per_year
