"""Run as a script: the sheets of a workbook, as JSON on standard output.

The library lays each sheet out in memory as a full rectangle, and ends its whole process where
there is no room for that. So it gets a process of its own.
"""

import contextlib
import json
import sys
from pathlib import Path

MOST_MEMORY = 3 * 2**30


def main(path: Path, most_cells: int) -> None:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    if sys.platform == "linux":
        import resource

        with contextlib.suppress(ValueError):  # a lower limit is in force
            resource.setrlimit(resource.RLIMIT_AS, (MOST_MEMORY, MOST_MEMORY))
    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    sheets = []
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(about.name)
        last_row, last_column = sheet.end or (0, 0)
        most_cells -= (last_row + 1) * (last_column + 1)
        if most_cells < 0:
            sys.exit("it has too many cells")
        is_hidden = about.visible != SheetVisibleEnum.Visible
        rows = sheet.to_python(skip_empty_area=False)
        for row in rows:
            while row and row[-1] == "":
                row.pop()
        sheets.append((about.name, is_hidden, rows))
    sys.stdout.write(json.dumps(sheets, default=str))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
