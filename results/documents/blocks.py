"""A document, and the blocks that it is made of.

All text is plain and may be a user's: each renderer makes it safe for its own output.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Protocol

# The screen is a terminal or a notebook.
Output = Literal["screen", "page", "workbook"]


@dataclass(frozen=True)
class Lines:
    """What the blocks of prose share. One with no lines is left out of every output."""

    lines: Sequence[str]

    def __bool__(self) -> bool:
        return bool(self.lines)


class Sentences(Lines):
    """Each line is a paragraph."""


class Headline(Lines):
    """The answer in its first line, and what goes with it in the others."""


class Notes(Lines):
    """Small print."""


class Warnings(Lines):
    """In a terminal, these go to standard error."""

    @property
    def labelled(self) -> list[str]:
        return [f"Warning: {line}" for line in self.lines]


@dataclass(frozen=True)
class Items(Lines):
    """A list."""

    marks: Literal["bullets", "numbers", "none"] = "bullets"


@dataclass(frozen=True)
class Table:
    """`rows` holds values, which read as `formats` says, by column. Without it they are text.

    Columns are figures, unless they are among the `text_columns`. A workbook takes only a table
    that names its `sheet`, and holds the values themselves. There, `money_columns` and
    `share_columns` get their formats, and a `chart` of that title draws the other columns against
    the first.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    text_columns: Sequence[int] = (0,)
    formats: Sequence[Callable[[Any], str]] = ()
    caption: str = ""
    ends_with_total: bool = False
    sheet: str = ""
    money_columns: Sequence[int] = ()
    share_columns: Sequence[int] = ()
    chart: str = ""

    @property
    def texts(self) -> list[list[str]]:
        formats = self.formats or [str] * len(self.header)
        return [
            [as_text(value) for as_text, value in zip(formats, row, strict=True)]
            for row in self.rows
        ]


class Drawing(Protocol):
    def png(self, dpi: int) -> bytes: ...


@dataclass(frozen=True)
class Chart:
    """Drawing is slow, so only an output that shows pictures calls `draw`."""

    description: str
    draw: Callable[[], Drawing]


Block = Lines | Table | Chart


@dataclass(frozen=True)
class Section:
    """Blocks that belong together.

    On a page, the first of some `narrow` sections takes the left half, and the others the right.
    """

    blocks: Sequence[Block]
    heading: str = ""
    shown_in: Sequence[Output] = ("screen", "page", "workbook")
    narrow: bool = False
    starts_page: bool = False


@dataclass(frozen=True)
class Document:
    """`kind` goes before the title in a browser's tab, and `sheet` names the worksheet that holds
    the prose. A `caution` is repeated on every printed page and every sheet."""

    title: str
    sections: Sequence[Section]
    kind: str = ""
    sheet: str = "Summary"
    caution: str = ""

    def sections_for(self, output: Output) -> Iterator[Section]:
        """Those that have something to show there, without their empty blocks."""
        for section in self.sections:
            blocks = [block for block in section.blocks if block]
            if blocks and output in section.shown_in:
                yield replace(section, blocks=blocks)
