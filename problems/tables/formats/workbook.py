"""The sheets of a workbook, as rows of cells."""

import json
import subprocess
import sys
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from durafront.problems.tables.values.cells import Rows, as_cell
from durafront.simulator.errors import InputError

from . import json_tables

MOST_UNPACKED_BYTES = 200 * 2**20
LAST_ROW = 2**20
MOST_COLUMNS = 2000
MOST_CELLS = 30_000_000

_LONGEST_WAIT = 120
_RESAVE = "Open it in a spreadsheet program, and save it as xlsx or CSV."


@dataclass(frozen=True)
class Sheet:
    """A hidden sheet is read only if it is asked for, or if no other holds a table."""

    title: str
    is_hidden: bool
    rows: Callable[[], Rows]


def too_wide(place: str) -> InputError:
    return InputError(
        f"{place}: more than the limit of {MOST_COLUMNS:,} columns. "
        "Put each reading on a row of its own."
    )


def sheets_of(path: Path, name: str, kind: str) -> list[Sheet]:
    if kind == "json":
        entries = json_tables.read_entries(path, name)
        sheets = [Sheet("Bridges", False, partial(json_tables.bridge_rows, entries))]
        if any(entry.get("Elements") for entry in entries):
            sheets.append(Sheet("Elements", True, partial(json_tables.element_rows, entries)))
        return sheets
    _check_size(path, name, kind)
    return _calamine_sheets(path, name)


def _check_size(path: Path, name: str, kind: str) -> None:
    size = path.stat().st_size
    if kind != "xls":
        with zipfile.ZipFile(path) as archive:
            size = sum(part.file_size for part in archive.infolist())
    if size > MOST_UNPACKED_BYTES:
        raise InputError(
            f"{name} unpacks to more than the limit of {MOST_UNPACKED_BYTES // 2**20} MB "
            "for a workbook. Save the sheet that you need as CSV."
        )


def _calamine_sheets(path: Path, name: str) -> list[Sheet]:
    script = Path(__file__).with_name("calamine_process.py")
    command = [sys.executable, "-P", str(script), str(path.absolute()), str(MOST_CELLS)]
    try:
        done = subprocess.run(command, capture_output=True, check=True, timeout=_LONGEST_WAIT)
    except subprocess.SubprocessError:
        raise InputError(
            f"{name} is a damaged workbook, has a password, or spans more than the limit of "
            f"{MOST_CELLS:,} cells. {_RESAVE}"
        ) from None

    def rows(values: list[list[object]]) -> Rows:
        return ((number, list(map(as_cell, row))) for number, row in enumerate(values, 1))

    return [
        Sheet(title, is_hidden, partial(rows, values))
        for title, is_hidden, values in json.loads(done.stdout)
    ]
