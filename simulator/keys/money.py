"""Costs and discounting, the same in every model."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from .schema import Cost, Table


class Costs(Table):
    """`[costs]`. A model may add keys of its own in a subclass."""

    inspection: Cost = 0.0
    failure: Cost = 0.0
    failure_per_year: Cost = 0.0


class Quantity(Table):
    """`[quantities.NAME]`: something besides money that work uses up, such as carbon."""

    label: Annotated[str, Field(max_length=60)] = ""
    unit: Annotated[str, Field(max_length=40)] = ""
    inspection: Cost = 0.0
    actions: dict[str, Cost] = Field(default_factory=dict)


def present_value(force: float, start: Any, end: Any) -> Any:
    """Of one unit a year, paid evenly from `start` to `end`, which are numbers or arrays.

    `force` is log(1 + discount rate).
    """
    if force == 0:
        return (end - start) * 1.0
    return np.exp(-force * start) * -np.expm1(-force * (end - start)) / force
