"""Published figures beside ours, as a document."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import astuple

from durafront.results.documents.blocks import Document, Items, Notes, Section, Table
from durafront.results.phrases import number, plus_minus
from durafront.results.published.figure import UNEXPLAINED, Count, Figure

_COUNTS = ("Figures", "Met", "Missed", "Fitted, met", "Fitted, missed", "Unexplained")
_KEY = (
    "A figure is met when ours is within its tolerance of the published one. Fitted figures "
    "are counted apart: constants were chosen to meet them, so they are no test of the model. "
    "The last column counts the misses with no known cause. ± is one standard error."
)


def published_document(
    counted: Mapping[str, list[Figure]], listed: Mapping[str, list[Figure]]
) -> Document:
    """Both hold figures by source."""
    sections = [Section([_counts(counted)]), Section([Notes([_KEY])])]
    for source, figures in listed.items():
        for table in dict.fromkeys(figure.table for figure in figures):
            own = [figure for figure in figures if figure.table == table]
            sections += _comparison(f"{source}: {table}", own)
    return Document("", sections)


def _counts(by_source: Mapping[str, list[Figure]]) -> Table:
    groups = dict(by_source)
    if len(groups) > 1:
        groups["All"] = [figure for figures in by_source.values() for figure in figures]
    rows = [[name, len(figures), *astuple(Count.of(figures))] for name, figures in groups.items()]
    return Table(["Source", *_COUNTS], rows)


def _comparison(heading: str, figures: list[Figure]) -> Iterator[Section]:
    """One table of a source, with its remarks beneath it. One that holds for all has no number."""
    remarks = [_remarks(figure) for figure in figures]
    distinct = dict.fromkeys(text for own in remarks for text in own)
    common = [text for text in distinct if all(text in own for own in remarks)]
    numbered = [text for text in distinct if text not in common]
    rows = []
    for figure, own in zip(figures, remarks, strict=True):
        marks = ",".join(str(mark) for mark, text in enumerate(numbered, 1) if text in own)
        verdict = ("met" if figure.met else "MISSED") + ", fitted" * figure.fitted
        rows.append(
            [
                # Some quantities are named as the metrics are.
                re.sub(r"(?<=[a-z])_", " ", figure.quantity),
                f"{figure.published:,.8g}",
                plus_minus(figure.ours, figure.se),
                number(float(f"{figure.tolerance:.2g}")),
                f"{verdict} [{marks}]" if marks else verdict,
            ]
        )
    header = ["Quantity", "Published", "Ours", "Tolerance", "Verdict"]
    yield Section([Table(header, rows, text_columns=(0, 4))], heading)
    yield from (Section([Notes([text])]) for text in common)
    yield Section([Items(numbered, "numbers")])


def _remarks(figure: Figure) -> list[str]:
    found = [figure.note] if figure.note else []
    if not figure.met:
        cause = figure.cause or UNEXPLAINED
        found.append("The miss is unexplained." if cause == UNEXPLAINED else f"Cause: {cause}")
    return found
