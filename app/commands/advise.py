"""`durafront advise`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from durafront.simulator.errors import InputError

from .terminal import (
    JsonOption,
    OverwriteOption,
    SetOption,
    overrides,
    print_json,
    print_table,
    say,
    warn,
)

if TYPE_CHECKING:
    from durafront.results.advice.answer import Advice
    from durafront.results.programme.answer import Programme

_LISTED_JOBS = 10

FindingOption = Annotated[
    int | None,
    typer.Option("--ci", "--initial-ci", metavar="N", help="The condition index just found."),
]
AgeOption = Annotated[
    float | None,
    typer.Option("--age", "--initial-age", metavar="YEARS", help="The structure's age today."),
]


def _pairs(option: str, assignments: list[str] | None, example: str) -> dict[str, str]:
    pairs = [assignment.partition("=")[::2] for assignment in assignments or ()]
    for (name, value), assignment in zip(pairs, assignments or (), strict=True):
        if not name.strip() or not value.strip():
            raise InputError(f"{option} {assignment}: write it as in {option} {example}.")
    return {name.strip().lower(): value for name, value in pairs}


def _measured(assignments: list[str] | None) -> dict[str, float]:
    example = "loss=2.5"
    try:
        return {
            name: float(text) for name, text in _pairs("--measured", assignments, example).items()
        }
    except InputError:
        raise
    except ValueError:
        message = f"--measured takes a bare number with a decimal point, as in {example}."
        raise InputError(message) from None


def advise(
    source: Annotated[
        str,
        typer.Argument(
            metavar="STUDY-OR-RUN", help="A study file, a bundled study or a run folder."
        ),
    ],
    # Lets `--weights 0.9 0.1` be written with spaces.
    more_weights: Annotated[list[str] | None, typer.Argument(metavar="W", hidden=True)] = None,
    policy: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="By default, a study's current practice or a run's knee."
        ),
    ] = None,
    ci: FindingOption = None,
    age: AgeOption = None,
    measured: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="A value just measured. May be repeated."),
    ] = None,
    history: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of past inspections and work.")
    ] = None,
    built: Annotated[
        float | None, typer.Option(metavar="YEAR", help="The year built, for a table with dates.")
    ] = None,
    years: Annotated[int, typer.Option(metavar="N", help="The years to budget for.")] = 10,
    yearly_budget: Annotated[
        float | None,
        typer.Option(metavar="X", help="For a stock: the money for each year's work."),
    ] = None,
    budget: Annotated[
        float | None, typer.Option(metavar="X", help="For a run, as in pick.")
    ] = None,
    min_ci: Annotated[
        float | None, typer.Option(metavar="X", help="For a run, as in pick.")
    ] = None,
    weights: Annotated[
        list[str] | None, typer.Option(metavar="W,W", help="For a run, as in pick.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Also write a page (.html), a workbook (.xlsx) or a stock's .csv."
        ),
    ] = None,
    export: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the study that starts from today, to optimize."),
    ] = None,
    overwrite: OverwriteOption = False,
    lives: Annotated[int | None, typer.Option(metavar="N", help="Lives to simulate.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The random seed.")] = None,
    assignments: SetOption = None,
    columns: Annotated[
        list[str] | None,
        typer.Option("--column", metavar="ROLE=HEADING", help="Name a column of the table."),
    ] = None,
    sheets: Annotated[
        list[str] | None, typer.Option("--sheet", metavar="NAME", help="The sheet to read.")
    ] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="As in fit.")] = None,
    decimal: Annotated[str | None, typer.Option(metavar="MARK", help="As in fit.")] = None,
    dates: Annotated[str | None, typer.Option(metavar="ORDER", help="As in fit.")] = None,
    time_unit: Annotated[str | None, typer.Option(metavar="UNIT", help="As in fit.")] = None,
    missing: Annotated[list[str] | None, typer.Option(metavar="WORD", help="As in fit.")] = None,
    ignore: Annotated[list[str] | None, typer.Option(metavar="HEADING", help="As in fit.")] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="HEADING=VALUE", help="Read only these rows, such as one bridge's."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Say what to do now with a structure or a stock, and what to budget."""
    from durafront.api import advising
    from durafront.results.decisions.weights import parse_weights
    from durafront.results.programme.answer import Programme
    from durafront.results.wording import command_line

    if more_weights and not weights:
        raise InputError(f"advise takes one study or run, and '{more_weights[0]}' is a second.")
    advice = advising.advise(
        source,
        policy,
        ci=ci,
        age=age,
        measured=_measured(measured),
        history=history,
        built=built,
        years=years,
        yearly_budget=yearly_budget,
        budget=budget,
        min_ci=min_ci,
        weights=parse_weights(" ".join([*weights, *(more_weights or ())])) if weights else None,
        out=out,
        export=export,
        overwrite=overwrite,
        lives=lives,
        seed=seed,
        overrides=overrides(assignments),
        columns=_pairs("--column", columns, '"age=Years in service"'),
        sheets=sheets or (),
        encoding=encoding,
        decimal=decimal,
        dates=dates,
        time_unit=time_unit,
        missing=missing or (),
        ignore=ignore or (),
        only=_pairs("--only", only, "Bridge=B12"),
    )
    warn(advice.warnings)
    if as_json:
        print_json(advice.to_json())
        return
    if isinstance(advice, Programme):
        _print_programme(advice, out is None)
    else:
        _print(advice)
    if out is not None:
        say(f"Wrote {out}")
    if export is not None and isinstance(advice, Programme):
        say(f"Wrote {export}, with the programme's rules as its first policy.")
    elif export is not None:
        say(f"Find this structure's own front with: {command_line('optimize', export)}")


def _print(advice: "Advice") -> None:
    from durafront.results.advice import words

    say(f"{advice.study.title}\n{words.situation(advice)}")
    say(f"Policy {advice.policy}: {advice.description}\n")
    say("\n".join(words.sentences(advice)))
    tables = [(words.spending_heading(advice), words.spending_rows(advice))]
    tables += [(words.waiting_heading(advice), words.waiting_rows(advice))] * bool(advice.waiting)
    for heading, (header, *rows) in tables:
        say(f"\n{heading}")
        print_table(header, rows)
    say("\n".join(["", *advice.notes]))


def _print_programme(plan: "Programme", offers_files: bool) -> None:
    from durafront.results.programme import words

    say(f"{plan.study.title}\n{words.situation(plan)}\n")
    say("\n".join(words.sentences(plan)))
    say(f"Rules: {plan.description}")
    if jobs := words.first_year(plan):
        shown = f" The first {_LISTED_JOBS} jobs are shown." * (len(jobs) > _LISTED_JOBS)
        say(f"\nThis year's work, in order.{shown}")
        header, *rows = words.job_rows(jobs[:_LISTED_JOBS])
        print_table(header, rows, text_columns=(0, 1))
    for heading, (header, *rows) in (
        (words.YEAR_HEADING, words.year_rows(plan)),
        (words.budget_heading(plan), words.budget_rows(plan)),
    ):
        say(f"\n{heading}")
        print_table(header, rows, text_columns=())
    offer = "For every job and the unfunded work, add --out with a .xlsx, .csv or .html file."
    say("\n".join(["", *plan.notes, *[offer] * offers_files]))
