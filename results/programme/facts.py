"""What is found out about a stock. Its words, plot and document all start from this."""

from dataclasses import dataclass, field
from typing import Any

from durafront.problems.study.study import Study
from durafront.results.plots.courses import Band
from durafront.simulator.contract.programme import Job, Unfunded, Waiting
from durafront.simulator.statistics.estimates import Estimate


@dataclass(frozen=True)
class Outlook:
    """What one budget buys. `by_year` has `ci`, `good`, `fair`, `poor`, `backlog` and `unfunded`
    after each year's work, and the undiscounted spending on `work` and on `others`."""

    yearly_budget: float | None
    description: str
    metrics: dict[str, Estimate]
    by_year: dict[str, Band]


@dataclass(frozen=True)
class Delay:
    """Work that one programme starts in `year`, and another in a `later` one, or not at all. It
    may give the structure other work `instead`."""

    unit: str
    action: str
    cost: float
    year: int
    later: int | None
    instead: str | None


@dataclass(frozen=True)
class Extra:
    """The jobs that a yearly budget brings in or forward, beside the next `smaller` one."""

    yearly_budget: float
    smaller: float
    jobs: list[Delay]


@dataclass(frozen=True, repr=False)
class ProgrammeFacts:
    """What to do with a stock. Years count from today, and costs are undiscounted.

    `policy` names the source of the rules, and `keys` holds them with the budget. `today` is before
    any work. `outlooks` has "this" budget, and a "lower" and a "higher" one. The two gains are in
    mean CI, at the same budget. `action` is the work on which most is spent now, and
    `next_inspection` is that of whichever structure is first.

    `poor` lists the poor structures that wait, and `poor_failure` is the chance that any of them
    fails meanwhile. `urgency_gain` is what putting urgent jobs first adds to the mean CI, and is
    usually negative. `displaced` is what the commitments put off. `extras` compares the budgets,
    if several were given. `income` is the money of each year, and `terms` says how it varies.
    """

    study: Study
    policy: str
    description: str
    keys: dict[str, Any]
    yearly_budget: float | None
    years: int
    programme: list[Job]
    unfunded: list[Unfunded]
    allowance: list[float]
    today: dict[str, float]
    outlooks: dict[str, Outlook]
    holding_budget: float | None
    gain_over_worst_first: Estimate | None
    gain_over_current_practice: Estimate | None
    action: str | None
    next_inspection: float | None
    failure_before_next: Estimate
    spending: Estimate
    instructions: list[str]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    poor: list[Waiting] | None = None
    poor_failure: float = 0.0
    urgency_gain: Estimate | None = None
    displaced: list[Delay] = field(default_factory=list)
    extras: list[Extra] = field(default_factory=list)
    income: list[float] = field(default_factory=list)
    terms: str = ""
    start_year: int | None = None
