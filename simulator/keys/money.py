"""Costs and discounting, the same in every model."""

from typing import Any

import numpy as np

from .schema import COST, Cost, Table, key

MOST_QUANTITIES = 20


class Costs(Table):
    """`[costs]`. A model may add keys of its own in a subclass."""

    inspection: Cost = key(
        "Cost of an inspection", COST, "This is paid for each inspection, whatever it finds.", 0.0
    )
    failure: Cost = key(
        "Cost of a failure",
        COST,
        "This is paid when the structure fails, seen or not, on top of any repair.",
        0.0,
    )
    failure_per_year: Cost = key(
        "Cost of staying failed",
        f"{COST} a year",
        "This is paid for as long as the structure stays failed.",
        0.0,
    )


class Quantity(Table):
    """`[quantities.NAME]`: something besides money that work uses up, such as carbon."""

    label: str = key(
        "Label",
        "",
        "Plots and tables show this in place of the quantity's name.",
        "",
        max_length=60,
    )
    unit: str = key(
        "Unit", "", "Results give the quantity in this unit, such as kg CO2e/m².", "", max_length=40
    )
    inspection: Cost = key(
        "Amount for an inspection",
        "unit of the quantity",
        "Each inspection uses up this much.",
        0.0,
    )
    actions: dict[str, Cost] = key(
        "Amount for each action",
        "unit of the quantity",
        "Each action named here uses up this much each time, and the others use none.",
        default_factory=dict,
    )


def present_value(force: float, start: Any, end: Any) -> Any:
    """Of one unit a year, paid evenly from `start` to `end`, which are numbers or arrays.

    `force` is log(1 + discount rate).
    """
    if force == 0:
        return (end - start) * 1.0
    return np.exp(-force * start) * -np.expm1(-force * (end - start)) / force
