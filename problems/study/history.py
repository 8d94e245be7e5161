"""One structure's past inspections and work, from a table."""

import math
import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from durafront.problems.tables.options import TableOptions
from durafront.problems.tables.reader import read_table
from durafront.problems.tables.table import Table
from durafront.problems.tables.values.cells import is_missing, shown
from durafront.simulator.arrays import Floats
from durafront.simulator.errors import InputError, suggestion
from durafront.simulator.keys.record import Measure
from durafront.simulator.keys.shared import MOST_READINGS

from .study import Study

_NO_WORK = ("none", "no", "nothing", "inspection", "0")


@dataclass(frozen=True)
class History:
    """`readings` are the keys of `[[record]]`, by age. `built` is known where rows are dated."""

    readings: list[dict[str, Any]]
    built: float | None
    how_read: str
    warnings: list[str]


def read_history(path: Path, study: Study, options: TableOptions, built: float | None) -> History:
    measures = study.model.measures()
    names = [measure.name for measure in measures]
    # A plain "value" can only mean a model's one measure.
    findings = (*names, "rating", *(["value"] if len(names) == 1 else []), "work")
    table = read_table(
        path,
        [("age", "time"), findings],
        ["built", "unit"],
        headings={measure.name: _headings(measure) for measure in measures},
        options=options,
        most_rows=MOST_READINGS,
    )
    _check_one_structure(table)
    clock = "age" if "age" in table else "time"
    ages, built = _ages(table, clock, study, built)
    rows: list[dict[str, Any]] = [{"measured": {}} for _ in ages]
    for key, values in (("ci", _ratings(table, study)), ("action", _actions(table, study))):
        for row, value in zip(rows, values, strict=False):
            row |= {} if value is None else {key: value}
    for measure in measures:
        for row, number in zip(rows, _measured(table, measure), strict=False):
            row["measured"] |= {} if math.isnan(number) else {measure.name: number}
    filled = np.array([len(row) > 1 or bool(row["measured"]) for row in rows], dtype=bool)
    table.require(clock, filled & np.isnan(ages), "gives no time for this row. Fill it in.")
    if not filled.any():
        raise InputError(f"{table.source} holds no finding and no work. Add a row for each.")
    order = sorted(np.flatnonzero(filled), key=lambda at: (ages[at], "action" in rows[at]))
    roles = ", ".join(f"{shown(table.heading(role))} as {role}" for role in table.layout.roles)
    return History(
        [{"age": round(float(ages[at]), 3), **rows[at]} for at in order],
        built,
        f"Read {len(order)} row{'s' * (len(order) != 1)} of {table.source}: {roles}.",
        [*table.ledger.warnings, *_unused_columns(table, findings)],
    )


def _check_one_structure(table: Table) -> None:
    if "unit" in table:
        units = table.texts("unit")
        others = np.array([not is_missing(unit) and unit != units[0] for unit in units])
        mend = shlex.quote(f"{table.heading('unit')}={units[0]}")
        table.require("unit", others, f"is a second structure. Choose one, as in --only {mend}.")


def _unused_columns(table: Table, findings: Sequence[str]) -> list[str]:
    """A warning, unless every column has a role or is named in an option."""
    options = table.header.options
    named = (*map(table.heading, table.layout.roles), *options.ignore, *options.only)
    used = {name.casefold() for name in named}
    unused = [text for text in table.header.texts if text and text.casefold() not in used]
    if not unused:
        return []
    return [
        f"{table.source}: the column(s) {', '.join(map(shown, unused))} were not used. "
        f"To use one, add --column ROLE=HEADING, with one of: {', '.join(findings)}."
    ]


def _headings(measure: Measure) -> tuple[str, ...]:
    name, label = (
        re.sub(r"[\W_]+", " ", text.lower()).strip() for text in (measure.name, measure.label)
    )
    return (f"{re.escape(name)}|{re.escape(label)}", rf"(.* )?{re.escape(name)}( .*)?")


def _ages(
    table: Table, clock: str, study: Study, built: float | None
) -> tuple[Floats, float | None]:
    """The age at each row, and the calendar year of age 0 where the rows are dated."""
    times = table.times(clock)
    if not times.is_calendar:
        return times.years, None
    if built is None and "built" in table:
        years = table.times("built").years
        known = years[~np.isnan(years)]
        if len(known):
            table.require("built", np.abs(years - known[0]) > 1, "contradicts an earlier row.")
            built = float(known[0])
    if built is None and study.model.initial_age is not None:
        built = float(np.nanmax(times.years)) - study.model.initial_age
        table.ledger.warnings.append(
            f"The last row is taken to be at the study's initial_age, so the structure dates from "
            f"{built:.0f}. If it does not, add --built YEAR."
        )
    if built is None:
        raise table.mistake(clock, None, "holds dates. Add --built YEAR, or a column of ages.")
    table.require(clock, times.years < built, f"is before the structure was built in {built:g}.")
    return times.years - built, built


def _ratings(table: Table, study: Study) -> list[int | None]:
    if "rating" not in table:
        return []
    scale = {str(ci): ci for ci in study.model.conditions()}
    own = study.model.ratings()
    if own and not re.search(r"\bci\b|condition index", table.name("rating")):
        scale = {name.casefold(): ci for ci, name in own.items()}
    found: list[int | None] = []
    for row, text in enumerate(table.texts("rating")):
        rating = text.casefold()
        if rating not in scale:
            rating = rating.strip("'").removeprefix("ci").strip()
        if rating not in scale:
            rating = re.sub(r"(?<=\d)[.,]0+$", "", rating)
        if rating not in scale and not is_missing(text):
            message = f"{shown(text)} is not on the study's scale. Use: {', '.join(scale)}."
            raise table.mistake("rating", row, message)
        found.append(scale.get(rating))
    return found


def _actions(table: Table, study: Study) -> list[str | None]:
    if "work" not in table:
        return []
    names, glossary = study.model.action_names(), study.model.glossary()
    known = {word.casefold(): name for name in names for word in (glossary.get(name, name), name)}
    found = []
    for row, text in enumerate(table.texts("work")):
        if text.casefold() not in (*known, *_NO_WORK) and not is_missing(text):
            message = f"the study has no action {shown(text)}. {suggestion(text, names)}"
            raise table.mistake("work", row, message)
        found.append(known.get(text.casefold()))
    return found


def _measured(table: Table, measure: Measure) -> list[float]:
    role = measure.name if measure.name in table else "value"
    if role not in table:
        return []
    stated, wanted = (_unit_words(unit) for unit in (table.unit(role), measure.unit))
    if stated and wanted and not (stated <= wanted and ("%" in stated) == ("%" in wanted)):
        message = f"is in {table.unit(role)}, and the study needs {measure.unit}. Convert it."
        raise table.mistake(role, None, message)
    values = table.numbers(role)
    table.require(
        role,
        (values < measure.low) | (values > measure.high),
        f"is outside {measure.low:g} to {measure.high:g} {measure.unit}".strip()
        + ". Check the value and its unit.",
    )
    return [float(value) for value in values]


def _unit_words(unit: str) -> set[str]:
    plain = unit.casefold().replace("μ", "u").replace("²", "2").replace("percent", "%")
    return set(re.findall(r"%|[^\W_]+", plain)) - {"of", "by", "mass", "weight", "wt"}
