"""`durafront reproduce`."""

import re
from dataclasses import asdict, astuple
from typing import TYPE_CHECKING, Annotated

import typer

from .terminal import JsonOption, note, print_json, print_table, say

if TYPE_CHECKING:
    from durafront.results.published.figure import Figure


def reproduce(
    sources: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SOURCE]...",
            help="elhajj-2015, elhajj-2023, spatial, strength or calibration; by default, all.",
        ),
    ] = None,
    misses: Annotated[
        bool, typer.Option("--misses", help="List only the figures that are missed.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Compute published figures, and judge ours against them."""
    from durafront.results import published

    found: dict[str, list[Figure]] = {}
    for source in published.checked_sources(sources or ()):
        note(f"Computing {source}")
        found |= published.reproduce(source)
    listed = {
        source: [figure for figure in figures if not (misses and figure.met)]
        for source, figures in found.items()
    }
    if as_json:
        print_json(
            {
                source: [asdict(figure) | {"met": figure.met} for figure in figures]
                for source, figures in listed.items()
            }
        )
        return
    _print_counts(found)
    for source, figures in listed.items():
        for table in dict.fromkeys(figure.table for figure in figures):
            say(f"\n{source}: {table}\n")
            _print_figures([figure for figure in figures if figure.table == table])


def _print_counts(found: "dict[str, list[Figure]]") -> None:
    from durafront.results.published.figure import Count

    if len(found) > 1:
        found = found | {"All": [figure for figures in found.values() for figure in figures]}
    print_table(
        (
            "Source",
            "Figures",
            "Met",
            "Missed",
            "Fitted, met",
            "Fitted, missed",
            "Unexplained",
        ),
        (
            [source, str(len(figures)), *map(str, astuple(Count.of(figures)))]
            for source, figures in found.items()
        ),
    )
    say(
        "\nA figure is met when ours is within its tolerance of the published one. Fitted figures "
        "are counted apart: constants were chosen to meet them, so they are no test of the model. "
        "The last column counts the misses with no known cause. ± is one standard error."
    )


def _print_figures(figures: "list[Figure]") -> None:
    """One table of a source, with its remarks beneath it. One that holds for all has no number."""
    from durafront.results.wording import number, plus_minus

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
    print_table(("Quantity", "Published", "Ours", "Tolerance", "Verdict"), rows, (0, 4))
    for text in common:
        say(f"\n{text}")
    if numbered:
        say()
    for mark, text in enumerate(numbered, start=1):
        say(f"{mark}. {text}")


def _remarks(figure: "Figure") -> list[str]:
    from durafront.results.published.figure import UNEXPLAINED

    found = [figure.note] if figure.note else []
    if not figure.met:
        cause = figure.cause or UNEXPLAINED
        found.append("The miss is unexplained." if cause == UNEXPLAINED else f"Cause: {cause}")
    return found
