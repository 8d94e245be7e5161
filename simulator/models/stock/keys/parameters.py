"""The tables of a stock's study, and the columns of its table of structures."""

from typing import Annotated, Literal

from pydantic import Field

from durafront.simulator.keys.rows import Column, TableFile
from durafront.simulator.keys.schema import Cost, Positive, Table
from durafront.simulator.models.chain.keys import parameters as stages
from durafront.simulator.models.chain.rates import Rate

MOST_STRUCTURES = 200_000
STRUCTURES = TableFile(
    (
        Column("unit", required=True),
        Column("area", is_number=True, required=True),
        Column("rating", required=True),
        Column("group"),
        Column("weight", is_number=True),
        Column("committed_action", headings=("committed (action|work)",)),
        Column("committed_year", is_number=True, headings=("committed year",)),
        Column("committed_cost", is_number=True, headings=("committed cost",)),
    ),
    MOST_STRUCTURES,
)

Priority = Literal["best-value", "weighted-value", "worst-first", "best-first"]
USUAL_PRIORITY: Priority = "best-value"


class Action(stages.Action):
    """`cost` is for a unit of area, and `fixed_cost` for each job or stage of one."""

    fixed_cost: Cost = 0.0


class GroupCosts(Table):
    inspection: Cost | None = None
    failure: Cost | None = None
    failure_per_year: Cost | None = None


class Group(Table):
    """`[groups.NAME]`: what differs from the study's own values, for some of the structures."""

    rates: dict[str, Rate] = Field(default_factory=dict)
    deterioration_speed: Annotated[float, Field(ge=0.01, le=100)] = 1.0
    costs: GroupCosts = Field(default_factory=GroupCosts)
    action_costs: dict[str, Cost] = Field(default_factory=dict)


class Funding(Table):
    """`[funding]`. Neither a stage nor what it leaves has less area than `smallest_stage`."""

    carry_over: bool = True
    staging: bool = True
    smallest_stage: Positive = 500.0


class Policy(stages.Policy):
    """Without `yearly_budget`, all work is done when it falls due."""

    yearly_budget: Cost | None = None
    priority: Priority | None = None
