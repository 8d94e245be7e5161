"""A table that a study names by its file. A model declares its columns, and is given its rows."""

import csv
import hashlib
import io
import json
import math
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainSerializer, PlainValidator

from durafront.simulator.arrays import Floats

from .schema import Table, key

DIGEST_LENGTH = 12
# A spreadsheet would run such text as a formula, so it is written after an apostrophe.
_GUARDED = ("=", "+", "-", "@", "'")


@dataclass(frozen=True)
class Column:
    """`headings` are patterns for the other names that users give it."""

    name: str
    is_number: bool = False
    required: bool = False
    headings: tuple[str, ...] = ()


@dataclass(frozen=True)
class TableFile:
    columns: tuple[Column, ...]
    most_rows: int


class TableKeys(Table):
    """What a study may give in the place of a file's name: the file, and how to read it."""

    file: str = key("File", "", "Its path starts from the study file.")
    columns: dict[str, str] = key(
        "Columns", "", "Each role has this heading.", default_factory=dict
    )
    units: dict[str, str] = key("Units", "", "Each role is in this unit.", default_factory=dict)
    only: dict[str, str | int | float] = key(
        "Rows", "", "Only rows with these values, by heading, are read.", default_factory=dict
    )
    ignore: list[str] = key("Ignored columns", "", "These play no role.", default_factory=list)
    missing: list[str | int | float] = key(
        "Codes", "", "These stand for no value.", default_factory=list
    )
    sheets: list[str] = key("Sheets", "", "Only these are read.", default_factory=list)
    encoding: str | None = key("Encoding", "", "A text file has this encoding.", None)
    decimal: Literal["point", "comma"] | None = key("Decimal mark", "", "Numbers have it.", None)
    no_header: bool = key("No header", "", "The first row is data.", False)

    @property
    def options(self) -> dict[str, Any]:
        return self.model_dump(exclude={"file"}) | {
            "missing": list(map(str, self.missing)),
            "only": {heading: str(value) for heading, value in self.only.items()},
        }


@dataclass(frozen=True, eq=False, repr=False)
class Rows:
    """Packed, since it travels with every task. An empty cell is "" or NaN.

    `origin` ends in "line" or "row". `digest` stands for the content, wherever it was read from.
    """

    origin: str
    count: int
    digest: str
    warnings: tuple[str, ...]
    _lines: bytes
    _numbers: Mapping[str, Floats]
    # The distinct texts of a column, and which of them each row has.
    _texts: Mapping[str, tuple[bytes, bytes]]
    _order: tuple[str, ...]

    @classmethod
    def of(
        cls,
        source: str,
        columns: Mapping[str, Floats | Sequence[str]],
        lines: Sequence[int] | None = None,
        warnings: Sequence[str] = (),
    ) -> "Rows":
        """Numbers come as arrays, and texts as lists. Without `lines`, the rows are those of a CSV
        file named `source`."""
        count = len(next(iter(columns.values())))
        numbers, texts = {}, {}
        for name, cells in columns.items():
            if isinstance(cells, np.ndarray):
                numbers[name] = cells.astype(np.float64)
            else:
                distinct: dict[str, int] = {}
                codes = [distinct.setdefault(cell, len(distinct)) for cell in cells]
                texts[name] = (zlib.compress(json.dumps([*distinct]).encode()), _packed(codes))
        origin = source if lines is not None else f"{source}, line"
        places = _packed(range(2, count + 2) if lines is None else lines)
        digest = digest_of(_csv_text(columns))
        return cls(origin, count, digest, tuple(warnings), places, numbers, texts, tuple(columns))

    @classmethod
    def from_text(cls, source: str, text: str, table: TableFile) -> "Rows":
        """The inverse of `text`."""
        header, *rows = csv.reader(io.StringIO(text))
        numeric = {column.name for column in table.columns if column.is_number}
        columns = {
            name: np.array([float(cell or "nan") for cell in cells])
            if name in numeric
            else [cell.removeprefix("'") for cell in cells]
            for name, cells in zip(header, zip(*rows, strict=True), strict=True)
        }
        return cls.of(source, columns)

    def __contains__(self, name: str) -> bool:
        return name in self._order

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Rows) and other.digest == self.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<{self.count:,} rows of {', '.join(self._order)}>"

    @property
    def file_name(self) -> str:
        """The name of a copy. It changes with the content, so a study's keys show any change."""
        return f"table-{self.digest}.csv"

    def place(self, row: int) -> str:
        return f"{self.origin} {_unpacked(self._lines)[row]}"

    def numbers(self, name: str) -> Floats:
        return self._numbers.get(name, np.full(self.count, np.nan))

    def coded(self, name: str) -> tuple[list[str], NDArray[np.int32]]:
        """The distinct texts in order of appearance, and each row's place among them."""
        if name not in self._texts:
            return [""], np.zeros(self.count, np.int32)
        distinct, codes = self._texts[name]
        return json.loads(zlib.decompress(distinct)), _unpacked(codes)

    def texts(self, name: str) -> list[str]:
        distinct, codes = self.coded(name)
        return [distinct[code] for code in codes.tolist()]

    def text(self) -> str:
        """As CSV, from which `from_text` gives the very same rows."""
        return _csv_text(
            {
                name: self._numbers[name] if name in self._numbers else self.texts(name)
                for name in self._order
            }
        )


def digest_of(text: str) -> str:
    return hashlib.sha256(text.removeprefix("\ufeff").encode()).hexdigest()[:DIGEST_LENGTH]


def _packed(values: Sequence[int]) -> bytes:
    """Lines and codes mostly rise by one, so their differences take next to no room."""
    return zlib.compress(np.diff(values, prepend=0).astype("<i4").tobytes())


def _unpacked(packed: bytes) -> NDArray[np.int32]:
    return np.frombuffer(zlib.decompress(packed), "<i4").cumsum(dtype=np.int32)


def _csv_text(columns: Mapping[str, Floats | Sequence[str]]) -> str:
    cells = (
        ["" if math.isnan(x) else repr(float(x)).removesuffix(".0") for x in column.tolist()]
        if isinstance(column, np.ndarray)
        else ["'" * cell.startswith(_GUARDED) + cell for cell in column]
        for column in columns.values()
    )
    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows([columns, *zip(*cells, strict=True)])
    text = output.getvalue()
    # Excel reads UTF-8 as such only after a byte-order mark.
    return text if text.isascii() else f"\ufeff{text}"


def _checked_rows(value: Any) -> Rows:
    if not isinstance(value, Rows):
        raise ValueError('is no file name. Give that of a table in quotes, as in "decks.csv".')
    return value


# The type of a model's field that is listed in its `table_files`.
RowsOfFile = Annotated[
    Rows,
    PlainValidator(_checked_rows),
    PlainSerializer(lambda rows: rows.file_name, return_type=str),
]
