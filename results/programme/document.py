"""The programme as a document, and its jobs as a CSV file."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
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
from durafront.results.phrases import CI_LABEL, rounded, whole
from durafront.results.runs.files import csv_text
from durafront.simulator.contract.programme import Job, Unfunded

from . import words
from .facts import Delay, ProgrammeFacts

# So many rows are shown at most: in the opening, on the screen, and in a list of the page.
_MOST_AT_FIRST, _MOST_ON_SCREEN, _MOST_ON_PAGE = 5, 10, 30
# This year's work is what gets signed, so the page has more room for it.
_MOST_FIRM = 300
_KINDS = {True: "needed", False: "optional"}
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
    opening = [_first(_poor(plan), _MOST_AT_FIRST)] if plan.poor else []
    sections = [
        Section([Sentences(words.safety(plan)), *opening]),
        Section([Headline(words.sentences(plan))]),
        Section([Sentences([words.situation(plan)]), rules, Warnings(plan.warnings)]),
        *_on_screen(plan),
        Section(list(_lists_as_sheets(plan)), shown_in=["workbook"]),
        Section([_budgets(plan)]),
        Section([chart], shown_in=["page"]),
        Section([_by_year(plan)], "Year by year", starts_page=True),
        Section([_condition_sheet(plan), _over_time_sheet(plan)], shown_in=["workbook"]),
        *_lists_of_jobs(plan),
        Section([Items(plan.instructions, "numbers")], "The rules", ["page", "workbook"]),
        Section([Notes(plan.notes)], shown_in=["screen"]),
        Section([Notes(words.basis(plan))], "What this rests on", ["page", "workbook"]),
    ]
    return Document(plan.study.title, sections, "Work programme", caution=words.cautions(plan))


def _year(plan: ProgrammeFacts, year: int | None, otherwise: str | None = None) -> int | str | None:
    return otherwise if year is None else year + (plan.start_year or 0)


def _first(table: Table, most: int, caption: str = "") -> Table:
    if len(table.rows) > most:
        caption += f" The first {most} of {len(table.rows):,} are shown; the workbook has all."
    return replace(table, rows=table.rows[:most], caption=caption.strip(), sheet="")


def _poor(plan: ProgrammeFacts) -> Table:
    return Table(
        ["Poor structure", "Rating", "Area", "Years of waiting", "Chance of failing"],
        [
            [x.unit, x.rating, x.area, x.until or f"{plan.years} or more", x.failure_chance]
            for x in plan.poor or ()
        ],
        formats=[str, str, whole, str, _chance],
    )


def _chance(chance: float | None) -> str:
    return "has failed" if chance is None else words.share(chance)


def _budgets(plan: ProgrammeFacts) -> Table:
    rows = [
        [
            item.yearly_budget,
            *(item.metrics[name].mean for name in ("mean_ci", "final_ci")),
            *(float(item.by_year[name].mean[-1]) for name in ("good", "fair", "poor")),
            item.metrics["final_backlog"].mean,
        ]
        for item in plan.outlooks.values()
    ]
    error = min(item.metrics["final_backlog"].se for item in plan.outlooks.values())
    return Table(
        ["Yearly budget", "Mean CI", "Final CI", "Good", "Fair", "Poor", "Final backlog"],
        rows,
        text_columns=(),
        formats=[
            lambda budget: "No limit" if budget is None else whole(budget),
            *["{:.2f}".format] * 2,
            *[words.share] * 3,
            lambda backlog: rounded(backlog, error),
        ],
        caption="What each budget buys. The shares of area are those after "
        f"{plan.study.model.years:g} years.",
        sheet="Budgets",
        money_columns=(0, 6),
        share_columns=(3, 4, 5),
    )


def _by_year(plan: ProgrammeFacts) -> Table:
    others = plan.outlooks["this"].by_year["others"].mean.tolist()
    income: list[Any] = plan.income or [plan.yearly_budget] * plan.years
    rows: list[list[Any]] = [
        [_year(plan, year), income[year], 0, 0.0, 0.0, allowance, others[year]]
        for year, allowance in enumerate(plan.allowance)
    ]
    for job in plan.programme:
        rows[job.year][2] += 1
        rows[job.year][3 if job.needed else 4] += job.cost
    work = ["Needed work", "Optional work"]
    return Table(
        ["Year", "New money", "Jobs", *work, "Allowance", "Inspections, failures"],
        rows,
        text_columns=(),
        formats=[
            str,
            lambda money: "No limit" if money is None else whole(money),
            "{:,}".format,
            *(whole, whole, rounded, rounded),
        ],
        caption="The first year is firm, and the others are a forecast. The allowance is for "
        "structures that will get worse but cannot be named yet. Money that is carried over is "
        "spent in a later year. Inspections and failures come on top of the budget.",
        sheet="By year",
        money_columns=(1, 3, 4, 5, 6),
    )


def _firm_jobs(jobs: Sequence[Job]) -> Table:
    rows = [[job.unit, words.work_in_words(job), job.rating, job.area, job.cost] for job in jobs]
    header = ["Structure", "Work", "Rating", "Area", "Cost"]
    return Table(header, rows, (0, 1), [str, str, str, whole, whole])


def _forecast_jobs(plan: ProgrammeFacts, jobs: Sequence[Job]) -> Table:
    rows = [
        [job.unit, words.work_in_words(job), _year(plan, job.year), job.cost, job.chance]
        for job in jobs
    ]
    header = ["Structure", "Work", "Year", "Cost", "Chance"]
    return Table(header, rows, (0, 1), [str, str, str, whole, "{:.0%}".format])


def _unfunded_jobs(plan: ProgrammeFacts, jobs: Sequence[Unfunded]) -> Iterator[Table]:
    """A table for each reason."""
    for reason in dict.fromkeys(job.reason for job in jobs):
        rows = [
            [job.unit, job.action, job.rating, job.cost, _year(plan, job.forecast_year, "later")]
            for job in jobs
            if job.reason == reason
        ]
        header = ["Structure", "Work", "Rating", "Cost", "Forecast year"]
        table = Table(header, rows, (0, 1), [str, str, str, whole, str])
        yield _first(table, _MOST_ON_PAGE, f"{reason}.")


def _delays(plan: ProgrammeFacts, jobs: Sequence[Delay], years: Sequence[str]) -> Table:
    rows = [
        [
            *(job.unit, job.action, job.cost, _year(plan, job.year)),
            _year(plan, job.later, f"{job.instead} instead" if job.instead else "later"),
        ]
        for job in jobs
    ]
    formats: list[Callable[[Any], str]] = [str, str, whole, str, str]
    return Table(["Structure", "Work", "Cost", *years], rows, (0, 1), formats, money_columns=[2])


def _comparisons(plan: ProgrammeFacts) -> Iterator[tuple[str, Table]]:
    """The jobs that commitments put off, and those that more money buys, each with a heading."""
    if plan.displaced:
        table = _delays(plan, plan.displaced, ["Year without commitments", "Year with them"])
        yield "What the commitments put off", replace(table, sheet="Displaced")
    for number, extra in enumerate(plan.extras, start=1):
        more, less = whole(extra.yearly_budget), whole(extra.smaller)
        table = _delays(plan, extra.jobs, [f"Year at {more}", f"Year at {less}"])
        if extra.jobs:
            heading = f"What {more} a year buys beyond {less}"
            yield heading, replace(table, sheet=f"Extra money {number}")


def _on_screen(plan: ProgrammeFacts) -> Iterator[Section]:
    """All that the screen has room for."""
    if jobs := words.first_year(plan):
        table = _first(_firm_jobs(jobs), _MOST_ON_SCREEN, "This year's work, in order.")
        yield Section([table], shown_in=["screen"])
    for heading, table in _comparisons(plan) if plan.extras else ():
        yield Section([_first(table, _MOST_AT_FIRST, f"{heading}.")], shown_in=["screen"])


def _lists_of_jobs(plan: ProgrammeFacts) -> Iterator[Section]:
    now = words.first_year(plan)
    later = plan.programme[len(now) :]
    if now:
        yield Section([_first(_firm_jobs(now), _MOST_FIRM)], "This year's work: firm", ["page"])
    if later:
        table = _first(_forecast_jobs(plan, later), _MOST_ON_PAGE)
        yield Section([table], "Later years: a forecast", ["page"])
    if len(plan.poor or ()) > _MOST_AT_FIRST:
        yield Section([_first(_poor(plan), _MOST_ON_PAGE)], "Poor structures that wait", ["page"])
    needed = [item for item in plan.unfunded if item.needed]
    yield Section(list(_unfunded_jobs(plan, needed)), "Needed today, but unfunded", ["page"])
    if optional := [item for item in plan.unfunded if not item.needed]:
        line = f"Good structures that wait: {words.total(plan, optional)}. The workbook lists them."
        yield Section([Sentences([line])], "Optional preservation", ["page"])
    for heading, table in _comparisons(plan):
        yield Section([_first(table, _MOST_ON_PAGE)], heading, ["page"])


def _lists_as_sheets(plan: ProgrammeFacts) -> Iterator[Table]:
    header = ["Unit", "Year", "Action", "Cost", "Status", "Rating", "Area", "Share of it", "Chance"]
    jobs = (
        vars(job) | {"year": _year(plan, job.year), "needed": _KINDS[job.needed]}
        for job in plan.programme
    )
    rows = [list(job.values()) for job in jobs]
    yield Table([*header, "Need"], rows, sheet="Programme", money_columns=[3], share_columns=[7, 8])
    header = ["Unit", "Action", "Cost", "Rating", "Area", "Reason", "Forecast year", "Need"]
    jobs = (
        vars(job) | {"forecast_year": _year(plan, job.forecast_year), "needed": _KINDS[job.needed]}
        for job in plan.unfunded
    )
    yield Table(header, [list(job.values()) for job in jobs], sheet="Unfunded", money_columns=[2])
    if plan.poor:
        poor = _poor(plan)
        rows = [[*row, item.reason] for row, item in zip(poor.rows, plan.poor, strict=True)]
        yield Table([*poor.header, "Reason"], rows, sheet="Poor structures", share_columns=[4])
    yield from (table for _, table in _comparisons(plan))


def _condition_sheet(plan: ProgrammeFacts) -> Table:
    outlooks = plan.outlooks.values()
    courses = zip(*(item.by_year["ci"].mean.tolist() for item in outlooks), strict=True)
    return Table(
        ["Year", *(words.budget_in_words(plan, item.yearly_budget) for item in outlooks)],
        [[_year(plan, year), *levels] for year, levels in enumerate(courses)],
        sheet="Condition",
        chart=CI_LABEL,
    )


def _over_time_sheet(plan: ProgrammeFacts) -> Table:
    parts = {"mean": "", "low": ", 5%", "high": ", 95%"}
    header = [title + ending for title in _OVER_TIME.values() for ending in parts.values()]
    rows = []
    for item in plan.outlooks.values():
        columns = [
            getattr(item.by_year[name], part).tolist() for name in _OVER_TIME for part in parts
        ]
        rows += [
            [item.yearly_budget, _year(plan, year), *row]
            for year, row in enumerate(zip(*columns, strict=True))
        ]
    return Table(
        ["Yearly budget", "Year", *header],
        rows,
        sheet="Over time",
        money_columns=[0, *range(14, 23)],
        share_columns=range(5, 14),
    )


def jobs_csv(plan: ProgrammeFacts) -> str:
    """One table: the jobs, and then the unfunded work, which has no year."""
    header = ["unit", "year", "action", "cost", "status", "rating", "area", "share", "chance"]
    header += ["reason", "forecast_year", "need", *["calendar_year"] * bool(plan.start_year)]
    items = [*map(vars, plan.programme), *(vars(x) | {"status": "unfunded"} for x in plan.unfunded)]
    items = [
        item | {"need": _KINDS[item["needed"]], "calendar_year": _year(plan, item.get("year"))}
        for item in items
    ]
    rows = [[item.get(name) for name in header] for item in items]
    if caution := words.cautions(plan):
        header.append("caution")
        rows = [[*row, "" if place else caution] for place, row in enumerate(rows)]
    return csv_text(header, rows)
