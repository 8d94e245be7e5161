"""The programme as a document, and its jobs as a CSV file."""

from collections.abc import Callable, Iterator
from typing import Any

from durafront.results.documents.blocks import (
    Chart,
    Document,
    Drawing,
    Headline,
    Items,
    Notes,
    Section,
    Sentences,
    Table,
    Warnings,
)
from durafront.results.phrases import percent, rounded, whole
from durafront.results.runs.files import csv_text
from durafront.simulator.contract.programme import Job, Unfunded
from durafront.simulator.policies.phrases import counted

from . import words
from .facts import ProgrammeFacts

# The screen and the page list so many jobs of each kind at most.
_MOST_ON_SCREEN, _MOST_ON_PAGE = 10, 300
_OVER_TIME = {
    "ci": "CI",
    "good": "Good share",
    "fair": "Fair share",
    "poor": "Poor share",
    "backlog": "Backlog",
    "unfunded": "Unfunded work",
    "work": "Spending on work",
}


def programme_document(plan: ProgrammeFacts, draw: Callable[[], Drawing]) -> Document:
    chart = Chart(
        "Condition, shares of area, backlog and spending over time, for each budget", draw
    )
    rules = Sentences([f"Rules: {plan.description}"])
    sections = [
        Section([Sentences([words.situation(plan)])]),
        Section([Headline(words.sentences(plan)), rules, Warnings(plan.warnings)]),
        *_first_jobs(plan),
        Section([_jobs_sheet(plan), _unfunded_sheet(plan)], shown_in=["workbook"]),
        Section([chart], shown_in=["page"]),
        Section([_budgets(plan)]),
        Section([_by_year(plan)], "Year by year"),
        Section([_over_time_sheet(plan)], shown_in=["workbook"]),
        *_lists_of_jobs(plan),
        Section([Items(plan.instructions, "numbers")], "The rules", ["page", "workbook"]),
        Section([Notes(plan.notes)], shown_in=["screen"]),
        Section([Notes(words.basis(plan))], "What this rests on", ["page", "workbook"]),
    ]
    return Document(plan.study.title, sections, "Work programme", caution=words.cautions(plan))


def _budgets(plan: ProgrammeFacts) -> Table:
    rows = [
        [
            "No limit" if item.yearly_budget is None else whole(item.yearly_budget),
            *(f"{item.metrics[name].mean:.2f}" for name in ("mean_ci", "final_ci")),
            *(percent(item.by_year[name].mean[-1]) for name in ("good", "fair", "poor")),
            rounded(item.metrics["final_backlog"].mean, item.metrics["final_backlog"].se),
        ]
        for item in plan.outlooks.values()
    ]
    return Table(
        ["Yearly budget", "Mean CI", "Final CI", "Good", "Fair", "Poor", "Final backlog"],
        rows,
        text_columns=(),
        caption="What each budget buys. The shares of area are those of year "
        f"{plan.study.model.years:g}.",
    )


def _by_year(plan: ProgrammeFacts) -> Table:
    jobs, costs = [0] * plan.years, [0.0] * plan.years
    for job in plan.programme:
        jobs[job.year] += 1
        costs[job.year] += job.cost
    others = plan.outlooks["this"].by_year["others"].mean.tolist()
    return Table(
        ["Year", "Status", "Jobs", "Named work", "Allowance", "Inspections, failures"],
        [
            [year, "forecast" if year else "firm", jobs[year], costs[year], allowance, others[year]]
            for year, allowance in enumerate(plan.allowance)
        ],
        text_columns=(1,),
        formats=[str, str, "{:,}".format, whole, rounded, rounded],
        caption="The programme by year. The allowance is for structures that will get worse but "
        "cannot be named yet. Money that is carried over is spent in a later year. Inspections and "
        "failures come on top of the budget.",
        sheet="By year",
    )


def _firm_jobs(jobs: list[Job], caption: str) -> Table:
    rows = [
        [job.unit, words.work_in_words(job), job.rating, whole(job.area), whole(job.cost)]
        for job in jobs
    ]
    return Table(["Structure", "Work", "Rating", "Area", "Cost"], rows, (0, 1), caption=caption)


def _forecast_jobs(jobs: list[Job], caption: str) -> Table:
    rows = [
        [job.unit, words.work_in_words(job), job.year, whole(job.cost), f"{job.chance:.0%}"]
        for job in jobs
    ]
    return Table(["Structure", "Work", "Year", "Cost", "Chance"], rows, (0, 1), caption=caption)


def _unfunded_jobs(jobs: list[Unfunded], caption: str) -> Table:
    rows = [
        [
            f"{job.unit}: {job.action} at {job.rating}",
            job.reason,
            whole(job.cost),
            "later" if job.forecast_year is None else job.forecast_year,
        ]
        for job in jobs
    ]
    return Table(["Job", "Reason", "Cost", "Forecast year"], rows, (0, 1), caption=caption)


def _first_jobs(plan: ProgrammeFacts) -> Iterator[Section]:
    """All that the screen has room for."""
    if jobs := words.first_year(plan):
        shown = f" The first {_MOST_ON_SCREEN} jobs are shown." * (len(jobs) > _MOST_ON_SCREEN)
        table = _firm_jobs(jobs[:_MOST_ON_SCREEN], f"This year's work, in order.{shown}")
        yield Section([table], shown_in=["screen"])


def _lists_of_jobs(plan: ProgrammeFacts) -> Iterator[Section]:
    now = words.first_year(plan)
    lists: list[tuple[str, list[Any], Callable[[list[Any], str], Table]]] = [
        ("This year's work: firm", now, _firm_jobs),
        ("Later years: a forecast", plan.programme[len(now) :], _forecast_jobs),
        ("Due today, but unfunded", plan.unfunded, _unfunded_jobs),
    ]
    for heading, jobs, table_of in lists:
        caption = (
            f"The first {_MOST_ON_PAGE} of {counted(len(jobs), 'job')}. The workbook and the CSV "
            "file have all."
        ) * (len(jobs) > _MOST_ON_PAGE)
        if jobs:
            yield Section([table_of(jobs[:_MOST_ON_PAGE], caption)], heading, ["page"])


def _jobs_sheet(plan: ProgrammeFacts) -> Table:
    header = ["Unit", "Year", "Action", "Cost", "Status", "Rating", "Area", "Share of it", "Chance"]
    return Table(header, [list(vars(job).values()) for job in plan.programme], sheet="Programme")


def _unfunded_sheet(plan: ProgrammeFacts) -> Table:
    header = ["Unit", "Action", "Cost", "Rating", "Area", "Reason", "Forecast year"]
    return Table(header, [list(vars(job).values()) for job in plan.unfunded], sheet="Unfunded")


def _over_time_sheet(plan: ProgrammeFacts) -> Table:
    parts = {"mean": "", "low": ", 5%", "high": ", 95%"}
    header = [title + ending for title in _OVER_TIME.values() for ending in parts.values()]
    rows = []
    for item in plan.outlooks.values():
        columns = [
            getattr(item.by_year[name], part).tolist() for name in _OVER_TIME for part in parts
        ]
        rows += [
            [item.yearly_budget, year, *row] for year, row in enumerate(zip(*columns, strict=True))
        ]
    return Table(["Yearly budget", "Year", *header], rows, sheet="Over time")


def jobs_csv(plan: ProgrammeFacts) -> str:
    """One table: the jobs, and then the unfunded work, which has no year."""
    header = ["unit", "year", "action", "cost", "status", "rating", "area", "share", "chance"]
    header += ["reason", "forecast_year"]
    items = [*map(vars, plan.programme), *(vars(x) | {"status": "unfunded"} for x in plan.unfunded)]
    rows = [[item.get(name) for name in header] for item in items]
    if caution := words.cautions(plan):
        header.append("caution")
        rows = [[*row, "" if place else caution] for place, row in enumerate(rows)]
    return csv_text(header, rows)
