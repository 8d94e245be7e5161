"""Cells as numbers, whichever way their decimals and thousands are marked."""

import datetime
import math
import re
import unicodedata
from collections.abc import Generator, Iterable, Sequence

from durafront.problems.tables.questions import Answer

# A workbook's fractions stay numbers, since no decimal mark can be misread in them.
Cell = str | float
# The cells of a row, after its number in the file.
Row = tuple[int, Sequence[Cell]]
Rows = Generator[Row, None, None]

_MISSING = re.compile(
    r"(?i:|--?|[\u2013\u2014.?]|n/?a|n\.[ad]\.|nan|null|none|unknown|missing|unbekannt|k\.a\."
    r"|onbekend|n\.v\.t\.|inconnu|desconocido|不明)|#[A-Z/0]+[!?]?"
)
_EXPONENT = r"(?:e[+-]?\d{1,3})?"
_FORMS = {
    "point": re.compile(rf"[+-]?(?:[1-9]\d{{0,2}}(?:,\d{{3}})+|\d*)(?:\.\d*)?{_EXPONENT}"),
    "comma": re.compile(rf"[+-]?(?:[1-9]\d{{0,2}}(?:\.\d{{3}})+|\d*)(?:,\d*)?{_EXPONENT}"),
}
LARGEST = 1e15
_CURRENCY = re.compile(r"^(?:[A-Z]{0,2}[$£€¥]|USD|EUR|GBP|CHF) ?| ?(?:[$£€¥]|USD|EUR|GBP|CHF)$")
# Text in single quotes, or a number that a spreadsheet was told to keep as text.
_QUOTED = re.compile(r"""\s*(?:'(.*)'|'([\d.,]+)|="(.*)")\s*""")


class CellError(ValueError):
    """What is wrong with a cell, and the mend. The table adds the place."""

    def __init__(self, message: str, *answers: Answer) -> None:
        super().__init__(message)
        self.answers = answers


def or_missing(cell: Cell) -> Answer:
    """The answer to offer for any cell that cannot be read."""
    return "it means that there is no value", {"missing": [plain(cell)]}


def as_cell(value: object) -> Cell:
    """A value from a workbook, a JSON file or a DataFrame."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else float(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "minutes").removesuffix(" 00:00")
    return "" if value is None else str(value)


def plain(cell: Cell) -> str:
    """One spelling for text that looks the same: no wide digits, invisible marks or padding."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
        cell = re.sub(r"\x1b\[[\d;]*m|[\0\x1a\u200b-\u200f\ufeff]", "", cell)
    return " ".join(cell.split())


def shown(cell: Cell) -> str:
    text = plain(cell)
    return f"'{text}'" if len(text) <= 40 else f"'{text[:37]}...'"


def is_missing(text: str) -> bool:
    """Blank, a usual word for no value, or a spreadsheet's error such as #DIV/0!."""
    return _MISSING.fullmatch(text) is not None


def readings(text: str) -> dict[str, float]:
    """What the text means under each decimal mark that can read it."""
    digits = re.sub(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))", "", text).casefold()
    if not re.match(r"[+-]?[.,]?\d", digits):
        return {}
    return {
        mark: float(digits.replace(thousands, "").replace(",", "."))
        for mark, thousands in (("point", ","), ("comma", "."))
        if _FORMS[mark].fullmatch(digits)
    }


def unquoted(cell: Cell) -> Cell:
    found = _QUOTED.fullmatch(cell) if isinstance(cell, str) else None
    return found[found.lastindex or 0] if found else cell


def spellings(cells: Iterable[Cell]) -> set[Cell]:
    """Equal for texts that differ in case only, and for numbers such as 12 and 12.0."""
    texts = [plain(unquoted(cell)).casefold() for cell in cells]
    return {*texts, *(value for text in texts for value in readings(text).values())}


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The marks that some cell can only be read with, as 0,5 can."""
    texts = (plain(cell) for cell in cells if isinstance(cell, str))
    found = (readings(text) for text in texts if "," in text or "." in text)
    return {next(iter(meanings)) for meanings in found if len(meanings) == 1}


def to_number(cell: Cell, mark: str | None, usual_point: bool = True) -> float:
    """The cell's number, or NaN if it is missing.

    Only a cell like 1,234 needs the table's decimal `mark`. Where the table shows none,
    `usual_point` lets 1.234 pass as a decimal.
    """
    text = plain(cell)
    if is_missing(text):
        return math.nan
    meanings = {"point": cell} if isinstance(cell, float) else readings(text)
    if not meanings:
        meanings = readings(_CURRENCY.sub("", text))
        # Money has no third decimal, so $45,000 and 45.000 € are thousands.
        meanings = {way: max(meanings.values(), key=abs) for way in meanings}
    if not meanings:
        bound = text.startswith(("<", ">", "≤", "≥"))
        mend = "Write the value to use, such as half the limit" if bound else "Write a bare number"
        problem = f"{shown(cell)} is not a number. {mend}, or leave the cell empty."
        raise CellError(problem, or_missing(cell))
    if len(set(meanings.values())) > 1:
        mark = mark or ("point" if usual_point and "." in text else None)
        if mark is None:
            small, large = sorted(meanings.values(), key=abs)
            raise CellError(
                f"{shown(cell)} can mean {small:g} or {large:g}.",
                *((f"it is {value:g}", {"decimal": way}) for way, value in meanings.items()),
            )
        meanings = {mark: meanings[mark]}
    value = next(iter(meanings.values()))
    if not abs(value) < LARGEST:
        raise CellError(f"{shown(cell)} is too large to be a reading. Correct it.")
    return value
