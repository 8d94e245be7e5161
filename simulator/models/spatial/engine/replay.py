"""The replay engine: lays out the arrays for the kernel, which allocates nothing itself."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from durafront.simulator.arrays import Floats
from durafront.simulator.kernels.events import LOG_COLUMNS
from durafront.simulator.models.spatial.layout import (
    LAST_YEAR,
    NEVER,
    TICKS_A_YEAR,
    WORD,
    Account,
    Lifetimes,
    Scratch,
    Setting,
    Ticks,
    Trace,
)
from durafront.simulator.models.spatial.lives.paths import aligned, aligned_copy

from .packing import Batch, Orders, batches_of
from .vectors import PARTIAL_SUMS
from .walk import walk_lives
from .yearly import walk_years

_NO_TRACE = Trace(np.empty((0, 0, 0), np.int32), np.empty((0, 0)), False)
# A failure, the inspection, two kinds of work, two further costs, and the end of the failure.
_LINES_A_VISIT = 7


def walk_each(lifetimes: Lifetimes, batch: Batch, setting: Setting) -> Account:
    """With the lives of each policy in turn."""
    return _run(lifetimes, batch, setting)[0]


def sums(lifetimes: Lifetimes, batch: Batch, setting: Setting) -> Account:
    return _run(lifetimes, batch, setting, summed=True)[0]


def most_lines(orders: Orders) -> int:
    """That one life can write to a log."""
    visits = int(orders.rules.end / TICKS_A_YEAR / orders.visits.waits.min()) + 2
    return _LINES_A_VISIT * (visits + len(orders.visits.coatings))


def traced(
    lifetimes: Lifetimes, orders: Orders, setting: Setting, before_work: bool, logged: bool
) -> tuple[Ticks, Floats]:
    """The elements at each row as [life, row, year], and the log if it is asked for."""
    lives, years = len(lifetimes.onset), -(-orders.rules.end // TICKS_A_YEAR) + 1
    # Memory that is never written to costs nothing.
    log = np.empty((logged * lives * most_lines(orders), LOG_COLUMNS + 1))
    trace = Trace(np.zeros((lives, orders.rules.rows, years + 1), np.int32), log, before_work)
    lines = _run(lifetimes, batches_of([orders])[0], setting, trace)[2]
    return np.cumsum(trace.changes[:, :, :-1], axis=2, dtype=np.int32), log[:lines]


def reached_at(
    lifetimes: Lifetimes, life: int, orders: Orders, setting: Setting, tick: int
) -> NDArray[np.bool_]:
    """Which cells of one life are at each row, after any work at `tick`."""
    shortened = replace(orders, rules=orders.rules._replace(end=tick, in_whole_years=False))
    return _run(lifetimes.of(slice(life, life + 1)), batches_of([shortened])[0], setting)[1] <= tick


def _run(
    lifetimes: Lifetimes,
    batch: Batch,
    setting: Setting,
    trace: Trace = _NO_TRACE,
    summed: bool = False,
) -> tuple[Account, Ticks, int]:
    lives, rows, cells = lifetimes.onset.shape
    orders, rules, visits, starts = batch.orders, batch.rules, batch.visits, batch.starts
    words, margin = cells // WORD, orders[0].rules.stride // WORD + 1
    noticed, chosen, patched = np.empty((3, words), np.uint64)
    scratch = Scratch(
        aligned((rows, cells)),
        np.full(len(setting.watches), NEVER, np.int64),
        noticed,
        chosen,
        patched,
        np.zeros((2, words + 2 * margin), np.uint64),
        aligned((cells,)),
    )
    account = Account.empty(rows, len(setting.watches), len(orders) * (1 if summed else lives))
    if lifetimes.years.size and rules["in_whole_years"].all() and trace is _NO_TRACE:
        born, sound = aligned((cells,), np.uint8), aligned_copy(np.zeros((rows, PARTIAL_SUMS)))
        findings = np.full((LAST_YEAR + 1, rows + 2), -1)
        walk_years(
            lifetimes, rules, visits, setting, scratch, born, sound, findings, account, summed
        )
        return account, scratch.due, 0
    lines = walk_lives(lifetimes, rules, visits, starts, setting, scratch, account, trace, summed)
    return account, scratch.due, lines
