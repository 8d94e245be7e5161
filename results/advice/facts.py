"""What is found out about one structure. Its words, plot and document all start from this."""

from dataclasses import dataclass, field

from durafront.problems.study.study import Study
from durafront.simulator.statistics.estimates import Estimate

from .forecast import Range, Waiting


@dataclass(frozen=True, repr=False)
class AdviceFacts:
    """What to do now, and what to budget. Years count from today, and spending is undiscounted.

    `action` is the first of `actions`, the work to do now. `failure_before_next` runs to the next
    inspection, or else to `next_work`, or else over `years`. `yearly` has the spending of each
    year, by kind and for "all". `remaining_life` is with no work at all, counted up to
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
    failure_before_next: Estimate
    remaining_life: Range
    life_limit: float
    speed: Range | None
    years: int
    spending: Estimate
    spending_p95: Estimate
    yearly: dict[str, list[float]]
    waiting: list[Waiting]
    instructions: list[str]
    is_reliable: bool
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
