"""`durafront optimize` and `durafront resume`."""

from pathlib import Path
from typing import Annotated

import typer

from .progress import interruptible, search_progress
from .terminal import OverwriteOption, SetOption, StudyArgument, overrides

WorkersOption = Annotated[
    int | None, typer.Option(metavar="N", help="Run on a local Dask cluster of N processes.")
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask scheduler at this address.")
]
TimeoutOption = Annotated[
    float, typer.Option(metavar="SECONDS", help="How long to wait for a scheduler or a worker.")
]
TimeLimitOption = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="End the search after this long.")
]
TIMEOUT = 30.0


def optimize(
    study: StudyArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run folder; by default, new in runs/.")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The random seed.")] = None,
    generations: Annotated[int | None, typer.Option(metavar="N", help="Generations.")] = None,
    population: Annotated[
        int | None, typer.Option(metavar="N", help="Policies in a generation.")
    ] = None,
    lives: Annotated[int | None, typer.Option(metavar="N", help="Lives for each policy.")] = None,
    assignments: SetOption = None,
    time_limit: TimeLimitOption = None,
    stall: Annotated[
        int | None, typer.Option(metavar="N", help="End after N generations without a gain.")
    ] = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    timeout: TimeoutOption = TIMEOUT,
    overwrite: OverwriteOption = False,
) -> None:
    """Find a study's Pareto front."""
    with interruptible(), search_progress() as progress:
        from durafront.api import search as api

        from .summary import print_run

        stops = api.search_keys(time_limit_seconds=time_limit, stall_generations=stall)
        run = api.find_front(
            study,
            out,
            seed=seed,
            generations=generations,
            population=population,
            lives=lives,
            overrides=overrides(assignments) | stops,
            overwrite=overwrite,
            workers=workers,
            scheduler=scheduler,
            timeout=timeout,
            progress=progress,
        )
    print_run(run)


def resume(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")],
    generations: Annotated[
        int | None, typer.Option(metavar="N", help="Extend the search to N generations in all.")
    ] = None,
    time_limit: TimeLimitOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    timeout: TimeoutOption = TIMEOUT,
) -> None:
    """Finish a stopped run, or extend a finished one."""
    with interruptible(), search_progress() as progress:
        from durafront.api import search as api

        from .summary import print_run

        run = api.resume(
            folder,
            generations=generations,
            time_limit=time_limit,
            workers=workers,
            scheduler=scheduler,
            timeout=timeout,
            progress=progress,
        )
    print_run(run)
