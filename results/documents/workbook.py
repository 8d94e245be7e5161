"""A document as a workbook, in which no text can run as a formula."""

import io
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import Cell, WriteOnlyCell
from openpyxl.cell.rich_text import CellRichText
from openpyxl.chart import LineChart, Reference
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from .blocks import Document, Lines, Table, Warnings

_WIDEST_COLUMN = 100
_MEASURED_ROWS = 200
_BOLD, _WRAPPED = Font(bold=True), Alignment(wrap_text=True, vertical="top")


def workbook_bytes(document: Document) -> bytes:
    """An xlsx file: the prose on its first sheet, and then each table that names a sheet."""
    book = Workbook(write_only=True)
    _fill(book.create_sheet(document.sheet), [[line] for line in _prose(document)], {})
    # Beside the headings, a caution stays in view and leaves the table as other programs expect it.
    caution = [f"Caution: {document.caution}"] if document.caution else []
    for section in document.sections_for("workbook"):
        for block in section.blocks:
            if isinstance(block, Table) and block.sheet:
                _add_table(book.create_sheet(block.sheet), block, caution)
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


def _add_table(sheet: Any, table: Table, caution: list[str]) -> None:
    columns, rows = len(table.header), len(table.rows) + 1
    formats = dict.fromkeys(table.share_columns, "0.0%")
    for column in table.money_columns:
        is_large = any(abs(row[column] or 0) >= 1000 for row in table.rows)
        formats[column] = "#,##0" if is_large else "#,##0.00"
    # Sorting would move a total in among its parts.
    if not table.ends_with_total:
        sheet.auto_filter.ref = f"A1:{get_column_letter(columns)}{rows}"
    if table.chart:
        chart: Any = LineChart()
        chart.add_data(Reference(sheet, 2, 1, columns, rows), titles_from_data=True)
        chart.set_categories(Reference(sheet, 1, 2, 1, rows))
        chart.title, chart.x_axis.title = table.chart, table.header[0]
        chart.title.overlay = chart.x_axis.title.overlay = False
        chart.x_axis.delete = chart.y_axis.delete = False
        chart.width, chart.height, chart.legend.position = 22, 11, "b"
        chart.y_axis.number_format = "0.0"
        for line in chart.series:
            line.smooth = False
        sheet.add_chart(chart, f"{get_column_letter(columns + 2)}3")
    _fill(sheet, [[*table.header, *caution], *table.rows], formats)


def _fill(sheet: Any, rows: Sequence[Sequence[Any]], formats: Mapping[int, str]) -> None:
    """The first row is the heading."""
    sheet.freeze_panes = "A2"
    for column in range(max(map(len, rows))):
        values = (row[column] for row in rows[:_MEASURED_ROWS] if column < len(row))
        width = max((len(value) for value in values if isinstance(value, str)), default=0)
        dimension = sheet.column_dimensions[get_column_letter(column + 1)]
        dimension.width = min(max(width, 12) + 4, _WIDEST_COLUMN)
    for number, row in enumerate(rows):
        sheet.append([_cell(sheet, x, number == 0, formats.get(at)) for at, x in enumerate(row)])


def _cell(sheet: Any, value: Any, is_heading: bool, number_format: str | None) -> Cell:
    cell = WriteOnlyCell(sheet, _storable(value) if isinstance(value, str) else value)
    if isinstance(value, str):
        cell.data_type = "s"
        if len(value) > _WIDEST_COLUMN:
            cell.alignment = _WRAPPED
    elif number_format:
        cell.number_format = number_format
    elif isinstance(value, float):
        cell.number_format = "#,##0.00" if abs(value) >= 1 else "0.0000"
    if is_heading:
        cell.font = _BOLD
    return cell


def _storable(text: str) -> Any:
    """XML cannot hold control characters. A spreadsheet reads _x0041_ as the letter A, and readers
    differ over its escape, so such text is stored in two runs."""
    text = re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "?", text)
    runs = re.split(r"(?<=_)(?=x[0-9A-Fa-f]{4}_)", text)
    return CellRichText(runs) if len(runs) > 1 else text
