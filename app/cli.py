"""The `durafront` command. Commands import what they need when they run."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

from .commands import (
    advise,
    asking,
    batch,
    evaluate,
    fit,
    pick,
    plot,
    reproduce,
    search,
    serve,
    studies,
)
from .commands.help import GroupedHelp
from .optimize.compute.memory import tune_memory
from .results.documents.terminal import note
from .simulator.errors import DurafrontError, InputError

application = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

for command in (
    serve.app,
    studies.examples,
    studies.init,
    evaluate.evaluate,
    search.optimize,
    search.resume,
    batch.batch,
    pick.pick,
    advise.advise,
    plot.plot,
    fit.fit,
    reproduce.reproduce,
):
    application.command(cls=GroupedHelp)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"durafront {version('durafront')}")
        raise typer.Exit


@application.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Find the maintenance policies for corroding concrete that no other beats on both cost and
    condition. To start: durafront app"""


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    tune_memory()
    atexit.register(gc.freeze)
    # Our matrices are tiny, and on a busy machine BLAS threads only wait for each other.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        # A Windows console or pipe may lack a character in a unit or a name.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        asking.run(application, list(sys.argv[1:] if arguments is None else arguments))
    except DurafrontError as error:
        note(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    sys.exit(0)
