"""Readings of units over time: what the fits of measurements share."""

import datetime
import math

import numpy as np

from durafront.problems.tables.layouts.records import Records
from durafront.problems.tables.layouts.unit_names import Names
from durafront.problems.tables.questions import Answer
from durafront.problems.tables.table import Table, Times
from durafront.simulator.arrays import Floats
from durafront.simulator.errors import InputError


def check_one_clock(tables: list[Table], times: list[Times]) -> None:
    for table, own in zip(tables, times, strict=True):
        if own.is_calendar != times[0].is_calendar:
            raise InputError(
                f"{table.origin} {table.header_line}: one table has dates and another has elapsed "
                "times. Use the same in all."
            )


def check_ages(table: Table, age: Times, times: Times | None) -> None:
    """Ask where the ages and the year of building cannot both be right."""
    if "built" not in table or age.is_calendar:
        return
    try:
        built = table.years("built")
        renewed = np.fmax(built, table.years("rebuilt")) if "rebuilt" in table else built
    except InputError:
        return  # with ages, the fit can do without that column
    label = table.header.label
    if times is not None and times.is_calendar:
        gaps = (np.abs(times.years - since - age.years) for since in (built, renewed))
        wrong = np.minimum(*gaps) > 2
        other: Answer = "the years are right", {"ignore": [label(table.index("age"))]}
    else:
        wrong = built + age.years > datetime.date.today().year + 2
        other = "the ages are in months", {"time_unit": "months"}
    if wrong.mean() > 0.2:
        raise table.mistake(
            "age",
            int(wrong.argmax()),
            f"this age contradicts the year of building, as do {wrong.sum():,} in all.",
            other,
            ("the ages are right", {"ignore": [label(table.index("built"))]}),
        )


def ages_of(table: Table) -> Times:
    """Ages where the table has them or can give them, and otherwise its dates."""
    if "age" in table:
        age = table.times("age")
        check_ages(
            table, age, table.times("time") if "time" in table and "built" in table else None
        )
        table.account("time", "built")
        return age
    times = table.times("time")
    if not (times.is_calendar and "built" in table):
        table.account("built")
        return times
    ages = times.years - table.years("built")
    table.require("built", ages < 0, "is after the reading. Correct it.")
    table.account()
    return Times(ages, False, "years")


def in_order(records: Records, names: Names, keys: list[str], values: list[str]) -> Records:
    """Sorted by `keys`, of which the first names the unit, with one record to each."""
    records = records.sorted_by(*keys)
    repeated = records.follows(*keys)
    for value in values:
        now, before = records[value], records.previous(value)
        clashes = repeated & (now != before) & ~(np.isnan(now) & np.isnan(before))
        if clashes.any():
            at = clashes.argmax()
            raise InputError(
                f"{records.place(at)}: '{names.labels[int(records[keys[0]][at])]}' has another "
                f"{value} at the same {keys[-1]} in {records.place(at - 1)}. Keep one, or their "
                f"mean. If they are two {keys[0]}s, name them apart in a column '{keys[0]}'."
            )
    return records.without(repeated, "a repeated reading")


def rounding_step(values: Floats) -> float:
    """The coarsest step that all the values are multiples of."""
    values = values[~np.isnan(values)]
    largest = float(np.abs(values).max(initial=0))
    if largest < 1e-200:
        return 0.0
    top = math.floor(math.log10(largest))
    for step in (
        10.0**power * size for power in range(top, top - 9, -1) for size in (5, 2.5, 2, 1)
    ):
        if np.abs(values / step - np.round(values / step)).max() < 1e-5:
            # Enough values also show a step that is not round, such as 0.3 or a sixteenth.
            multiples = np.round((values - values[0]) / step).astype(np.int64)
            is_shown = np.count_nonzero(np.diff(multiples)) >= 10
            return float(f"{step * (np.gcd.reduce(multiples) if is_shown else 1):.9g}")
    return largest * 1e-9
