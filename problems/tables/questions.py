"""A table that can be read in several ways, and the options that settle which."""

import shlex
from collections.abc import Callable, Mapping
from typing import Any

from durafront.simulator.errors import InputError

# What is true of the table, and the arguments of `durafront.fit` that say so.
Answer = tuple[str, Mapping[str, Any]]

_FLAGS = {"columns": "--column", "sheets": "--sheet"}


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
            value = [*(merged.get(name) or ()), *value]
        merged[name] = value
    return merged


class UnclearTableError(InputError):
    """The message ends in a line for each answer."""

    def __init__(self, problem: str, *answers: Answer) -> None:
        self.problem, self.answers = problem, answers
        super().__init__(self.worded(lambda options: shlex.join(flags(options))))

    def worded(self, command: Callable[[Mapping[str, Any]], str]) -> str:
        """`command` spells out the options of one answer."""
        lines = (f"  If {case}: {command(options)}" for case, options in self.answers)
        return "\n".join([self.problem, *lines])
