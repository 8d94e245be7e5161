"""What a model of many structures offers, so that `advise` can draw up a work programme."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable

# The labels of the series that its timelines hold.
GOOD, FAIR, POOR = (f"{name} area (share)" for name in ("Good", "Fair", "Poor"))
BACKLOG = "Backlog (the cost of making all area good)"
UNFUNDED = "Unfunded work (the cost of the jobs that wait)"


def named_year(year: int, start_year: int | None) -> str:
    """Such as "year 3", or "2030" where the study has a calendar."""
    return str(start_year + year) if start_year else f"year {year}"


@dataclass(frozen=True)
class Job:
    """Work on a structure, or on the `share` of it that is one stage. `rating` called for it.

    `status` is "committed", "firm" or "forecast". `chance` is the share of simulated lives in which
    the structure has had this kind of work by the end of this year. Work on a good structure is
    optional preservation, and not `needed`, unless it is committed.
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
    needed: bool = True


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
    needed: bool = True


@dataclass(frozen=True)
class Waiting:
    """A structure that is poor today, and still so after this year's work. `until` is the year in
    which the programme or a commitment ends that, if any. `failure_chance` is that of failing
    before then, or else within the programme's years. It is None if it has failed already."""

    unit: str
    rating: str
    area: float
    reason: str
    until: int | None
    failure_chance: float | None


@dataclass(frozen=True)
class Schedule:
    """`allowance` is by year: the money set aside for structures that cannot be named yet.

    `income` is the money that arrives in each year, and `terms` says how it differs from the yearly
    budget. `uncommitted` holds the jobs that there would be if none had been promised. `poor` is
    None if the model does not look for such structures.
    """

    jobs: list[Job]
    unfunded: list[Unfunded]
    allowance: list[float]
    next_inspection: float | None
    poor: list[Waiting] | None = None
    uncommitted: list[Job] = field(default_factory=list)
    income: list[float] = field(default_factory=list)
    terms: str = ""
    start_year: int | None = None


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


@runtime_checkable
class Adjustable(Protocol):
    """A budgeted model that also gives variants of itself, which draw the same lives."""

    def repriced(self, parts: Collection[str], factor: float) -> Any:
        """With the prices behind these parts of the total cost, such as `failure_cost`, scaled."""

    def without_urgency(self) -> Any:
        """With no job put first for being urgent, or None if that is so already."""

    def mean_budget(self, budget: float) -> float:
        """What a yearly budget adds to `yearly_outlay`."""
