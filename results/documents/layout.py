"""Sentences and tables, arranged for a terminal of a given width."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from rich.cells import cell_len, chop_cells

_GAP = 2
# Text that is wrapped more narrowly than this is hard to read.
_NARROWEST_TEXT = 24
# A heading may widen a column of figures to this, so as to take fewer lines.
_WIDEST_HEADING = 14
_LIST_MARK = re.compile(r"\s*(?:(?:\d+\.|[-*]) )?")
_COMMAND = re.compile(r"(?<=:) (?=durafront \S)|^\s*(?=durafront \S)")


def wrapped(text: str, width: int, split_words: bool = False) -> list[str]:
    """Lines broken at spaces, but not around ±. A path must stay whole to be copied, so a word
    that is too long is split only on request."""
    lines = [""]
    for word in re.split(r"(?<!±) (?!±)", text):
        if lines[-1] and cell_len(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        elif word:
            lines += chop_cells(word, width) if split_words else [word]
    return [line.rstrip() for line in lines[1:]] or [""]


def paragraphs(text: str, width: int) -> str:
    """Each line wrapped under its own indent or list mark.

    A command that follows a colon and ends its line is never broken, so that it can be pasted.
    """
    lines = []
    for line in text.split("\n"):
        if cell_len(line) <= width:
            lines.append(line)
            continue
        prose, *commands = _COMMAND.split(line, maxsplit=1)
        mark = found[0] if (found := _LIST_MARK.match(prose)) else ""
        if prose:
            first, *rest = wrapped(prose[len(mark) :], width - len(mark))
            lines += [mark + first, *(" " * len(mark) + part for part in rest)]
        lines += [f"  {command}" for command in commands]
    return "\n".join(lines)


def table(
    header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: Sequence[int], width: int
) -> list[str]:
    """The lines of a table, with no cell cut short and no figure broken.

    Figures align right, and `text_columns` align left and wrap. Where that is too wide, a last
    column of long text goes beneath each row. Columns that still do not fit go in a further table,
    which repeats the first.
    """
    full = [max(map(cell_len, column[1:]), default=0) for column in zip(header, *rows, strict=True)]
    least, wanted = [], []
    for index, (title, cells) in enumerate(zip(header, full, strict=True)):
        word = min(max(map(cell_len, title.split()), default=1), _NARROWEST_TEXT)
        least.append(max(word, min(cells, _NARROWEST_TEXT) if index in text_columns else cells))
        widest = _NARROWEST_TEXT if index in text_columns else _WIDEST_HEADING
        wanted.append(max(least[-1], cells, min(cell_len(title), widest)))

    def spare(columns: Sequence[int]) -> int:
        return width - sum(least[index] + _GAP for index in columns) + _GAP

    columns, last = list(range(len(header))), len(header) - 1
    is_long = last > 0 and last in text_columns and full[last] > _NARROWEST_TEXT
    # Beside the figures, the text would take more than three lines.
    beneath = is_long and (spare(columns) < 0 or 3 * (least[last] + spare(columns)) < full[last])
    parts = [[0]]
    for index in columns[1 : last if beneath else None]:
        if spare([*parts[-1], index]) < 0 and len(parts[-1]) > 1:
            parts.append([0])
        parts[-1].append(index)
    lines: list[str] = []
    for part in parts:
        widths = {index: least[index] for index in part}
        for _ in range(spare(part)):
            if short := [index for index in part if widths[index] < wanted[index]]:
                widths[min(short, key=widths.__getitem__)] += 1
        rule = "─" * (sum(widths.values()) + _GAP * (len(part) - 1))
        lines += [""] * bool(lines) + _row(header, widths, text_columns, heading=True) + [rule]
        for row in rows:
            lines += _row(row, widths, text_columns)
            if beneath and part is parts[-1] and row[last]:
                lines += [f"  {line}" for line in wrapped(row[last], width - 2, split_words=True)]
    return lines


def _row(
    cells: Sequence[str], widths: dict[int, int], text_columns: Sequence[int], heading: bool = False
) -> list[str]:
    """A heading's lines stand on the rule; those of other rows hang from the first."""
    order = -1 if heading else 1
    columns = [
        wrapped(" ".join(cells[index].split()), width, split_words=True)[::order]
        for index, width in widths.items()
    ]
    lines = [
        (" " * _GAP).join(
            text + padding if index in text_columns else padding + text
            for text, (index, width) in zip(texts, widths.items(), strict=True)
            for padding in [" " * (width - cell_len(text))]
        )
        for texts in zip_longest(*columns, fillvalue="")
    ]
    return [line.rstrip() for line in lines[::order]]
