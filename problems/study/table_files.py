"""Reading the tables that a study names, for any model that declares some in `table_files`."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from durafront.problems.text import read_text
from durafront.simulator.errors import InputError, some_names
from durafront.simulator.keys.rows import Rows, TableFile, digest_of

from .mistakes import refuse
from .toml_file import Document

_MOST_COPY_BYTES = 2**27


def with_tables(
    document: Document, keys: Mapping[str, Any], tables: Mapping[str, TableFile]
) -> dict[str, Any]:
    """`keys`, with the rows of each table in place of its file's name. A file is read once for a
    document and all that are made from it, so workers and later overrides need no disk."""
    found = dict(keys)
    for key, table in tables.items():
        if isinstance(name := keys.get(key), str):
            if name not in document.tables:
                try:
                    rows = _read(document, key, name, table)
                except InputError as error:
                    raise refuse(document, [((key,), _without_options(str(error)))]) from None
                document.tables[name] = document.tables[rows.file_name] = rows
            found[key] = document.tables[name]
    return found


def _read(document: Document, key: str, name: str, table: TableFile) -> Rows:
    is_override = (key,) in document.overridden
    if document.folder is None and not is_override:
        raise InputError(f"'{name}' cannot be found, as this study was not read from a file.")
    path = (document.folder or Path()) / name.replace("\\", "/")
    if document.is_of_run and not is_override:
        is_inside = path.parent == document.folder and not os.path.islink(path)  # noqa: PTH114
        if is_inside and (rows := _own_copy(path, table)):
            return rows
        raise InputError(
            f"the run's own copy of its table, '{name}', is missing from its folder or has been "
            "changed. Restore it, or start a new run."
        )
    # On the command line, a name may also be meant from the current folder.
    if is_override and not os.path.isfile(path):  # noqa: PTH113 (it takes over-long names)
        path = Path(name)
    if not os.path.isfile(path):  # noqa: PTH113
        raise InputError(f"there is no file '{path}'. Give its path from the study's own folder.")
    return _own_copy(path, table) or _users_table(path, table)


def _without_options(message: str) -> str:
    """The reader offers the options of `fit`, which a study has no place for."""
    if re.search(r"\s--[a-z]", message):
        return f"{message}\nA study's table takes no options, so change the file itself."
    return message


def _own_copy(path: Path, table: TableFile) -> Rows | None:
    """A table that Durafront wrote, if it is unchanged. Nothing then has to be guessed about it."""
    if not (path.name.startswith("table-") and path.suffix == ".csv" and os.path.isfile(path)):  # noqa: PTH113
        return None
    text = read_text(path, _MOST_COPY_BYTES)[0]
    if path.stem != f"table-{digest_of(text)}" or text.count("\n") > table.most_rows + 1:
        return None
    try:
        return Rows.from_text(str(path), text, table)
    except (ValueError, StopIteration):
        return None


def _users_table(path: Path, table: TableFile) -> Rows:
    # Most studies name no table, and should not wait for the reader to load.
    from durafront.problems.tables.reader import read_table

    read = read_table(
        path,
        [column.name for column in table.columns if column.required],
        [column.name for column in table.columns if not column.required],
        headings={column.name: column.headings for column in table.columns if column.headings},
        most_rows=table.most_rows,
    )
    if not len(read):
        raise InputError(f"{read.source} has no rows below its headings. Add some.")
    columns = {
        column.name: read.numbers(column.name) if column.is_number else read.texts(column.name)
        for column in table.columns
        if column.name in read
    }
    guessed = [
        f"'{read.heading(name)}' as {name}"
        for name in columns
        if read.name(name).replace(" ", "_") != name
    ]
    warnings = [f"{read.source}: read {', '.join(guessed)}."] if guessed else []
    if unused := read.ledger.reading["not_used"]:
        optional = ", ".join(column.name for column in table.columns if column.name not in read)
        offer = f" The study could also use: {optional}." if optional else ""
        warnings.append(f"{read.source}: the column(s) {some_names(unused)} were not used.{offer}")
    return Rows.of(
        read.origin, columns, read.lines, [*map(_without_options, read.ledger.warnings), *warnings]
    )
