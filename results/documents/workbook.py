"""A document as a workbook, in which no text can run as a formula."""

import io
import re
from collections.abc import Iterator, Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import Cell, WriteOnlyCell
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from .blocks import Document, Lines, Table, Warnings

_WIDEST_COLUMN = 100
_MEASURED_ROWS = 200
_BOLD, _WRAPPED = Font(bold=True), Alignment(wrap_text=True, vertical="top")


def workbook_bytes(document: Document) -> bytes:
    """An xlsx file: the prose on its first sheet, and then each table that names a sheet."""
    book = Workbook(write_only=True)
    _fill(book.create_sheet(document.sheet), [[line] for line in _prose(document)])
    # Beside the headings, a caution stays in view and leaves the table as other programs expect it.
    caution = [f"Caution: {document.caution}"] if document.caution else []
    for section in document.sections_for("workbook"):
        for block in section.blocks:
            if isinstance(block, Table) and block.sheet:
                _fill(book.create_sheet(block.sheet), [[*block.header, *caution], *block.rows])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _prose(document: Document) -> Iterator[str]:
    yield document.title
    for section in document.sections_for("workbook"):
        if section.heading and any(isinstance(block, Lines) for block in section.blocks):
            yield section.heading
        for block in section.blocks:
            if isinstance(block, Lines):
                yield from block.labelled if isinstance(block, Warnings) else block.lines
            elif isinstance(block, Table) and block.sheet and block.caption:
                yield block.caption


def _fill(sheet: Any, rows: Sequence[Sequence[Any]]) -> None:
    """The first row is the heading."""
    sheet.freeze_panes = "A2"
    for column in range(max(map(len, rows))):
        values = (row[column] for row in rows[:_MEASURED_ROWS] if column < len(row))
        width = max((len(value) for value in values if isinstance(value, str)), default=0)
        dimension = sheet.column_dimensions[get_column_letter(column + 1)]
        dimension.width = min(max(width, 12) + 2, _WIDEST_COLUMN)
    for number, row in enumerate(rows):
        sheet.append([_cell(sheet, value, is_heading=number == 0) for value in row])


def _cell(sheet: Any, value: Any, is_heading: bool) -> Cell:
    cell = WriteOnlyCell(sheet, _storable(value) if isinstance(value, str) else value)
    if isinstance(value, str):
        cell.data_type = "s"
        if len(value) > _WIDEST_COLUMN:
            cell.alignment = _WRAPPED
    elif isinstance(value, float):
        cell.number_format = "#,##0.00" if abs(value) >= 1 else "0.0000"
    if is_heading:
        cell.font = _BOLD
    return cell


def _storable(text: str) -> str:
    """XML cannot hold control characters."""
    return re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "?", text)
