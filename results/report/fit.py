"""A fit as a document."""

import re

from durafront.problems.fits.result import Fit
from durafront.problems.fits.writing import reading_lines
from durafront.results.documents.blocks import (
    Block,
    Document,
    Items,
    Section,
    Sentences,
    Table,
    Warnings,
)
from durafront.simulator.policies.phrases import listed


def fit_document(fit: Fit) -> Document:
    header, *rows = fit._table()
    sections = [
        Section([Items(reading_lines(fit.reading), "none")], "How the table was read:"),
        Section([Sentences(_account(fit))]),
        Section([Table(header, rows, text_columns=(0, 2, 3)), Items(fit._footnotes(), "none")]),
    ]
    for sentence, table in fit._sections():
        tables: list[Block] = [Table(table[0], table[1:])] if table else []
        sections.append(Section([Sentences([sentence]), *tables]))
    return Document("", [*sections, Section([Warnings(fit.warnings), Sentences(_written(fit))])])


def _account(fit: Fit) -> list[str]:
    """What became of the rows."""
    lines = [f"Read {fit.rows:,} rows. Fitted to {fit.summary}."]
    for item in fit.set_aside:
        # The folder would only push the line number onto another line.
        place = re.sub(r"^[^,]*[/\\]", "", item.places[0])
        lines.append(f"Set aside {item.count:,}: {item.reason} (first: {place})")
    return [*lines, *fit.notes]


def _written(fit: Fit) -> list[str]:
    files = [str(path) for path in (fit.study_file, fit.table_file, fit.plot_file) if path]
    return [f"Wrote {listed(files)}."] if files else []
