"""A stock's table of structures, checked row by row and turned into arrays."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from durafront.simulator.arrays import Floats, Integers
from durafront.simulator.errors import KeyMistakeError, suggestion
from durafront.simulator.keys.rows import Rows

from .parameters import LATEST_YEAR, Action

_LARGEST = 1e12


@dataclass(frozen=True)
class Holdings:
    """Arrays by structure. Group 0 has the study's own values, and state 0 is new.

    `committed` lists the structures with a commitment, and the last three are by commitment. A
    cost that the table does not give is NaN.
    """

    area: Floats
    weight: Floats
    start: Integers
    group: Integers
    committed: Integers
    committed_action: Integers
    committed_year: Integers
    committed_cost: Floats


def mistake(rows: Rows, row: int, message: str) -> KeyMistakeError:
    return KeyMistakeError("structures", f"{named_row(rows, row)}: {message}")


def named_row(rows: Rows, row: int) -> str:
    name = rows.texts("unit")[row]
    return rows.place(row) + f" ('{name[:40]}')" * bool(name)


def _require(rows: Rows, wrong: NDArray[np.bool_], message: Callable[[int], str]) -> None:
    if wrong.any():
        others = int(wrong.sum()) - 1
        more = f" The same holds for {others:,} more row(s)." * bool(others)
        raise mistake(rows, int(wrong.argmax()), message(int(wrong.argmax())) + more)


def years_from_now(years: Floats, start_year: int | None) -> Floats:
    """Of years that count from now or by the calendar. NaN stands for one that cannot be used."""
    counted = np.where(years > LATEST_YEAR, years - (start_year or np.nan), years)
    return np.where((counted >= 0) & (counted <= LATEST_YEAR) & (counted % 1 == 0), counted, np.nan)


def mend_of_year(start_year: int | None) -> str:
    other = (
        f"Or give a year from {start_year} on."
        if start_year
        else "For calendar years, set start_year."
    )
    return f"Give whole years from now: 0 is this year. {other}"


def check_names(rows: Rows) -> None:
    names, codes = rows.coded("unit")
    if "" in names:
        _require(rows, codes == names.index(""), lambda _: "the unit has no name. Give it one.")
    firsts = np.unique(codes, return_index=True)[1][codes]
    _require(
        rows,
        firsts != np.arange(rows.count),
        lambda row: (
            f"this name is in {rows.place(firsts[row]).rpartition(', ')[2]} too. Give each "
            "structure one row, and a name of its own."
        ),
    )


def _states(rows: Rows, conditions: Sequence[int], ratings: Mapping[int, str]) -> Integers:
    """A rating is one of the study's own names. It may be a CI where no name is a number."""

    def spelling(text: str) -> str:
        try:
            return repr(float(text.replace(",", ".")))
        except ValueError:
            return text.casefold()

    shown = {ci: ratings.get(ci, str(ci)) for ci in conditions}
    known = {spelling(name): conditions.index(ci) for ci, name in reversed(shown.items())}
    if not any(name.strip().isdecimal() for name in ratings.values()):
        known = {spelling(str(ci)): state for state, ci in enumerate(conditions)} | known
    texts, codes = rows.coded("rating")
    states = np.array([known.get(spelling(text), -1) for text in texts], np.int64)[codes]
    mend = f"Use one of: {', '.join(shown.values())}."
    _require(
        rows,
        states < 0,
        lambda row: (
            f"the rating '{text[:40]}' is not on this study's scale. {mend}"
            if (text := texts[codes[row]])
            else f"the rating is missing. {mend}"
        ),
    )
    return states


def holdings_of(
    rows: Rows,
    conditions: Sequence[int],
    ratings: Mapping[int, str],
    groups: Sequence[str],
    actions: Mapping[str, Action],
    start_year: int | None,
) -> Holdings:
    area, weight = rows.numbers("area"), rows.numbers("weight")
    _require(rows, np.isnan(area), lambda _: "the area is missing. Fill it in.")
    _require(
        rows,
        (area < 1 / _LARGEST) | (area > _LARGEST),
        lambda row: f"the area is {area[row]:g}. Give a number above 0, up to {_LARGEST:g}.",
    )
    if np.isnan(weight).all():
        weight = np.ones(rows.count)
    _require(
        rows, np.isnan(weight), lambda _: "the weight is missing. Give every row one, or none."
    )
    _require(rows, weight < 0, lambda row: f"the weight is {weight[row]:g}. Give 0 or more.")
    _require(rows, np.full(1, not weight.any()), lambda _: "every weight is 0. Raise some.")
    start = _states(rows, conditions, ratings)
    names, codes = rows.coded("group")
    places = {name.casefold(): place for place, name in enumerate(groups, start=1)}
    group = np.array([places.get(name.casefold(), 0) for name in names], np.int64)[codes]
    commitments = _commitments(rows, conditions, start, actions, start_year)
    return Holdings(area, weight, start, group, *commitments)


def _commitments(
    rows: Rows,
    conditions: Sequence[int],
    start: Integers,
    actions: Mapping[str, Action],
    start_year: int | None,
) -> tuple[Integers, Integers, Integers, Floats]:
    names, codes = rows.coded("committed_action")
    year, cost = rows.numbers("committed_year"), rows.numbers("committed_cost")
    places = {name.casefold(): place for place, name in enumerate(actions)}
    action = np.array([places.get(name.casefold(), -1) for name in names], np.int64)[codes]
    has_one = np.array([name.casefold() not in ("", "none", "-") for name in names])[codes]
    _require(
        rows,
        has_one & (action < 0),
        lambda row: (
            f"there is no action '{names[codes[row]]}'. {suggestion(names[codes[row]], actions)}"
        ),
    )
    _require(
        rows,
        ~has_one & ((year > 0) | (cost > 0)),
        lambda _: "the commitment names no action. Fill in committed_action.",
    )
    given, year = year, years_from_now(np.nan_to_num(year), start_year)
    mend = mend_of_year(start_year)
    _require(rows, np.isnan(year), lambda row: f"committed_year is {given[row]:g}. {mend}")
    _require(rows, cost < 0, lambda row: f"committed_cost is {cost[row]:g}. Give 0 or more.")
    lowest = np.array([*(item.lowest_ci for item in actions.values()), 0])[action]
    _require(
        rows,
        np.array(conditions)[start] < lowest,
        lambda row: (
            f"'{names[codes[row]]}' cannot be used below CI {lowest[row]}, and this structure is "
            "worse. Commit another action."
        ),
    )
    committed = np.flatnonzero(has_one)
    return committed, action[committed], year[committed].astype(np.int64), cost[committed]
