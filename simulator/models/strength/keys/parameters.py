"""The tables of a strength-loss study, other than the beam."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from durafront.simulator.errors import KeyMistakeError
from durafront.simulator.keys import money
from durafront.simulator.keys.schema import ConditionIndex, Cost, Positive, Table
from durafront.simulator.policies.by_condition import OTHER, keyed_by_ci

NEW_CI = 9
EXPONENTS = (0.05, 10)

Amount = Annotated[float, Field(ge=1e-12, le=1e12)]
Column = Annotated[
    list[Annotated[float, Field(ge=0, le=1e12)]], Field(min_length=1, max_length=10_000)
]


class LossTable(Table):
    """The mean loss at some ages. It starts from none at age 0, and is straight in between."""

    years: Column
    mean: Column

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

    unit: Annotated[str, Field(max_length=40)] = ""
    limit: Amount
    gamma_rate: Amount
    per_year: Amount | None = None
    exponent: Annotated[float, Field(ge=EXPONENTS[0], le=EXPONENTS[1])] | None = None
    table: LossTable | None = None
    failure_noticed: Literal["at-once", "at-inspection"] = "at-once"

    def at_ci(self, ci: int) -> float:
        """The loss at which the condition falls to `ci`: a step for each ninth of the limit."""
        return self.limit * ((NEW_CI - ci) / NEW_CI)

    def ci_of(self, loss: float) -> int:
        return sum(loss < self.at_ci(ci) for ci in range(NEW_CI))


class Inspection(Table):
    """`error_sd` is the standard deviation of the error of a measured loss, in the loss's unit."""

    error_sd: Annotated[float, Field(ge=0, le=1e12)] = 0.0


class Costs(money.Costs):
    """`replacement` is paid for every replacement. A failure costs `failure` on top of it."""

    replacement: Cost
    failure: Cost

    @property
    def per_year_failed(self) -> float:
        """The name that `failure_per_year` had in format version 1."""
        return self.failure_per_year


class Policy(Table):
    """Replace at whichever comes first. With no key at all, run to failure."""

    age: Positive | None = None
    interval: (
        Annotated[Positive | dict[str, Positive | Literal["none"]], keyed_by_ci(OTHER)] | None
    ) = None
    level: Annotated[float, Field(ge=0)] | None = None
    trigger: ConditionIndex | None = None
    repair_every: Positive | None = None
