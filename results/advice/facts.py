"""What is found out about one structure. Its words, plot and document all start from this."""

from dataclasses import dataclass, field

from durafront.problems.study.study import Study
from durafront.simulator.statistics.estimates import Estimate

from .forecast import Range, Waiting
from .options import Option, Work


@dataclass(frozen=True)
class NextYears:
    """What follows a first step. Spending is undiscounted, and `yearly` has that of each year, by
    kind and for "all". `spending_p95` is a sum that 95% of lives stay within, and is never below
    the mean."""

    failure_before_next: Estimate
    spending: Estimate
    spending_p95: Estimate
    yearly: dict[str, list[float]]


@dataclass(frozen=True)
class Departure(NextYears):
    """Why the advice departs from the policy, and what follows if it is taken."""

    reason: str


@dataclass(frozen=True)
class OtherPolicy(Work):
    """What a policy that is not followed would do today. `role` says why it is of interest."""

    policy: str
    role: str


@dataclass(frozen=True, repr=False)
class AdviceFacts(NextYears):
    """What to do now, and what to budget. Years count from today.

    `recommended` is the work to do now, and `options` has every first step that was weighed. If
    that is not the policy's own step, `departure` says why. `danger` is any that remains.

    The other fields tell of the policy as it is written. `action` is the first of `actions`, the
    work that it calls for now. `failure_before_next` runs to the next inspection, or else to
    `next_work`, or else over `years`. `remaining_life` is with no work at all, counted up to
    `life_limit`. `speed` is this structure's, as a multiple of the typical one.
    """

    study: Study
    policy: str
    description: str
    action: str | None
    actions: list[str]
    cost_now: float
    next_inspection: float | None
    next_work: float | None
    look_for: str
    remaining_life: Range
    life_limit: float
    speed: Range | None
    years: int
    waiting: list[Waiting]
    instructions: list[str]
    is_reliable: bool
    recommended: str | None
    options: list[Option]
    departure: Departure | None
    danger: str
    policy_role: str
    other_policies: list[OtherPolicy]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def step(self) -> Option:
        """The option that is recommended."""
        return next(option for option in self.options if option.is_recommended)
