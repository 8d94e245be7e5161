"""The end of a batch, as a document."""

from collections.abc import Sequence

from durafront.results.documents.blocks import Document, Notes, Section, Sentences, Table, Warnings
from durafront.results.phrases import plus_minus
from durafront.results.runs.batch_summary import OVERLAY, SUMMARY, BatchResult, Outcome, spread

_HEADER = ("Case", "Seeds done", "Lowest cost", "Cost unit", "Highest mean CI", "Hypervolume")
_KEY = (
    "CI is the condition index, from 9 (new) to 0 (failed). ± is the standard deviation "
    "across seeds. Hypervolume scores a whole front, and compares only the seeds of one case."
)


def batch_document(result: BatchResult) -> Document:
    rows = [_row(case, seeds) for case, seeds in result.cases().items()]
    written = [name for name in (SUMMARY, OVERLAY) if (result.folder / name).exists()]
    saved = f"Saved in {result.folder}: {', '.join(written)} and a folder for each run."
    sections = [
        Section([Warnings(result.warnings), Table(_HEADER, rows, text_columns=(0, 3))]),
        Section([Notes([_KEY]), Sentences([saved])]),
    ]
    return Document("", sections)


def _row(case: str, seeds: Sequence[Outcome]) -> list[str]:
    def across_seeds(figure: str) -> str:
        found = spread(seeds, figure)
        return plus_minus(*found) if found else ""

    finished = [outcome for outcome in seeds if outcome.status != "failed"]
    return [
        case,
        f"{len(finished)} of {len(seeds)}",
        across_seeds("lowest_cost"),
        finished[0].cost_unit if finished else "",
        across_seeds("highest_mean_ci"),
        across_seeds("hypervolume"),
    ]
