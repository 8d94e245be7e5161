"""What the commands share: data to standard output, everything else to standard error."""

import json
import os
import re
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Annotated, Any, TextIO

import typer

from .layout import paragraphs, table

_NARROWEST, _WIDEST_PROSE = 30, 100

StudyArgument = Annotated[
    str, typer.Argument(metavar="STUDY", help="A study file, or the name of a bundled study.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a dotted key. May be repeated."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace what is there.")]


def overrides(assignments: Sequence[str] | None) -> dict[str, Any]:
    from durafront.problems.study.toml_file import parse_override

    return dict(map(parse_override, assignments or ()))


def printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


def _terminal_width(stream: TextIO) -> int | None:
    try:
        # A pseudo-terminal that was never given a size reports 0.
        return max(os.get_terminal_size(stream.fileno()).columns or 80, _NARROWEST)
    except (OSError, ValueError):
        return None


def table_width() -> int:
    """Output piped to `tee` or `less` ends up in the terminal that standard error is."""
    return _terminal_width(sys.stdout) or _terminal_width(sys.stderr) or _WIDEST_PROSE


def _for(stream: TextIO, text: str) -> str:
    """In a file or a pipe a sentence stays on one line, where a search finds it."""
    width = _terminal_width(stream)
    text = printable(text)
    return text if width is None else paragraphs(text, min(width, _WIDEST_PROSE))


def say(text: str = "") -> None:
    """Print to standard output, wrapped to the terminal as `layout.paragraphs` does."""
    print(_for(sys.stdout, text))


def say_verbatim(text: str) -> None:
    """Print what is to be copied, such as a path or TOML, with no line break added."""
    print(printable(text))


def note(text: str) -> None:
    """As `say`, to standard error. Work goes on even if nobody reads it any more."""
    with suppress(OSError):
        sys.stdout.flush()
    with suppress(OSError):
        print(_for(sys.stderr, text), file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        note(f"Warning: {warning}")


def print_json(data: Any) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: Sequence[int] = (0,)
) -> None:
    """Print a table that fits the terminal, as `layout.table` arranges it."""
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    print("\n".join(table(cells[0], cells[1:], text_columns, table_width())))
