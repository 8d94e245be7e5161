import pytest

from durafront.problems.fits.gamma.tables import SHAPE
from durafront.problems.tables.ledger import Ledger
from durafront.problems.tables.options import TableOptions
from durafront.problems.tables.reader import read_tables


@pytest.fixture
def read(tmp_path):
    """The tables of measurements in some text, some bytes, or a workbook of rows by sheet."""

    def run(content, **options):
        path = tmp_path / "table.dat"
        if isinstance(content, dict):
            import openpyxl

            book = openpyxl.Workbook()
            book.remove(book.active)
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            book.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_tables(Ledger([path]), SHAPE, TableOptions(**options))

    return run
