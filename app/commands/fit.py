"""`durafront fit`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from durafront.simulator.errors import InputError

from .terminal import JsonOption, OverwriteOption, print_json, print_table, say, warn

if TYPE_CHECKING:
    from durafront.problems.fits.result import Fit


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


def fit(
    context: typer.Context,
    kind: Annotated[
        str, typer.Argument(metavar="KIND", help="gamma, phases, profiles or ratings.")
    ],
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="Tables: CSV, xlsx, xls, ods, zip or JSON.", readable=False
        ),
    ],
    out: Annotated[
        Path | None, _option("FILE", "The study to write; by default, a new NAME-fit.toml.")
    ] = None,
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
    columns: Annotated[
        list[str] | None, _option("ROLE=HEADING", "Name a column. May be repeated.", "--column")
    ] = None,
    ignore: Annotated[
        list[str] | None, _option("HEADING", "Leave a column alone. May be repeated.")
    ] = None,
    missing: Annotated[
        list[str] | None, _option("WORD", "Your word or number for no value. May be repeated.")
    ] = None,
    only: Annotated[
        list[str] | None, _option("HEADING=VALUE", "Read only these rows. May be repeated.")
    ] = None,
    sheets: Annotated[
        list[str] | None, _option("NAME", "Read only this sheet. May be repeated.", "--sheet")
    ] = None,
    encoding: Annotated[str | None, _option("NAME", "The encoding of text files.")] = None,
    decimal: Annotated[str | None, _option("MARK", "point or comma.")] = None,
    dates: Annotated[
        str | None, _option("ORDER", "day-first, month-first or two-digit-years.")
    ] = None,
    time_unit: Annotated[
        str | None, _option("UNIT", "years, months, weeks, days or hours.")
    ] = None,
    power_law: Annotated[
        bool, _option("", "gamma: let the loss grow as a power of age.", "--power-law")
    ] = False,
    limit: Annotated[float | None, _option("X", "gamma: the loss from new at failure.")] = None,
    fails_at: Annotated[float | None, _option("X", "gamma: the reading at failure.")] = None,
    start: Annotated[float | None, _option("X", "gamma: the reading when new.")] = None,
    direction: Annotated[str | None, _option("WAY", "gamma: rising or falling with wear.")] = None,
    resolution: Annotated[
        float | None, _option("X", "gamma: the step that readings are rounded to.")
    ] = None,
    study: Annotated[
        str | None, _option("STUDY", "phases, profiles: the study to start from.", "--study")
    ] = None,
    chloride_unit: Annotated[
        str | None, _option("UNIT", "phases, profiles: %cement, %concrete, ppm, kg/m3 or lb/yd3.")
    ] = None,
    cement: Annotated[
        str | None, _option("X", "phases, profiles: the cement content, as 15% or in kg/m³.")
    ] = None,
    density: Annotated[
        float | None, _option("X", "phases, profiles: the concrete's density in kg/m³ (2400).")
    ] = None,
    shape_changes: Annotated[
        bool, _option("", "phases: fit each action's m1 and m2, not its k.", "--shape-changes")
    ] = False,
    age: Annotated[float | None, _option("YEARS", "profiles: the age when cored.")] = None,
    prior_cores: Annotated[
        float | None, _option("N", "profiles: the cores that the prior is worth (5).")
    ] = None,
    skin: Annotated[
        float | None, _option("MM", "profiles: leave out slices above this depth (10).")
    ] = None,
    scale: Annotated[
        str | None, _option("LIST", "ratings: your ratings, from best to worst.")
    ] = None,
    bands: Annotated[
        str | None, _option("LIST", "ratings: where the bands of an index begin, best first.")
    ] = None,
    interval: Annotated[
        float | None, _option("YEARS", "ratings: the time within each pair.")
    ] = None,
    common_rate: Annotated[
        bool, _option("", "ratings: fit one rate for all ratings.", "--common-rate")
    ] = False,
    stock: Annotated[
        bool, _option("", "ratings: a study of all these structures, with their areas.", "--stock")
    ] = False,
) -> None:
    """Calibrate a study from inspection data.

    \b
    gamma     one quantity over time: unit, time, value
    phases    the three-phase model: unit, time, phase, rho, theta
    profiles  chloride in cores: core, depth, chloride, age
    ratings   condition ratings: unit, time, rating; or a US inventory
    """
    from durafront.api import fitting
    from durafront.problems.tables.questions import UnclearTableError, answered, flags
    from durafront.results.wording import command_line

    # Every other parameter is an argument of `fitting.fit` under the same name.
    own = ("kind", "files", "out", "as_json")
    options = {name: value for name, value in context.params.items() if name not in own}
    options["columns"] = _assigned("--column", columns, "ROLE=HEADING", "+")
    options["only"] = _assigned("--only", only, "HEADING=VALUE", ",")
    options |= {"sheets": sheets or [], "ignore": ignore or [], "missing": missing or []}
    try:
        result = fitting.fit(
            kind, files, out or fitting.default_name(files[0], overwrite, stock), **options
        )
    except UnclearTableError as question:
        typed = {**options, "out": out, "json": as_json}
        raise InputError(
            question.worded(
                lambda more: command_line("fit", kind, *files, *flags(answered(typed, more)))
            )
        ) from None
    if as_json:
        print_json(result.to_json())
        warn(result.warnings)
    else:
        _print_fit(result)
        say(f"Next: {command_line('optimize', result.study_file or '')}")


def _assigned(flag: str, assignments: list[str] | None, form: str, joint: str) -> dict[str, str]:
    """What is given twice for one name is joined."""
    found: dict[str, str] = {}
    for assignment in assignments or ():
        name, _, value = assignment.partition("=")
        if not name.strip() or not value.strip():
            raise InputError(f'{flag} {assignment}: write it as {flag} "{form}".')
        name = name.strip().lower()
        found[name] = f"{found[name]}{joint}{value}" if name in found else value
    return found


def _print_fit(result: "Fit") -> None:
    from durafront.problems.fits.writing import reading_lines

    say("How the table was read:")
    for line in reading_lines(result.reading):
        say(f"  {line}")
    say()
    say(f"Read {result.rows:,} rows. Fitted to {result.summary}.")
    for item in result.set_aside:
        # The folder would only push the line number onto another line.
        place = re.sub(r"^[^,]*[/\\]", "", item.places[0])
        say(f"Set aside {item.count:,}: {item.reason} (first: {place})")
    for note in result.notes:
        say(note)
    say()
    header, *rows = result._table()
    print_table(header, rows, (0, 2, 3))
    for footnote in result._footnotes():
        say(f"  {footnote}")
    say()
    for heading, table in result._sections():
        say(heading)
        if table:
            print_table(table[0], table[1:])
        say()
    warn(result.warnings)
    table_file = f", {result.table_file}" if result.table_file else ""
    say(f"Wrote {result.study_file}{table_file} and {result.plot_file}.")
