"""`durafront batch`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .progress import interruptible
from .search import TIMEOUT, SchedulerOption, TimeoutOption, WorkersOption
from .terminal import note, print_table, say, warn

if TYPE_CHECKING:
    from durafront.results.runs.batch_summary import BatchResult, Outcome


def batch(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A batch file.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The batch's folder; by default, in runs/.")
    ] = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    timeout: TimeoutOption = TIMEOUT,
) -> None:
    """Run many studies, sweeps and seeds. Run again, it does only what is missing or changed."""
    with interruptible():
        from durafront.api import search as api

        result = api.run_batch(
            file, out, workers=workers, scheduler=scheduler, timeout=timeout, progress=_show
        )
    warn(result.warnings)
    _print(result)
    if result.failed:
        note(f"Error: {len(result.failed)} of {len(result.outcomes)} runs failed; see above.")
        raise typer.Exit(1)


def _show(outcome: "Outcome", number: int, count: int) -> None:
    reason = f": {outcome.error}" if outcome.error else ""
    note(f"[{number}/{count}] {outcome.case}, seed {outcome.seed}: {outcome.status}{reason}")


def _print(result: "BatchResult") -> None:
    from durafront.results.runs.batch_summary import OVERLAY, SUMMARY, spread
    from durafront.results.wording import plus_minus

    def across(seeds: "list[Outcome]", figure: str) -> str:
        found = spread(seeds, figure)
        return plus_minus(*found) if found else ""

    rows = []
    for case, seeds in result.cases().items():
        finished = [outcome for outcome in seeds if outcome.status != "failed"]
        rows.append(
            [
                case,
                f"{len(finished)} of {len(seeds)}",
                across(seeds, "lowest_cost"),
                finished[0].cost_unit if finished else "",
                across(seeds, "highest_mean_ci"),
                across(seeds, "hypervolume"),
            ]
        )
    header = ["Case", "Seeds done", "Lowest cost", "Cost unit", "Highest mean CI", "Hypervolume"]
    print_table(header, rows, text_columns=(0, 3))
    say(
        "\nCI is the condition index, from 9 (new) to 0 (failed). ± is the standard deviation "
        "across seeds. Hypervolume scores a whole front, and compares only the seeds of one case."
    )
    written = [name for name in (SUMMARY, OVERLAY) if (result.folder / name).exists()]
    say(f"Saved in {result.folder}: {', '.join(written)} and a folder for each run.")
