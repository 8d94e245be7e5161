"""The kinds of fit, and the options that each one takes."""

import inspect
import math
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from durafront.problems.tables.formats.sources import Frame
from durafront.problems.tables.ledger import Ledger
from durafront.problems.tables.options import TableOptions
from durafront.simulator.errors import InputError, suggestion

from .result import Findings, Fit

# Each is a module with a function `fit_KIND(ledger, table_options, **its_own_options)`.
KINDS = ("gamma", "phases", "profiles", "ratings")
MOST_FILES = 2000

_RANGES = {
    "limit": (1e-9, 1e12),
    "resolution": (1e-12, 1e12),
    "interval": (0.01, 500),
    "age": (0.01, 500),
    "prior_cores": (0, 1000),
    "skin": (0, 1000),
    "density": (1000, 5000),
    "start": (-1e12, 1e12),
    "fails_at": (-1e12, 1e12),
}


def fit_files(
    kind: str,
    files: Sequence[Path | Frame],
    table_options: TableOptions,
    options: Mapping[str, Any],
) -> Fit:
    """An option that is None or False was not given."""
    if kind not in KINDS:
        raise InputError(f"There is no fit '{kind}'. {suggestion(kind, KINDS)}")
    if not 0 < len(files) <= MOST_FILES:
        raise InputError(f"Name 1 to {MOST_FILES:,} files to fit.")
    function = getattr(import_module(f".{kind}.fit", __package__), f"fit_{kind}")
    given = {
        name: value for name, value in options.items() if value is not None and value is not False
    }
    for name, value in given.items():
        flag = f"--{name.replace('_', '-')}"
        if name not in inspect.signature(function).parameters:
            raise InputError(f"{flag} is not an option of `fit {kind}`. Leave it out.")
        low, high = _RANGES.get(name, (math.nan, math.nan))
        if name in _RANGES and not low <= value <= high:
            raise InputError(f"{flag} is {value:g}. Give a number from {low:g} to {high:g}.")
    ledger = Ledger(files)
    findings: Findings = function(ledger, table_options, **given)
    fit = findings.as_fit(kind, ledger)
    try:
        fit.study  # noqa: B018 (it checks the study)
    except InputError as error:
        raise InputError(
            f"{ledger.file_names}: the fitted values make no valid study. Check the units in the "
            f"table.\n{error}"
        ) from None
    return fit
