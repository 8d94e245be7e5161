"""A horizon that may be open: each life then ends at its failure."""

from collections.abc import Collection, Mapping
from typing import Annotated, Literal

from pydantic import BeforeValidator

from durafront.simulator.contract.core import PathsType, PolicyType
from durafront.simulator.contract.model import Model
from durafront.simulator.errors import some_names
from durafront.simulator.keys.schema import key
from durafront.simulator.keys.shared import LONGEST_HORIZON, checked_horizon

OPEN = "open"


class OpenHorizonModel(Model[PolicyType, PathsType]):
    horizon: Annotated[
        float | Literal["open"],
        BeforeValidator(lambda value: value if value == OPEN else checked_horizon(value)),
    ] = key(
        "Horizon",
        "years",
        'Costs and condition are counted for this long from year 0 or, with "open", until failure.',
    )  # type: ignore[assignment]
    open_horizon_limit: float = key(
        "Limit of an open horizon",
        "years",
        "Under an open horizon, a life that has not failed by this year ends there, with a "
        "warning.",
        500.0,
        gt=0,
        le=LONGEST_HORIZON,
    )

    @property
    def ends_at_failure(self) -> bool:
        return self.horizon == OPEN

    @property
    def years(self) -> float:
        return float(self.open_horizon_limit if self.ends_at_failure else self.horizon)

    @property
    def span_in_words(self) -> str:
        return "until it fails" if self.ends_at_failure else super().span_in_words

    @property
    def risk_metric(self) -> str:
        return "lifetime" if self.ends_at_failure else super().risk_metric

    def comparable_in(self) -> tuple[str, ...]:
        # A policy that fails sooner is cheaper only for that reason.
        return ("lifetime",) if self.ends_at_failure else ()

    def goal_warnings(self, goals: Collection[str]) -> list[str]:
        if not self.ends_at_failure or "lifetime" in goals:
            return []
        return [
            "The horizon is open, so a policy can save money by failing early. Make lifetime "
            "an objective or a constraint."
        ]

    def result_warnings(self, means: Mapping[str, Mapping[str, float]]) -> list[str]:
        """An open horizon ends at failure, but a simulation has to stop somewhere."""
        cut = [name for name, figures in means.items() if figures["failure_probability"] < 1]
        if not (self.ends_at_failure and cut):
            return []
        return [
            f"Some lives of {some_names(cut)} had not failed by year {self.years:g}, and were "
            "ended there. Their lifetimes and costs are lower bounds; see open_horizon_limit."
        ]
