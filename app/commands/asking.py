"""Questions about a table, for every command: asked in a terminal, and else printed as commands."""

import shlex
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import typer

from durafront.problems.tables.questions import EXAMPLES, Answer, UnclearTableError, flags
from durafront.results.documents.terminal import command_line, note
from durafront.simulator.errors import InputError

# These may be repeated. Of the first, each NAME=VALUE replaces an earlier one for that name.
_BY_NAME = ("--column", "--unit-of", "--set")
_LISTS = ("--ignore", "--missing", "--only", "--sheet")


def run(application: typer.Typer, arguments: list[str]) -> None:
    """Run a command, and again with the options of each answer."""
    typed, shown = arguments, None
    while True:
        try:
            return application(args=arguments, prog_name="durafront")  # type: ignore[no-any-return]
        except UnclearTableError as error:
            known = _flags_of(application, arguments[0])
            answers = [x for x in error.answers if {*map(_name, _by_flag(x[1]))} <= known]
            question = UnclearTableError(error.problem, *answers, preview=error.preview)
        except SystemExit as ending:
            if arguments != typed and not ending.code:
                note(f"To do this again without questions: {command_line(*arguments)}")
            raise
        more = None
        if answers and "--json" not in arguments and _is_attended():
            if (preview := question.preview) and preview.columns != shown:
                shown = preview.columns
                note("\n".join([f"{preview.place} and below:", *preview.lines(), ""]))
            more = _ask(question.problem, answers)
        if more is None:
            raise _refusal(question, arguments)
        note("")
        arguments = _with_options(arguments, more)


def _is_attended() -> bool:
    return all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout, sys.stderr))


def _refusal(question: UnclearTableError, arguments: Sequence[str]) -> InputError:
    return InputError(question.worded(lambda x: command_line(*_with_options(arguments, flags(x)))))


def _flags_of(application: typer.Typer, name: str) -> set[str]:
    group: Any = typer.main.get_command(application)
    return {flag for parameter in group.commands[name].params for flag in parameter.opts}


def _by_flag(options: Mapping[str, Any]) -> list[list[str]]:
    return _grouped(flags(options))


def _grouped(words: Sequence[str]) -> list[list[str]]:
    """Each flag with the words that follow it."""
    groups: list[list[str]] = []
    for word in words:
        if word.startswith("--") or not groups:
            groups.append([])
        groups[-1].append(word)
    return groups


def _name(group: Sequence[str]) -> str:
    return group[0].partition("=")[0]


def _subject(group: Sequence[str]) -> tuple[str, str]:
    """What an option settles. A later one with the same subject replaces it."""
    flag, value = _name(group), group[0].partition("=")[2] or "".join(group[1:2])
    if flag in _BY_NAME:
        return flag, value.partition("=")[0].strip().lower()
    return flag, value if flag in _LISTS else ""


def _with_options(arguments: Sequence[str], more: Sequence[str]) -> list[str]:
    end = arguments.index("--") if "--" in arguments else len(arguments)
    replaced = {_subject(group) for group in _grouped(more)}
    kept = []
    for group in _grouped(arguments[:end]):
        # A file's name may follow the option's own value.
        own = 1 if "=" in group[0] or group[0] == "--no-header" else 2
        kept += group[own:] if _subject(group) in replaced else group
    return [*kept, *more, *arguments[end:]]


def _typed(prompt: str) -> str:
    print(prompt, end="", file=sys.stderr, flush=True)
    if not (line := sys.stdin.readline()):
        raise EOFError
    return line.strip()


def _ask(problem: str, answers: Sequence[Answer]) -> list[str] | None:
    """The options of the answer that is chosen. None if the user stops."""
    note("\n".join([problem, *(f"  {n}. {case}" for n, (case, _) in enumerate(answers, 1))]))
    numbers = {str(number): options for number, (_, options) in enumerate(answers, 1)}
    try:
        while (reply := _typed("Which is true? Give its number, your own options, or q: ")) != "q":
            if reply.startswith("--"):
                try:
                    return shlex.split(reply)
                except ValueError:
                    note("Close the quotes.")
            elif reply in numbers:
                return flags({name: _own(name, value) for name, value in numbers[reply].items()})
    except EOFError:
        note("")
    except KeyboardInterrupt:
        note("")
        sys.exit(130)
    return None


def _own(name: str, example: Any) -> Any:
    """Let the user replace a value that is only an example."""
    while name in EXAMPLES:
        shown = f"{example:g}" if isinstance(example, float) else example
        reply = _typed(f"{name.capitalize()} [{shown}]: ") or shown
        try:
            return float(reply.replace(",", ".")) if isinstance(example, float) else reply
        except ValueError:
            note("Give a bare number.")
    return example
