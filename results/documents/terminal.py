"""A document in a terminal: data to standard output, and everything else to standard error."""

import os
import re
import shlex
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import TextIO

from . import layout
from .blocks import Document, Items, Lines, Table, Warnings

_NARROWEST, _WIDEST_PROSE = 30, 100
_MARKS = {"bullets": "- ", "numbers": "  {}. ", "none": "  "}


def show(document: Document) -> None:
    for part in _parts(document):
        if isinstance(part, Table):
            print("\n".join(_table_lines(part, _table_width())))
        elif isinstance(part, Warnings):
            warn(part.lines)
        else:
            say(part)


def height(document: Document, width: int) -> int:
    """The lines that it takes in a terminal of that width, with its warnings."""
    count = 0
    for part in _parts(document):
        if isinstance(part, Table):
            count += len(_table_lines(part, width))
        else:
            text = "\n".join(part.labelled) if isinstance(part, Warnings) else part
            count += layout.paragraphs(text, width).count("\n") + 1
    return count


def _parts(document: Document) -> Iterator[str | Table | Warnings]:
    """In the order of printing, with an empty line between two sections."""
    if document.title:
        yield document.title
    for place, section in enumerate(document.sections_for("screen")):
        if place:
            yield ""
        if section.heading:
            yield section.heading
        for block in section.blocks:
            if isinstance(block, Table) and block.caption:
                yield block.caption
            if isinstance(block, Table | Warnings):
                yield block
            elif isinstance(block, Items):
                for number, line in enumerate(block.lines, start=1):
                    yield _MARKS[block.marks].format(number) + line
            elif isinstance(block, Lines):
                yield from block.lines


def _table_lines(table: Table, width: int) -> list[str]:
    header, *rows = ([_printable(cell) for cell in row] for row in (table.header, *table.texts))
    return layout.table(header, rows, table.text_columns, width)


def say(text: str = "") -> None:
    """Print to standard output, wrapped to the terminal as `layout.paragraphs` does."""
    print(_wrapped_for(sys.stdout, text))


def say_verbatim(text: str) -> None:
    """Print what is to be copied, such as a path or TOML, with no line break added."""
    print(_printable(text))


def note(text: str) -> None:
    """As `say`, to standard error. Work goes on even if nobody reads it any more."""
    with suppress(OSError):
        sys.stdout.flush()
    with suppress(OSError):
        print(_wrapped_for(sys.stderr, text), file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    for line in Warnings(list(warnings)).labelled:
        note(line)


def command_line(*words: str | os.PathLike[str]) -> str:
    """A `durafront` command, quoted so that it can be pasted into this system's shell."""
    texts = [
        # A path that starts with a dash would be read as an option.
        f".{os.sep}{text}" if text.startswith("-") and not isinstance(word, str) else text
        for word in words
        for text in [os.fspath(word)]
    ]
    if os.name == "nt":
        plain = [text.replace("\\", "/") for text in texts]
        quoted = (t if shlex.quote(p) == p else f'"{t}"' for t, p in zip(texts, plain, strict=True))
        return " ".join(["durafront", *quoted])
    return shlex.join(["durafront", *texts])


def _printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


def _terminal_width(stream: TextIO) -> int | None:
    try:
        # A pseudo-terminal that was never given a size reports 0.
        return max(os.get_terminal_size(stream.fileno()).columns or 80, _NARROWEST)
    except (OSError, ValueError):
        return None


def _table_width() -> int:
    """Output piped to `tee` or `less` ends up in the terminal that standard error is."""
    return _terminal_width(sys.stdout) or _terminal_width(sys.stderr) or _WIDEST_PROSE


def _wrapped_for(stream: TextIO, text: str) -> str:
    """In a file or a pipe a sentence stays on one line, where a search finds it."""
    width = _terminal_width(stream)
    text = _printable(text)
    return text if width is None else layout.paragraphs(text, min(width, _WIDEST_PROSE))
