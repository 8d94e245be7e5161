"""A kernel's log of what happened to each life, and those lives year by year.

A log has the columns life, year, kind, code and amount, and is ordered by life and then as it
happened. Each life opens with its condition. Amounts are undiscounted.

| kind        | code              | amount                                  |
|-------------|-------------------|-----------------------------------------|
| CONDITION   | the true CI       | what that failure cost, if it is one    |
| INSPECTION  | the CI read       | its cost                                |
| ACTION      | the action's index| its cost; logged before the new condition |
| YEARLY_COST | unused            | the running cost of treatments from now |

A model whose true CI is no whole number, such as a mean over a surface, adds it in a last column.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from durafront.simulator.arrays import Floats, Integers
from durafront.simulator.contract.timeline import SAMPLE_LIVES, Event, Timeline
from durafront.simulator.keys.schedule import MOMENT

from .compiled import step

CONDITION, INSPECTION, ACTION, YEARLY_COST = range(4)
LOG_COLUMNS = 5


@step
def note(
    log: Floats, entries: int, life: int, year: float, kind: int, code: int, amount: float
) -> int:
    """Add an entry to a log of events, as far as it has room, and return the new count."""
    if entries < len(log):
        log[entries, 0], log[entries, 1], log[entries, 2] = life, year, kind
        log[entries, 3], log[entries, 4] = code, amount
    return entries + 1


def whole_log(walk: Callable[[Floats], int], room: int = 1, columns: int = LOG_COLUMNS) -> Floats:
    """`walk` fills a log as far as it has room, and returns the length that all of it needs. A
    kernel cannot make a log longer, so it walks again if `room` was too little."""
    log = np.empty((room, columns))
    length = walk(log)
    if length > room:
        log = np.empty((length, columns))
        walk(log)
    return log[:length]


class Entries(NamedTuple):
    life: Integers
    year: Floats
    code: Integers
    amount: Floats

    @classmethod
    def of(cls, log: Floats, kind: int) -> "Entries":
        life, year, _, code, amount = log[log[:, 2] == kind, :LOG_COLUMNS].T
        return cls(life.astype(np.int64), year, code.astype(np.int64), amount)

    def where(self, chosen: NDArray[np.bool_]) -> "Entries":
        return Entries(*(column[chosen] for column in self))  # type: ignore[arg-type]

    def until_next(self, life_ends: Floats) -> Floats:
        """When each entry gives way to its life's next one, or its life ends."""
        ends: Floats = life_ends[self.life]
        followed = np.flatnonzero(self.life[1:] == self.life[:-1])
        ends[followed] = self.year[followed + 1]
        return ends

    def added_up(self, shape: tuple[int, ...], years: Floats, values: Floats | Integers) -> Floats:
        """Each entry's value, added to its life in one of the whole `years`, as [life, year]."""
        lives, columns = shape
        cells = self.life * columns + np.minimum(years, columns - 1).astype(np.int64)
        return np.asarray(np.bincount(cells, values, lives * columns), np.float64).reshape(shape)

    def by_year(self, shape: tuple[int, ...]) -> Floats:
        """The amounts, as [life, year]."""
        return self.added_up(shape, np.floor(self.year + MOMENT), self.amount)


def timeline_from(
    log: Floats,
    horizon: float,
    life_ends: Floats,
    failure_per_year: float,
    action_names: Sequence[str],
) -> Timeline:
    """`life_ends` has the year in which each life ends, which is usually the horizon."""
    shape = len(life_ends), math.ceil(horizon) + 1

    def yearly(entries: Entries, ends: Floats, rate: Floats) -> Floats:
        """A rate that starts within a year is paid for the rest of it, then in full."""
        if not np.any(rate):
            return np.zeros(shape)
        both = Entries(*(np.tile(column, 2) for column in entries))  # type: ignore[arg-type]
        whole, part = np.divmod(np.append(entries.year, ends), 1)
        change = np.append(rate, -rate)
        paid = both.added_up(shape, whole, change).cumsum(axis=1)
        paid -= both.added_up(shape, whole, change * part)
        return np.asarray(np.maximum(paid, 0, out=paid))

    conditions, rates = Entries.of(log, CONDITION), Entries.of(log, YEARLY_COST)
    first = np.diff(conditions.life, prepend=-1) > 0
    changes = np.where(first, conditions.code, np.diff(conditions.code, prepend=0))
    ci = conditions.added_up(shape, np.ceil(conditions.year - MOMENT), changes).cumsum(axis=1)
    failed = conditions.code == 0
    failures, failure_ends = conditions.where(failed), conditions.until_next(life_ends)[failed]
    spending = {
        "inspection": Entries.of(log, INSPECTION).by_year(shape),
        "maintenance": Entries.of(log, ACTION).by_year(shape)
        + yearly(rates, rates.until_next(life_ends), rates.amount),
        "failure": failures.by_year(shape)
        + yearly(failures, failure_ends, np.full(len(failure_ends), failure_per_year)),
    }
    return Timeline(ci, spending, _LazyEvents(log, len(life_ends), action_names))


class _LazyEvents(Sequence[list[Event]]):
    """Made only if they are read: a report charts a hundred policies, and needs none of these."""

    def __init__(self, log: Floats, lives: int, action_names: Sequence[str]) -> None:
        self._arguments = log, lives, action_names

    @cached_property
    def _lives(self) -> list[list[Event]]:
        return _sample_events(*self._arguments)

    def __getitem__(self, index: Any) -> Any:
        return self._lives[index]

    def __len__(self) -> int:
        return len(self._lives)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and self._lives == list(other)


def _sample_events(log: Floats, lives: int, action_names: Sequence[str]) -> list[list[Event]]:
    events: list[list[Event]] = [[] for _ in range(min(SAMPLE_LIVES, lives))]
    ci = 9.0
    for life, year, kind, code, amount, *true_ci in log[log[:, 0] < len(events)].tolist():
        if true_ci:
            [ci] = true_ci
        elif kind == CONDITION:
            ci = code
        if kind == INSPECTION:
            events[int(life)].append(Event(year, "inspection", f"CI {code:g}", ci, amount))
        elif kind == ACTION:
            events[int(life)].append(Event(year, "action", action_names[int(code)], ci, amount))
        elif kind == CONDITION and code == 0:
            events[int(life)].append(Event(year, "failure", ci=ci, cost=amount))
    return events
