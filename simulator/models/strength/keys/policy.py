"""A policy for a structure that loses strength."""

from typing import Annotated, Literal

from durafront.simulator.keys.schema import ConditionIndex, Positive, Table, key
from durafront.simulator.policies.by_condition import OTHER, keyed_by_ci


class Policy(Table):
    """Replace at whichever comes first. With no key at all, run to failure."""

    age: Positive | None = key(
        "Age at replacement",
        "years",
        "The structure is replaced this long after its construction or its last replacement.",
        None,
    )
    interval: (
        Annotated[Positive | dict[str, Positive | Literal["none"]], keyed_by_ci(OTHER)] | None
    ) = key(
        "Inspection interval",
        "years",
        "This is the wait to the next inspection, as one number or one for each CI at which the "
        "structure is left, and without it there are no inspections.",
        None,
    )
    level: float | None = key(
        "Loss that calls for replacement",
        "unit of the loss",
        "The structure is replaced when an inspection measures this loss or more.",
        None,
        ge=0,
    )
    trigger: ConditionIndex | None = key(
        "Trigger",
        "CI",
        "The structure is replaced when an inspection finds this CI or a worse one.",
        None,
    )
    repair_every: Positive | None = key(
        "Repair calendar",
        "years",
        "The structure is replaced every so many years, even just after a failure, with no "
        "inspections.",
        None,
    )
