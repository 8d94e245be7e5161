"""The end of a batch, as a document."""

from collections.abc import Sequence

from durafront.results.documents.blocks import Document, Notes, Section, Sentences, Table, Warnings
from durafront.results.phrases import plus_minus
from durafront.results.runs.batch_summary import OVERLAY, SUMMARY, BatchResult, Outcome, spread

_COSTS = {"total_cost": "total", "whole_life_cost": "whole-life"}
_KEY = (
    "CI is the condition index, from 9 (new) to 0 (failed). ± is the standard deviation "
    "across seeds. Hypervolume scores a whole front, and compares only the seeds of one case."
)


def batch_document(result: BatchResult) -> Document:
    kinds = {_COSTS[outcome.cost_metric] for outcome in result.outcomes if outcome.cost_metric}
    # Where the cases differ in their kind of cost, each row names its own.
    lowest = f"Lowest {min(kinds)} cost" if len(kinds) == 1 else "Lowest cost"
    header = ("Case", "Seeds done", lowest, "Cost unit", "Highest mean CI", "Hypervolume")
    rows = [_row(case, seeds, len(kinds) > 1) for case, seeds in result.cases().items()]
    written = [name for name in (SUMMARY, OVERLAY) if (result.folder / name).exists()]
    saved = f"Saved in {result.folder}: {', '.join(written)} and a folder for each run."
    sections = [
        Section([Warnings(result.warnings), Table(header, rows, text_columns=(0, 3))]),
        Section([Notes([_KEY]), Sentences([saved])]),
    ]
    return Document("", sections)


def _row(case: str, seeds: Sequence[Outcome], names_cost: bool) -> list[str]:
    def across_seeds(figure: str) -> str:
        found = spread(seeds, figure)
        return plus_minus(*found) if found else ""

    finished = [outcome for outcome in seeds if outcome.status != "failed"]
    unit = finished[0].cost_unit if finished else ""
    if finished and names_cost:
        unit = f"{unit} ({_COSTS[finished[0].cost_metric]})".strip()
    return [
        case,
        f"{len(finished)} of {len(seeds)}",
        across_seeds("lowest_cost"),
        unit,
        across_seeds("highest_mean_ci"),
        across_seeds("hypervolume"),
    ]
