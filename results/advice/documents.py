"""The advice as one printable page, or as a workbook."""

from base64 import b64encode
from pathlib import Path
from typing import Any

from durafront.results.runs.files import write_atomically
from durafront.simulator.errors import InputError

from . import words
from .answer import Advice

ENDINGS = (".html", ".htm", ".xlsx")


def check_ending(path: Path) -> None:
    if path.suffix.lower() not in ENDINGS:
        raise InputError(f"--out {path}: end it with .html for a page, or .xlsx for a workbook.")


def write_advice(advice: Advice, path: Path) -> None:
    write_atomically(path, _workbook(advice) if path.suffix.lower() == ".xlsx" else _page(advice))


def _basis(advice: Advice) -> str:
    settings = advice.study.settings
    origin = {"paper": "a publication", "data": "a fit to data", "judgement": "judgement"}
    return (
        f"From {settings.search.reported_lives:,} simulated lives of the study "
        f"'{advice.study.name}', whose parameters rest on {origin[settings.parameters_from]}. "
        "This plans maintenance, and is not a structural safety assessment."
    )


def _page(advice: Advice) -> str:
    from durafront.results.plots.style import figure_bytes
    from durafront.results.report.environment import templates

    headline, *lines = words.sentences(advice)
    return (
        templates()
        .get_template("advice.html")
        .render(
            advice=advice,
            words=words,
            headline=headline,
            lines=lines,
            picture=b64encode(figure_bytes(advice.figure(), "png", dpi=150)).decode(),
            basis=[*advice.notes, *advice.study.model.uncertainty.in_words(), _basis(advice)],
        )
    )


def _workbook(advice: Advice) -> bytes:
    from durafront.results.workbook import workbook_bytes

    model = advice.study.model
    lines = [advice.study.title, words.situation(advice), *words.sentences(advice)]
    lines += [f"Warning: {warning}" for warning in advice.warnings]
    lines += [f"Policy {advice.policy}: {advice.description}", *advice.instructions]
    lines += [*advice.notes, words.spending_heading(advice), _basis(advice)]
    columns = advice.yearly.values()
    measures = model.measures()
    today = (model.initial_age, model.initial_ci, None, model.initial_measured)
    sheets: dict[str, list[list[Any]]] = {
        "Advice": [[line] for line in lines],
        "Spending": [
            ["Year", *(kind.capitalize() for kind in advice.yearly)],
            *([year, *row] for year, row in enumerate(zip(*columns, strict=True))),
            ["Total", *map(sum, columns)],
        ],
        "Waiting": [
            ["Years", "Added whole-life cost", "Its standard error", "Added chance of failure"],
            *(
                [item.years, item.added_cost.mean, item.added_cost.se, item.added_risk.mean]
                for item in advice.waiting
            ),
        ],
        "Record": [
            ["Age", "CI", "Work", *(measure.name for measure in measures)],
            *(
                [*first, *(measured.get(measure.name) for measure in measures)]
                for *first, measured in (
                    *((item.age, item.ci, item.action, item.measured) for item in model.record),
                    today,
                )
            ),
        ],
    }
    return workbook_bytes(sheets)
