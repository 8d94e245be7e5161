"""What a model of many structures offers, so that `advise` can draw up a work programme."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

# The labels of the series that its timelines hold.
GOOD, FAIR, POOR = (f"{name} area (share)" for name in ("Good", "Fair", "Poor"))
BACKLOG = "Backlog (the cost of making all area good)"
UNFUNDED = "Unfunded work (the cost of the jobs that wait)"


@dataclass(frozen=True)
class Job:
    """Work on a structure, or on the `share` of it that is one stage. `rating` called for it.

    `status` is "committed", "firm" or "forecast". `chance` is the share of simulated lives in which
    the structure has had this kind of work by the end of this year.
    """

    unit: str
    year: int
    action: str
    cost: float
    status: str
    rating: str
    area: float
    share: float
    chance: float


@dataclass(frozen=True)
class Unfunded:
    """Work that today's rating calls for, and that is not paid for now. `forecast_year` is when the
    programme starts it or goes on with it, if it does."""

    unit: str
    action: str
    cost: float
    rating: str
    area: float
    reason: str
    forecast_year: int | None


@dataclass(frozen=True)
class Schedule:
    """`allowance` is by year: the money set aside for structures that cannot be named yet."""

    jobs: list[Job]
    unfunded: list[Unfunded]
    allowance: list[float]
    next_inspection: float | None


@runtime_checkable
class Budgeted(Protocol):
    """Such a model also has the metrics `yearly_outlay`, `yearly_budget` and `worst_poor_share`."""

    def budget_of(self, policy: Any) -> float | None:
        """The policy's yearly budget, if it has one."""

    def with_budget(self, policy: Any, budget: float | None) -> Any:
        """The same rules, in canonical form, under another yearly budget."""

    def worst_first(self, policy: Any) -> Any:
        """The same rules and budget, with the worst structures funded first."""

    def committed_budget(self) -> float:
        """The least yearly budget that a policy can have."""

    def schedule(self, policy: Any, years: int, chunks: Iterable[Any]) -> Schedule:
        """The work of the years from 0 to below `years`. `chunks` holds drawn paths."""
