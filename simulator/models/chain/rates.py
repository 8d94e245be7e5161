"""The key `rates`, which sets the scale of a Markov chain."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Annotated, ClassVar

from pydantic import Field

from durafront.simulator.contract.model import PathsType
from durafront.simulator.errors import KeyMistakeError
from durafront.simulator.keys.schema import key

from .choices import Choices

Rate = Annotated[float, Field(ge=0, le=1000)]


class Rates(Choices[PathsType]):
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
