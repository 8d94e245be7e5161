"""Progress of a search, on standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import typer

from durafront.results.documents.terminal import note

if TYPE_CHECKING:
    from durafront.optimize.runs.single import Progress
    from durafront.results.runs.run import Generation

INTERRUPTED = 130


def _words(state: "Generation", total: int) -> str:
    return (
        f"Generation {state.generation} of {total}: {state.evaluations:,} policies simulated, "
        f"{state.archive} on the front"
    )


def _log_line(state: "Generation", total: int) -> None:
    if state.generation in (1, total) or state.generation % max(total // 10, 1) == 0:
        note(_words(state, total))


@contextmanager
def interruptible() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt as interruption:
        note(f"Stopped. {interruption}".strip())
        raise typer.Exit(INTERRUPTED) from None


@contextmanager
def search_progress() -> Iterator["Progress"]:
    """A bar in a terminal, and a line for each tenth in a log."""
    if not sys.stderr.isatty():
        yield _log_line
        return
    from rich import progress
    from rich.console import Console

    columns = (progress.SpinnerColumn(), progress.BarColumn(16), "{task.description}")
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting (a first run compiles the kernels)", total=None)

        def show(state: "Generation", total: int) -> None:
            last = state.generation == total
            words = (
                "Tuning the front, and measuring it on fresh lives"
                if last
                else _words(state, total)
            )
            bar.update(task, completed=state.generation, total=total + 1, description=words)

        yield show
