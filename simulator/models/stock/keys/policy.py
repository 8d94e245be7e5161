"""A policy for a stock: the rules for one structure, and the money to follow them with."""

from typing import Literal

from durafront.simulator.keys.schema import COST, Cost, key
from durafront.simulator.models.chain.keys.policy import Policy as StagePolicy

Priority = Literal["best-value", "weighted-value", "worst-first", "best-first"]
USUAL_PRIORITY: Priority = "best-value"


class Policy(StagePolicy):
    yearly_budget: Cost | None = key(
        "Yearly budget",
        f"{COST} a year",
        "This pays for work, but not for inspections or failures, and without it all work is done "
        "when it falls due.",
        None,
    )
    priority: Priority | None = key(
        "Priority",
        "",
        'This orders the queue for money, and "best-value", the most CI-years for the cost, holds '
        "if it is left out.",
        None,
    )
