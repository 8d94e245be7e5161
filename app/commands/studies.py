"""`durafront examples` and `durafront init`."""

from pathlib import Path
from typing import Annotated

import typer

from .advise import AgeOption, FindingOption
from .terminal import OverwriteOption, note, print_table


def examples() -> None:
    """List the bundled studies."""
    from durafront.problems.study import bundled

    print_table(("Study", "Title"), list(bundled.examples().items()), text_columns=(0, 1))


def init(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A bundled study.")],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The TOML file to write.")],
    overwrite: OverwriteOption = False,
    ci: FindingOption = None,
    age: AgeOption = None,
) -> None:
    """Write a bundled study to a file, with comments, to edit.

    With --ci and --age, it is a study of an existing structure.
    """
    from durafront.problems.study import starting
    from durafront.results.wording import command_line

    path = starting.init(name, file, overwrite=overwrite, ci=ci, age=age)
    note(f"Wrote {path}. Edit it, then run: {command_line('optimize', path)}")
