"""A table that can be read in several ways, and the options that settle which."""

import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from durafront.simulator.errors import InputError

# What is true of the table, and the arguments of `durafront.fit` that say so.
Answer = tuple[str, Mapping[str, Any]]

# What an answer gives for these is only an example, and the user may put in their own.
EXAMPLES = ("background", "bands", "cement", "interval", "start", "surveyed", "age")

_FLAGS = {"columns": "--column", "sheets": "--sheet", "units": "--unit-of"}
_MOST_SHOWN = 30


def flags(options: Mapping[str, Any]) -> list[str]:
    """Arguments of `durafront.fit` as the words of a command."""
    words = []
    for name, value in options.items():
        flag = _FLAGS.get(name, f"--{name.replace('_', '-')}")
        if isinstance(value, Mapping):
            value = [f"{key}={item}" for key, item in value.items()]
        if value is True:
            words.append(flag)
        elif value is not None and value is not False:
            for item in value if isinstance(value, list | tuple) else [value]:
                text = f"{item:.12g}" if isinstance(item, float) else str(item)
                words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return words


def answered(options: Mapping[str, Any], answer: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were given, with those of an answer added."""
    merged = dict(options)
    for name, value in answer.items():
        if isinstance(value, Mapping):
            value = {**(merged.get(name) or {}), **value}
        elif isinstance(value, list):
            old = merged.get(name) or ()
            value = [*(old if isinstance(old, list | tuple) else [old]), *value]
        merged[name] = value
    return merged


@dataclass(frozen=True)
class ColumnPreview:
    """`label` is what to call the column in an option. `cells` are those of the first rows."""

    label: str
    role: str | None
    cells: Sequence[str]


@dataclass(frozen=True)
class Preview:
    """The top of a table as it was read. `lacking` is a role that no column was found for."""

    place: str
    columns: Sequence[ColumnPreview]
    lacking: str | None = None

    def lines(self) -> list[str]:
        """Of a wide table, the columns with a role and the first of the others."""
        shown = [x for at, x in enumerate(self.columns) if x.role or at < _MOST_SHOWN][:50]
        rows = [("Column", "Read as", "First values")]
        for column in shown:
            values = " | ".join(_cut(cell, 12) for cell in [*filter(None, column.cells)][:3])
            rows.append((_cut(column.label, 28), column.role or "-", values))
        first, second = (max(len(row[at]) for row in rows) for at in (0, 1))
        lines = [_cut(f"  {a:{first}}  {b:{second}}  {c}".rstrip(), 79) for a, b, c in rows]
        more = len(self.columns) - len(shown)
        return [*lines, f"  and {more:,} more"] if more else lines


def _cut(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 3]}..."


class UnclearTableError(InputError):
    """A question about a table. The message ends in a line for each of its `answers`."""

    def __init__(self, problem: str, *answers: Answer, preview: Preview | None = None) -> None:
        self.problem, self.answers, self.preview = problem, answers, preview
        super().__init__(self.worded(lambda options: shlex.join(flags(options))))

    def worded(self, command: Callable[[Mapping[str, Any]], str]) -> str:
        """`command` spells out the options of one answer."""
        columns = self.preview.lines() if self.preview and self.preview.lacking else []
        lines = (f"  If {case}: {command(options)}" for case, options in self.answers)
        return "\n".join([self.problem, *columns, *lines])

    def to_json(self) -> dict[str, Any]:
        return {
            "problem": self.problem,
            "table": self.preview and asdict(self.preview),
            "answers": [
                {"if": case, "options": dict(given), "examples": sorted({*given} & {*EXAMPLES})}
                for case, given in self.answers
            ],
        }
