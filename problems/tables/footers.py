"""Rows of statistics under the data, known by their label or by their numbers."""

import re
from collections.abc import Sequence

import numpy as np

from durafront.simulator.arrays import Floats

from .headings.roles import IDENTIFYING, STATISTICS
from .table import Table
from .values.cells import CellError, plain

REASON = "a row of totals or averages"
LABELLED = re.compile(rf"(?i)\s*((grand|sub) ?)?({STATISTICS})( values?| of .*| ?\(.*)?\W*")
# These could as well be the name of a unit.
_SHORT = re.compile(r"(?i)(s\.? ?d|c\.? ?o?\.? ?v|s\.?e|min|max|var|av|n|s|m|μ|σ)( ?\(.*)?\W*")
_MOST_ROWS = 10
# In a longer table, a row of statistics does no harm that is worth the time.
_MOST_CHECKED = 20_000


def _statistics(above: Floats) -> Floats:
    """As [statistic, column]. The first four are not themselves readings."""
    data = np.ma.masked_invalid(above)
    medians = [np.median(column.compressed()) if column.count() else np.nan for column in data.T]
    mean, sd = data.mean(axis=0), data.std(axis=0, ddof=1)
    found = [mean, data.sum(axis=0), sd, data.std(axis=0), sd**2, sd / mean, 100 * sd / mean]
    found += [data.min(axis=0), data.max(axis=0), np.ma.array(medians), data.count(axis=0)]
    return np.array([np.ma.filled(np.ma.array(row, dtype=float), np.nan) for row in found])


def _numbers(table: Table) -> Floats:
    def number(cell: str | float) -> float:
        try:
            return table.number(cell)
        except CellError:
            return np.nan

    return np.column_stack([table.convert(at, number) for at in table.numeric_columns])


def _summing_up(values: Floats, rows: Sequence[int], kinds: int) -> list[int]:
    """Those of the last rows whose numbers, in two or more columns, sum up the rows above.

    They count only if they hold so many `kinds` of statistic that are not themselves readings.
    """
    if not rows or rows[0] < 2:
        return []
    with np.errstate(all="ignore"):
        statistics = _statistics(values[: rows[0]])
    found = {}
    for row in rows:
        given = ~np.isnan(values[row]) & (statistics[2] > 0)
        close = np.isclose(values[row], statistics, rtol=0.02, atol=0)[:, given].all(axis=1)
        if given.sum() > 1 and close.any():
            found[row] = int(close.argmax())
    return list(found) if len(set(found.values()) & {0, 1, 2, 3}) >= kinds else []


def drop_statistics(table: Table, last_labelled: int) -> None:
    """`last_labelled` is the line of the last row that was set aside for its label, or 0."""
    naming = next((table.index(role) for role in IDENTIFYING if role in table), min(table.cells))
    start = max(len(table) - _MOST_ROWS, 0)
    labels = [plain(cell) for cell in table.cells[naming][start:]]
    # Units that are numbered, as most are, end where the numbers do.
    numbered = [at for at, label in enumerate(labels) if re.search(r"\d", label)]
    is_numbered = len(numbered) > 1
    after = numbered[-1] + 1 if is_numbered else len(labels)
    while after and (not labels[after - 1] or _SHORT.fullmatch(labels[after - 1])):
        after -= 1
    rows = [
        start + at
        for at in range(after, len(labels))
        if not labels[at] or labels.count(labels[at]) == 1
    ]
    dropped: set[int] = set()
    if len(table.numeric_columns) > 1 and 3 <= len(table) <= _MOST_CHECKED:
        values = _numbers(table)
        dropped.update(_summing_up(values, rows, 1))
        # Whatever they are called, a mean and a deviation in the last rows are no chance.
        for count in range(2, 6):
            last = range(len(table) - count, len(table))
            dropped.update(last if len(_summing_up(values, last, 2)) == count else ())
    worded = [
        row for row in rows if len(text := labels[row - start]) > 1 and _SHORT.fullmatch(text)
    ]
    dropped.update(worded if is_numbered or len(worded) > 1 else ())
    for row in rows:
        is_beside = abs(table.lines[row] - last_labelled) <= len(rows) and last_labelled
        if _SHORT.fullmatch(labels[row - start]) and (is_beside or dropped):
            dropped.add(row)
    for at in table.numeric_columns:
        cells = table.cells[at]
        if texts := {cell for cell in set(cells) if LABELLED.fullmatch(str(cell))}:
            dropped.update(row for row, cell in enumerate(cells) if cell in texts)
    table.drop(dropped, REASON)
