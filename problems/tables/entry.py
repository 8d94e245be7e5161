"""One table, read by the roles of its columns: the way in for everything but the fits."""

from collections.abc import Sequence
from pathlib import Path

from durafront.simulator.errors import InputError

from .headings.header import Header, Layout, Shape
from .headings.roles import ROLES, Patterns, known
from .ledger import Ledger
from .options import TableOptions
from .reader import read_tables
from .table import Table


def read_table(
    path: Path,
    required: Sequence[str | tuple[str, ...]],
    optional: Sequence[str] = (),
    *,
    headings: Patterns | None = None,
    options: TableOptions | None = None,
    most_rows: int = 200_000,
) -> Table:
    """The table in a text file, workbook or archive, however it was saved.

    `required` and `optional` are roles. Of a tuple of required roles, one is enough. A role finds
    the column of its own name, or else one that `ROLES` or `headings` gives for it. `options` is
    what the user said about the file. Rows that hold no data, such as totals, are left out, and
    `table.ledger.warnings` says so.
    """
    choices = [(need,) if isinstance(need, str) else need for need in required]
    wanted = [*(role for choice in choices for role in choice), *optional]
    # The order of ROLES keeps a heading such as `year built` from being taken for the time.
    patterns = known(*(role for role in ROLES if role in wanted), *wanted) | dict(headings or {})

    def recognise(header: Header) -> Layout | None:
        roles = header.find(patterns)
        is_whole = all(set(choice) & set(roles) for choice in choices)
        return Layout("long", roles) if is_whole else None

    expected = f"The table needs these columns: {', '.join(map(' or '.join, choices))}."
    ledger = Ledger([path])
    shape = Shape(recognise, tuple(patterns), expected, most_rows)
    table, *others = read_tables(ledger, shape, options or TableOptions())
    if others:
        raise InputError(
            f"Both {table.source} and {others[0].source} hold such a table. Keep one of them."
        )
    table.account()
    ledger.warnings += (
        f"{item.places[0]}: {item.count:,} row(s) were not read, as {item.reason}."
        for item in ledger.set_aside
        if item.reason != "a row of units"
    )
    return table
