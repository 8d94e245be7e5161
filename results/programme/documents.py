"""The programme as a page, a workbook or a CSV file."""

from base64 import b64encode
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from durafront.results.runs.files import csv_text, write_atomically
from durafront.simulator.errors import InputError

from . import words
from .answer import Programme

ENDINGS = (".html", ".htm", ".xlsx", ".csv")
# A page lists so many jobs of each kind at most, and a worksheet has so many rows.
_MOST_LISTED, _MOST_SHEET_ROWS = 300, 1_048_576
_OVER_TIME = {
    "ci": "CI",
    "good": "Good share",
    "fair": "Fair share",
    "poor": "Poor share",
    "backlog": "Backlog",
    "unfunded": "Unfunded work",
    "work": "Spending on work",
}


def check_ending(path: Path) -> None:
    if path.suffix.lower() not in ENDINGS:
        raise InputError(f"--out {path}: end it with .xlsx for a workbook, .csv, or .html.")


def write_programme(plan: Programme, path: Path) -> None:
    writers: dict[str, Callable[[Programme], str | bytes]] = {".xlsx": _workbook, ".csv": _csv}
    write_atomically(path, writers.get(path.suffix.lower(), _page)(plan))


def _csv(plan: Programme) -> str:
    """One table: the jobs, and then the unfunded work, which has no year."""
    header = ["unit", "year", "action", "cost", "status", "rating", "area", "share", "chance"]
    header += ["reason", "forecast_year"]
    items = [*map(vars, plan.programme), *(vars(x) | {"status": "unfunded"} for x in plan.unfunded)]
    rows = [[item.get(name) for name in header] for item in items]
    if caution := words.cautions(plan):
        header.append("caution")
        rows = [[*row, "" if place else caution] for place, row in enumerate(rows)]
    return csv_text(header, rows)


def _workbook(plan: Programme) -> bytes:
    from durafront.results.workbook import workbook_bytes

    if len(plan.programme) >= _MOST_SHEET_ROWS:
        raise InputError(
            f"The programme has {len(plan.programme):,} jobs, more than a worksheet holds. "
            "Give fewer --years, or write a .csv file."
        )
    lines = [plan.study.title, *(f"Warning: {warning}" for warning in plan.warnings)]
    lines += [words.situation(plan), *words.sentences(plan), f"Rules: {plan.description}"]
    lines += [*plan.instructions, words.YEAR_HEADING, *words.basis(plan)]
    parts = (("mean", ""), ("low", ", 5%"), ("high", ", 95%"))
    tables: dict[str, list[Sequence[Any]]] = {
        "Programme": [
            ["Unit", "Year", "Action", "Cost", "Status", "Rating", "Area", "Share of it", "Chance"],
            *(list(vars(job).values()) for job in plan.programme),
        ],
        "Unfunded": [
            ["Unit", "Action", "Cost", "Rating", "Area", "Reason", "Forecast year"],
            *(list(vars(item).values()) for item in plan.unfunded),
        ],
        "By year": [words.YEAR_HEADER, *words.year_figures(plan)],
        "Over time": [
            ["Yearly budget", "Year", *(x + end for x in _OVER_TIME.values() for _, end in parts)],
            *(
                [item.yearly_budget, year]
                + [
                    float(getattr(item.by_year[name], part)[year])
                    for name in _OVER_TIME
                    for part, _ in parts
                ]
                for item in plan.outlooks.values()
                for year in range(len(item.by_year["ci"].mean))
            ),
        ],
    }
    # Beside the headings, a caution stays in view and leaves the table as other programs expect it.
    if caution := words.cautions(plan):
        for rows in tables.values():
            rows[0] = [*rows[0], f"Caution: {caution}"]
    return workbook_bytes({"Summary": [[line] for line in lines], **tables})


def _page(plan: Programme) -> str:
    from durafront.results.plots.style import figure_bytes
    from durafront.results.report.environment import templates

    headline, *lines = words.sentences(plan)
    now = words.first_year(plan)
    later = plan.programme[len(now) :]
    forecast = [
        [
            job.unit,
            words.work_in_words(job),
            str(job.year),
            words.amount(job.cost),
            f"{job.chance:.0%}",
        ]
        for job in later[:_MOST_LISTED]
    ]
    unfunded = [
        [
            f"{item.unit}: {item.action} at {item.rating}",
            item.reason,
            words.amount(item.cost),
            "later" if item.forecast_year is None else str(item.forecast_year),
        ]
        for item in plan.unfunded[:_MOST_LISTED]
    ]
    lists = [
        ("This year's work: firm", words.job_rows(now[:_MOST_LISTED]), len(now)),
        (
            "Later years: a forecast",
            [["Structure", "Work", "Year", "Cost", "Chance"], *forecast],
            len(later),
        ),
        (
            "Due today, but unfunded",
            [["Job", "Reason", "Cost", "Forecast year"], *unfunded],
            len(plan.unfunded),
        ),
    ]
    picture = b64encode(figure_bytes(plan.figure(), "png", dpi=150)).decode()
    page = templates().get_template("programme.html")
    return page.render(
        plan=plan, words=words, headline=headline, lines=lines, lists=lists, picture=picture
    )
