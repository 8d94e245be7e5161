"""The end of a batch: what became of each run, and one table of their figures."""

import statistics
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from durafront.problems.notebook import data_frame, html_table
from durafront.problems.sampling.goals import Goals
from durafront.problems.study.batches import shown
from durafront.problems.study.study import study_from
from durafront.results.fronts import hypervolume, unit_box

from .files import csv_text, write_atomically
from .run import Run

if TYPE_CHECKING:
    from pandas import DataFrame

SUMMARY, OVERLAY = "summary.csv", "fronts.png"


@dataclass(frozen=True)
class Outcome:
    """`status` is done, kept (finished before), resumed, redone (its study changed) or failed."""

    case: str
    swept: dict[str, Any]
    seed: int
    folder: Path
    status: str
    error: str = ""
    figures: dict[str, float] = field(default_factory=dict)
    cost_unit: str = ""
    # The metric that `lowest_cost` and the savings are of.
    cost_metric: str = ""


@dataclass(frozen=True)
class BatchResult:
    """A batch's folder, and an outcome for each of its runs in the order of its file."""

    folder: Path
    outcomes: list[Outcome]
    warnings: list[str] = field(default_factory=list)

    @property
    def failed(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.status == "failed"]

    def cases(self) -> dict[str, list[Outcome]]:
        grouped: dict[str, list[Outcome]] = {}
        for outcome in self.outcomes:
            grouped.setdefault(outcome.case, []).append(outcome)
        return grouped

    def to_pandas(self) -> "DataFrame":
        """A row for each run, with the columns of summary.csv."""
        return data_frame(_rows(self.outcomes))

    def __repr__(self) -> str:
        counts = Counter(outcome.status for outcome in self.outcomes)
        words = ", ".join(f"{count:,} {status}" for status, count in counts.items())
        return f"<BatchResult in {self.folder}: {words}>"

    def _repr_html_(self) -> str:
        names = ["case", "seed", "status", "lowest_cost", "cost_metric", "cost_unit"]
        names += ["highest_mean_ci"] + ["error"] * bool(self.failed)
        return html_table([{name: row.get(name) for name in names} for row in _rows(self.outcomes)])


def spread(outcomes: Sequence[Outcome], figure: str) -> tuple[float, float] | None:
    """The mean of a figure across seeds, and its standard deviation."""
    values = [outcome.figures[figure] for outcome in outcomes if figure in outcome.figures]
    if not values:
        return None
    return statistics.fmean(values), statistics.stdev(values) if len(values) > 1 else 0.0


def runs_by_case(outcomes: Sequence[Outcome], finished: Mapping[Path, Run]) -> dict[str, list[Run]]:
    """`finished` holds the runs that did not fail, by their folders."""
    groups: dict[str, list[Run]] = {}
    for outcome in outcomes:
        if outcome.status != "failed":
            groups.setdefault(outcome.case, []).append(finished[outcome.folder])
    return groups


def write_summary(
    folder: Path, outcomes: Sequence[Outcome], finished: Mapping[Path, Run]
) -> BatchResult:
    groups = runs_by_case(outcomes, finished)
    figures = {
        run.folder: found
        for runs in groups.values()
        for run, found in zip(runs, _figures(runs), strict=True)
    }
    measured = [
        replace(outcome, figures=figures[place], cost_metric=finished[place].study.cost)
        if (place := outcome.folder) in figures
        else outcome
        for seeds in BatchResult(folder, list(outcomes)).cases().values()
        for outcome in seeds
    ]
    write_atomically(folder / SUMMARY, _summary_csv(measured))
    cases_of: dict[str, dict[str, None]] = {}
    for case, runs in groups.items():
        for warning in (warning for run in runs for warning in run.warnings):
            cases_of.setdefault(warning, {})[case] = None
    warnings = [f"{_some_cases(list(cases))}: {warning}" for warning, cases in cases_of.items()]
    return BatchResult(folder, measured, warnings)


def _some_cases(cases: Sequence[str]) -> str:
    """The name of a swept case holds commas."""
    return "; ".join(cases[:4]) + f" and {len(cases) - 4} more" * (len(cases) > 4)


def slim(run: Run) -> Run:
    """Only what a summary needs, since a batch may hold thousands of runs."""
    settings = run.study.settings
    names = {run.study.cost, "mean_ci", *settings.objectives, *settings.constraints}
    front = [
        replace(item, description="", policy={}, metrics={n: item.metrics[n] for n in names})
        for item in run.front
    ]
    # Validated anew, the study is free of the tables that its model built for the search.
    study = study_from(run.study.document, run.study.name)
    return replace(run, study=study, front=front, history=[])


def _figures(runs: Sequence[Run]) -> list[dict[str, float]]:
    """For the seeds of one case. Their hypervolumes share one box, so that they can be compared."""
    names, signs = runs[0].study.settings.objectives, Goals(runs[0].study).signs
    fronts = [
        signs * np.array([[item.metrics[name].mean for name in names] for item in run.front])
        for run in runs
    ]
    box = unit_box(np.concatenate(fronts))
    found = []
    for run, front in zip(runs, fronts, strict=True):
        cheapest = min((item.metrics[run.study.cost] for item in run.front), key=lambda e: e.mean)
        best = max((item.metrics["mean_ci"] for item in run.front), key=lambda e: e.mean)
        figures = {
            "evaluations": run.evaluations,
            "front_policies": len(run.front),
            "hypervolume": hypervolume(front, box),
            "lowest_cost": cheapest.mean,
            "lowest_cost_se": cheapest.se,
            "highest_mean_ci": best.mean,
            "highest_mean_ci_se": best.se,
        }
        for saving in run.savings:
            figures[f"saving_over_{saving.named}"] = saving.amount
            figures[f"saving_over_{saving.named}_se"] = saving.se
        found.append(figures)
    return found


def _rows(outcomes: Sequence[Outcome]) -> list[dict[str, Any]]:
    swept = dict.fromkeys(key for outcome in outcomes for key in outcome.swept)
    figures = dict.fromkeys(name for outcome in outcomes for name in outcome.figures)
    return [
        {"case": outcome.case, "seed": outcome.seed, "status": outcome.status}
        | swept
        | {k: v if isinstance(v, int | float) else shown(v) for k, v in outcome.swept.items()}
        | figures
        | outcome.figures
        | {"folder": outcome.folder.name, "error": " ".join(outcome.error.split())}
        | {"cost_unit": outcome.cost_unit or outcome.swept.get("cost_unit", "")}
        | {"cost_metric": outcome.cost_metric}
        for outcome in outcomes
    ]


def _summary_csv(outcomes: Sequence[Outcome]) -> str:
    rows = _rows(outcomes)
    return csv_text(list(rows[0]), (list(row.values()) for row in rows))
